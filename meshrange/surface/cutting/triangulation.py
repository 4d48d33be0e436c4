"""A mesh that kernels can edit in place: split a face or an edge, and flip to Delaunay (Lawson 1977).

Every decision is made in the plan, which is the mesh seen from above. That is either the plane z = 0, or a sphere about
the origin, on which straight lines are great circles. A new vertex gets the same weights in space as in the plan, and
no edge between two parent faces is flipped, so the surface keeps its shape.
"""

import math
from typing import NamedTuple

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.jit import inline, kernel
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.mesh.topology import following

Point = tuple[float, float, float]
# The entries of `Triangulation.used`.
VERTICES, FACES, SUSPECTS = 0, 1, 2


class Triangulation(NamedTuple):
    """Arrays with room to grow. Faces turn anticlockwise, and half-edges are numbered as in a `Mesh`.

    Attributes:
        places: (n, 6) each vertex in the plan, and then in space.
        leaving: (n,) a half-edge that begins at each vertex.
        tail: (3m,) the vertex at which each half-edge begins.
        on_line: (3m,) whether it follows one of the lines.
        parent: (m,) the face that each was cut from.
        suspects: A stack of half-edges that may not be Delaunay.
        used: How many vertices, faces and suspects there are.
        period: That of x, or 0.
        spherical: Whether the plan is a sphere.
        tolerance: Places in the plan that are closer than this are taken for one.
    """

    places: Floats
    leaving: Ints
    tail: Ints
    twin: Ints
    on_line: Bools
    parent: Ints
    suspects: Ints
    used: Ints
    period: float
    spherical: bool
    tolerance: float


def editable(plan: Mesh, vertices: Floats, parent: Ints, spherical: bool, tolerance: float, room: int) -> Triangulation:
    """A copy of a plan whose `vertices` in space are given, with room for `room` more."""
    n, m = len(vertices), len(plan.faces)
    leaving = np.zeros(n + room, np.int64)
    leaving[plan.faces.ravel()] = np.arange(3 * m)
    return Triangulation(
        np.pad(np.hstack([plan.vertices, vertices]), ((0, room), (0, 0))),
        leaving,
        np.pad(plan.faces.ravel().astype(np.int64), (0, 6 * room)),
        np.pad(plan.twin.ravel().astype(np.int64), (0, 6 * room)),
        np.zeros(3 * m + 6 * room, bool),
        np.pad(parent.astype(np.int64), (0, 2 * room)),
        np.zeros(1 << 16, np.int64),
        np.array([n, m, 0], np.int64),
        float(plan.period or 0),
        spherical,
        float(tolerance),
    )


def finished(mesh: Triangulation) -> tuple[Mesh, Floats, Ints, Bools]:
    """The plan, the vertices in space, and `parent` and `on_line` (m, 3), without whatever has been collapsed."""
    n, m = mesh.used[:2]
    faces = mesh.tail[: 3 * m].reshape(-1, 3)
    kept = np.flatnonzero(faces[:, 0] >= 0)
    plan, vertex = Mesh(mesh.places[:n, :3], faces, mesh.period or None).part(faces[:, 0] >= 0)
    return plan, mesh.places[vertex, 3:], mesh.parent[kept], mesh.on_line.reshape(-1, 3)[kept]


@inline
def before(half_edge: int) -> int:
    """The previous half-edge round the same face."""
    return half_edge - 1 if half_edge % 3 else half_edge + 2


@inline
def first_leaving(mesh: Triangulation, vertex: int) -> int:
    """The half-edge from which turning anticlockwise passes all the faces at a vertex."""
    half_edge = mesh.leaving[vertex]
    while mesh.twin[half_edge] >= 0:
        half_edge = following(mesh.twin[half_edge])
        if half_edge == mesh.leaving[vertex]:
            break
    return int(half_edge)


@inline
def next_leaving(mesh: Triangulation, half_edge: int, first: int) -> int:
    """The next half-edge anticlockwise from the same vertex; -1 at a boundary, or on coming back to the `first`."""
    beside = mesh.twin[before(half_edge)]
    return -1 if beside == first else int(beside)


