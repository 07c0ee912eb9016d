"""Ocean-bottom deployments and their clocks."""

import arraycenter  # noqa: F401 (keeps old import paths working)
