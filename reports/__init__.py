"""Reports: their builders, their formats, and mailing them."""

import arraycenter  # noqa: F401 (keeps old import paths working)
