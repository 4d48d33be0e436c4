"""Triangulate a grid of heights, with a vertex at the centre of each cell that has one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.io.meshes.polygons import Polygons, fans, triangulate

# The corners of a square of four neighbouring centres, in order round it.
_CORNERS = np.s_[:-1, :-1], np.s_[:-1, 1:], np.s_[1:, 1:], np.s_[1:, :-1]


class GridMesh(NamedTuple):
    """The mesh of a grid, and its number of `necks`: cells where the land is one cell wide.

    The vertices are the grid's points row by row, then those that were added to widen the necks.
    """

    vertices: Floats
    faces: Ints
    necks: int


def mesh_grid(
    points: Floats, land: Bools, closed: bool, flat: bool, halfway: Callable[[Floats, Ints, Ints], Floats]
) -> GridMesh:
    """Triangulate a grid of points (rows, columns, 3). Faces are wound from along a row towards down a column.

    Args:
        land: Which points have a height.
        closed: Whether the last column is next to the first.
        flat: Whether the points lie on a map, and not on a globe.
        halfway: From all the points, and pairs of them, the places midway between at the height of the first.
    """
    vertices = points.reshape(-1, 3)
    number = np.arange(land.size).reshape(land.shape)
    if closed:
        number = np.c_[number, number[:, 0]]
    squares = np.stack([number[corner] for corner in _CORNERS], axis=-1).reshape(-1, 4)
    filled = land.ravel()[squares]
    whole = filled.all(axis=1)
    necks = _necks(np.c_[land[:, -1], land, land[:, 0]])[:, 1:-1] if closed else _necks(land)
    rings, inner, outer = _shore(land.size, squares[~whole], filled[~whole], necks.ravel())
    vertices = np.concatenate([vertices, halfway(vertices, inner, outer)])
    corners, sizes = rings[rings >= 0], (rings >= 0).sum(axis=1)
    # The rings are convex, unless a map bends them where its meridians meet.
    if flat and len(rings):
        shore = triangulate(Polygons(np.c_[vertices[:, :2], np.zeros(len(vertices))], corners, sizes))
    else:
        shore = fans(corners, sizes)[0]
    return GridMesh(vertices, np.concatenate([_split(vertices, squares[whole]), shore]), int(necks.sum()))


def _split(vertices: Floats, squares: Ints) -> Ints:
    """Two faces for each square, along the diagonal that makes their largest angle in space the smaller."""
    corners = vertices[squares.T]
    squared = {(i, j): np.square(corners[i] - corners[j]).sum(axis=1) for j in range(4) for i in range(j)}

    def least_cosine(i: int, j: int, k: int) -> Floats:
        a, b, c = np.sort([squared[i, j], squared[j, k], squared[i, k]], axis=0)
        # A side at a pole has no length, and either diagonal will do.
        with np.errstate(divide="ignore", invalid="ignore"):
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
    sectors, bare = np.sum(around, axis=0, dtype=np.int8), np.zeros_like(land)
    for k, neighbour in enumerate(neighbours):
        left, right = around[k], around[(k + 1) % 4]
        sectors -= neighbour & left & right
        bare |= neighbour & ~left & ~right
    return np.asarray(land & (bare | (sectors > 1)))


def _shore(count: int, squares: Ints, filled: Bools, necks: Bools) -> tuple[Ints, Ints, Ints]:
    """Outline the land in the squares that are partly sea, adding vertices out to sea from each neck.

    Returns the outlines (k, 8), padded with -1, and for each new vertex the cell ashore and the cell at sea that it
    lies between. New vertices are numbered from `count`.
    """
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
    links, new = np.unique(ashore[widened] * count + at_sea[widened], return_inverse=True)
    inner, outer = np.divmod(links, count)

    # Each corner, then the middle of the side after it.
    rings = np.full((len(squares), 8), -1)
    rings[:, ::2][filled], rings[:, 1::2][widened] = squares[filled], count + new
    rings = rings[(rings >= 0).sum(axis=1) >= 3]
    return rings, inner, outer
