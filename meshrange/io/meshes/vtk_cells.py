"""Check VTK's cells, and reduce the nonlinear ones to their corners.

VTK's own filters follow a bad point number, or the end of a short cell, into memory that is not their own, and they
renumber the points of nonlinear cells.
"""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError


class _Shape(NamedTuple):
    """A linear type of cell, with the nonlinear ones, all of which list its corners first and then points on edges."""

    name: str
    corners: int
    edges: int
    # VTK's number for each type, and its points; 0 where the order is free.
    nonlinear: dict[int, int]


_SHAPES = {
    3: _Shape("line", 2, 0, {21: 3, 35: 4, 60: 0, 68: 0, 75: 0}),
    5: _Shape("triangle", 3, 3, {22: 6, 34: 7, 61: 0, 69: 0, 76: 0}),
    8: _Shape("pixel", 4, 0, {}),
    9: _Shape("quadrilateral", 4, 4, {23: 8, 28: 9, 30: 6, 62: 0, 70: 0, 77: 0}),
    10: _Shape("tetrahedron", 4, 6, {24: 10, 64: 0, 71: 0, 78: 0}),
    11: _Shape("voxel", 8, 0, {}),
    12: _Shape("hexahedron", 8, 12, {25: 20, 29: 27, 33: 24, 67: 0, 72: 0, 79: 0}),
    13: _Shape("wedge", 6, 9, {26: 15, 31: 12, 32: 18, 65: 0, 73: 0, 80: 0}),
    14: _Shape("pyramid", 5, 8, {27: 13, 37: 19, 66: 0, 74: 0, 81: 0}),
    15: _Shape("pentagonal prism", 10, 0, {}),
    16: _Shape("hexagonal prism", 12, 0, {}),
}
SOLIDS = [10, 11, 12, 13, 14, 15, 16, 41, 42]
_EMPTY, _POLYGON, _QUADRATIC_POLYGON, _POLYHEDRON = 0, 7, 36, 42
# Those with any number of points: nothing, vertices, polylines, strips, polygons, convex sets and polyhedra.
_FREE = {_EMPTY, 1, 2, 4, 6, _POLYGON, _QUADRATIC_POLYGON, 41, _POLYHEDRON}
# In vtkGhostType: a copy of another process's cell, and a hidden one.
_GHOSTS = 1 | 32
# An arc that bulges by this share of its chord is 0.1% longer than it.
_BULGE = 0.02


def contents(cells: Any) -> tuple[Ints, Ints]:
    """The points of a vtkCellArray's cells, end to end, and how many each has."""
    from pyvista import convert_array

    points, offsets = (convert_array(array) for array in (cells.GetConnectivityArray(), cells.GetOffsetsArray()))
    if len(offsets) and (offsets[0] != 0 or offsets[-1] != len(points) or (np.diff(offsets) < 0).any()):
        raise InputError("Its list of cells is damaged. Export it again.")
    return np.asarray(points, np.int64), np.diff(offsets).astype(np.int64)


def require_points(cells: Any, count: int) -> None:
    """Raise InputError if a vtkCellArray refers to a point that is not among the `count` given."""
    used = contents(cells)[0]
    if ((used < 0) | (used >= count)).any():
        raise InputError(f"A cell uses a point that is not among the {count:,} given. Export it again.")


def by_corners(grid: Any) -> tuple[Any, list[str], str | None]:
    """Replace the nonlinear cells of an unstructured grid by linear ones on their corners, and empty its ghost cells.

    Returns a grid with the same points, notes on what was done, and a warning if edges were noticeably curved.
    """
    import pyvista as pv

    require_points(grid.GetCells(), grid.n_points)
    points, sizes = contents(grid.GetCells())
    given = np.array(grid.celltypes)
    if has_polyhedra := (given == _POLYHEDRON).any():
        require_points(grid.GetPolyhedronFaces(), grid.n_points)
    kinds, corners, first, bulge = given.copy(), sizes.copy(), np.cumsum(sizes) - sizes, 0.0
    for kind in np.unique(given).tolist():
        cells = np.flatnonzero(given == kind)
        if kind == _QUADRATIC_POLYGON:
            kinds[cells], corners[cells] = _POLYGON, sizes[cells] // 2
        elif kind not in _FREE:
            kinds[cells] = linear = _linear_type(kind, sizes[cells])
            corners[cells] = (shape := _SHAPES[linear]).corners
            curved = cells[sizes[cells] > shape.corners]
            bulge = max(bulge, _bulge(np.asarray(grid.points), points, first[curved], sizes[curved], shape))
    notes = [f"Took {count:,} nonlinear cells by their corners."] if (count := int((corners < sizes).sum())) else []
    if "vtkGhostType" in grid.cell_data:
        ghosts = (np.asarray(grid.cell_data["vtkGhostType"]).astype(int) & _GHOSTS) > 0
        kinds[ghosts], corners[ghosts] = _EMPTY, 0
    if (corners == sizes).all() and (kinds == given).all():
        return grid, notes, None

    kept = np.arange(len(points)) - np.repeat(first, sizes) < np.repeat(corners, sizes)
    cell_array = pv.CellArray.from_arrays(np.r_[0, np.cumsum(corners)], np.asarray(points[kept], int), deep=True)
    types, straight = pv.convert_array(kinds.astype(np.uint8), deep=True), grid.copy(deep=False)
    if has_polyhedra:
        straight.SetPolyhedralCells(types, cell_array, grid.GetPolyhedronFaceLocations(), grid.GetPolyhedronFaces())
    else:
        straight.SetCells(types, cell_array)
    straight.cell_data.pop("vtkGhostType", None)
    caveat = (
        f"Assumed that edges are straight, though some bulge by {bulge:.0%} of their length. "
        "To follow the curves, tessellate it first, in ParaView or PyVista."
    )
    return straight, notes, caveat if bulge > _BULGE else None


def _linear_type(kind: int, sizes: Ints) -> int:
    linear = next((number for number, shape in _SHAPES.items() if kind == number or kind in shape.nonlinear), None)
    if linear is None:
        raise InputError(f"It has cells of VTK's type {kind}, which is unknown here. Export it with linear cells.")
    shape = _SHAPES[linear]
    # Some exporters give a quadratic cell the linear type.
    allowed = [shape.corners, *filter(None, shape.nonlinear.values())] if kind == linear else [shape.nonlinear[kind]]
    if len(wrong := sizes[sizes < shape.corners if allowed == [0] else ~np.isin(sizes, allowed)]):
        raise InputError(f"A {shape.name} has {wrong[0]} points, not {allowed[0] or shape.corners}. Export it again.")
    return linear


def _bulge(places: Floats, points: Ints, first: Ints, sizes: Ints, shape: _Shape) -> float:
    """How far points on edges lie from the line between two corners, as a share of it, in a sample of the cells."""
    if not len(first) or not shape.edges:
        return 0.0
    some = np.random.default_rng(0).permutation(len(first))[:5000]
    slots = np.minimum(np.arange(shape.corners + shape.edges), sizes[some, None] - 1)
    nodes = places[points[first[some, None] + slots]].astype(float)
    least = np.full((len(nodes), shape.edges), np.inf)
    for i, j in combinations(range(shape.corners), 2):
        side, offset = nodes[:, j, None] - nodes[:, i, None], nodes[:, shape.corners :] - nodes[:, i, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            least = np.fmin(least, np.linalg.norm(np.cross(side, offset), axis=2) / np.square(side).sum(axis=2))
    return float(least.max(where=np.isfinite(least), initial=0.0))
