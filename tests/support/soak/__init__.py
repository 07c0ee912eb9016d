"""The soak drill: every fault of docs/health.md, in a seeded order, under steady traffic."""
