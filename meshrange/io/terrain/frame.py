"""From a file's own coordinates to true metres, and back."""

import re
from dataclasses import dataclass

import numpy as np
import rasterio
from rasterio.crs import CRS
from rasterio.warp import transform

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.io.options import METRES, Options
from meshrange.io.terrain.elevation import Notes, Stated

# A map whose lengths are this close to true, as in a UTM zone, is used as it is.
_TRUE_ENOUGH = 0.005
# Beyond this error no flat map is a fair picture of the region.
_USELESS = 0.1


@dataclass(frozen=True)
class Frame:
    """How the file's coordinates relate to the surface's. It holds plain values, so that results can store it.

    Attributes:
        file_crs: The file's CRS as WKT, if it has one.
        local_crs: The CRS that x and y are reprojected to, if they are.
        unit: Otherwise, what x and y are multiplied by.
        height_unit: What heights are multiplied by, exaggeration included.
        longitude: The middle of a file in degrees, which may count them from 0 to 360.
    """

    file_crs: str | None = None
    local_crs: str | None = None
    unit: float = 1.0
    height_unit: float = 1.0
    longitude: float | None = None

    def to_surface(self, points: Floats) -> Floats:
        """Points (n, 2) or (n, 3)."""
        moved = points * [self.unit, self.unit, self.height_unit][: points.shape[1]]
        if self.file_crs and self.local_crs:
            moved[:, :2] = _reproject(self.file_crs, self.local_crs, points[:, :2])
        return moved

    def to_file(self, points: Floats) -> Floats:
        """Points (n, 2) or (n, 3)."""
        moved = points / [self.unit, self.unit, self.height_unit or 1.0][: points.shape[1]]
        if self.file_crs and self.local_crs:
            moved[:, :2] = _reproject(self.local_crs, self.file_crs, points[:, :2])
        if self.longitude is not None:
            moved[:, 0] -= 360 * np.round((moved[:, 0] - self.longitude) / 360)
        return moved

    @property
    def surface_crs(self) -> str | None:
        if self.local_crs or self.file_crs is None or self.unit == 1:
            return self.local_crs or self.file_crs
        parameters = CRS.from_wkt(self.file_crs).to_proj4()
        if "+init" in parameters:
            parameters = CRS.from_wkt(re.sub(r",AUTHORITY\[[^]]*\]\]$", "]", self.file_crs)).to_proj4()
        if "+proj" not in parameters:
            return None
        return str(CRS.from_proj4(re.sub(r"\+(units|to_meter)=\S+", "", parameters) + " +units=m").to_wkt())


def choose_frame(stated: Stated, options: Options, sample: Floats, notes: Notes) -> Frame:
    """The frame for data that covers the points `sample` (n, 2), which reach to its edges."""
    units = options.units or (None if options.crs else stated.units)
    crs = _parse(
        options.crs or (None if options.units else stated.crs) or ("EPSG:4326" if units == "degrees" else None)
    )
    unit, local, longitude = METRES.get(units or "m", 1.0), None, None
    if crs is not None and crs.is_geographic:
        if np.abs(sample[:, 1]).max() > 90.001 or np.abs(sample[:, 0]).max() > 361:
            raise InputError(
                f"Its coordinates reach ({sample[:, 0].max():.8g}, {sample[:, 1].max():.8g}), which cannot be "
                "longitude and latitude. Check their order, or give the right crs or units."
            )
        unit, longitude = 1.0, float(sample[:, 0].min() + sample[:, 0].max()) / 2
    elif crs is not None:
        unit = float(crs.units_factor[1])

    if crs is not None and (crs.is_geographic or crs.is_projected):
        wkt, centred = crs.to_wkt(), _centred(crs, (sample.min(axis=0) + sample.max(axis=0)) / 2)
        error = np.inf if crs.is_geographic else _length_error(wkt, sample, unit)
        if error > _TRUE_ENOUGH:
            was = "degrees" if crs.is_geographic else f"a map whose lengths are up to {error:.1%} off"
            local, error = centred, _length_error(centred, _reproject(wkt, centred, sample), 1.0)
            if error > _USELESS:
                raise InputError("It covers too much of the globe to lie flat. Choose a region with crop.")
            notes.add(f"Projected x and y from {was} to metres east and north of the centre.")
            if error > _TRUE_ENOUGH:
                notes.add(f"Lengths are up to {error:.1%} off at the edges of so large a region. Crop it.", warn=True)
    if local is None and unit != 1:
        notes.add(f"Converted x and y to metres, at {unit:.7g} m to the file's unit.")

    height_unit = _height_unit(options.height_units or stated.height_units, crs, unit, options, notes)
    if options.exaggeration not in (None, 1):
        notes.add(f"Multiplied heights by {options.exaggeration:g}.")
    height_unit *= 1.0 if options.exaggeration is None else options.exaggeration
    return Frame(crs and crs.to_wkt(), local, 1.0 if local else unit, height_unit, longitude)


