"""Surfaces as triangle meshes: checks and repair, landscapes, point location, curvature and starts."""
