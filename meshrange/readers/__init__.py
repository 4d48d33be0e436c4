"""Surfaces from files: meshes, elevation rasters and scenarios."""
