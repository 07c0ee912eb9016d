"""People, API tokens and roles, and the ways of signing in."""
