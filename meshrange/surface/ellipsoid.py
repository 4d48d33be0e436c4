"""Convert between geodetic longitude, latitude and height, and Earth-centred (ECEF) coordinates in metres."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from meshrange.arrays import Floats
from meshrange.surface.mesh.mesh import Mesh


def radii_of(mesh: Mesh) -> Sequence[float] | None:
    """The equatorial and polar radii of the ellipsoid, if this is terrain that was laid on a globe."""
    radii: Sequence[float] | None = getattr(mesh, "provenance", {}).get("frame", {}).get("globe")
    return radii


def geocentric(radii: Sequence[float], places: Floats) -> Floats:
    """Convert (n, 3) degrees east, degrees north and metres up to Earth-centred coordinates (n, 3) in metres."""
    return np.column_stack(_conversion(radii).transform(*places.T))


def geodetic(radii: Sequence[float], points: Floats) -> Floats:
    """Convert Earth-centred coordinates (n, 3) to longitude, latitude and height: the reverse of `geocentric`."""
    return np.column_stack(_conversion(radii).transform(*points.T, direction="INVERSE"))


def _conversion(radii: Sequence[float]) -> Any:
    from pyproj import Transformer

    return Transformer.from_pipeline(f"+proj=cart +a={radii[0]!r} +b={radii[1]!r}")


def middle_longitude(longitudes: Floats, turn: float = 360.0) -> tuple[float, float]:
    """The middle of the shortest arc that holds all the longitudes, and the gap that it leaves."""
    around = np.unique(longitudes % turn)
    gaps = np.diff(around, append=around[0] + turn)
    widest = int(np.argmax(gaps))
    return float((around[widest] + gaps[widest] / 2) % turn - turn / 2), float(gaps[widest])


def near(x: Floats, middle: Floats | float, turn: float = 360.0) -> Floats:
    """Longitudes, moved by whole turns to within half a turn of `middle`."""
    return np.asarray(x - turn * np.round((x - middle) / turn))
