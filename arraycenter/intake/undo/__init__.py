"""Undoing an import, by playing its history backwards."""
