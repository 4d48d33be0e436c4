"""Convert from a file's own coordinates to true metres, and back."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from rasterio.crs import CRS

from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError
from meshrange.io.options import METRES, UPRIGHT, Options
from meshrange.io.terrain import crs as systems
from meshrange.io.terrain import datums
from meshrange.io.terrain.crs import convert, own_degrees, reproject, require_inside
from meshrange.io.terrain.elevation import Notes, Stated
from meshrange.surface.ellipsoid import geocentric, geodetic, near

# A map whose lengths are this close to true, as in a UTM zone, is used as it is.
_TRUE_ENOUGH = 0.005
# Beyond this error no flat map is a fair picture of the region.
_TOO_DISTORTED = 0.1


@dataclass(frozen=True)
class Frame:
    """How the file's coordinates relate to the surface's. It holds plain values, so that results can store it.

    Attributes:
        file_crs: The file's CRS as WKT, if it has one.
        local_crs: The CRS that x and y are reprojected to, if they are.
        unit: Otherwise, what x and y are multiplied by.
        height_unit: What heights are multiplied by, exaggeration included. It is negative for depths.
        longitude: The middle x of a file whose x can go round the globe, as from 0 to 360.
        globe: The equatorial and polar radii, if the terrain lies on the ellipsoid in place of a map.
        up: The axis of a mesh file that was turned to become z.
        metres: Whether lengths are known to be metres although there is no CRS.
    """

    file_crs: str | None = None
    local_crs: str | None = None
    unit: float = 1.0
    height_unit: float = 1.0
    longitude: float | None = None
    globe: Sequence[float] | None = None
    up: str | None = None
    metres: bool = False

    def record(self) -> dict[str, Any]:
        """Return the fields that differ from their defaults, for storing with a surface."""
        return {name: value for name, value in asdict(self).items() if value != getattr(Frame, name)}

    @property
    def changes_nothing(self) -> bool:
        return not (self.local_crs or self.globe or self.up) and self.unit == self.height_unit == 1

    @property
    def turn(self) -> float | None:
        """The step in the file's x that goes once round the globe."""
        return systems.full_turn(self.file_crs) if self.file_crs else None

    def to_surface(self, points: Floats) -> Floats:
        """Convert points (n, 2) or (n, 3) from the file's coordinates to the surface's.

        On a globe all come back with three coordinates, at height 0 if they have none.
        """
        if self.up:
            return _turned(points, UPRIGHT[self.up])
        moved = points * [self.unit, self.unit, self.height_unit][: points.shape[1]]
        if self.file_crs and self.globe:
            heights = moved[:, 2] if points.shape[1] == 3 else np.zeros(len(points))
            return require_inside(geocentric(self.globe, np.c_[self._degrees(points), heights]), points)
        if self.file_crs and self.local_crs:
            moved[:, :2] = reproject(self.file_crs, self.local_crs, points[:, :2])
        elif self.longitude is not None and self.turn:
            moved[:, 0] = near(points[:, 0], self.longitude, self.turn) * self.unit
        return moved

    def to_file(self, points: Floats) -> Floats:
        """Convert points (n, 2) or (n, 3) from the surface's coordinates to the file's."""
        if self.up:
            return _turned(points, UPRIGHT[self.up].T)
        if self.file_crs and self.globe:
            if points.shape[1] != 3:
                raise InputError("Points on a globe need x, y and z. from_file_coordinates gives them.")
            points = geodetic(self.globe, points)
            points[:, :2] = convert(own_degrees(self.file_crs), self.file_crs, points)
        moved = points / [self.unit, self.unit, self.height_unit or 1.0][: points.shape[1]]
        if self.file_crs and self.local_crs:
            moved[:, :2] = reproject(self.local_crs, self.file_crs, points[:, :2])
        if self.longitude is not None:
            moved[:, 0] = near(moved[:, 0], self.longitude, self.turn or 360.0)
        return moved

    def on_map(self, points: Floats) -> Bools:
        """Return which of the file's points lie on the globe. The corners of an oval map of the world do not."""
        if not (self.file_crs and self.globe) or self.turn:
            return np.ones(len(points), bool)
        back = convert(own_degrees(self.file_crs), self.file_crs, self._degrees(points))
        return np.asarray(np.abs(back - points[:, :2]).max(axis=1) < 1e-4 * np.abs(points[:, :2]).max())

    def _degrees(self, points: Floats) -> Floats:
        assert self.file_crs
        degrees = convert(self.file_crs, own_degrees(self.file_crs), points)
        # Rounding can put the last row of a grid a hair beyond the pole.
        degrees[:, 1] = np.where(np.abs(degrees[:, 1]) < 90.002, degrees[:, 1].clip(-90, 90), np.nan)
        return degrees

    @property
    def surface_crs(self) -> str | None:
        """The CRS of the surface's own coordinates, on the file's datum."""
        if self.file_crs is None:
            return None
        if self.globe:
            return datums.geocentric_crs(self.file_crs)
        if self.local_crs:
            return datums.with_datum_of(self.file_crs, self.local_crs)
        if self.unit != 1:
            return datums.in_metres(self.file_crs)
        # Heights that were converted, turned over or exaggerated are no longer those of its vertical axis.
        unchanged = self.height_unit == 1 and systems.vertical_axis(self.file_crs) in (None, (1.0, False))
        return self.file_crs if unchanged else datums.horizontal(self.file_crs)


