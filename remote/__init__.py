"""Stations that never speak HTTP: folders, mailboxes, radio and visits."""

import arraycenter  # noqa: F401 (keeps old import paths working)
