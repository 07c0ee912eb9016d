"""Measuring a sensor from its drive signal and its output. Nothing here imports Django."""
