"""Work orders, equipment and routines, and the reliability that follows from them."""

import arraycenter  # noqa: F401 (keeps old import paths working)
