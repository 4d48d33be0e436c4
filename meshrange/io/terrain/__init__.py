"""Elevation data, from a file's own coordinates to a surface in true metres."""
