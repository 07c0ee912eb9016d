"""Channels that deliver data but are wrong: noise checks and event checks."""
