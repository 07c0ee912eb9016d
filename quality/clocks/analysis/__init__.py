"""The arithmetic of the clock checks. It imports no Django."""
