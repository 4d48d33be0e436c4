"""Shapes in degrees of longitude and latitude: flat maps of them, and strips of a true width."""

from collections.abc import Sequence

import numpy as np
import shapely
from pyproj import Geod

from meshrange import portable
from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.io.vectors.geometry import Shapes, clipped, mapped
from meshrange.surface.ellipsoid import near

# In degrees. Lengths on a map of a tile this wide are within 0.07% of true.
_TILE = 5


class LocalMap:
    """The azimuthal equidistant map, in metres, about a longitude and latitude."""

    def __init__(self, radii: Sequence[float], centre: Floats) -> None:
        self._geodesics, self._centre = Geod(a=radii[0], b=radii[1]), centre

    def from_degrees(self, degrees: Floats) -> Floats:
        """Where places (n, 2) are on the map."""
        azimuth, _, distance = self._geodesics.inv(*np.tile(self._centre, (len(degrees), 1)).T, *degrees.T)
        return np.column_stack(
            [distance * portable.sin(np.radians(azimuth)), distance * portable.cos(np.radians(azimuth))]
        )

    def to_degrees(self, points: Floats) -> Floats:
        """The reverse of `from_degrees`, with longitudes that run on across the antimeridian."""
        azimuth, distance = np.degrees(portable.arctan2(*points.T)), np.linalg.norm(points, axis=1)
        east, north = np.tile(self._centre, (len(points), 1)).T
        east, north, _ = self._geodesics.fwd(east, north, azimuth, distance)
        return np.column_stack([near(east, self._centre[0]), north])


def widened_on_globe(lines: Shapes, width: float, radii: Sequence[float], tolerance: float) -> Shapes:
    """Polygons of the ground within half a `width` of lines. Both lengths are metres."""
    degree = np.radians(radii[0])
    if np.abs(shapely.bounds(lines)[:, [1, 3]]).max() + width / degree >= 89.9:
        raise InputError("A line cannot be given a width so near a pole. Draw it as a polygon, or leave it out.")
    west, south, east, north = np.floor(shapely.total_bounds(lines) / _TILE).astype(int)
    tree, strips = shapely.STRtree(lines), []
    for column in range(west, east + 1):
        for row in range(south, north + 1):
            box = _TILE * np.array([column, row, column + 1, row + 1], float)
            if len(pieces := clipped(lines[np.sort(tree.query(shapely.box(*box)))], box)):
                local = LocalMap(radii, (box[:2] + box[2:]) / 2)
                wide = shapely.buffer(mapped(pieces, local.from_degrees, tolerance), width / 2, quad_segs=8)
                strips.append(mapped(wide, local.to_degrees, tolerance / degree))
    return np.concatenate(strips)


def on_sphere(degrees: Floats, radius: float) -> Floats:
    """(n, 3) the points of a sphere that have these longitudes and latitudes."""
    east, north = np.radians(degrees[:, :2]).T
    cosine = portable.cos(north)
    return radius * np.column_stack([cosine * portable.cos(east), cosine * portable.sin(east), portable.sin(north)])


def degrees_on_sphere(points: Floats) -> Floats:
    """The reverse of `on_sphere`, for a sphere of any radius."""
    x, y, z = points.T
    return np.column_stack([portable.arctan2(y, x), portable.arctan2(z, np.sqrt(x * x + y * y))]) * (180 / np.pi)
