"""Calibration results and the tolerances that judge them."""
