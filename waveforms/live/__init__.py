"""Following SeedLink servers."""
