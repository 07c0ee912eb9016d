"""Time during which a channel is outside a tolerance."""
