"""Exact geodesics to chosen places beyond a cone, and how far lineages stray from them."""

from collections.abc import Sequence

import numpy as np

import meshrange as mr
from meshrange.analytic import ConeOnPlane
from meshrange.arrays import Floats

# Points on each geodesic. Straight steps between them cut the rim's corner by under a thousandth of its length.
_POINTS = 501


def geodesics_to(exact: ConeOnPlane, offsets: Sequence[float], distance: float) -> Floats:
    """Return the geodesics (offset, point, xyz) that meet the front at `distance` at `offsets` east of the axis.

    Their points are evenly spaced, from the start to that front.
    """
    wave, axis, steps = exact.wavefront(), exact.cone.center[0], np.linspace(0, distance, _POINTS)

    def path(origin: float) -> Floats:
        """Sample the ray that starts at `origin` east of the axis, with NaN beyond its end."""
        (ray,) = wave.rays([(axis + origin, 0)])
        return np.column_stack([np.interp(steps, ray.distance, x, right=np.nan) for x in ray.points.T])

    def east_path(offset: float) -> Floats:
        if offset >= exact.cone.radius:
            return path(offset)
        low, high = 0.0, exact.cone.radius
        for _ in range(24):
            middle = (low + high) / 2
            low, high = (low, middle) if path(middle)[-1, 0] - axis > offset else (middle, high)
        return path(high)

    east = {offset: east_path(offset) for offset in set(map(abs, offsets))}
    return np.array([east[offset] if offset >= 0 else mirrored(exact.cone, east[-offset]) for offset in offsets])


def evenly(exact: ConeOnPlane, path: Floats) -> Floats:
    """Resample a path from the start like those of `geodesics_to`: as many points, at even steps of arrival."""
    arrival = np.maximum.accumulate(exact.wavefront().arrival(path[:, :2]))
    return np.column_stack([np.interp(np.linspace(0, arrival[-1], _POINTS), arrival, x) for x in path.T])


def mirrored(cone: mr.Cone, points: Floats) -> Floats:
    """Reflect points (..., 3) east to west in the cone's axis."""
    return np.asarray(points * [-1, 1, 1] + [2 * cone.center[0], 0, 0])


def passing(lineages: Floats, y: float) -> Floats:
    """Return (...) the x at which each of `lineages` (..., bin, xyz) passes `y`: that of the birth nearest to it."""
    abreast = np.argmin(np.abs(lineages[..., 1] - y), axis=-1)
    return np.take_along_axis(lineages[..., 0], abreast[..., None], -1)[..., 0]


def strays(exact: ConeOnPlane, geodesic: Floats, points: Floats) -> Floats:
    """Return (...) how far points (..., 3) lie to the side of a geodesic, positive to the east.

    This is the distance within the surface to the place on the geodesic that the front passes at the same time.
    """
    wave, places = exact.wavefront(), points.reshape(-1, 3)[:, :2]
    steps = np.linspace(0, float(wave.arrival(geodesic[-1, :2])[0]), len(geodesic))
    arrival = wave.arrival(places)
    abreast = np.column_stack([np.interp(arrival, steps, x) for x in geodesic.T[:2]])
    east = (places[:, 0] - abreast[:, 0] + exact.width / 2) % exact.width > exact.width / 2
    return np.reshape(np.where(east, 1, -1) * exact.distance(places, abreast), points.shape[:-1])
