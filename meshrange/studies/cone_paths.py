"""Exact geodesics to chosen places beyond a cone, and how far lineages stray from them."""

from collections.abc import Sequence

import numpy as np

import meshrange as mr
from meshrange.analytic import ConeOnPlane
from meshrange.arrays import Floats

# Points on each geodesic. Straight steps between them cut the rim's corner by under a thousandth of its length.
_POINTS = 501


def geodesics_to(exact: ConeOnPlane, offsets: Sequence[float], distance: float) -> Floats:
    """(offset, point, xyz) the geodesics that meet the front at `distance` this far east of the cone's axis.

    Their points are evenly spaced, from the start to that front.
    """
    wave, axis, steps = exact.wavefront(), exact.cone.center[0], np.linspace(0, distance, _POINTS)

    def path(origin: float) -> Floats:
        """NaN from where the ray has ended."""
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
    """A path from the start, with as many points as `geodesics_to` gives and at even steps of arrival too."""
    arrival = np.maximum.accumulate(exact.wavefront().arrival(path[:, :2]))
    return np.column_stack([np.interp(np.linspace(0, arrival[-1], _POINTS), arrival, x) for x in path.T])


def mirrored(cone: mr.Cone, points: Floats) -> Floats:
    return np.asarray(points * [-1, 1, 1] + [2 * cone.center[0], 0, 0])


def passing(lineages: Floats, y: float) -> Floats:
    """(...) the x of the birth nearest to `y` in each of lineages (..., bin, xyz)."""
    abreast = np.argmin(np.abs(lineages[..., 1] - y), axis=-1)
    return np.take_along_axis(lineages[..., 0], abreast[..., None], -1)[..., 0]


def strays(exact: ConeOnPlane, geodesic: Floats, points: Floats) -> Floats:
    """(...) the distance within the surface from points (..., 3) to the place on a geodesic that the front passes
    at the same time. It is positive to the east.
    """
    wave, places = exact.wavefront(), points.reshape(-1, 3)[:, :2]
    steps = np.linspace(0, float(wave.arrival(geodesic[-1, :2])[0]), len(geodesic))
    arrival = wave.arrival(places)
    abreast = np.column_stack([np.interp(arrival, steps, x) for x in geodesic.T[:2]])
    east = (places[:, 0] - abreast[:, 0] + exact.width / 2) % exact.width > exact.width / 2
    return np.reshape(np.where(east, 1, -1) * exact.distance(places, abreast), points.shape[:-1])