@inline
def place_of(mesh: Triangulation, vertex: int) -> Point:
    """Where a vertex is in the plan."""
    return mesh.places[vertex, 0], mesh.places[vertex, 1], mesh.places[vertex, 2]


@inline
def is_full(mesh: Triangulation) -> bool:
    """Whether there is no room for another vertex."""
    return bool(mesh.used[VERTICES] == len(mesh.leaving))


@inline
def offset(mesh: Triangulation, origin: Point, point: Point) -> tuple[float, float]:
    """Where a point lies in the plan, looking straight down on `origin`."""
    x, y, z = point[0] - origin[0], point[1] - origin[1], point[2] - origin[2]
    if not mesh.spherical:
        return (x - mesh.period * np.rint(x / mesh.period) if mesh.period else x), y
    # A tangent frame that is sound at the poles too (Duff et al. 2017).
    radius = math.sqrt(origin[0] ** 2 + origin[1] ** 2 + origin[2] ** 2)
    u, v, w = origin[0] / radius, origin[1] / radius, origin[2] / radius
    sign = 1.0 if w >= 0 else -1.0
    a = -1 / (sign + w)
    return (1 + sign * u * u * a) * x + sign * (u * v * a * y - u * z), u * v * a * x + (sign + v * v * a) * y - v * z


@inline
def corner_from(mesh: Triangulation, origin: Point, half_edge: int) -> tuple[float, float]:
    """The `offset` of the vertex at which a half-edge begins."""
    return offset(mesh, origin, place_of(mesh, mesh.tail[half_edge]))


@inline
def length(x: float, y: float) -> float:
    """Unlike `hypot`, a square root has the same bits on every machine."""
    return math.sqrt(x * x + y * y)


@inline
def _suspect(mesh: Triangulation, half_edge: int) -> None:
    # One that finds no room is left to `make_delaunay`.
    if mesh.used[SUSPECTS] < len(mesh.suspects):
        mesh.suspects[mesh.used[SUSPECTS]] = half_edge
        mesh.used[SUSPECTS] += 1


@inline
def join(mesh: Triangulation, half_edge: int, twin: int, on_line: bool) -> None:
    """Make two half-edges twins. `twin` is -1 on a boundary."""
    mesh.twin[half_edge], mesh.on_line[half_edge] = twin, on_line
    if twin >= 0:
        mesh.twin[twin], mesh.on_line[twin] = half_edge, on_line


@inline
def _add_vertex(mesh: Triangulation, half_edge: int, u: float, v: float) -> int:
    """A vertex with the weight u on the head of a half-edge, and v on the corner opposite."""
    new = mesh.used[VERTICES]
    mesh.used[VERTICES] += 1
    a, b, c = mesh.tail[half_edge], mesh.tail[following(half_edge)], mesh.tail[before(half_edge)]
    for axis in range(6):
        first, period = mesh.places[a, axis], 0.0 if axis % 3 else mesh.period
        to_b, to_c = mesh.places[b, axis] - first, mesh.places[c, axis] - first
        if period:
            to_b, to_c = to_b - period * np.rint(to_b / period), to_c - period * np.rint(to_c / period)
        value = first + u * to_b + v * to_c
        # Twice, since a hair below 0 wraps to the period itself.
        mesh.places[new, axis] = value % period % period if period else value
    return int(new)


