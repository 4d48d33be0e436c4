"""Make a surface in true metres from elevation data."""

from dataclasses import replace
from typing import Any

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.io.options import Options
from meshrange.io.terrain.elevation import Grid, Notes, Points
from meshrange.io.terrain.frame import Frame, choose_frame, holds_depths, turn_of
from meshrange.io.terrain.lay_grid import lay_grid
from meshrange.io.terrain.level import ground_cells, lay_level, without_heights
from meshrange.io.terrain.longitudes import columns_in_a_turn, eastwards, facing_crop, in_one_stretch
from meshrange.io.terrain.resample import sample, window
from meshrange.io.terrain.scattered import as_grid, mesh_points, mesh_sphere, require_placed, select_points
from meshrange.io.terrain.units import doubt_lengths, is_unstated, with_guessed_units
from meshrange.surface.ellipsoid import near
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.repair.pipeline import repair
from meshrange.surface.repair.weld import coincident
from meshrange.surface.surface import Surface

# The corners, the middles of the sides and the centre of a unit square.
_SPREAD = np.array([(u, v) for u in (0, 0.5, 1) for v in (0, 0.5, 1)])


def terrain(data: Grid | Points, options: Options, notes: Notes, name: str) -> Surface:
    """Mesh elevation data as a Surface in true metres. Points that lie on a regular grid are meshed as that grid."""
    _check(data, options, notes)
    if options.flat:
        options = without_heights(options)
    if isinstance(data, Grid):
        return _from_grid(data, options, notes, name)
    require_placed(data.xyz)
    data = _joined(data, options)
    if gridded := as_grid(data):
        grid, cell = gridded
        return _from_grid(grid, options, notes, name, cell)
    if options.flat:
        raise InputError("Its points lie on no regular grid, so it has no cells for flat. Give exaggeration=0 instead.")
    return _from_points(data, options, notes, name)


def _check(data: Grid | Points, options: Options, notes: Notes) -> None:
    if options.cell_size is not None and (isinstance(data, Points) or data.transform is not None):
        raise InputError("It places its own cells, so cell_size does not apply. To rescale it, give units.")
    if options.flat:
        return
    if isinstance(data, Grid) and data.paletted and options.exaggeration != 0:
        raise InputError(
            "It is a picture, not heights. Get the elevation model, which has one band, or give flat=True for level "
            "ground with its cells."
        )
    if options.up not in (None, "z", "-z"):
        raise InputError("It is elevation data, whose values are along z. Give up='z' for heights or '-z' for depths.")
    if data.unknown_unit and options.height_units is None:
        notes.add(f"Ignored the unknown unit of height {data.unknown_unit!r}. Give height_units.", warn=True)
    if data.down is None and options.up is None and not holds_depths(data, options):
        notes.add(
            "Assumed that its values grow upwards, though they are called depths. "
            "Give up='z' to confirm that, or up='-z' if they grow downwards.",
            warn=True,
        )


def _joined(data: Points, options: Options) -> Points:
    """Points on both sides of the antimeridian, with longitudes that run on across it."""
    x, y = data.xyz[:, :2].T
    joined = in_one_stretch(x, turn) if (turn := turn_of(data, options)) else x
    if is_unstated(data, options) and np.ptp(x) > 355 and np.abs(x).max() <= 360 and np.abs(y).max() <= 90:
        joined = in_one_stretch(x, 360.0)
        # Only if they will then be taken for degrees.
        joined = joined if np.ptp(joined) * np.ptp(y) < 0.01 * len(x) else x
    return replace(data, xyz=np.c_[joined, data.xyz[:, 1:]])


