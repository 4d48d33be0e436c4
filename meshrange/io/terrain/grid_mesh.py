"""Triangulate a grid of heights, with a vertex at the centre of each cell that has one."""

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.io.meshes.polygons import Polygons, triangulate

# The corners of a square of four neighbouring centres, in order round it.
_CORNERS = np.s_[:-1, :-1], np.s_[:-1, 1:], np.s_[1:, 1:], np.s_[1:, :-1]


def mesh_grid(points: Floats) -> tuple[Floats, Ints, int]:
    """The mesh of points (rows, columns, 3) whose z is NaN where there is no land.

    Returns:
        Vertices: the points row by row, then those added around necks. Faces, wound to look up. The number of necks.
    """
    land = np.isfinite(points[..., 2])
    vertices = points.reshape(-1, 3)
    number = np.arange(land.size).reshape(land.shape)
    squares = np.stack([number[corner] for corner in _CORNERS], axis=-1).reshape(-1, 4)
    filled = land.ravel()[squares]
    whole = filled.all(axis=1)
    necks = _necks(land)
    shore, rim = _shore(vertices, squares[~whole], filled[~whole], necks.ravel())
    vertices = np.concatenate([vertices, rim])
    faces = np.concatenate([_split(vertices, squares[whole]), shore])
    (east_x, east_y), (down_x, down_y) = points[0, 1, :2] - points[0, 0, :2], points[1, 0, :2] - points[0, 0, :2]
    return vertices, faces if east_x * down_y > east_y * down_x else faces[:, ::-1], int(necks.sum())


def _split(vertices: Floats, squares: Ints) -> Ints:
    """Two faces for each square, along the diagonal that makes their largest angle in space the smaller."""
    corners = vertices[squares.T]
    squared = {(i, j): np.square(corners[i] - corners[j]).sum(axis=1) for j in range(4) for i in range(j)}

    def least_cosine(i: int, j: int, k: int) -> Floats:
        a, b, c = np.sort([squared[i, j], squared[j, k], squared[i, k]], axis=0)
        return np.asarray((a + b - c) / (2 * np.sqrt(a * b)))

    one = np.minimum(least_cosine(0, 1, 2), least_cosine(0, 2, 3))
    other = np.minimum(least_cosine(1, 2, 3), least_cosine(0, 1, 3))
    first = (one >= other - 1e-9)[:, None]
    return np.where(first, squares[:, [0, 1, 2, 0, 2, 3]], squares[:, [1, 2, 3, 1, 3, 0]]).reshape(-1, 3)


def _necks(land: Bools) -> Bools:
    """Cells where land is one cell wide, so that triangles between centres would break it or pinch it to a point."""
    padded = np.pad(land, 1)
    faced = np.asarray(np.sum([padded[corner] for corner in _CORNERS], axis=0, dtype=np.int8) >= 3)
    around = [faced[corner] for corner in _CORNERS]
    neighbours = padded[:-2, 1:-1], padded[1:-1, 2:], padded[2:, 1:-1], padded[1:-1, :-2]
    fans, bare = np.sum(around, axis=0, dtype=np.int8), np.zeros_like(land)
    for k, neighbour in enumerate(neighbours):
        left, right = around[k], around[(k + 1) % 4]
        fans -= neighbour & left & right
        bare |= neighbour & ~left & ~right
    return np.asarray(land & (bare | (fans > 1)))


def _shore(vertices: Floats, squares: Ints, filled: Bools, necks: Bools) -> tuple[Ints, Floats]:
    """Faces of the squares that are partly land, and new vertices half a cell out to sea from each neck."""
    some = filled.any(axis=1)
    squares, filled = squares[some], filled[some]
    # Land that touches only at a corner is not joined: each of the two cells gets the square to itself.
    crossed = (filled.sum(axis=1) == 2) & (filled[:, 0] == filled[:, 2])
    halves = filled[crossed] & [True, True, False, False]
    filled[crossed] &= ~halves
    squares, filled = np.concatenate([squares, squares[crossed]]), np.concatenate([filled, halves])

    after = np.roll(squares, -1, axis=1)
    ashore, at_sea = np.where(filled, squares, after), np.where(filled, after, squares)
    widened = (filled != np.roll(filled, -1, axis=1)) & necks[ashore]
    links, new = np.unique(ashore[widened] * len(vertices) + at_sea[widened], return_inverse=True)
    inner, outer = np.divmod(links, len(vertices))
    rim = np.c_[(vertices[inner, :2] + vertices[outer, :2]) / 2, vertices[inner, 2]]

    # Each corner, then the middle of the side after it.
    rings = np.full((len(squares), 8), -1)
    rings[:, ::2][filled], rings[:, 1::2][widened] = squares[filled], len(vertices) + new
    rings = rings[(rings >= 0).sum(axis=1) >= 3]
    if not len(rings):
        return np.empty((0, 3), int), rim
    from_above = np.concatenate([vertices, rim])
    from_above[:, 2] = 0
    return triangulate(Polygons(from_above, rings[rings >= 0], (rings >= 0).sum(axis=1))), rim
