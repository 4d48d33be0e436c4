"""`ConeOnPlane`, the public interface to the exact solution for one cone on a periodic plane."""

import math

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.analytic.frechet import frechet_mean
from meshrange.analytic.strip import Strip
from meshrange.analytic.wavefront import ConeWavefront
from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.surface.landscapes.features import Cone


class ConeOnPlane:
    """One cone on a plane that is periodic in x, solved without a mesh and good to 1e-8 of the cone's radius.

    Points are (n, 2), or (n, 3) and snapped to the nearest place on the surface. Points that come back are (n, 3),
    with x in [0, width).

    Args:
        cone: The bump or pit. It may straddle the seam, and its height may be 0.
        width: The period in x, at least the cone's diameter.
        length: The y at which rays and the caustic are cut off; by default ten slant heights north of the apex.
            Nothing else depends on it, since the plane has no north edge.
    """

    def __init__(self, cone: Cone, width: float, *, length: float | None = None) -> None:
        if not isinstance(cone, Cone):
            raise InputError(f"cone must be a Cone, such as Cone((500, 400), 150, 150), not {cone!r:.80}.")
        width = checks.positive("width", width)
        if 2 * cone.radius > width:
            raise InputError(
                f"A cone of radius {cone.radius:g} overlaps itself on a strip of width {width:g}. "
                f"Make the width at least {2 * cone.radius:g}, or the cone narrower."
            )
        if length is None:
            length = max(cone.center[1], 0) + 10 * math.hypot(cone.radius, cone.height)
        self._strip = Strip(cone, width)
        self._length = checks.positive("length", length)

    @property
    def cone(self) -> Cone:
        """The bump or pit."""
        return self._strip.cone

    @property
    def width(self) -> float:
        """The period in x."""
        return self._strip.width

    @property
    def length(self) -> float:
        """The y at which rays and the caustic are cut off."""
        return self._length

    def __repr__(self) -> str:
        return f"ConeOnPlane({self.cone!r}, {self.width!r}, length={self.length!r})"

    def distance(self, a: ArrayLike, b: ArrayLike) -> Floats:
        """Geodesic distance (n,) from `a` to `b`, row by row; one point broadcasts.

        Paths across the seam count, and so do those that pass over the cone on both sides of it.
        """
        start, end = self._strip.places("a", a), self._strip.places("b", b)
        if len(start) != len(end) and 1 not in (len(start), len(end)):
            raise InputError(
                f"a has {len(start)} points and b has {len(end)}. Give as many of each, or one point for either."
            )
        return self.cone.radius * self._strip.shortest(*np.broadcast_arrays(start, end)).length

    def frechet_mean(self, points: ArrayLike) -> Floats:
        """The point (3,) with the least sum of squared geodesic distances to `points`. Warns if there is a tie."""
        places = self._strip.places("points", points)
        if len(places) == 0:
            raise InputError("points is empty, so it has no mean. Give at least one point.")
        mean: Floats = self._strip.points(frechet_mean(self._strip, places))[0]
        return mean

    def wavefront(self) -> ConeWavefront:
        """The front that sets out north from y = 0. The cone must lie between there and `length`."""
        y, radius = self.cone.center[1], self.cone.radius
        if y < radius:
            raise InputError(f"The cone crosses or lies behind the start, y = 0. Move its center to y ≥ {radius:g}.")
        if y + radius > self.length:
            raise InputError(f"The cone reaches past length = {self.length:g}. Make length at least {y + radius:g}.")
        return ConeWavefront(self._strip, self.length)