def _from_points(data: Points, options: Options, notes: Notes, name: str) -> Surface:
    xy = data.xyz[:, :2]
    step = float(np.sqrt(np.ptp(xy, axis=0).prod() / len(xy)))
    data = with_guessed_units(data, options, xy, step, notes)
    turn = turn_of(data, options)
    crop, xyz = eastwards(options.crop, turn), data.xyz
    if crop and turn:
        x = xy[:, 0]
        xyz = np.c_[np.where((x < crop[0]) | (x > crop[2]), near(x, (crop[0] + crop[2]) / 2, turn), x), xyz[:, 1:]]
    xyz, rows = select_points(xyz, replace(options, crop=crop), holds_depths(data, options), notes)
    low, high = xyz[:, :2].min(axis=0), xyz[:, :2].max(axis=0)
    frame = choose_frame(data, options, low + _SPREAD * (high - low), notes)
    first, number = np.unique(coincident(xyz), return_inverse=True)
    source = np.full(len(data.xyz), -1)
    source[rows] = number
    if frame.globe:
        vertices = frame.to_surface(np.nan_to_num(xyz[first]))
        faces = mesh_sphere(frame.to_surface(xyz[first, :2]), xyz[first, 2], notes)
    else:
        vertices = frame.to_surface(xyz[first])
        faces = mesh_points(vertices, notes)
    doubt_lengths(data, options, xy, step, xyz[:, 2], notes)
    return _surface(vertices, faces, source, frame, notes, {"name": name})


def _from_grid(grid: Grid, options: Options, notes: Notes, name: str, cell: Ints | None = None) -> Surface:
    """Crop, resample and mesh a grid. If the file was a list of points, `cell` is the cell of each of its rows."""
    placed, width = grid.transform is not None, grid.shape[1]
    transform = _plain_transform(grid, options, notes) if grid.transform is None else grid.transform
    if not (np.abs(transform) < 1e30).all() or not np.linalg.det(transform[:, :2]):
        raise InputError("Its cells have no size or no place. Correct its header.")
    step = float(np.abs(transform[:, :2]).max())
    if placed and is_unstated(grid, options):
        grid = with_guessed_units(grid, options, _extent_to_judge(grid, transform, options), step, notes)
    turn = turn_of(grid, options)
    crop, moved = eastwards(options.crop, turn), None
    if crop and turn and placed:
        grid, crop, moved = facing_crop(grid, crop, turn)
        transform = transform if grid.transform is None else grid.transform
    rows, columns = window(grid.shape, transform, crop)
    first, shape = np.array([columns.start, rows.start]), (rows.stop - rows.start, columns.stop - columns.start)
    outline = _outline(rows, columns, transform)
    frame = choose_frame(grid, options, outline, notes)

    # Columns after the first lap repeat those at its start.
    lap = max(columns_in_a_turn(transform, turn) or shape[1] + 1, 3)
    closed = lap <= shape[1] and bool(frame.local_crs or frame.globe)
    if lap <= shape[1] and not closed:
        notes.add("It goes all round the globe, but its map is cut open. Give globe=True to join the ends.", warn=True)
    once = slice(columns.start, columns.start + lap) if closed else columns
    cropped = np.c_[transform[:, :2], transform @ [*first, 1]]
    if options.flat:
        ground = ground_cells(grid, rows, once, options, notes)
        if placed:
            doubt_lengths(grid, options, outline, step, np.zeros((2, 2)), notes)
        vertices, faces, vertex = lay_level(ground, cropped, frame, closed, options, notes)
    else:
        heights, at_rows, at_columns = sample(grid, rows, once, options, notes)
        if placed:
            doubt_lengths(grid, options, outline, step, heights, notes)
        places: Floats = np.empty((*heights.shape, 3))
        places[..., :2] = np.stack(np.meshgrid(at_columns + 0.5, at_rows + 0.5), axis=-1) @ transform[:, :2].T
        places[..., :2] += transform[:, 2]
        places[..., 2] = heights
        vertices, faces, vertex = lay_grid(places, frame, closed and len(at_columns) > 2, abs(transform[1, 1]), notes)

    source = np.empty(0, int)
    if vertex.shape == (shape[0], once.stop - once.start):
        source = vertex[:, np.arange(shape[1]) % vertex.shape[1]].ravel()
    if cell is not None and len(source):
        row, column = np.divmod(cell, width)
        if moved is not None:
            position = np.full(width + 1, -1)
            position[moved] = np.arange(len(moved))
            column = position[column]
        row, column = row - rows.start, column - columns.start
        inside = (row >= 0) & (row < shape[0]) & (column >= 0) & (column < shape[1])
        source = np.append(source, -1)[np.where(inside, row * shape[1] + column, -1)]
    origin = {"name": name, "grid": {"shape": list(shape), "transform": cropped.tolist()}}
    return _surface(vertices, faces, source, frame, notes, origin)


