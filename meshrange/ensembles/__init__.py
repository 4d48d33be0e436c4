"""Statistics over many expansions."""
