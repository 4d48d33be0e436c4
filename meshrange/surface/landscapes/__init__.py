"""Synthetic landscapes: meshes of a rectangle with cones, bumps, rough terrain and obstacles on it."""