def _outline(rows: slice, columns: slice, transform: Floats) -> Floats:
    first, stop = np.array([columns.start, rows.start]), np.array([columns.stop, rows.stop])
    return np.asarray((first + 0.5 + _SPREAD * (stop - first - 1)) @ transform[:, :2].T + transform[:, 2])


def _extent_to_judge(grid: Grid, transform: Floats, options: Options) -> Floats:
    """Return the points from which to guess the units: the crop, or the whole grid if that needs degrees."""
    try:
        return _outline(*window(grid.shape, transform, eastwards(options.crop, None)), transform)
    except InputError:
        return _outline(*window(grid.shape, transform, None), transform)


def _plain_transform(grid: Grid, options: Options, notes: Notes) -> Floats:
    """Make the affine transform of a grid that has no georeferencing.

    The first row is the northern one, and the centre of the south-west cell is at (0, 0).
    """
    if options.crs is not None or options.units == "degrees":
        raise InputError("It does not say where on the globe its cells are. Give cell_size as a length, with no crs.")
    if options.cell_size is None:
        notes.add("Assumed that cells are 1 unit of height wide. Give cell_size to confirm or change that.", warn=True)
    dx, dy = options.cell_size or (1.0, 1.0)
    return np.array([[dx, 0, -dx / 2], [0, -dy, (grid.shape[0] - 0.5) * dy]])


def _greatest_shortfall(globe: Mesh) -> float:
    """The greatest share by which a length on flat faces falls short of that on the globe above them.

    A short step in the middle of a face loses most: the share of the radius by which the face has sunk there.
    """
    directions = globe.vertices / np.linalg.norm(globe.vertices, axis=1, keepdims=True)
    corners = directions[globe.faces]
    a, b, c = np.sort(np.square(corners - np.roll(corners, 1, axis=1)).sum(axis=2), axis=1).T
    # The squared radius of the smallest circle round each face, which for an obtuse one is on its longest side.
    squared = np.divide(a * b * c, 4 * a * b - (a + b - c) ** 2, out=c / 4, where=a + b > c * (1 + 1e-9))
    # The ellipsoid is curved up to 0.7% more than a sphere of the same radius.
    return float(1 - np.sqrt(max(1 - 1.02 * squared.max(), 0)))


def _surface(
    vertices: Floats, faces: Ints, source: Ints, frame: Frame, notes: Notes, origin: dict[str, Any]
) -> Surface:
    """Repair the mesh and make the Surface.

    `source` is the row in `vertices` of each of the file's cells or points, or -1.
    """
    used = np.bincount(faces.ravel(), minlength=len(vertices)) > 0
    number = np.where(used, np.cumsum(used) - 1, -1)
    vertices, faces, renumbered, repairs = repair(vertices[used], number[faces])
    vertex_map = np.append(renumbered, -1)[np.append(number, -1)[source]]
    mesh = Mesh(vertices, faces)
    if frame.globe and (short := np.ceil(1000 * _greatest_shortfall(mesh)) / 1000) > 0.002:
        notes.add(
            f"Its faces are so wide that lengths on the globe are up to {short:.1%} short. Use finer data.", warn=True
        )
    origin = origin | {"frame": frame.record()}
    return Surface.from_sound_mesh(mesh, (*notes.all, *repairs), vertex_map, frame.surface_crs, origin)
