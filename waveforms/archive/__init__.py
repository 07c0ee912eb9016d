"""Scanning folders of miniSEED."""
