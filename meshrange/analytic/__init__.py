"""The exact cone on a plane, which checks the mesh code."""

from meshrange.analytic.cone import ConeOnPlane

__all__ = ["ConeOnPlane"]
