"""Exact geodesics and fronts for a cone on a plane, against which the mesh code is checked."""

from meshrange.analytic.cone import ConeOnPlane

__all__ = ["ConeOnPlane"]
