"""The pages that join everything, the command that serves them, and the demo."""

import arraycenter  # noqa: F401 (keeps old import paths working)
