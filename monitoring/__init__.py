"""Status messages, interruptions and defects."""

import arraycenter  # noqa: F401 (keeps old import paths working)
