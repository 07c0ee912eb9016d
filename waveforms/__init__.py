"""Availability measured from miniSEED."""
