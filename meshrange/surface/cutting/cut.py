"""Cut a mesh along lines that are drawn on its plan, without changing its shape."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meshrange import limits
from meshrange.arrays import Bools, Floats, Ints
from meshrange.errors import InputError
from meshrange.surface.cutting import insertion
from meshrange.surface.cutting.contacts import boundary_edges, bridges, entries
from meshrange.surface.cutting.tidy import collapse_short_edges, flip_caps, halve_lone_edges
from meshrange.surface.cutting.triangulation import VERTICES, editable, finished, make_delaunay
from meshrange.surface.mesh.locate import Locator
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.repair.edges import following, lowest_linked

# Lines are in place to this share of a typical edge. Any less would leave faces too thin for the solvers.
PRECISION = 1e-5
# A line that stops this many tolerances short of another, or of the boundary, was meant to reach it.
_UNDERSHOOT = 100
# Testing a point against many polygons is slow, so only one face in this many is tested, and the largest of each patch.
_ONE_IN = 8
# Mending slivers can make new ones.
_ROUNDS = 12
_REMEDY = "Move or simplify the shapes there a little, and please report this."


class Plan(NamedTuple):
    """A mesh seen from above, with its faces anticlockwise: on the plane z = 0, or on a sphere about the origin."""

    mesh: Mesh
    spherical: bool
    tolerance: float


class Cut(NamedTuple):
    """A mesh whose edges follow some lines. The old vertices keep their numbers.

    Attributes:
        plan: Its plan.
        vertices: (n, 3) in space.
        parent: (m,) the face that each was cut from.
        on_line: (m, 3) which half-edges follow a line.
    """

    plan: Plan
    vertices: Floats
    parent: Ints
    on_line: Bools


def tolerance_of(plan: Mesh) -> float:
    """The distance within which places count as one. It goes by area, so the small faces of a cut hardly change it."""
    edge = np.sqrt(2 * np.average(plan.face_areas, weights=plan.face_areas))
    return max(PRECISION * float(edge), 1e-12 * float(np.abs(plan.vertices).max()))


def cut_along(plan: Plan, vertices: Floats, segments: Floats, parent: Ints | None = None) -> Cut:
    """Cut a mesh, given as its plan and its `vertices` in space, along segments (k, 2, 3) of the plan.

    Segments may leave the mesh and come back. They should meet only at their ends, and span under half a period.
    Edges between faces that have the same `parent` may be flipped; by default each face is its own.
    """
    points, near, pairs = _route(plan, segments)
    # A shuffle keeps the flips few, as in quicksort.
    order = np.random.default_rng(0).permutation(np.flatnonzero(near >= 0))
    parent = np.arange(len(plan.mesh.faces)) if parent is None else parent
    room = 2 * len(order) + len(vertices) // 2 + 100
    while True:
        mesh = editable(plan.mesh, vertices, parent, plan.spherical, plan.tolerance, room)
        vertex = insertion.insert_points(mesh, points, near, order)
        outcome, last = insertion.lay_lines(mesh, points, vertex, pairs)
        limits.check_vertices(int(mesh.used[VERTICES]))
        if outcome == insertion.LOST:
            where = _where(mesh.places[vertex[pairs[last, 0]], 3:])
            raise InputError(f"The mesh could not be cut near {where}. {_REMEDY}")
        for _ in range(_ROUNDS):
            if not collapse_short_edges(mesh, len(vertices)) + flip_caps(mesh, len(vertices)):
                break
        if outcome == insertion.LAID and halve_lone_edges(mesh):
            break
        room *= 3
    make_delaunay(mesh)
    finer, in_space, parent, on_line = finished(mesh)
    return Cut(plan._replace(mesh=finer), in_space, parent, on_line)


def _route(plan: Plan, segments: Floats) -> tuple[Floats, Ints, Ints]:
    """The points to insert, a face near each or -1, and the pairs of them to walk between.

    A walk stops at a boundary, so a segment is walked again from each place where it may come back onto the mesh.
    """
    points, pairs = np.unique(segments.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
    pairs = pairs.reshape(-1, 2)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    edges, edge_face = boundary_edges(plan.mesh)
    loose, reached = bridges(points, pairs, edges, plan.spherical, _UNDERSHOOT * plan.tolerance)
    pairs = np.concatenate([pairs, np.column_stack([loose, len(points) + np.arange(len(loose))])])
    points = np.concatenate([points, reached])

    found, gap = Locator(plan.mesh).nearest(points)
    sag = plan.mesh.lengths[found.face].max(axis=1) ** 2 / np.linalg.norm(points, axis=1) if plan.spherical else 0
    near = np.where(gap <= 2 * plan.tolerance + sag, found.face, -1)
    segment, edge, entry = entries(points[pairs], edges, plan.spherical, 3 * plan.tolerance)
    again = np.column_stack([len(points) + np.arange(len(entry)), pairs[segment, 1]])
    near = np.concatenate([near, edge_face[edge]]).astype(np.int64)
    return np.concatenate([points, entry]), near, np.concatenate([pairs, again]).astype(np.int64)


def enclosed(cut: Cut, contains: Callable[[Floats], Bools]) -> tuple[Bools, Bools]:
    """Which faces lie in a region whose border was cut, and which lie in strips no wider than the tolerance.

    `contains` tells that of points (n, 3) in the plan. The faces between lines vote by area, since the centre of a thin
    one may be on the wrong side of a line that was moved.
    """
    mesh, tolerance = cut.plan.mesh, cut.plan.tolerance
    joined = (mesh.twin >= 0) & ~cut.on_line
    patch = lowest_linked(len(mesh.faces), np.nonzero(joined)[0], mesh.twin[joined] // 3)
    area, border = np.bincount(patch, mesh.face_areas), np.bincount(patch, (mesh.lengths * ~joined).sum(axis=1))
    largest = np.zeros(len(area))
    np.maximum.at(largest, patch, mesh.face_areas)
    voters = np.flatnonzero((mesh.face_areas == largest[patch]) | (np.arange(len(patch)) % _ONE_IN == 0))
    votes = contains(mesh.wrap(mesh.corners[voters].mean(axis=1)))
    ayes, noes = (np.bincount(patch[voters], mesh.face_areas[voters] * side, len(area)) for side in (votes, ~votes))
    inside = (ayes > noes)[patch]
    # More dissent than moved lines can explain means that a line has a gap.
    leaking = voters[(np.minimum(ayes, noes) > 10 * tolerance * border)[patch[voters]] & (votes != inside[voters])]
    if len(leaking):
        raise InputError(f"The cut did not close near {_where(cut.vertices[mesh.faces[leaking[0], 0]])}. {_REMEDY}")
    lined = np.bincount(patch, cut.on_line.any(axis=1)) > 0
    return inside, (lined & (area < 2 * tolerance * border))[patch]


def slit(cut: Cut, open_: Bools) -> tuple[Floats, Ints]:
    """Vertices and faces with the mesh parted along its lines, and round the faces that are not `open_` (m,).

    Each fan of faces gets a vertex of its own. The old number goes to an open fan, and the copies come last.
    """
    mesh = cut.plan.mesh
    joined = np.flatnonzero((mesh.twin >= 0) & ~cut.on_line & (open_[mesh.twin // 3] == open_[:, None]))
    fan = lowest_linked(mesh.faces.size, joined, following(mesh.twin.ravel()[joined]))
    vertex = mesh.faces.ravel().copy()
    fans = np.flatnonzero(fan == np.arange(len(fan)))
    fans = fans[np.lexsort((~open_[fans // 3], vertex[fans]))]
    extra = fans[1:][np.diff(vertex[fans]) == 0]
    copied = vertex[extra]
    vertex[extra] = len(cut.vertices) + np.arange(len(extra))
    return np.concatenate([cut.vertices, cut.vertices[copied]]), vertex[fan].reshape(-1, 3)


def _where(point: Floats) -> str:
    return f"({', '.join(f'{value:.9g}' for value in point)})"
