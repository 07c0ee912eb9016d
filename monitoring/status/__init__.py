"""Readings of state of health."""
