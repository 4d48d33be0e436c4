"""The front that spreads from a start at unit speed."""

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.geodesics.field import arrival_field
from meshrange.surface.mesh import SurfacePoints
from meshrange.surface.starts import Curve, Start
from meshrange.surface.surface import Surface


class Wavefront:
    """Geometrical optics from one start."""

    def __init__(self, surface: Surface, start: Start | None, method: str) -> None:
        self._field = arrival_field(surface, start, method)
        self.surface, self.start, self.method = surface, self._field.start, self._field.method

    def arrival(self, points: ArrayLike) -> Floats:
        """(n,) geodesic distance from the start."""
        return np.maximum(self._field.at(self._locate(points)), 0)

    def contour(self, distance: float) -> list[Floats]:
        """The front at `distance`."""
        field = self._field
        if checks.non_negative("distance", distance) == 0 and isinstance(self.start, Curve):
            return [field.mesh.vertices[field.sources]]
        return [piece.polyline(field.mesh) for piece in field.front(field.values, distance)]

    def _locate(self, points: ArrayLike) -> SurfacePoints:
        found, _ = self.surface._locate(points)
        if self._field.mesh.faces is self.surface.faces:
            return found
        return self._field.locator.nearest(self.surface.position(found))[0]


def wavefront(surface: Surface, start: Start | None = None, *, method: str = "auto") -> Wavefront:
    """The front that spreads from `start`."""
    return Wavefront(surface, start, method)
