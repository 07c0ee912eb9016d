"""The fdsnws-availability 1.0 service."""
