"""Files that stations upload to a watched folder."""
