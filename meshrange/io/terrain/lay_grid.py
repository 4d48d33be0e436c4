"""Lay a grid's heights on a flat map or on the globe, closed where it goes all round and at the poles."""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.io.terrain import crs as systems
from meshrange.io.terrain.elevation import Notes
from meshrange.io.terrain.frame import Frame
from meshrange.io.terrain.grid_mesh import mesh_grid
from meshrange.surface.ellipsoid import geocentric, geodetic


class Laid(NamedTuple):
    """The mesh of a grid, with its faces wound to point up.

    `vertex` (rows, columns) is the row in `vertices` of each cell, or -1 where there is no land.
    """

    vertices: Floats
    faces: Ints
    vertex: Ints


def lay_grid(places: Floats, frame: Frame, closed: bool, cell_height: float, notes: Notes) -> Laid:
    """Mesh a grid in the surface's coordinates, on a flat map or on the globe.

    `places` (rows, columns, 3) are in the file's coordinates, with NaN heights where there is no land. `closed` says
    that the grid goes all round the globe.
    """
    rows = len(places)
    places, poles = _with_poles(places, frame, closed, cell_height)
    land = np.isfinite(places[..., 2])
    points = _in_space(places, frame, notes)
    land &= np.isfinite(points[..., 0])

    def halfway(points: Floats, inner: Ints, outer: Ints) -> Floats:
        if frame.globe is None:
            return np.column_stack([(points[inner, :2] + points[outer, :2]) / 2, points[inner, 2]])
        # Beyond the edge of a map there is no place, and the land is not widened.
        beyond = np.where(np.isfinite(points[outer]), points[outer], points[inner])
        middle = geodetic(frame.globe, (points[inner] + beyond) / 2)
        return geocentric(frame.globe, np.c_[middle[:, :2], geodetic(frame.globe, points[inner])[:, 2]])

    vertices, faces, necks = mesh_grid(points, land, closed, frame.globe is None, halfway)
    vertex = np.arange(land.size).reshape(land.shape)
    if poles:
        for row in poles:
            vertex[row] = vertex[row, np.argmax(land[row])]
        faces = np.r_[vertex.ravel(), land.size : len(vertices)][faces]
        faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    if not len(faces):
        raise InputError("No two neighbouring cells have heights. Check the file, and any crop, nodata or sea_level.")
    if closed:
        capped = ("", ", and closed it at the pole", ", and closed it at both poles")[len(poles)]
        notes.add(f"Joined its eastern edge to its western{capped}.")
    if necks:
        notes.add(f"Widened {necks:,} cells, where land is one cell wide, so that it stays connected.")
    used = np.bincount(faces.ravel(), minlength=land.size) > 0
    if lone := int((land & ~used[vertex]).sum()):
        notes.add(f"Left out {lone:,} lone cells, which share no side with another.")

    a, b, c = vertices[faces[:: 1 + len(faces) // 1000].T]
    if (np.cross(b - a, c - a) * (a if frame.globe else [0, 0, 1])).sum() < 0:
        faces = faces[:, ::-1]
    first = int(poles.get(0, False))
    return Laid(vertices, faces, np.where(land, vertex, -1)[first : first + rows])


def _with_poles(places: Floats, frame: Frame, closed: bool, cell_height: float) -> tuple[Floats, dict[int, bool]]:
    """The grid with a row at each pole that it reaches; and for each such row, whether it was added."""
    poles: dict[int, bool] = {}
    if not (frame.file_crs and (closed or frame.globe) and frame.turn) or np.ptp(places[0, :, 1]):
        return places, poles
    for end, inward in ((0, 1), (-1, -2)):
        row = places[end].copy()
        pole = systems.pole_y(frame.file_crs, north=row[0, 1] > places[inward, 0, 1])
        gap = abs(pole - row[0, 1]) / cell_height
        # Cells that touch the pole are centred half a cell from it, and the last of a Gaussian grid a little more.
        if np.isfinite(row[:, 2]).any() and (gap < 0.01 or (closed and gap < 0.8)):
            row[:, 1], row[:, 2] = pole, np.where(np.isfinite(row[:, 2]), np.nanmean(row[:, 2]), np.nan)
            poles[end] = gap >= 0.01
            rest = places if poles[end] else places[1:] if end == 0 else places[:-1]
            places = np.concatenate([row[None], rest] if end == 0 else [rest, row[None]])
    return places, poles


def _in_space(places: Floats, frame: Frame, notes: Notes) -> Floats:
    """Convert a grid to the surface's coordinates. Cells at sea keep a position, for widening a shore towards them."""
    flat = places.reshape(-1, 3)
    if frame.globe is None:
        return frame.to_surface(flat).reshape(places.shape)
    points, on_map = np.full_like(flat, np.nan), frame.on_map(flat)
    points[on_map] = frame.to_surface(np.nan_to_num(flat[on_map]))
    if not on_map.all():
        notes.add(
            "Its map has an edge, along which the globe stays cut open. To close it, convert the file to longitude "
            "and latitude with gdalwarp.",
            warn=True,
        )
    return points.reshape(places.shape)
