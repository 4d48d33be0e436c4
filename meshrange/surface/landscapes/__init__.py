"""Mesh a rectangle that features have raised."""
