"""The log of time without normal data."""