@inline
def _split_off(mesh: Triangulation, ab: int, vertex: int) -> int:
    """Make face abc into a-vertex-c, and add vertex-b-c. Returns the half-edge from the vertex to b."""
    bc, ca, new = following(ab), before(ab), 3 * mesh.used[FACES]
    mesh.parent[new // 3] = mesh.parent[ab // 3]
    mesh.used[FACES] += 1
    mesh.tail[new], mesh.tail[new + 1], mesh.tail[new + 2] = vertex, mesh.tail[bc], mesh.tail[ca]
    mesh.leaving[vertex], mesh.leaving[mesh.tail[bc]] = new, new + 1
    mesh.tail[bc] = vertex
    join(mesh, new + 1, mesh.twin[bc], mesh.on_line[bc])
    join(mesh, new + 2, bc, False)
    _suspect(mesh, ca)
    _suspect(mesh, new + 1)
    return int(new)


@kernel
def split_edge(mesh: Triangulation, ab: int, share: float) -> int:
    """Add a vertex this share of the way along a half-edge. The next half-edge then leads from it to the far corner."""
    vertex, ba, on_line = _add_vertex(mesh, ab, share, 0.0), mesh.twin[ab], mesh.on_line[ab]
    to_b = _split_off(mesh, ab, vertex)
    join(mesh, to_b, ba, on_line)
    if ba >= 0:
        join(mesh, ab, _split_off(mesh, ba, vertex), on_line)
    return vertex


@kernel
def split_face(mesh: Triangulation, face: int, u: float, v: float) -> int:
    """Add a vertex with the weights u and v on corners 1 and 2 of a face."""
    ab, new = 3 * face, 3 * mesh.used[FACES] + 3
    vertex, a, b = _add_vertex(mesh, ab, u, v), mesh.tail[ab], mesh.tail[ab + 1]
    to_b = _split_off(mesh, ab, vertex)
    mesh.parent[new // 3] = mesh.parent[face]
    mesh.used[FACES] += 1
    mesh.tail[new], mesh.tail[new + 1], mesh.tail[new + 2] = a, b, vertex
    join(mesh, new, mesh.twin[ab], mesh.on_line[ab])
    join(mesh, new + 1, to_b, False)
    join(mesh, new + 2, ab, False)
    _suspect(mesh, new)
    return vertex


@inline
def is_free(mesh: Triangulation, half_edge: int) -> bool:
    """Whether an edge lies within one parent face and on no line, and so may be flipped."""
    twin = mesh.twin[half_edge]
    return bool(twin >= 0 and not mesh.on_line[half_edge] and mesh.parent[twin // 3] == mesh.parent[half_edge // 3])


@inline
def flip(mesh: Triangulation, ab: int) -> None:
    """Make faces abc and bad into dbc and cad."""
    ba = mesh.twin[ab]
    bc, ca, ad, db = following(ab), before(ab), following(ba), before(ba)
    mesh.leaving[mesh.tail[ab]], mesh.leaving[mesh.tail[ba]] = ad, bc
    mesh.tail[ab], mesh.tail[ba] = mesh.tail[db], mesh.tail[ca]
    join(mesh, ab, mesh.twin[db], mesh.on_line[db])
    join(mesh, ba, mesh.twin[ca], mesh.on_line[ca])
    join(mesh, ca, db, False)
    for side in (ab, bc, ba, ad):
        _suspect(mesh, side)


@kernel
def settle(mesh: Triangulation) -> None:
    """Flip the edges round the latest changes until they are Delaunay."""
    while mesh.used[SUSPECTS]:
        mesh.used[SUSPECTS] -= 1
        ab = mesh.suspects[mesh.used[SUSPECTS]]
        if not is_free(mesh, ab):
            continue
        c = place_of(mesh, mesh.tail[before(ab)])
        (ax, ay), (bx, by) = corner_from(mesh, c, ab), corner_from(mesh, c, following(ab))
        dx, dy = corner_from(mesh, c, before(mesh.twin[ab]))
        at_a, at_b = ax * dy - ay * dx, dx * by - dy * bx
        if min(at_a, at_b) <= 0:
            continue
        # The in-circle test, with a margin so that four points on one circle are not flipped to and fro.
        outer = (ax * ax + ay * ay) * at_b + (bx * bx + by * by) * at_a
        if (dx * dx + dy * dy) * (ax * by - ay * bx) < (1 - 1e-3) * outer:
            flip(mesh, ab)


@kernel
def make_delaunay(mesh: Triangulation) -> None:
    """Flip every free edge that is not Delaunay."""
    for half_edge in range(3 * mesh.used[FACES]):
        if is_free(mesh, half_edge):
            _suspect(mesh, half_edge)
            settle(mesh)