def _turned(points: Floats, rotation: Floats) -> Floats:
    """Rotate points (n, 3). Points (n, 2) are positions seen from above the rotated surface, and stay as they are."""
    return points @ rotation.T + 0.0 if points.shape[1] == 3 else points.copy()


def crs_of(stated: Stated, options: Options) -> CRS | None:
    """The CRS that the options give, or else the file."""
    units = options.units or (None if options.crs else stated.units)
    return systems.parse(
        options.crs or (None if options.units else stated.crs) or ("EPSG:4326" if units == "degrees" else None)
    )


def turn_of(stated: Stated, options: Options) -> float | None:
    """Return the step in the data's x that goes once round the globe, or None if its CRS has no such step."""
    crs = crs_of(stated, options)
    return None if crs is None else systems.full_turn(crs.to_wkt())


def choose_frame(stated: Stated, options: Options, sample: Floats, notes: Notes) -> Frame:
    """Choose how to convert data to true metres: by scaling it, by reprojecting it, or by laying it on the globe.

    `sample` (n, 2) are points spread over the data, out to its edges.
    """
    units, crs = options.units or (None if options.crs else stated.units), crs_of(stated, options)
    wkt = None if crs is None else crs.to_wkt()
    unit, local, longitude, globe = METRES.get(units or "m", 1.0), None, None, None
    if wkt and (turn := systems.full_turn(wkt)):
        longitude = float(sample[:, 0].min() + sample[:, 0].max()) / 2
        if crs is not None and crs.is_geographic and (np.abs(sample) > [1.5 * turn, turn / 4 + 0.001]).any():
            raise InputError(
                f"Its coordinates reach ({sample[:, 0].max():.8g}, {sample[:, 1].max():.8g}), which cannot be "
                "longitude and latitude. Check their order, or give the right crs or units."
            )
    if crs is not None:
        unit = 1.0 if crs.is_geographic else float(crs.units_factor[1])

    if wkt and crs is not None and (crs.is_geographic or crs.is_projected):
        flat, local = (False, None) if options.globe else _flat_map(crs, sample, unit, options, notes)
        if not flat:
            globe = list(systems.radii(wkt))
            why = "" if options.globe else ", since it is too large to lie flat"
            notes.add(f"Laid it on the ellipsoid, in metres from the centre of the globe{why}.")
    elif options.globe:
        raise InputError("It does not say where on the globe it is. Give a crs or units='degrees', or leave out globe.")
    moved = bool(local or globe)
    if not moved and unit != 1:
        notes.add(f"Converted x and y to metres, at {unit:.7g} m to the file's unit.")

    height_unit = _height_unit(stated, wkt, unit, options, notes)
    if options.exaggeration not in (None, 1):
        notes.add(f"Multiplied heights by {options.exaggeration:g}.")
    height_unit *= 1.0 if options.exaggeration is None else options.exaggeration
    return Frame(wkt, local, 1.0 if moved else unit, height_unit, longitude, globe, metres=bool(units and not wkt))


