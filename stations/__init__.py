"""Networks, stations and channel epochs."""

import arraycenter  # noqa: F401 (keeps old import paths working)