def _height_unit(named: str | None, crs: CRS | None, unit: float, options: Options, notes: Notes) -> float:
    vertical = re.search(r'VERT_CS\[.*?UNIT\["[^"]*",([\d.]+)', crs.to_wkt()) if crs is not None else None
    if named or vertical:
        unit = float(vertical[1]) if vertical and not named else METRES[named or "m"]
    elif unit != 1:
        notes.add(
            "Assumed that heights are in the same unit as x and y. Give height_units to confirm or change that.",
            warn=options.units is None,
        )
    if unit != 1:
        notes.add(f"Converted heights to metres, at {unit:.7g} m to the file's unit.")
    return unit


def _parse(name: object) -> CRS | None:
    if name is None:
        return None
    try:
        # GDAL would fetch a CRS that is given as an address.
        if re.match(r"\s*(\w+://|/vsi)", str(name)):
            raise ValueError
        with rasterio.Env():
            return CRS.from_user_input(name) or None
    except (ValueError, TypeError):
        raise InputError(f"{name!r:.80} is no known CRS. Give crs as a code such as 'EPSG:32633', or as WKT.") from None


def _reproject(source: str, target: str, points: Floats) -> Floats:
    try:
        with rasterio.Env():
            moved = np.column_stack(transform(CRS.from_wkt(source), CRS.from_wkt(target), *points.T))
    except Exception:  # rasterio keeps the classes of PROJ's errors private
        moved = np.array(np.nan)
    if not np.isfinite(moved).all():
        raise InputError(
            f"Coordinates such as ({points[0, 0]:.8g}, {points[0, 1]:.8g}) lie outside the range of the CRS. "
            "Give x (east, or longitude) first, and check the crs."
        )
    return moved


def _ellipsoid(wkt: str) -> tuple[float, float]:
    """The equatorial and polar radii, of whichever planet the CRS is for."""
    found = re.search(r'(?:SPHEROID|ELLIPSOID)\["[^"]*",([\d.]+),([\d.]+)', wkt)
    radius, inverse_flattening = (float(found[1]), float(found[2])) if found else (6378137.0, 298.257223563)
    return radius, radius * (1 - 1 / inverse_flattening) if inverse_flattening else radius


def _degrees(wkt: str, points: Floats) -> Floats:
    a, b = _ellipsoid(wkt)
    return _reproject(wkt, CRS.from_dict(proj="longlat", a=a, b=b).to_wkt(), points)


def _centred(crs: CRS, centre: Floats) -> str:
    """The azimuthal equidistant projection about a point: its lengths are off by r² / 6R² at most."""
    wkt = crs.to_wkt()
    a, b = _ellipsoid(wkt)
    longitude, latitude = _degrees(wkt, centre[None])[0].round(9).tolist()
    return str(CRS.from_dict(proj="aeqd", lon_0=longitude, lat_0=latitude, a=a, b=b, units="m").to_wkt())


def _length_error(wkt: str, sample: Floats, unit: float) -> float:
    """The largest relative error of a short length on a map, in any direction, at the sample points."""
    a, b = _ellipsoid(wkt)
    step = 100.0
    around = sample[:, None] + np.array([(0, 0), (step, 0), (0, step)]) / unit
    longitude, latitude = np.radians(_degrees(wkt, around.reshape(-1, 2))).T
    normal = a * a / np.hypot(a * np.cos(latitude), b * np.sin(latitude))
    ring = normal * np.cos(latitude)
    space = np.c_[ring * np.cos(longitude), ring * np.sin(longitude), normal * (b / a) ** 2 * np.sin(latitude)]
    space = space.reshape(-1, 3, 3)
    true = np.linalg.svd(space[:, 1:] - space[:, :1], compute_uv=False)
    return float(np.abs(step / np.maximum(true, 1e-9) - 1).max())
