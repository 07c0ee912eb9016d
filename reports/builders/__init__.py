"""A module per report. Each has `build(period)`, and is named in apps.py."""
