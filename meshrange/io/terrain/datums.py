"""Name the CRS of coordinates that were made from a file's, so that other programs put them in the same place.

Lengths need only the file's ellipsoid. A place needs its datum too: Tokyo's lies 450 m from WGS 84.
"""

import math
from collections.abc import Callable
from typing import Any

from rasterio.crs import CRS

from meshrange.io.terrain.crs import described, radii, vertical_axis


def horizontal(wkt: str) -> str:
    """A CRS without its vertical axis."""
    return wkt if vertical_axis(wkt) is None else _as_wkt(described(wkt).to_2d().to_json_dict())


def in_metres(wkt: str) -> str | None:
    """The same map with x and y in metres; None for a local grid, which is no map."""

    def build(crs: Any) -> Any:
        parts = crs.to_json_dict()
        parts = {key: parts[key] for key in ("type", "base_crs", "conversion", "coordinate_system")}
        for axis in parts["coordinate_system"]["axis"]:
            axis["unit"] = "metre"
        return parts | {"name": f"{crs.name}, in metres"}

    return _rebuilt(wkt, build) if described(wkt).is_projected else None


def with_datum_of(wkt: str, local: str) -> str:
    """The map `local`, which has only the ellipsoid of the CRS `wkt` and counts from Greenwich, on that CRS's datum."""

    def build(crs: Any) -> Any:
        parts, base = described(local).to_json_dict(), _base(crs)
        for parameter in parts["conversion"]["parameters"]:
            if parameter["name"].startswith("Longitude"):
                parameter["value"] -= _meridian(base)
        return parts | {"base_crs": base.to_json_dict()}

    return local if _is_wgs84(wkt) else _rebuilt(wkt, build)


def geocentric_crs(wkt: str) -> str | None:
    """The Earth-centred CRS in metres on a CRS's datum.

    There is none where PROJ would misplace it: for another meridian than Greenwich, or a shift that the CRS states.
    """
    usual, flat = CRS.from_epsg(4978).to_wkt(), described(wkt).to_2d()
    if _meridian(flat) or _is_shifted(flat):
        return None
    if _is_wgs84(wkt):
        return str(usual)
    datum = {key: value for key, value in _base(flat).to_json_dict().items() if key.startswith("datum")}
    axes = described(usual).to_json_dict()["coordinate_system"]
    return _as_wkt(
        {"type": "GeodeticCRS", "name": f"{_base(flat).name}, geocentric", "coordinate_system": axes} | datum
    )


def _is_shifted(crs: Any) -> bool:
    """Whether it states a shift to WGS 84, by numbers or by a grid, that moves anything."""
    return bool(crs.is_bound and any(crs.coordinate_operation.towgs84 or [1]))


def _is_wgs84(wkt: str) -> bool:
    crs = described(wkt).to_2d()
    named = _base(crs).datum.name.startswith(("World Geodetic System 1984", "Unknown based on WGS"))
    return bool(named and not _is_shifted(crs) and not _meridian(crs) and radii(wkt) == radii(""))


def _base(crs: Any) -> Any:
    """The plain longitude and latitude under a map or a rotated pole."""
    while crs.source_crs is not None:
        crs = crs.source_crs
    return crs


def _meridian(crs: Any) -> float:
    """Degrees from Greenwich to the prime meridian."""
    return math.degrees(crs.prime_meridian.longitude * crs.prime_meridian.unit_conversion_factor)


def _rebuilt(wkt: str, build: Callable[[Any], dict[str, Any]]) -> str:
    """What `build` makes of a horizontal CRS, as PROJJSON, with any shift to WGS 84 that the CRS states."""
    crs = described(wkt).to_2d()
    parts = crs.to_json_dict() | {"source_crs": build(crs.source_crs)} if crs.is_bound else build(crs)
    return _as_wkt(parts)


def _as_wkt(parts: dict[str, Any]) -> str:
    import pyproj

    return str(CRS.from_wkt(pyproj.CRS.from_json_dict(parts).to_wkt()).to_wkt())
