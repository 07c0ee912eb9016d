"""Looking after ArrayCenter itself: backups, its own health, and its configuration."""
