"""Status that stations send by mail."""
