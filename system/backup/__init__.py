"""Backups that later versions restore, into either database. docs/backup.md has the format."""
