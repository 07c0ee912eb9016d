"""Limits, silence, and the alarms that they raise."""
