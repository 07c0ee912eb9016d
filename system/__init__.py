"""Looking after ArrayCenter itself: backups, its own health, and its configuration."""

import arraycenter  # noqa: F401 (keeps old import paths working)
