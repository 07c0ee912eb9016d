"""Availability measured from miniSEED."""

import arraycenter  # noqa: F401 (keeps old import paths working)
