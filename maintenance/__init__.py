"""Work orders, equipment and routines, and the reliability that follows from them."""
