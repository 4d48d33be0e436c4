"""Go between a surface's coordinates and those of the file that it came from, using the surface alone."""

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.io.terrain import crs as systems
from meshrange.io.terrain.frame import Frame
from meshrange.surface.ellipsoid import geocentric, geodetic, near
from meshrange.surface.mesh.locate import Locator
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.starts.kinds import Start
from meshrange.surface.starts.source import source_of
from meshrange.surface.surface import Surface, require_surface


def frame_of(surface: Surface) -> Frame:
    """How the surface's coordinates were made from those of its file."""
    return Frame(**require_surface(surface).provenance.get("frame", {}))


def is_terrain(surface: Surface) -> bool:
    """Whether the surface came from elevation data."""
    return "frame" in require_surface(surface).provenance and frame_of(surface).up is None


def is_globe(surface: Surface) -> bool:
    """Whether the surface is terrain on the ellipsoid, in metres from its centre, with z towards the north pole."""
    return frame_of(surface).globe is not None


def length_unit(surface: Surface) -> str | None:
    """The unit of the surface's lengths, "m", or None if nothing has said what it is."""
    frame = frame_of(surface)
    return "m" if surface.crs or frame.file_crs or frame.metres or frame.unit != 1 else None


def from_file_coordinates(surface: Surface, points: ArrayLike) -> Floats:
    """Points (n, 2) or (n, 3) as the surface's file has them, such as longitude and latitude, in the surface's metres.

    One point gives one row. Where the file needed no conversion, the points come back unchanged. On a globe they
    always come back as (n, 3), and those that were given no height lie on the ground.
    """
    frame, typed = frame_of(surface), checks.points("points", points)
    if frame.file_crs and systems.in_plain_degrees(frame.file_crs):
        # A longitude of -9999 would be counted round the globe, and land somewhere.
        checks.refuse_markers("points", typed[:, :2][checks.like_markers(typed[:, :2])])
    moved = frame.to_surface(typed)
    if frame.globe is None or typed.shape[1] == 3:
        return moved
    degrees = geodetic(frame.globe, moved)[:, :2]
    # The first finds the face, and the second makes up for its being flat.
    for locator in (surface.keep(_at_sea_level), surface.locator):
        ground = geodetic(frame.globe, surface.position(locator.nearest(moved)[0]))
        moved = geocentric(frame.globe, np.c_[degrees, ground[:, 2]])
    return moved


def _at_sea_level(surface: Surface) -> Locator:
    """What looking from above is on a globe."""
    radii = frame_of(surface).globe or ()
    return Locator(Mesh(geocentric(radii, geodetic(radii, surface.vertices) * [1, 1, 0]), surface.faces))


def to_file_coordinates(surface: Surface, points: ArrayLike) -> Floats:
    """The reverse of `from_file_coordinates`. Heights go back to the file's unit, without exaggeration."""
    return frame_of(surface).to_file(checks.points("points", points))


def file_crs(surface: Surface) -> str:
    """The CRS of the surface's file, which anything in longitude and latitude needs."""
    if (crs := frame_of(surface).file_crs) is None:
        raise InputError(
            "This surface has no longitude and latitude, as its file states no CRS. Load it with a crs or with "
            "units='degrees', or use x and y."
        )
    return crs


def to_longitude_latitude(surface: Surface, points: Floats) -> Floats:
    """(n, 2) degrees on WGS 84, from -180 to 180, of points on a surface."""
    crs, places = file_crs(surface), to_file_coordinates(surface, points)
    degrees = systems.require_inside(systems.convert(crs, systems.usual_degrees(crs), places), places)
    return np.column_stack([near(degrees[:, 0], 0.0), degrees[:, 1]])


def start_from_file_coordinates(surface: Surface, start: Start) -> Start:
    """A start whose points are in the file's coordinates. A patch's radius is in the surface's units already."""
    frame, source = frame_of(surface), source_of(start)
    if frame.changes_nothing and frame.longitude is None:
        return start

    def converted(typed: Floats) -> Floats:
        if not len(typed):
            return typed
        return frame.to_surface(typed) if frame.up else _on_terrain(surface, frame, typed)

    return source.moved_to([converted(part.points) for part in source.parts])


def _on_terrain(surface: Surface, frame: Frame, typed: Floats) -> Floats:
    """Checked here, so that the messages speak in the coordinates that were typed."""
    outline = frame.to_file(surface.vertices if frame.globe else surface.vertices[surface.on_boundary])[:, :2]
    low, high, places = outline.min(axis=0), outline.max(axis=0), typed.copy()
    if frame.longitude is not None and frame.turn:
        places[:, 0] = near(typed[:, 0], frame.longitude, frame.turn)
    all_round = frame.turn is not None and high[0] - low[0] > 0.7 * frame.turn
    if (
        not all_round
        and (outside := (np.abs(places[:, :2] - (low + high) / 2) > 0.505 * (high - low)).any(axis=1)).any()
    ):
        x, y = typed[np.argmax(outside), :2]
        raise InputError(
            f"The start ({x:.9g}, {y:.9g}) is off the surface. In the file's coordinates, x runs from {low[0]:.9g} "
            f"to {high[0]:.9g} and y from {low[1]:.9g} to {high[1]:.9g}."
        )
    found, gap = surface.locate(from_file_coordinates(surface, places[:, :2]), quietly=True)
    if gap.max() > 0.005 * surface.diagonal:
        (x, y), (near_x, near_y) = typed[gap.argmax(), :2], frame.to_file(surface.position(found))[gap.argmax(), :2]
        raise InputError(
            f"The start ({x:.9g}, {y:.9g}) is {gap.max():.0f} m off the surface. "
            f"The nearest place on it is ({near_x:.9g}, {near_y:.9g})."
        )
    return from_file_coordinates(surface, places)
