"""Bring the shapes of a file into a surface's coordinates, whatever their CRS and extent."""

import numpy as np
import shapely

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.io.georeference import frame_of
from meshrange.io.terrain import crs as systems
from meshrange.io.terrain.elevation import Notes
from meshrange.io.terrain.frame import Frame
from meshrange.io.vectors.features import Features
from meshrange.io.vectors.geometry import Shapes, clipped, densified, mapped, mended, unwrapped
from meshrange.io.vectors.globe import on_sphere
from meshrange.surface.ellipsoid import middle_longitude, near
from meshrange.surface.surface import Surface


def crs_on(surface: Surface, crs: str | None, implied: bool, notes: Notes) -> str | None:
    """The CRS to convert a file's coordinates from, given the one that it states; None if the surface has none."""
    own = frame_of(surface).file_crs
    if own and not crs:
        notes.add("Assumed that it has the CRS of the surface's file, as it states none. Save it with one.", warn=True)
    if crs and not own:
        notes.add(
            "Assumed that the surface has its coordinates, as the surface states no CRS. If it is a map, load it with "
            "a crs.",
            warn=not implied,
        )
    return own and (crs or own)


def whole_shapes(features: Features, crs: str | None, notes: Notes) -> Shapes:
    """Valid lines and polygons with no heights, in one piece across the antimeridian."""
    shapes = shapely.force_2d(features.shapes)
    if crs and (turn := systems.full_turn(crs)):
        south, north = (np.nan_to_num(systems.pole_y(crs, up), nan=turn if up else -turn) for up in (False, True))
        shapes = unwrapped(shapes, turn, (south, north), notes)
    return mended(shapes, notes)


def placed(surface: Surface, features: Features, margin: float, tolerance: float, notes: Notes) -> Shapes:
    """The lines and polygons that come within `margin` of a surface's extent, true to `tolerance`.

    They are in the surface's x and y or, if it is a globe, in degrees.
    """
    frame, crs = frame_of(surface), crs_on(surface, features.crs, features.crs_implied, notes)
    shapes, turn = whole_shapes(features, crs, notes), systems.full_turn(crs) if crs else None
    if frame.globe and frame.file_crs and crs:
        degrees = systems.own_degrees(frame.file_crs)
        return _in_degrees(shapes, crs, degrees, tolerance / np.radians(frame.globe[0]), notes)

    def to_surface(points: Floats) -> Floats:
        if crs and frame.file_crs and crs != frame.file_crs:
            points = systems.require_inside(systems.convert(crs, frame.file_crs, points), points)
        return frame.to_surface(points)

    # Shapes far away may have no place on the surface's map, so they are cut off first.
    box = _footprint(surface, frame, crs, turn, margin)
    if not len(near_by := clipped(shapes, box, turn or surface.period)):
        raise InputError(
            f"It does not overlap the surface: it spans {_span(shapely.total_bounds(features.shapes))}, and the "
            f"surface about {_span(box)}. Check that it is the right file, and its CRS."
        )
    return mapped(near_by, to_surface, tolerance)


def _footprint(surface: Surface, frame: Frame, crs: str | None, turn: float | None, margin: float) -> Floats:
    """West, south, east and north of a box in the shapes' coordinates that holds the surface with room to spare."""
    low, high = surface.bounds[:, :2] + [[-margin], [margin]]
    points = frame.to_file(np.stack(np.meshgrid(*np.linspace(low, high, 41).T), axis=-1).reshape(-1, 2))
    if crs and frame.file_crs and crs != frame.file_crs:
        points = systems.convert(frame.file_crs, crs, points)
        if not len(points := points[np.isfinite(points).all(axis=1)]):
            raise InputError("The surface lies outside the range of its CRS. Check that it is the right file.")
    if turn:
        points[:, 0] = near(points[:, 0], middle_longitude(points[:, 0], turn)[0], turn)
    spare = 0.05 * np.ptp(points, axis=0)
    return np.concatenate([points.min(axis=0) - spare, points.max(axis=0) + spare])


def _in_degrees(shapes: Shapes, crs: str, degrees: str, tolerance: float, notes: Notes) -> Shapes:
    def convert(points: Floats) -> Floats:
        return systems.require_inside(systems.convert(crs, degrees, points), points)

    # Sides are followed on a sphere, where neither the antimeridian nor a pole is a break.
    dense = densified(shapes, lambda points: on_sphere(convert(points), np.degrees(1.0)), tolerance)
    if turn := systems.full_turn(crs):
        # On such a map x tells which lap a point is on, which converting it would forget.
        zero = convert(np.zeros((1, 2)))[0, 0]

        def keeping_laps(points: Floats) -> Floats:
            east, north = convert(points).T
            return np.column_stack([near(east, zero + 360 * points[:, 0] / turn), north])

        return mended(shapely.transform(dense, keeping_laps))
    return mended(unwrapped(shapely.transform(dense, convert), 360.0, (-90.0, 90.0), notes))


def _span(box: Floats) -> str:
    return f"x from {box[0]:.8g} to {box[2]:.8g} and y from {box[1]:.8g} to {box[3]:.8g}"
