"""Work orders, and the reliability that follows from them."""
