"""Which way each sensor points, from the waves of catalogued earthquakes."""
