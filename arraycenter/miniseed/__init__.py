"""The one reader of miniSEED 2 and 3, and a writer of version 2. Nothing here imports Django."""
