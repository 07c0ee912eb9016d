"""The LASA record moved forward to today, with simulated stations."""
