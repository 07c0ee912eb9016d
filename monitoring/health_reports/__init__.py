"""Mailed reports of "name: value" lines, and the mapping of their names to metrics."""
