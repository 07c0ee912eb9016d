"""A module per report. Each has `build(period, scope)`, and is registered in receivers.py."""
