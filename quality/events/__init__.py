"""The array against itself, on earthquakes."""
