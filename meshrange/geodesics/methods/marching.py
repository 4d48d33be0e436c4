"""The eikonal equation |∇u| = 1 by fast marching on triangles (Kimmel and Sethian 1998), made label-correcting.

It stays right on obtuse triangles, across the seam, and around a point source.
A vertex takes the earliest arrival over the far side of any of its faces. It goes back on the heap whenever that
improves, so the order of visits, which obtuse triangles upset, does not matter. Only edge lengths are used,
and each face's are divided by its speed, which makes distances travel times.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from meshrange.arrays import Floats, Ints
from meshrange.jit import inline, kernel
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints

# A vertex is visited again only for a gain of this share of an edge.
_GAIN = 1e-6
_NEW, _OFF_HEAP = -1, -2


class Fans(NamedTuple):
    """The corners 3f + k at vertex v are `corner[first[v] : first[v + 1]]`. The rest is the mesh's, in time."""

    first: Ints
    corner: Ints
    faces: Ints
    lengths: Floats
    areas: Floats


def make_fans(mesh: Mesh) -> Fans:
    """What marching needs of a mesh."""
    size = mesh.faces.size
    table = sparse.csr_array((np.ones(size, bool), (mesh.faces.ravel(), np.arange(size))))
    faces = np.array(mesh.faces, np.int64, order="C")
    lengths, areas = np.ascontiguousarray(mesh.side_times), mesh.timed_areas
    return Fans(table.indptr.astype(np.int64), table.indices.astype(np.int64), faces, lengths, areas)


def plain_fans(mesh: Mesh, fans: Fans) -> Fans:
    """The same, for marching in true lengths whatever the speed."""
    return fans._replace(lengths=np.ascontiguousarray(mesh.lengths), areas=mesh.face_areas)


def march(fans: Fans, sources: Ints, radial: bool, initial: Floats | None = None) -> Floats:
    """(n,) distance from the vertices `sources` and the edges between them. `radial` is for a single point."""
    return _march(
        fans,
        sources.astype(np.int64),
        np.zeros(len(sources)) if initial is None else initial,
        radial,
        np.empty(0, np.int64),
        np.inf,
    )


def march_between(fans: Fans, source: SurfacePoints, targets: SurfacePoints, horizon: float = np.inf) -> Floats:
    """(k,) distance from one point to each target, marching no further than the last of them or than `horizon`."""
    faces = targets.face.astype(np.int64)
    return _read(
        fans, march_from(fans, source, fans.faces[faces].ravel(), horizon), faces, np.ascontiguousarray(targets.weights)
    )


def march_from(fans: Fans, source: SurfacePoints, wanted: Ints | None = None, horizon: float = np.inf) -> Floats:
    """(n,) distance from one point.

    It is right up to `horizon` or the last of the vertices `wanted`, and no further.
    """
    face, wanted = int(source.face[0]), np.empty(0, np.int64) if wanted is None else wanted
    return _march(
        fans, fans.faces[face].copy(), _to_corners(fans, face, source.weights[0].copy()), True, wanted, horizon
    )


def read_radial(mesh: Mesh, values: Floats, points: SurfacePoints) -> Floats:
    """(k,) distance from a point source, read between vertices in the way that is exact on a plane."""
    weights = points.weights
    bulge = (weights * np.roll(weights, -1, axis=1) * mesh.side_times[points.face] ** 2).sum(axis=1)
    squares = np.where(weights > 0, values[mesh.faces[points.face]], 0.0) ** 2
    return np.asarray(np.sqrt(np.maximum((weights * squares).sum(axis=1) - bulge, 0)))


@inline
def squared_span(lengths: Floats, face: int, a: float, b: float, c: float) -> float:
    """The squared length of a step within a face, from the changes (a, b, c) in its barycentric weights."""
    return float(-a * b * lengths[face, 0] ** 2 - b * c * lengths[face, 1] ** 2 - c * a * lengths[face, 2] ** 2)


