"""The database backend for PostgreSQL: Django's own, but it gives up on a server that hangs."""
