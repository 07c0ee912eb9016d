"""What the scan makes of miniSEED: runs, statistics and traces. Nothing here imports Django."""
