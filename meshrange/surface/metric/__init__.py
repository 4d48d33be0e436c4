"""How long a step over the surface takes."""
