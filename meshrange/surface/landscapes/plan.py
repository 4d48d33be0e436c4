"""A landscape seen from above: its rectangle, and the circles that its mesh must follow."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from meshrange.arrays import Bools, Floats


class Circle(NamedTuple):
    """A ring on a cone or, if `hole`, an obstacle's outline. `sides` fixes its number of edges."""

    center: tuple[float, float]
    radius: float
    hole: bool
    sides: int | None = None


@dataclass(frozen=True)
class Plan:
    """A landscape in plan view: a rectangle, which may be periodic in x, and the circles on it."""

    width: float
    length: float
    periodic: bool
    circles: tuple[Circle, ...]

    @property
    def tolerance(self) -> float:
        return 1e-10 * max(self.width, self.length)

    @property
    def walls(self) -> list[tuple[int, float]]:
        """The straight boundaries, each as an axis and the coordinate on it."""
        return [(1, 0.0), (1, self.length)] + ([] if self.periodic else [(0, 0.0), (0, self.width)])

    def offset(self, xy: Floats, center: tuple[float, float]) -> Floats:
        """Return the vectors (n, 2) to points from the nearest periodic image of a centre."""
        offset = xy - center
        if self.periodic:
            offset[:, 0] -= self.width * np.round(offset[:, 0] / self.width)
        return offset

    def distance(self, xy: Floats, center: tuple[float, float]) -> Floats:
        """Return the distances (n,) in plan view to points from the nearest periodic image of a centre."""
        x, y = self.offset(xy, center).T
        return np.asarray(np.sqrt(x * x + y * y))

    def on_circle(self, xy: Floats, circle: Circle) -> Bools:
        """Return which points (n, 2) lie on a circle, to within rounding."""
        return np.asarray(np.abs(self.distance(xy, circle.center) - circle.radius) < self.tolerance)

    def habitable(self, xy: Floats) -> Bools:
        """Return which points (n, 2) lie within the walls and outside every obstacle."""
        inside = np.ones(len(xy), bool)
        for axis, at in self.walls:
            inside &= (xy[:, axis] <= at + self.tolerance) if at else (xy[:, axis] >= -self.tolerance)
        for circle in self.circles:
            if circle.hole:
                inside &= self.distance(xy, circle.center) > circle.radius - self.tolerance
        return inside
