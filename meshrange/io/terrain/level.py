"""Level ground that covers the cells of a raster, whatever their values mean."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from meshrange import limits
from meshrange.arrays import Bools, Floats, Ints
from meshrange.checks import is_marked
from meshrange.errors import InputError
from meshrange.io.habitat import coverage
from meshrange.io.habitat.follow import BUDGET, follow
from meshrange.io.habitat.pieces import whole_faces
from meshrange.io.options import Options
from meshrange.io.terrain import crs as systems
from meshrange.io.terrain.elevation import Grid, Notes
from meshrange.io.terrain.frame import Frame
from meshrange.io.terrain.lay_grid import Laid
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.repair.manifold import make_manifold
from meshrange.surface.surface import NO_GROUND

# Each cell takes two, so this keeps every cell of a raster of about 700 × 700.
DEFAULT_VERTICES = 1_000_000
_STRIP_CELLS = 2_000_000


def without_heights(options: Options) -> Options:
    """The options with all that concerns heights settled, so that nothing is assumed about them."""
    if given := [name for name in ("sea_level", "exaggeration", "height_units", "up") if name in options.given()]:
        raise InputError(f"With flat no heights are read, so {' and '.join(given)} cannot apply. Leave that out.")
    return replace(options, height_units="m", up="z")


def ground_cells(grid: Grid, rows: slice, columns: slice, options: Options, notes: Notes) -> Bools:
    """Which cells of a window have data. No value is guessed to mean none: 9999 may well be a cost."""
    shape = rows.stop - rows.start, columns.stop - columns.start
    limits.check_raster(*shape)
    ground, step = np.empty(shape, bool), max(_STRIP_CELLS // shape[1], 1)
    for first in range(0, shape[0], step):
        values = grid.read(slice(rows.start + first, min(rows.start + first + step, rows.stop)), columns)
        ground[first : first + step] = (np.abs(values) < 1e30) | np.isinf(values)
        if options.nodata is not None:
            ground[first : first + step] &= ~is_marked(values, options.nodata)
    if not ground.any():
        raise InputError("Every cell is without data. Check the file, and any crop or nodata.")
    notes.add("Made level ground of its cells, and read no heights.")
    if not ground.all():
        notes.add(f"Left out {ground.size - ground.sum():,} of {ground.size:,} cells, which {NO_GROUND}.")
    return ground


def lay_level(ground: Bools, transform: Floats, frame: Frame, closed: bool, options: Options, notes: Notes) -> Laid:
    """Mesh the cells that are `ground`, out to their borders. `closed` says that the grid goes all round the globe.

    Each cell is four faces about a vertex at its centre. Without that vertex, the time to the middle of a slow cell
    would be read from its corners, which the fast ground around it reaches sooner.
    """
    side = _block_side(ground, options.max_vertices or DEFAULT_VERTICES, closed)
    mesh, centre = _blocks(ground, side, closed)
    if side > 1:
        notes.add(
            f"Merged its {ground.shape[0]:,} × {ground.shape[1]:,} cells into blocks of {side} × {side}, over which "
            f"speeds that change smoothly are averaged. To keep every cell, crop it or give "
            f"max_vertices={_vertex_count(ground)}.",
            warn=options.max_vertices is None,
        )
        mesh = _trimmed(mesh, ground, notes)
    places = np.c_[mesh.vertices[:, :2] @ transform[:, :2].T + transform[:, 2], np.zeros(len(mesh.vertices))]
    faces = _joined_at_poles(places, frame)[mesh.faces]
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    on_map = frame.on_map(places)
    if not (inside := on_map[faces].all(axis=1)).all():
        notes.add(
            "Left out the cells on the edge of its map, along which the globe stays cut open. To close it, convert the "
            "file to longitude and latitude with gdalwarp.",
            warn=True,
        )
    if not len(faces := faces[inside]):
        raise InputError("No whole cell of it lies on the globe. Check its crs.")
    if closed:
        notes.add("Joined its eastern edge to its western.")
    vertices = np.zeros_like(places)
    vertices[on_map] = frame.to_surface(places[on_map])
    # Ground that touches only at a corner is not connected there.
    faces, copied = make_manifold(vertices, faces, Counter())
    vertices = np.concatenate([vertices, vertices[copied]])
    a, b, c = vertices[faces[:: 1 + len(faces) // 1000].T]
    if (np.cross(b - a, c - a) * (a if frame.globe else [0, 0, 1])).sum() < 0:
        faces = faces[:, ::-1]
    return Laid(vertices, faces, centre)


def _any_in_blocks(ground: Bools, side: int) -> Bools:
    for axis in (0, 1):
        ground = np.logical_or.reduceat(ground, np.arange(0, ground.shape[axis], side), axis=axis)
    return ground


def _vertex_count(blocks: Bools) -> int:
    """Their centres and their corners."""
    padded = np.pad(blocks, 1)
    return int(blocks.sum() + (padded[:-1, :-1] | padded[:-1, 1:] | padded[1:, :-1] | padded[1:, 1:]).sum())


def _block_side(ground: Bools, most: int, closed: bool) -> int:
    """The fewest cells along the side of a block that leave at most `most` vertices. A ring needs three blocks."""
    widest = max(ground.shape[1] // 3, 1) if closed else max(ground.shape)
    side = min(max(math.isqrt(2 * int(ground.sum()) // most), 1), widest)
    while side < widest and _vertex_count(_any_in_blocks(ground, side)) > most:
        side += 1
    return side


def _blocks(ground: Bools, side: int, closed: bool) -> tuple[Mesh, Ints]:
    """The mesh, in columns and rows, of the blocks that hold ground; and the vertex at the centre of each, or -1."""
    blocks = _any_in_blocks(ground, side)
    ys, xs = (np.r_[0:size:side, size].astype(float) for size in ground.shape)
    row, column = np.nonzero(blocks)
    across = len(xs) - closed
    around = (row[:, None] + [0, 0, 1, 1]) * across + (column[:, None] + [0, 1, 1, 0]) % across
    used, number = np.unique(around, return_inverse=True)
    number, centre = len(row) + number.reshape(-1, 4), np.full(blocks.shape, -1)
    centre[blocks] = np.arange(len(row))
    x = np.r_[(xs[column] + xs[column + 1]) / 2, xs[used % across]]
    y = np.r_[(ys[row] + ys[row + 1]) / 2, ys[used // across]]
    faces = np.stack(np.broadcast_arrays(centre[blocks][:, None], number, np.roll(number, -1, axis=1)), axis=-1)
    return Mesh(np.c_[x, y, 0 * x], faces.reshape(-1, 3), xs[-1] if closed else None), centre


def _trimmed(mesh: Mesh, ground: Bools, notes: Notes) -> Mesh:
    """The blocks without their cells that have no data, which are cut away as barriers are."""
    if ground.all():
        return mesh
    speeds = ground.astype(float)
    followed = follow(mesh, lambda finer: whole_faces(finer, finer.corners[..., :2]), speeds, np.ones_like(ground))
    if np.isinf(followed.above):
        notes.add(
            f"Its outline would take over {BUDGET:,} more vertices, so it follows whole faces, and narrow land may be "
            "lost. Crop it, or raise max_vertices.",
            warn=True,
        )
    sums, _ = coverage.of_pieces(followed.pieces, speeds)
    mesh, kept = followed.with_speeds(1.0 * ((sums[:, coverage.OPEN] >= 0.5) & (sums[:, coverage.SEVERED] == 0)))
    return mesh.part(kept > 0)[0]


def _joined_at_poles(places: Floats, frame: Frame) -> Ints:
    """Bring places that lie beyond a pole back to it, and return for each the first that lies at the same pole."""
    number = np.arange(len(places))
    if frame.file_crs and frame.turn:
        for sign in (-1, 1):
            pole = systems.pole_y(frame.file_crs, north=sign > 0)
            if len(polar := np.flatnonzero(sign * places[:, 1] >= abs(pole) * (1 - 1e-7))):
                places[polar, 1], number[polar] = pole, polar[0]
    return number
