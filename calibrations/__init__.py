"""Calibration results and the tolerances that judge them."""

import arraycenter  # noqa: F401 (keeps old import paths working)
