"""Sensors at one site, which check each other."""
