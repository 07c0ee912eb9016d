"""Reports: their builders, their formats, and mailing them."""
