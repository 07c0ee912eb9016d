"""A module per report. Each has `build(period, scope)`, and is named in apps.py."""
