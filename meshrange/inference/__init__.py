"""Origins and speeds, from observations."""
