"""Channels that deliver data but are wrong: noise checks and event checks."""

import arraycenter  # noqa: F401 (keeps old import paths working)
