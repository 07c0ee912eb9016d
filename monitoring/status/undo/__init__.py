"""Undoing a file of status. Its readings and log lines are too many for the history."""
