"""The forms in which stations send their status."""
