"""Meshes whose edges follow given lines: a surface cut along them, or an outline filled with triangles."""
