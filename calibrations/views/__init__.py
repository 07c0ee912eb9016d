"""The calibration pages."""
