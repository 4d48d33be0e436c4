"""Geometrical optics within a surface: what an expansion should do."""
