"""Query coordinate reference systems (CRS), and convert points between them. Each CRS is passed about as WKT."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
from rasterio.crs import CRS
from rasterio.warp import transform

from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError
from meshrange.io.rasters.offline import offline
from meshrange.io.rasters.proj_network import pyproj_offline

_WGS84 = 6378137.0, 298.257223563


def parse(name: object) -> CRS | None:
    """Parse a CRS from a code, a PROJ string or WKT, without using the network. None gives None."""
    if name is None:
        return None
    try:
        # GDAL would fetch a CRS that is given as an address.
        if re.match(r"\s*(ESRI::)?(\w+://|/vsi)", str(name), re.IGNORECASE):
            raise ValueError
        with offline():
            return CRS.from_user_input(name) or None
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{name!r:.80} is no known CRS. Give crs as a code such as 'EPSG:32633', or as WKT.") from None


def described(wkt: str) -> Any:
    """The CRS as pyproj has it, which tells more of its parts than rasterio."""
    import pyproj

    return pyproj.CRS.from_wkt(wkt)


def vertical_axis(wkt: str) -> tuple[float, bool] | None:
    """Return the unit in metres of a CRS's vertical axis and whether it points down, or None if it has none."""
    axis = next((axis for axis in described(wkt).axis_info if axis.direction in ("up", "down")), None)
    if axis is None:
        return None
    # The digits of the text, since PROJ would swap them for its own value of the survey foot.
    written = re.search(r'VERT_CS\[.*?UNIT\["[^"]*",([\d.]+)', wkt)
    return float(written[1] if written else axis.unit_conversion_factor), axis.direction == "down"


def radii(wkt: str) -> tuple[float, float]:
    """The equatorial and polar radii in metres, of whichever planet the CRS is for."""
    found = re.search(r'(?:SPHEROID|ELLIPSOID)\["[^"]*",([\d.]+),([\d.]+)', wkt)
    radius, inverse_flattening = (float(found[1]), float(found[2])) if found else _WGS84
    return radius, radius * (1 - 1 / inverse_flattening) if inverse_flattening else radius


def own_degrees(wkt: str) -> str:
    """Return the geographic CRS on a CRS's own ellipsoid, which can be reached without a datum shift."""
    a, b = radii(wkt)
    return str(CRS.from_dict(proj="longlat", a=a, b=b).to_wkt())


def usual_degrees(wkt: str) -> str:
    """Return the geographic CRS that is meant when no datum is named: WGS 84 on Earth, or else `own_degrees`."""
    return str(CRS.from_epsg(4326).to_wkt()) if abs(radii(wkt)[0] / _WGS84[0] - 1) < 0.005 else own_degrees(wkt)


def in_plain_degrees(wkt: str) -> bool:
    """Whether x and y are longitude from Greenwich and latitude, in degrees."""
    crs = described(wkt)
    plain = crs.is_geographic and not crs.is_derived and crs.prime_meridian.longitude == 0
    return bool(plain and full_turn(wkt) == 360)


def metres_in_unit(wkt: str) -> float | None:
    """The length of one unit of x and y, or None if they are angles."""
    crs = CRS.from_wkt(wkt)
    return None if crs.is_geographic else float(crs.units_factor[1])


@lru_cache(16)
def full_turn(wkt: str) -> float | None:
    """The step in x that goes once round the globe, in degrees or on a cylindrical map such as Mercator's."""
    crs = CRS.from_wkt(wkt)
    if crs.is_geographic:
        return float(round(2 * np.pi / crs.units_factor[1], 6))
    if not crs.is_projected:
        return None
    places = np.array([(east, north) for north in (10.0, 50.0) for east in range(-173, 180, 45)])
    x, y = convert(own_degrees(wkt), wkt, places).T.reshape(2, 2, -1)
    if not np.isfinite(x).all():
        return None
    steps = np.diff(np.sort(x))
    return float(8 * steps.mean()) if max(np.ptp(steps), np.ptp(y, axis=1).max()) < 1e-9 * steps.mean() else None


@lru_cache(16)
def _transformer(source: str, target: str) -> Any:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(described(source).to_2d(), described(target).to_2d(), always_xy=True)
    except ProjError:
        names = " to ".join(repr(described(wkt).name) for wkt in (source, target))
        raise InputError(f"Coordinates cannot be converted from {names}. Check the CRS, or give another.") from None


def convert(source: str, target: str, points: Floats) -> Floats:
    """Convert points (n, 2) to another CRS, with NaN for those that lie outside the range of either."""
    with pyproj_offline():
        moved = np.column_stack(_transformer(source, target).transform(points[:, 0], points[:, 1]))
    moved[~np.isfinite(moved).all(axis=1)] = np.nan
    return moved


def reproject(source: str, target: str, points: Floats) -> Floats:
    """Like `convert`, but raise InputError for a point out of range.

    It goes through GDAL in place of pyproj, because stored surfaces depend on GDAL's last digits.
    """
    try:
        with offline():
            moved = np.column_stack(transform(CRS.from_wkt(source), CRS.from_wkt(target), *points.T))
    except Exception:  # rasterio keeps the classes of PROJ's errors private
        moved = np.full((len(points), 2), np.nan)
    return require_inside(moved, points)


def require_inside(moved: Floats, points: Floats) -> Floats:
    """Return the converted points `moved`, or raise an InputError that names one of `points` that failed."""
    if not (inside := np.isfinite(moved).all(axis=1)).all():
        x, y = points[np.argmin(inside), :2]
        raise InputError(
            f"Coordinates such as ({x:.8g}, {y:.8g}) lie outside the range of the CRS. "
            "Give x (east, or longitude) first, and check the crs."
        )
    return moved


def pole_y(wkt: str, north: bool) -> float:
    """The y of a pole, in a CRS that has a `full_turn`. Mercator's is NaN or far away."""
    if CRS.from_wkt(wkt).is_geographic:
        return (full_turn(wkt) or 360.0) / (4 if north else -4)
    return float(convert(own_degrees(wkt), wkt, np.array([[0.0, 90.0 if north else -90.0]]))[0, 1])


def at_pole(wkt: str, y: Floats) -> Bools:
    """Return which values of `y` lie at a pole, in a CRS that has a `full_turn`."""
    return np.asarray(np.isclose(y, pole_y(wkt, True), rtol=1e-9) | np.isclose(y, pole_y(wkt, False), rtol=1e-9))
