"""Reading miniSEED 2 and 3. Nothing here imports Django."""
