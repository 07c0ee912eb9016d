"""The arithmetic of the orientation check. It imports no Django."""
