"""Make a surface in true metres from elevation data."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.io.options import Options
from meshrange.io.terrain.elevation import Grid, Notes, Points, Stated
from meshrange.io.terrain.frame import Frame, choose_frame
from meshrange.io.terrain.grid_mesh import mesh_grid
from meshrange.io.terrain.resample import sample, window
from meshrange.io.terrain.scattered import as_grid, mesh_points, select_points
from meshrange.surface.mesh import Mesh
from meshrange.surface.repair.pipeline import repair
from meshrange.surface.repair.weld import coincident
from meshrange.surface.surface import Surface


def terrain(data: Grid | Points, options: Options, notes: Notes, name: str) -> Surface:
    if options.cell_size is not None and (isinstance(data, Points) or data.transform is not None):
        raise InputError("It places its own cells, so cell_size does not apply. To rescale it, give units.")
    if isinstance(data, Grid):
        return _from_grid(data, options, notes, name)
    if gridded := as_grid(data):
        grid, cell = gridded
        return _from_grid(grid, options, notes, name, cell)

    stated = _with_guessed_units(data, options, data.xyz[:, :2], None, notes)
    xyz, rows = select_points(data.xyz, options, notes)
    low, high = xyz[:, :2].min(axis=0), xyz[:, :2].max(axis=0)
    frame = choose_frame(stated, options, low + _SPREAD * (high - low), notes)
    first, number = np.unique(coincident(xyz), return_inverse=True)
    vertices = frame.to_surface(xyz[first])
    source = np.full(len(data.xyz), -1)
    source[rows] = number
    return _surface(vertices, mesh_points(vertices, notes), source, frame, notes, {"name": name})


# The corners, the middles of the sides and the centre of a unit square.
_SPREAD = np.array([(u, v) for u in (0, 0.5, 1) for v in (0, 0.5, 1)])


def _from_grid(grid: Grid, options: Options, notes: Notes, name: str, cell: Ints | None = None) -> Surface:
    """`cell` is the cell of each row of the file, if that was a list of points."""
    transform = _plain_transform(grid, options, notes) if grid.transform is None else grid.transform
    if not np.isfinite(transform).all() or not np.linalg.det(transform[:, :2]):
        raise InputError("Its cells have no size or no place. Correct its header.")
    rows, columns = window(grid.shape, transform, options.crop)
    first, shape = np.array([columns.start, rows.start]), (rows.stop - rows.start, columns.stop - columns.start)
    outline = (first + 0.5 + _SPREAD * (np.array(shape[::-1]) - 1)) @ transform[:, :2].T + transform[:, 2]
    stated: Stated = grid
    if grid.transform is not None:
        stated = _with_guessed_units(grid, options, outline, float(np.abs(transform[:, :2]).max()), notes)
    frame = choose_frame(stated, options, outline, notes)

    heights, at_rows, at_columns = sample(grid, rows, columns, options, notes)
    land = np.isfinite(heights)
    points: Floats = np.empty((*heights.shape, 3))
    points[..., :2] = np.stack(np.meshgrid(at_columns + 0.5, at_rows + 0.5), axis=-1) @ transform[:, :2].T
    points[..., :2] += transform[:, 2]
    points[..., 2] = heights
    points = frame.to_surface(points.reshape(-1, 3)).reshape(points.shape)
    vertices, faces, necks = mesh_grid(points)
    if not len(faces):
        raise InputError("No two neighbouring cells have heights. Check the file, and any crop, nodata or sea_level.")
    if necks:
        notes.add(f"Widened {necks:,} cells, where land is one cell wide, so that it stays connected.")
    if lone := int(land.sum()) - int((np.bincount(faces.ravel(), minlength=land.size)[: land.size] > 0).sum()):
        notes.add(f"Left out {lone:,} lone cells, which share no side with another.")

    source = np.arange(land.size) if heights.shape == shape else np.empty(0, int)
    if cell is not None and len(source):
        row, column = np.divmod(cell, grid.shape[1]) - first[::-1, None]
        source = np.where(
            (row >= 0) & (row < shape[0]) & (column >= 0) & (column < shape[1]), row * shape[1] + column, -1
        )
    cropped = np.c_[transform[:, :2], transform @ [*first, 1]]
    origin = {"name": name, "grid": {"shape": list(shape), "transform": cropped.tolist()}}
    return _surface(vertices, faces, source, frame, notes, origin)


def _plain_transform(grid: Grid, options: Options, notes: Notes) -> Floats:
    """The first row is the northern one, and the centre of the south-west cell is at (0, 0)."""
    if options.crs is not None or options.units == "degrees":
        raise InputError("It does not say where on the globe its cells are. Give cell_size as a length, with no crs.")
    if options.cell_size is None:
        notes.add("Assumed that cells are 1 unit of height wide. Give cell_size to confirm or change that.", warn=True)
    dx, dy = options.cell_size or (1.0, 1.0)
    return np.array([[dx, 0, -dx / 2], [0, -dy, (grid.shape[0] - 0.5) * dy]])


def _with_guessed_units(stated: Stated, options: Options, xy: Floats, step: float | None, notes: Notes) -> Stated:
    """Where nothing says what x and y are, they are degrees if they are finely spaced and far from zero."""
    if stated.crs or stated.units or options.crs or options.units:
        return stated
    extent, farthest = np.ptp(xy, axis=0), np.abs(xy).max(axis=0)
    step = float(np.sqrt(extent.prod() / len(xy))) if step is None else step
    if step >= 0.1 or farthest[0] > 360 or farthest[1] > 90:
        return stated
    # A function sampled on [0, 1] or [-5, 5] is as finely spaced, but it touches both axes.
    if ((xy.min(axis=0) <= step) & (xy.max(axis=0) >= -step)).all():
        notes.add("Assumed that x and y are lengths. Give units='m' to confirm that, or units='degrees'.", warn=True)
        return stated
    notes.add(
        "Assumed that x and y are longitude and latitude (WGS 84), as no CRS is stated. "
        "Give units='degrees' to confirm that, or else units='m' or a crs.",
        warn=True,
    )
    return replace(stated, units="degrees")


def _surface(
    vertices: Floats, faces: Ints, source: Ints, frame: Frame, notes: Notes, origin: dict[str, Any]
) -> Surface:
    """`source` is the row in `vertices` of each of the file's cells or points, or -1."""
    used = np.bincount(faces.ravel(), minlength=len(vertices)) > 0
    number = np.where(used, np.cumsum(used) - 1, -1)
    vertices, faces, renumbered, repairs = repair(vertices[used], number[faces])
    vertex_map = np.append(renumbered, -1)[np.append(number, -1)[source]]
    origin = origin | {"frame": asdict(frame)}
    return Surface.from_sound_mesh(Mesh(vertices, faces), (*notes.all, *repairs), vertex_map, frame.surface_crs, origin)
