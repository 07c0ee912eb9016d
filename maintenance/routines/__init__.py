"""Preventive work that recurs by the calendar."""
