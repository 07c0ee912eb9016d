"""Clock checks, from the correlation of ocean noise between neighbouring stations."""
