"""Status messages, interruptions and defects."""
