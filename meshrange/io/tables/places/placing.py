"""Convert a table's places to the coordinates of a surface."""

import numpy as np

from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError
from meshrange.io.georeference import file_crs, frame_of, from_file_coordinates, is_terrain, length_unit
from meshrange.io.options import METRES
from meshrange.io.tables.audit import Audit
from meshrange.io.tables.places.coordinates import Places
from meshrange.io.terrain import crs as systems
from meshrange.surface.surface import Surface


def in_file_of(surface: Surface, places: Places, audit: Audit) -> Floats:
    """The places in the CRS and unit of a surface's file, with NaN for any that lie beyond its range."""
    typed, own = places.coordinates.copy(), frame_of(surface).file_crs
    if places.degrees and not places.crs:
        # Degrees of no stated datum are the file's own if it is in degrees, and otherwise WGS 84.
        own = file_crs(surface)
        return typed if systems.in_plain_degrees(own) else systems.convert(systems.usual_degrees(own), own, typed)
    if places.crs and (own or places.degrees):
        if places.unit:
            typed *= METRES[places.unit] / (systems.metres_in_unit(places.crs) or np.nan)
        return typed if places.crs == own else systems.convert(places.crs, file_crs(surface), typed)
    if places.crs:
        audit.add("Made no use of its CRS, since the surface has none. Load the surface with a crs.", warn=True)
    if places.unit is None:
        return typed
    if length_unit(surface) is None:
        audit.add(
            f"Assumed that the surface is in {places.unit}, as x and y are. Load it with units to confirm that.",
            warn=True,
        )
        return typed
    if (size := systems.metres_in_unit(own) if own else frame_of(surface).unit) is None:
        raise InputError(
            f"Its x and y are in {places.unit}, but the surface's file is in degrees. Give longitude and latitude, "
            "or the CRS of x and y in a column named epsg."
        )
    return typed * (METRES[places.unit] / size)


def on_surface(surface: Surface, typed: Floats, audit: Audit) -> Floats:
    """Points of a surface's file in its own coordinates, for the rows that the `audit` then keeps."""
    if typed.shape[1] == 3 and (is_terrain(surface) or (np.isnan(typed[:, 2]).any() and surface.is_height_field)):
        typed = typed[:, :2]
    remedy = "Check the order of x and y. If they are on another map, such as a UTM zone, add a column named epsg."
    audit.leave_out(~_in_range(surface, typed[:, :2]), "outside the range of the surface's CRS", remedy=remedy)
    audit.leave_out(np.isnan(typed).any(axis=1), "with no z")
    audit.require_rows()
    return from_file_coordinates(surface, typed[audit.kept])


def _in_range(surface: Surface, typed: Floats) -> Bools:
    frame, inside = frame_of(surface), (np.abs(typed) < 1e15).all(axis=1)
    if frame.file_crs and systems.in_plain_degrees(frame.file_crs):
        inside &= (np.abs(typed) <= [720, 90]).all(axis=1)
    if frame.file_crs and (frame.local_crs or frame.globe):
        target = frame.local_crs or systems.own_degrees(frame.file_crs)
        inside &= np.isfinite(systems.convert(frame.file_crs, target, typed)).all(axis=1)
    return np.asarray(inside)
