"""The arithmetic of comparing sensors at one site. It imports no Django."""
