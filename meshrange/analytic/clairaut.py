"""Shortest paths over one cone of radius 1 on an infinite plane, from Clairaut's relation.

A place is a complex number x + iy from the axis. A heading is a unit complex number, in the frame that the flank
would have if each line down it were tipped flat. `excess` is the slant height less 1.

A geodesic keeps its impact parameter b = r sin(angle to the radius), by Clairaut's relation. Between its closest
approach and radius r, a straight line runs w = √(r² − b²) and sweeps the angle atan2(w, b); the cone adds `excess`
times the part of each that lies inside the rim. Curvature is nowhere positive but at the apex, so just one
geodesic sweeps a given angle, and the sweep grows with the angle at which the geodesic sets out.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshrange.analytic.roots import root
from meshrange.arrays import Bools, Floats

Places = NDArray[np.complexfloating[Any, Any]]


class Path(NamedTuple):
    """Lengths (n,) of shortest paths, and the headings (n,) on which they set out; 0 for a path of no length."""

    length: Floats
    heading: Places


class _Geodesic:
    """The geodesics that leave `radius` at `angle` to the outward direction, for some larger radius."""

    def __init__(self, radius: Floats, angle: Floats) -> None:
        self.radius = radius
        self.impact = radius * np.sin(angle)
        self.start = radius * np.cos(angle)

    def run(self, r: Floats | float) -> Floats:
        """Return w = √(r² − b²) at radius r, or 0 if the geodesic stays outside that radius.

        Of two equivalent formulas, this takes the one that loses less to cancellation.
        """
        steep = np.abs(self.start) > self.impact
        known = np.where(steep, self.impact, self.radius)
        return np.sqrt(np.maximum((r - known) * (r + known) + np.where(steep, 0, self.start**2), 0))

    def on_cone(self, r: Floats | float) -> tuple[Floats, Floats]:
        """Length and sweep, in projection, of the straight line's part inside the rim on its way to radius r."""
        first = np.copysign(self.run(np.minimum(self.radius, 1)), self.start)
        last = self.run(np.minimum(r, 1))
        return last - first, np.arctan2(last, self.impact) - np.arctan2(first, self.impact)


def shortest(excess: float, a: Places, b: Places, *, long_way: bool = False) -> Path:
    """The shortest paths from `a` (n,) to `b` (n,); with `long_way`, of those that pass the apex on the far side."""
    turn = np.angle(b * a.conj())
    if long_way:
        turn -= np.copysign(2 * np.pi, turn)
    radial = np.exp(1j * np.angle(a))
    r_a, r_b = np.abs(a), np.abs(b)

    # Two points on the cone are joined by a chord of the unrolled flank, and two in sight of each other by a line.
    both_on = np.maximum(r_a, r_b) <= 1
    slant = 1 + excess
    chord = slant * (r_b * np.exp(1j * np.clip(turn / slant, -np.pi, np.pi)) - r_a)
    step = np.where(both_on, radial * chord, b - a)
    length = np.abs(step)
    heading = np.where(length > 0, np.exp(1j * np.angle(step)), 0)

    bent = ~both_on & (touches(a, b) | long_way)
    if excess > 0 and bent.any():
        length[bent], local = _refracted(excess, r_a[bent], r_b[bent], np.abs(turn[bent]))
        heading[bent] = radial[bent] * np.where(turn[bent] < 0, local.conj(), local)
    return Path(length, heading)


def touches(a: Places, b: Places) -> Bools:
    """Whether the straight lines from `a` (n,) to `b` (n,) pass inside the rim."""
    along = np.exp(1j * np.angle(b - a))
    nearest = a + along * np.clip(-(a * along.conj()).real, 0, np.abs(b - a))
    return np.asarray(np.abs(nearest) < 1)


def _refracted(excess: float, r_a: Floats, r_b: Floats, turn: Floats) -> Path:
    """Find the anticlockwise paths that cross the rim, by shooting on the angle at which they set out.

    The heading is measured from the outward direction at `r_a`.
    """

    def overshoot(angle: Floats, inner: Floats, outer: Floats, turn: Floats) -> Floats:
        path = _Geodesic(inner, angle)
        return angle - np.arctan2(path.impact, path.run(outer)) + excess * path.on_cone(outer)[1] - turn

    inner, outer = np.minimum(r_a, r_b), np.maximum(r_a, r_b)
    angle = root(overshoot, 0.0, np.pi, inner, outer, turn)
    path = _Geodesic(inner, angle)
    length = path.run(outer) - path.start + excess * path.on_cone(outer)[0]
    # Taking off the overshoot makes the length stationary in the angle, so grazing paths lose no digits.
    length -= path.impact * overshoot(angle, inner, outer, turn)
    return Path(length, np.exp(1j * np.where(r_a <= r_b, angle, np.arctan2(path.impact, -path.run(outer)))))


def plane_wave(excess: float, places: Places) -> tuple[Floats, Floats]:
    """Return the arrival (n,) at `places` of a plane wave from the far south, and the ray (n,) that reaches each.

    The arrival is 0 when the undisturbed front is level with the axis.

    A ray is named by its angle of incidence on the rim, which is π/2 for all that miss the cone.
    """

    def overshoot(angle: Floats, radius: Floats, turn: Floats) -> Floats:
        return angle + excess * _Geodesic(radius, angle).on_cone(1.0)[1] - turn

    x, y = np.abs(places.real), places.imag
    arrival, incidence = y.copy(), np.arcsin(np.minimum(x, 1))
    bent = (x < 1) & ((y > 0) | (np.abs(places) < 1))
    if excess > 0 and bent.any():
        radius, turn = np.abs(places[bent]), np.arctan2(x[bent], -y[bent])
        angle = root(overshoot, 0.0, np.pi, radius, turn)
        path = _Geodesic(radius, angle)
        arrival[bent] = excess * path.on_cone(1.0)[0] - path.start - path.impact * overshoot(angle, radius, turn)
        incidence[bent] = np.arctan2(path.impact, path.run(1.0))
    return arrival, incidence
