"""Reading miniSEED 2 and 3, and writing 2. Nothing here imports Django."""
