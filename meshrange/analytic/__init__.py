"""The exact cone on a plane, which checks the mesh code."""
