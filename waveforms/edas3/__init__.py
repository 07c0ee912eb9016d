"""Converting EDAS-3 frames to miniSEED."""
