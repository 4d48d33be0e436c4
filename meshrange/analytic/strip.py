"""The cone on a periodic strip: coordinates relative to the nearest cone, and shortest paths across the seam."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.analytic.clairaut import Path, Places, shortest, touches
from meshrange.analytic.roots import root
from meshrange.arrays import Floats
from meshrange.errors import warn
from meshrange.surface.landscapes.features import Cone


@dataclass(frozen=True)
class Strip:
    """A cone that repeats every `width` in x. Places and lengths are in units of its radius, as in `clairaut`."""

    cone: Cone
    width: float

    @property
    def period(self) -> float:
        return self.width / self.cone.radius

    @property
    def slope(self) -> float:
        return self.cone.height / self.cone.radius

    @property
    def excess(self) -> float:
        """The slant height less the radius, in a form that keeps its digits on a shallow cone."""
        return self.slope**2 / (1 + math.hypot(1, self.slope))

    def wrap(self, places: Places) -> Places:
        """Return the same places (n,), measured from the nearest periodic image of the cone."""
        return places - self.period * np.round(places.real / self.period)

    def places(self, name: str, points: ArrayLike) -> Places:
        """Convert a user's points to places (n,): those under (n, 2) points, or nearest to (n, 3) points."""
        scaled = checks.points(name, points)
        beyond = scaled[np.abs(scaled) > 2 * self.period * self.cone.radius]
        checks.refuse_markers(name, beyond[checks.plain_markers(beyond)])
        scaled[:, :2] -= self.cone.center
        scaled /= self.cone.radius
        places = self.wrap(scaled[:, 0] + 1j * scaled[:, 1])
        if scaled.shape[1] == 2:
            return places
        r, z, slope = np.abs(places), scaled[:, 2], self.slope
        flank = np.clip((r + slope * (slope - z)) / (1 + slope**2), 0, 1)
        plane = np.maximum(r, 1)
        on_flank = np.hypot(r - flank, z - slope * (1 - flank)) < np.hypot(r - plane, z)
        snapped = np.where(on_flank, flank, plane)
        gap = np.hypot(r - snapped, z - slope * np.maximum(1 - snapped, 0)).max(initial=0)
        # The same threshold as for points on a meshed square landscape of this width.
        if gap > 0.03 * self.period:
            warn(
                f"Some of {name} lay up to {gap * self.cone.radius:.4g} from the surface, and moved onto it. "
                "If their heights are wrong, give x and y alone."
            )
        return np.where(snapped == r, places, snapped * np.exp(1j * np.angle(places)))

    def points(self, places: Places) -> Floats:
        """Convert places to points (n, 3) on the surface, with x in [0, width)."""
        (x, y), radius = self.cone.center, self.cone.radius
        x_wrapped = (x + radius * places.real) % self.width
        x_wrapped[x_wrapped == self.width] = 0  # what % makes of a tiny negative number
        z = self.cone.height * np.maximum(1 - np.abs(self.wrap(places)), 0)
        return np.column_stack([x_wrapped, y + radius * places.imag, z])

    def shortest(self, a: Places, b: Places) -> Path:
        """The shortest paths from `a` (n,) to `b` (n,), both wrapped.

        The surface is its own mirror image in the cone's axis and in the line midway between cones, so no shortest
        path crosses either twice. It stays with one cone, or it crosses the midline once and may pass over two.
        """
        length, heading = shortest(self.excess, a, b)
        next_cone = np.copysign(self.period, a.real)
        rows = np.flatnonzero((a.real * b.real < 0) & (np.abs(b + next_cone - a) < length))
        if len(rows):
            other = self._across(a[rows], b[rows], next_cone[rows])
            better = other.length < length[rows]
            length[rows[better]], heading[rows[better]] = other.length[better], other.heading[better]
        return Path(length, heading)

    def routes(self, a: Places, b: Places, margin: Floats) -> Places:
        """Length times heading (3, n) of the paths on either side of the apex, and of the one across the midline.

        A route that is surely longer than the first by more than `margin` (n,) is replaced by the first.
        """
        length, heading = shortest(self.excess, a, b)
        routes = np.tile(length * heading, (3, 1))
        opposite, next_cone = a.real * b.real < 0, np.copysign(self.period, a.real)
        rows = opposite & (np.abs(a) + np.abs(b) < length + margin)
        routes[1, rows] = np.multiply(*shortest(self.excess, a[rows], b[rows], long_way=True))
        rows = opposite & (np.abs(b + next_cone - a) < length + margin)
        routes[2, rows] = np.multiply(*self._across(a[rows], b[rows], next_cone[rows]))
        return routes

    def _across(self, a: Places, b: Places, next_cone: Floats) -> Path:
        """The shortest paths from `a` to `b`, where `b` is given about the cone at x = `next_cone`."""

        def kink(y: Floats, a_x: Floats, a_y: Floats, b_x: Floats, b_y: Floats, middle: Floats) -> Floats:
            crossing, ends = np.append(middle, -middle) + 1j * np.tile(y, 2), np.append(a_x + 1j * a_y, b_x + 1j * b_y)
            return np.asarray(-shortest(self.excess, crossing, ends).heading.imag.reshape(2, -1).sum(axis=0))

        step = b + next_cone - a
        length, heading = np.abs(step), np.exp(1j * np.angle(step))
        bent = touches(a, a + step) | touches(b - step, b)
        if bent.any():
            a, b, middle = a[bent], b[bent], next_cone[bent] / 2
            # The length is convex in the y at which the path crosses, and least where it has no kink there.
            reach = np.maximum(np.abs(a.imag), np.abs(b.imag)) + 1
            y = root(kink, -reach, reach, a.real, a.imag, b.real, b.imag, middle)
            first, second = shortest(self.excess, a, middle + 1j * y), shortest(self.excess, -middle + 1j * y, b)
            length[bent] = first.length + second.length
            heading[bent] = np.where(first.length > 1e-9, first.heading, second.heading)
        return Path(length, heading)