def _flat_map(crs: CRS, sample: Floats, unit: float, options: Options, notes: Notes) -> tuple[bool, str | None]:
    """Whether the region can lie flat, and the map that it must be reprojected to, if the file's own will not do."""
    wkt = crs.to_wkt()
    centred = _centred(wkt, (sample.min(axis=0) + sample.max(axis=0)) / 2)
    try:
        before = np.inf if crs.is_geographic else _length_error(wkt, sample, unit)
        if before <= _TRUE_ENOUGH:
            return True, None
        error = _length_error(centred, reproject(wkt, centred, sample), 1.0)
    except InputError:  # its corners are off the edge of a map of the world
        error = np.inf
    if error > _TOO_DISTORTED:
        if options.globe is False:
            raise InputError("It covers too much of the globe to lie flat. Choose a region with crop, or globe=True.")
        return False, None
    was = "degrees" if crs.is_geographic else f"a map whose lengths are up to {before:.1%} off"
    notes.add(f"Projected x and y from {was} to metres east and north of the centre.")
    if error > _TRUE_ENOUGH:
        notes.add(
            f"Lengths are up to {error:.1%} off at the edges of so large a region. "
            "Give globe=True to lay it on the ellipsoid, or crop it.",
            warn=True,
        )
    return True, centred


def holds_depths(stated: Stated, options: Options) -> bool:
    """Whether the file's values grow downwards."""
    if options.up is not None:
        return options.up == "-z"
    # A CRS that is given without a vertical axis says nothing against the file's.
    for name in (options.crs, None if stated.rises else stated.crs):
        if (crs := _readable(name)) and (axis := systems.vertical_axis(crs.to_wkt())):
            return axis[1] or (name is stated.crs and stated.down is True)
    return stated.down is True


def _readable(name: str | None) -> CRS | None:
    """Parse a CRS, or return None if it is invalid: the user may be overriding the file's for that very reason."""
    try:
        return systems.parse(name)
    except InputError:
        return None


def _height_unit(stated: Stated, wkt: str | None, unit: float, options: Options, notes: Notes) -> float:
    vertical = systems.vertical_axis(wkt) if wkt else None
    if named := options.height_units or stated.height_units:
        unit = METRES[named]
    elif vertical:
        unit = vertical[0]
    elif unit != 1:
        notes.add(
            "Assumed that heights are in the same unit as x and y. Give height_units to confirm or change that.",
            warn=options.units is None,
        )
    if unit != 1:
        notes.add(f"Converted heights to metres, at {unit:.7g} m to the file's unit.")
    if holds_depths(stated, options):
        notes.add("Turned depths into heights, by changing their sign.")
        return -unit
    return unit


def _centred(wkt: str, centre: Floats) -> str:
    """The azimuthal equidistant projection about a point: its lengths are off by r² / 6R² at most."""
    a, b = systems.radii(wkt)
    longitude, latitude = reproject(wkt, own_degrees(wkt), centre[None])[0].round(9).tolist()
    return str(CRS.from_dict(proj="aeqd", lon_0=longitude, lat_0=latitude, a=a, b=b, units="m").to_wkt())


def _length_error(wkt: str, sample: Floats, unit: float) -> float:
    """The largest relative error of a short length on a map, in any direction, at the sample points."""
    step = 100.0
    around = sample[:, None] + np.array([(0, 0), (step, 0), (0, step)]) / unit
    degrees = reproject(wkt, own_degrees(wkt), around.reshape(-1, 2))
    space = require_inside(geocentric(systems.radii(wkt), np.c_[degrees, np.zeros(len(degrees))]), degrees)
    space = space.reshape(-1, 3, 3)
    true = np.linalg.svd(space[:, 1:] - space[:, :1], compute_uv=False)
    return float(np.abs(step / np.maximum(true, 1e-9) - 1).max())
