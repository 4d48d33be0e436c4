"""Lay a surface's faces over a raster, whatever its CRS, grid and extent."""

from typing import NamedTuple

import numpy as np

from meshrange import limits
from meshrange.arrays import Floats
from meshrange.errors import InputError, LimitError
from meshrange.io.georeference import frame_of
from meshrange.io.options import Options
from meshrange.io.terrain import crs as systems
from meshrange.io.terrain.elevation import Grid, Notes
from meshrange.io.terrain.frame import crs_of
from meshrange.io.terrain.longitudes import columns_in_a_turn
from meshrange.surface.ellipsoid import near
from meshrange.surface.surface import Surface

# A cell's value, its speed, and what is made on the way.
_BYTES_PER_CELL = 40


class Overlay(NamedTuple):
    """The part of a raster that a surface needs.

    Attributes:
        values: (rows, columns), with NaN for no data.
        corners: (m, 3, 2) the column and row of each face's corners within it.
        closed: Whether its last column is followed by its first.
    """

    values: Floats
    corners: Floats
    closed: bool


def overlay(surface: Surface, grid: Grid, options: Options, notes: Notes) -> Overlay:
    frame, transform = frame_of(surface), _transform(surface, grid, notes)
    crs = frame.file_crs if grid.transform is None else _crs(grid, options, frame.file_crs, notes)
    places = (surface.vertices if frame.up else frame.to_file(surface.vertices))[:, :2]
    if crs and frame.file_crs and crs != frame.file_crs:
        places = systems.convert(frame.file_crs, crs, places)
    corners = places[surface.faces] if surface.period is None else surface.corners[..., :2].copy()
    turn = systems.full_turn(crs) if crs else None
    rows, columns = grid.shape
    if crs and turn:
        _unwrap(corners, crs, turn, transform[0] @ [columns / 2, rows / 2, 1])
    corners = (corners - transform[:, 2]) @ np.linalg.inv(transform[:, :2]).T
    # Vertices that lie on the borders of cells must not fall to either side by rounding.
    corners = np.where(np.abs(corners - corners.round()) < 1e-7, corners.round(), corners)

    lap = columns_in_a_turn(transform, turn or surface.period) or columns + 1
    low, high = corners.min(axis=1), corners.max(axis=1)
    over = ((high > 0) & (low < [columns, rows])).all(axis=1)
    if not over.any():
        edges = np.array([(0, 0, 1), (columns, rows, 1)]) @ transform.T
        raise InputError(
            f"It does not overlap the surface: it spans {_span(edges)}, and the surface {_span(places)}. "
            "Check that it is the right map, and its crs."
        )
    first = np.floor(low[over].min(axis=0)).clip(0).astype(int)
    stop = np.minimum(np.floor(high[over].max(axis=0)) + 1, [columns, rows]).astype(int)
    if closed := bool(lap <= columns and (low[over, 0].min() < 0 or high[over, 0].max() > columns)):
        first[0], stop[0] = 0, lap
    if (cells := int(np.prod(stop - first))) > (most := limits.affordable(limits.MAX_RASTER_CELLS, _BYTES_PER_CELL)):
        raise LimitError(
            f"{cells:,} of its cells lie about the surface, and the limit on this machine is {most:,}. "
            "Crop the surface, or coarsen the map with gdalwarp."
        )
    values = grid.read(slice(int(first[1]), int(stop[1])), slice(int(first[0]), int(stop[0])))
    values = np.where(np.abs(values) < 1e30, values, np.where(np.isinf(values), values, np.nan))
    return Overlay(np.ascontiguousarray(values * grid.scale + grid.offset), corners - first, closed)


def _span(points: Floats) -> str:
    if not len(points := points[np.isfinite(points).all(axis=1)]):
        return "ground outside the range of its CRS"
    (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
    return f"x from {west:.8g} to {east:.8g} and y from {south:.8g} to {north:.8g}"


def _transform(surface: Surface, grid: Grid, notes: Notes) -> Floats:
    if grid.transform is not None:
        if not (np.abs(grid.transform) < 1e30).all() or not np.linalg.det(grid.transform[:, :2]):
            raise InputError("Its cells have no size or no place. Correct its header.")
        return grid.transform
    own = surface.provenance.get("grid", {})
    if tuple(own.get("shape", ())) != grid.shape:
        raise InputError(
            f"It does not say where its {grid.shape[0]:,} × {grid.shape[1]:,} cells are, and they are not the "
            "surface's own. Give it a world file, or save it as GeoTIFF or ESRI ASCII."
        )
    notes.add("Took the speed map to lie on the surface's own grid, which has the same shape.")
    return np.array(own["transform"])


def _crs(grid: Grid, options: Options, of_surface: str | None, notes: Notes) -> str | None:
    crs = crs_of(grid, options)
    if crs is None and of_surface:
        notes.add("Assumed that the speed map has the CRS of the surface's file. Give it a crs to be sure.", warn=True)
    if crs is not None and not of_surface:
        notes.add(
            "Assumed that the surface has the speed map's coordinates, as it states no CRS. Load it with a crs.",
            warn=True,
        )
    return of_surface if crs is None else str(crs.to_wkt())


def _unwrap(corners: Floats, crs: str, turn: float, middle: float) -> None:
    """Keep each face whole, and near the map. A corner at a pole has any longitude, and takes that of the others."""
    x, polar = corners[..., 0], systems.at_pole(crs, corners[..., 1])
    anchor = np.take_along_axis(x, np.argmin(polar, axis=1)[:, None], axis=1)
    x[:] = near(x, near(anchor, middle, turn), turn)
    x[:] = np.where(polar, (x * ~polar).sum(axis=1, keepdims=True) / (~polar).sum(axis=1, keepdims=True).clip(1), x)
