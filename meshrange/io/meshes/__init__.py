"""Mesh files, and meshes that other libraries hold."""
