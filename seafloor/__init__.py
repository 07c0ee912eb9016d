"""Ocean-bottom deployments and their clocks."""
