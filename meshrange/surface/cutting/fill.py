"""Fill an outline with well-shaped triangles.

A hexagonal lattice covers the inside, and the outline is cut into it. Delaunay refinement (Ruppert 1995) then grades
the triangles between the two.
"""

from collections import Counter

import numpy as np
import shapely
from scipy.spatial import Delaunay

from meshrange.arrays import Floats, Ints
from meshrange.jit import inline, kernel
from meshrange.surface.cutting.cut import PRECISION, Plan, cut_along, enclosed
from meshrange.surface.cutting.insertion import insert_point, walk_to
from meshrange.surface.cutting.triangulation import (
    FACES,
    VERTICES,
    Point,
    Triangulation,
    before,
    corner_from,
    editable,
    finished,
    is_full,
    length,
    place_of,
    settle,
    split_edge,
)
from meshrange.surface.mesh.locate import z_order
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.mesh.topology import following
from meshrange.surface.repair.manifold import make_manifold

# Triangles are refined until no angle is under 25°, whose sine this is.
_LEAST_SINE = 0.4226
# In spacings: refining stops at this length, for in a sharp corner of the outline it would go on for ever.
_FINEST = 1 / 256
# In spacings: how far the lattice keeps from the outline.
_MARGIN = 0.6


def segments_of(lines: object) -> Floats:
    """(k, 2, 2) the ends of each straight piece of some shapely lines."""
    points, line = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    return np.asarray(np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]])


def fill(region: shapely.Geometry, spacing: float, most: int) -> Mesh:
    """A level mesh of valid polygons, whose sides are at most `spacing` long. Refining stops at `most` vertices."""
    low, high = np.reshape(region.bounds, (2, 2))
    reach = float((high - low).max())
    frame = (low + high) / 2 + 2 * reach * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    points = np.concatenate([_lattice(region, spacing), frame])
    faces = Delaunay((points - low) / reach).simplices
    tolerance = max(PRECISION * spacing, 1e-12 * float(np.abs(points).max()))
    plan = Plan(Mesh(np.pad(points, ((0, 0), (0, 1))), faces), False, tolerance)
    segments = np.pad(segments_of(region.boundary), ((0, 0), (0, 0), (0, 1)))
    cut = cut_along(plan, plan.mesh.vertices, segments, np.zeros(len(faces), int))
    shapely.prepare(region)
    inside, hairline = enclosed(cut, lambda at: shapely.contains_xy(region, at[:, 0], at[:, 1]))
    rough, _ = cut.plan.mesh.part(inside & ~hairline)
    # Polygons that touch at a point are not connected there.
    faces, copied = make_manifold(rough.vertices, rough.faces, Counter())
    rough = Mesh(np.concatenate([rough.vertices, rough.vertices[copied]]), faces)
    room = max(most - len(rough.vertices), 0)
    mesh = editable(rough, rough.vertices, np.zeros(len(faces), int), False, tolerance, room)
    _refine(mesh, spacing)
    fine = finished(mesh)[0]
    return fine.renumbered(z_order(fine.vertices), z_order(fine.corners.mean(axis=1)))


def _lattice(region: shapely.Geometry, spacing: float) -> Floats:
    """Points of a hexagonal lattice well inside a region. Going row by row, it never visits the sea between islands."""
    west, south = region.bounds[:2]
    rise = spacing * np.sqrt(3) / 2
    a, b = ((segments_of(region.boundary) - [west, south]) / [spacing, rise]).swapaxes(0, 1)
    first, stop = np.ceil(np.sort([a[:, 1], b[:, 1]], axis=0)).astype(int)
    side, row = _ranges(first, stop)
    x = a[side, 0] + (row - a[side, 1]) * (b - a)[side, 0] / (b - a)[side, 1] - row % 2 / 2
    order = np.lexsort((x, row))
    span, column = _ranges(*np.ceil(x[order]).astype(int).reshape(-1, 2).T)
    row = row[order][::2][span]
    points = np.column_stack([west + (column + row % 2 / 2) * spacing, south + row * rise])
    sides = shapely.STRtree(shapely.linestrings(segments_of(region.boundary)))
    crowded = sides.query(shapely.points(points), "dwithin", _MARGIN * spacing)[0]
    return np.delete(points, crowded, axis=0)


def _ranges(first: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """All whole numbers from each `first` up to its `stop`: which range each is of, and the number."""
    count = stop - first
    which = np.repeat(np.arange(len(count)), count)
    return which, np.arange(count.sum()) + (stop - np.cumsum(count))[which]


@inline
def _encroached(mesh: Triangulation, face: int, point: Point) -> int:
    """A side of a face on the boundary that has the point beyond it or in its diametral circle; or -1."""
    for side in range(3 * face, 3 * face + 3):
        if mesh.twin[side] < 0:
            (ax, ay), (bx, by) = corner_from(mesh, point, side), corner_from(mesh, point, following(side))
            if ax * bx + ay * by < 0 or ax * by - ay * bx < 0:
                return side
    return -1


@kernel
def _improve(mesh: Triangulation, face: int, spacing: float) -> None:
    """If a face is thin or large, add its circumcentre, or else halve the side of the outline that is too near that."""
    a = place_of(mesh, mesh.tail[3 * face])
    (bx, by), (cx, cy) = corner_from(mesh, a, 3 * face + 1), corner_from(mesh, a, 3 * face + 2)
    b2, c2, four_areas = bx * bx + by * by, cx * cx + cy * cy, 2 * (bx * cy - by * cx)
    x, y = (cy * b2 - by * c2) / four_areas, (bx * c2 - cx * b2) / four_areas
    radius, shortest = length(x, y), min(length(bx, by), length(cx, cy), length(cx - bx, cy - by))
    if radius < _FINEST * spacing or (radius < 0.9 * spacing and shortest >= 2 * _LEAST_SINE * radius):
        return
    centre, edge = (a[0] + x, a[1] + y, 0.0), -1
    for side in range(3 * face, 3 * face + 3):
        if _encroached(mesh, face, place_of(mesh, mesh.tail[before(side)])) == side:
            edge = side
    if edge < 0:
        face = walk_to(mesh, face, centre)
        edge = _encroached(mesh, face, centre)
        for side in range(3 * face, 3 * face + 3):
            if edge < 0 and mesh.twin[side] >= 0:
                edge = _encroached(mesh, mesh.twin[side] // 3, centre)
    if edge < 0:
        insert_point(mesh, face, centre)
        return
    x, y = corner_from(mesh, place_of(mesh, mesh.tail[edge]), following(edge))
    if length(x, y) > _FINEST * spacing:
        split_edge(mesh, edge, 0.5)
        settle(mesh)


@kernel
def _refine(mesh: Triangulation, spacing: float) -> None:
    """Sweep over the faces until none can be improved, so that a budget that runs out was spent evenly."""
    vertices = 0
    while vertices < mesh.used[VERTICES]:
        vertices = mesh.used[VERTICES]
        for face in range(mesh.used[FACES]):
            if is_full(mesh):
                return
            _improve(mesh, face, spacing)
