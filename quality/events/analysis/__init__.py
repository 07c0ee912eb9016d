"""The arithmetic of event checks. Times are seconds since 1970 UTC, and nothing needs Django."""
