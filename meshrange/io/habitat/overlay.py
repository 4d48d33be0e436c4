"""Lay a surface's faces over a raster, whatever its CRS, grid and extent."""

from typing import NamedTuple

import numpy as np

from meshrange import limits
from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError, LimitError
from meshrange.io.georeference import frame_of
from meshrange.io.habitat.pieces import Pieces, whole_faces
from meshrange.io.options import Options
from meshrange.io.terrain import crs as systems
from meshrange.io.terrain.elevation import Grid, Notes
from meshrange.io.terrain.frame import Frame, crs_of
from meshrange.io.terrain.longitudes import columns_in_a_turn
from meshrange.surface.ellipsoid import near
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.surface import Surface

# A cell's value, its speed, its jumps, and what is made on the way.
_BYTES_PER_CELL = 80
# Where corners go that the map's CRS has no place for, in cells.
_NOWHERE = -1e9


class Overlay(NamedTuple):
    """The part of a raster that a surface needs, with a margin where the surface reaches beyond the raster.

    Attributes:
        values: (rows, columns), with NaN for no data. A map that goes all round repeats some columns.
        on_map: Which of those cells are the raster's, and not the margin's.
        projection: From the surface to these cells.
    """

    values: Floats
    on_map: Bools
    projection: "Projection"

    def pieces(self, mesh: Mesh) -> Pieces:
        """The faces of the surface, or of a finer mesh of it, placed among these cells."""
        return whole_faces(mesh, *self.projection.corners(mesh))

    def name_places(self, places: Floats) -> str:
        """Up to three of some places (k, 2) among these cells, in the coordinates of the files, for a message."""
        _, crs, transform, frame = self.projection
        chosen = places[np.unique(np.linspace(0, len(places) - 1, 3).astype(int))]
        points = chosen @ transform[:, :2].T + transform[:, 2]
        if not (crs and frame.file_crs and crs != frame.file_crs):
            return _listed(points)
        own = systems.convert(crs, frame.file_crs, points)
        return f"{_listed(points)} on the map, or {_listed(own)} in the surface's file"


class Projection(NamedTuple):
    """From a surface made with `frame` to a raster with this `crs` and `transform`, centred at x = `middle`."""

    middle: float
    crs: str | None
    transform: Floats
    frame: Frame

    def places(self, mesh: Mesh) -> Floats:
        """(n, 2) the vertices in the raster's CRS."""
        places = (mesh.vertices if self.frame.up else self.frame.to_file(mesh.vertices))[:, :2]
        if self.crs and self.frame.file_crs and self.crs != self.frame.file_crs:
            return systems.convert(self.frame.file_crs, self.crs, places)
        return places

    def corners(self, mesh: Mesh) -> tuple[Floats, Bools | None]:
        """(m, 3, 2) the column and row of each face's corners and, on a map that has poles, which are at one."""
        polar = None
        if mesh.period is None:
            corners = self.places(mesh)[mesh.faces]
        else:
            corners = mesh.corners[..., :2].copy()
            corners[..., 0] -= mesh.period * (corners[..., 0].mean(axis=1, keepdims=True) >= mesh.period)
        with np.errstate(invalid="ignore"):
            if self.crs and (turn := systems.full_turn(self.crs)):
                polar = _unwrap(corners, self.crs, turn, self.middle)
            corners = (corners - self.transform[:, 2]) @ np.linalg.inv(self.transform[:, :2]).T
        corners[~(np.abs(corners) < -_NOWHERE).all(axis=(1, 2))] = _NOWHERE
        # Vertices that lie on the borders of cells must not fall to either side by rounding.
        return np.where(np.abs(corners - corners.round()) < 1e-6, corners.round(), corners), polar


def overlay(surface: Surface, grid: Grid, options: Options, notes: Notes) -> Overlay:
    """Read the cells that lie under and about a surface."""
    frame, transform = frame_of(surface), _transform(surface, grid, notes)
    crs = frame.file_crs if grid.transform is None else _crs(grid, options, frame.file_crs, notes)
    size = np.array(grid.shape[::-1])
    projection = Projection(transform[0] @ [*size / 2, 1], crs, transform, frame)
    corners, _ = projection.corners(surface)
    low, high = corners.min(axis=1), corners.max(axis=1)
    if not (over := ((high > 0) & (low < size)).all(axis=1)).any():
        edges = np.array([(0, 0, 1), (*size, 1)]) @ transform.T
        raise InputError(
            f"It does not overlap the surface: it spans {_span(edges)}, and the surface "
            f"{_span(projection.places(surface))}. Check that it is the right map, and its crs."
        )
    # Edges are curves on the map, so the vertices of a finer mesh may lie a little further out.
    widest = np.minimum((high - low)[over].max(axis=0), size)
    spare = 2 + widest.max() // 4
    first, stop = np.floor(low.min(axis=0)) - spare, np.ceil(high.max(axis=0)) + spare
    reach = 2 + (np.minimum(stop, size) - np.maximum(first, 0)).max() // 3
    first, stop = np.maximum(first, -reach).astype(int), np.minimum(stop, size + reach).astype(int)
    lap = columns_in_a_turn(transform, (systems.full_turn(crs) if crs else None) or surface.period) or size[0] + 1
    if closed := bool(lap <= size[0] and (first[0] < 0 or stop[0] > size[0])):
        # Faces go to whichever side of the map is nearer, so their parts may go to the other.
        around = low[:, 0].min() < 0 or high[:, 0].max() > size[0]
        ends = [
            low[low[:, 0] > _NOWHERE, 0].min(),
            high[:, 0].max(),
            *([-widest[0], size[0] + widest[0]] * int(around)),
        ]
        first[0], stop[0] = np.floor(min(ends)) - spare, np.ceil(max(ends)) + spare
    if (cells := int(np.prod(stop - first))) > (most := limits.affordable(limits.MAX_RASTER_CELLS, _BYTES_PER_CELL)):
        raise LimitError(
            f"{cells:,} of its cells lie about the surface, and the limit on this machine is {most:,}. "
            "Crop the surface, or coarsen the map with gdalwarp."
        )
    columns, rows = np.arange(first[0], stop[0]), np.arange(first[1], stop[1])
    if closed:
        columns = np.where((columns < 0) | (columns >= size[0]), columns % lap, columns)
    on_map = np.outer((rows >= 0) & (rows < size[1]), (columns >= 0) & (columns < size[0]))
    rows, columns = rows.clip(0, size[1] - 1), columns.clip(0, size[0] - 1)
    values = grid.read(slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns.min()), int(columns.max()) + 1))
    values = values[np.ix_(rows - rows[0], columns - columns.min())]
    values[~on_map | (np.isfinite(values) & (np.abs(values) >= 1e30))] = np.nan
    moved = np.c_[transform[:, :2], transform @ [*first, 1]]
    return Overlay(values * grid.scale + grid.offset, on_map, projection._replace(transform=moved))


def _listed(points: Floats) -> str:
    return ", ".join(f"({x:.8g}, {y:.8g})" for x, y in points[:, :2])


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


def _unwrap(corners: Floats, crs: str, turn: float, middle: float) -> Bools:
    """Keep each face whole, and near the map. Returns the corners at a pole, which take the others' longitude."""
    x, polar = corners[..., 0], systems.at_pole(crs, corners[..., 1])
    anchor = np.take_along_axis(x, np.argmin(polar, axis=1)[:, None], axis=1)
    x[:] = near(x, near(anchor, middle, turn), turn)
    x[:] = np.where(polar, (x * ~polar).sum(axis=1, keepdims=True) / (~polar).sum(axis=1, keepdims=True).clip(1), x)
    return polar