@inline
def _over_side(here: float, there: float, side: float, x: float, y: float, radial: bool) -> float:
    """Arrival at (x, y) through the side from (0, 0) to (side, 0), whose ends are reached at `here` and `there`."""
    if radial:
        source_x = ((here - there) * (here + there) + side**2) / (2 * side)
        source_y = np.sqrt(max(here**2 - source_x**2, 0.0))
        if 0 <= source_x * y + x * source_y <= side * (source_y + y):
            return float(np.sqrt((x - source_x) ** 2 + (y + source_y) ** 2))
    elif abs(there - here) < side:
        cos = (there - here) / side
        sin = np.sqrt(1 - cos**2)
        if 0 <= x * sin - y * cos <= side * sin:
            return float(here + x * cos + y * sin)
    return np.inf


@inline
def _rise(heap: Ints, slot: Ints, values: Floats, at: int, vertex: int) -> None:
    while at and values[heap[(at - 1) >> 1]] > values[vertex]:
        heap[at] = heap[(at - 1) >> 1]
        slot[heap[at]] = at
        at = (at - 1) >> 1
    heap[at], slot[vertex] = vertex, at


@inline
def _sink(heap: Ints, slot: Ints, values: Floats, size: int, vertex: int) -> None:
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and values[heap[child + 1]] < values[heap[child]]:
            child += 1
        if values[heap[child]] >= values[vertex]:
            break
        heap[at] = heap[child]
        slot[heap[at]] = at
        at = child
    heap[at], slot[vertex] = vertex, at


@kernel
def _march(fans: Fans, sources: Ints, initial: Floats, radial: bool, wanted: Ints, horizon: float) -> Floats:
    first, corner, faces, lengths, areas = fans
    n = len(first) - 1
    values, slot, heap = np.full(n, np.inf), np.full(n, _NEW, np.int32), np.empty(n, np.int32)
    visited = np.zeros(n, np.bool_)
    size = found = 0
    for i, vertex in enumerate(sources):
        if slot[vertex] == _NEW:
            values[vertex] = initial[i]
            _rise(heap, slot, values, size, vertex)
            size += 1
    while size and values[heap[0]] <= horizon:
        vertex = heap[0]
        size -= 1
        _sink(heap, slot, values, size, heap[size])
        slot[vertex], visited[vertex], here = _OFF_HEAP, True, values[vertex]
        for i in range(first[vertex], first[vertex + 1]):
            face = corner[i] // 3
            k = corner[i] - 3 * face
            after, before = (k + 1 if k < 2 else 0), (k - 1 if k else 2)
            for target, other, reach, side in (
                (faces[face, after], faces[face, before], lengths[face, k], lengths[face, before]),
                (faces[face, before], faces[face, after], lengths[face, before], lengths[face, k]),
            ):
                best = here + reach
                if visited[other] and values[target] > min(here, values[other]) - radial * side / 2:
                    x = (reach**2 + side**2 - lengths[face, after] ** 2) / (2 * side)
                    best = min(best, _over_side(here, values[other], side, x, 2 * areas[face] / side, radial))
                if best < values[target] - visited[target] * _GAIN * reach:
                    values[target] = best
                    if slot[target] < 0:
                        slot[target] = size
                        size += 1
                    _rise(heap, slot, values, slot[target], target)
        while found < len(wanted) and visited[wanted[found]]:
            found += 1
            if found == len(wanted):  # a little further, since a later vertex can still improve an earlier one
                horizon = min(horizon, here + lengths[corner[first[vertex]] // 3].sum())
    return values


@kernel
def _to_corners(fans: Fans, face: int, at: Floats) -> Floats:
    initial = np.empty(3)
    for k in range(3):
        initial[k] = np.sqrt(
            abs(squared_span(fans.lengths, face, at[0] - (k == 0), at[1] - (k == 1), at[2] - (k == 2)))
        )
    return initial


@kernel
def _read(fans: Fans, values: Floats, target_faces: Ints, weights: Floats) -> Floats:
    distances = np.empty(len(target_faces))
    for i, target in enumerate(target_faces):
        squared = squared_span(fans.lengths, target, weights[i, 0], weights[i, 1], weights[i, 2])
        for k in range(3):
            if weights[i, k] > 0:
                squared += weights[i, k] * values[fans.faces[target, k]] ** 2
        distances[i] = np.sqrt(max(squared, 0.0))
    return distances
