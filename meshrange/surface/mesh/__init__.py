"""Triangle meshes: their geometry, charts, point location and refinement."""
