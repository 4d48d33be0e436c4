"""A mesh laid out for marching.

Times are kept at *nodes*. The first nodes are the vertices. Near a jump in speed the time is far from linear along an
edge, so there each edge is *divided* by more nodes (Steiner points; Lanthier, Maheshwari and Sack 1997). The nodes
round a face are its *ring*, in which corner k has the slot k × PARTS.
"""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Bools, Floats, Ints, read_only
from meshrange.jit import inline, kernel
from meshrange.surface.mesh.mesh import Mesh

# The parts of a divided edge. Errors fall with its square, and the work grows with its square.
PARTS = 4
SLOTS = 3 * PARTS
# Speeds that differ by more than this factor at a vertex are a jump, and by more than the second a large one.
JUMP, _LARGE_JUMP = 1.08, 2
# Edges are divided up to this many edges from each. Behind a large jump a time may be nearly all spent on the last few
# edges, and where two fronts meet on a whole edge the error is up to a fifth of it.
_BAND, _WIDE_BAND = 3, 8
# A bucket is this share of a short step between nodes.
_BUCKET = 1.0


class Stencil(NamedTuple):
    """What marching reads. Lengths are travel times.

    Attributes:
        first: (n + 1,) the corners at vertex v are rows first[v] to first[v + 1] of `ends` and `shape`.
        ends: (3m, 3) the next vertex of each corner's face, the one before, and the corner's own number 3f + k. In a
            divided face the first is -1.
        shape: (3m, 4) the lengths to those two vertices, and the cosine and sine of the angle between them.
        vertex_speed: (n,) the highest speed around each vertex.
        twin: The mesh's; it may be empty if no face is divided.
        divided: (m,) each face's row in `ring` and `beyond`, or -1.
        ring: (d, SLOTS) the nodes round each divided face; -1 along a side that is whole.
        beyond: (d, 3) the time along each side in the face across it, as a share of the time in this one; 1 at most.
        edge_sides: (e, 2) the half-edges of each divided edge, or -1. Its nodes are n + e × (PARTS − 1) and on, counted
            along the first.
        width: Of the queue's buckets.
    """

    first: Ints
    ends: Ints
    shape: Floats
    faces: Ints
    twin: Ints
    side_times: Floats
    timed_areas: Floats
    speed: Floats
    vertex_speed: Floats
    divided: Ints
    ring: Ints
    beyond: Floats
    edge_sides: Ints
    width: float

    @property
    def nodes(self) -> int:
        return len(self.first) - 1 + len(self.edge_sides) * (PARTS - 1)


def make_stencil(mesh: Mesh, divide: bool = True) -> Stencil:
    """Lay out a mesh with its metric. Unless `divide`, edges stay whole at jumps too, which is quicker and rougher."""
    faces, n = mesh.triangles[1], len(mesh.vertices)
    speed, times = read_only(np.ascontiguousarray(mesh.speed)), mesh.side_times
    reach, vertex_speed = _near_jumps(faces, speed, n)
    near = (reach > 0) & divide
    twin = mesh.twin if near.any() else read_only(np.empty((0, 3), np.int32))
    divided, ring, beyond, edge_sides = _divide(faces, twin, times, near) if near.any() else _undivided(len(faces))
    # NumPy's arrays get huge pages, which saves much of the time that it takes to fill them and to read them.
    first, ends, shape = (
        np.zeros(n + 2, np.int32),
        np.empty((faces.size, 3), np.int32),
        np.empty((faces.size, 4), np.float32),
    )
    _gather_corners(faces, times, mesh.timed_areas, divided, first, ends, shape)
    some = slice(None, None, 1 + len(faces) // 5000)
    steps = times[some].max(axis=1) / np.where(divided[some] < 0, 1, PARTS)
    width = _BUCKET * float(np.quantile(steps, 0.1))
    return Stencil(
        first[:-1],
        ends,
        shape,
        faces,
        twin,
        times,
        mesh.timed_areas,
        speed,
        vertex_speed,
        divided,
        ring,
        beyond,
        edge_sides,
        width,
    )


def _undivided(faces: int) -> tuple[Ints, Ints, Floats, Ints]:
    return np.full(faces, -1, np.int32), np.empty((0, SLOTS), np.int32), np.empty((0, 3)), np.empty((0, 2), np.int32)


@inline
def node_at(stencil: Stencil, face: int, slot: int) -> int:
    """The node in a slot of a face's ring; -1 if there is none."""
    if stencil.divided[face] >= 0:
        return int(np.int64(stencil.ring[stencil.divided[face], slot]))
    return int(stencil.faces[face, slot // PARTS]) if slot % PARTS == 0 else -1


@inline
def chart(stencil: Stencil, face: int, k: int) -> tuple[float, float, float]:
    """A face laid flat with its side k from (0, 0) to (side, 0). Returns that length, and the third corner (x, y)."""
    times, row = stencil.side_times, np.uint64(face)
    side, after = times[row, np.uint64(k)], times[row, np.uint64(k + 1 if k < 2 else 0)]
    before, scale = times[row, np.uint64(k - 1 if k else 2)], 1 / side
    return side, (side * side + (before - after) * (before + after)) * scale / 2, 2 * stencil.timed_areas[row] * scale


@inline
def slot_place(step: int, side: float, x: float, y: float) -> tuple[float, float]:
    """Where a slot lies in a `chart`, from how many slots it is past the corner at (0, 0)."""
    if step <= PARTS:
        return side * (step / PARTS), 0.0
    if step <= 2 * PARTS:
        share = step / PARTS - 1
        return side + share * (x - side), share * y
    share = 3 - step / PARTS
    return share * x, share * y


@kernel
def _near_jumps(faces: Ints, speed: Floats, count: int) -> tuple[Ints, Floats]:
    """(n,) how many edges further the band about a jump reaches from each vertex, and the highest speed there."""
    low, high = np.full(count, np.inf), np.zeros(count)
    for face in range(len(faces)):
        own = speed[face]
        for k in range(3):
            at = np.uint64(faces[face, k])
            low[at], high[at] = min(low[at], own), max(high[at], own)
    reach, widest = np.empty(count, np.int8), 0
    for vertex in range(count):
        reach[vertex] = (
            _WIDE_BAND if high[vertex] > _LARGE_JUMP * low[vertex] else _BAND * (high[vertex] > JUMP * low[vertex])
        )
        widest = max(widest, reach[vertex])
    for _ in range(widest - 1):
        for face in range(len(faces)):
            a, b, c = np.uint64(faces[face, 0]), np.uint64(faces[face, 1]), np.uint64(faces[face, 2])
            least = max(reach[a], reach[b], reach[c]) - 1
            reach[a], reach[b], reach[c] = max(reach[a], least), max(reach[b], least), max(reach[c], least)
    return reach, high


@kernel
def _divide(faces: Ints, twin: Ints, times: Floats, near: Bools) -> tuple[Ints, Ints, Floats, Ints]:
    """Divide every edge that has an end `near` a jump. Returns the stencil's fields from `divided` on."""
    divided, count = np.full(len(faces), -1, np.int32), 0
    for face in range(len(faces)):
        if near[faces[face, 0]] or near[faces[face, 1]] or near[faces[face, 2]]:
            divided[face], count = count, count + 1
    ring, beyond = np.full((count, SLOTS), -1, np.int32), np.ones((count, 3))
    edge_sides, edges = np.empty((3 * count, 2), np.int32), 0
    for face in range(len(faces)):
        row = divided[face]
        for k in range(3 if row >= 0 else 0):
            ring[row, k * PARTS], other = faces[face, k], twin[face, k]
            if other >= 0:
                beyond[row, k] = min(times[other // 3, other % 3] / times[face, k], 1.0)
            if other > 3 * face + k or not (near[faces[face, k]] or near[faces[face, (k + 1) % 3]]):
                continue
            for part in range(1, PARTS):
                node = ring[row, k * PARTS + part] = len(near) + edges * (PARTS - 1) + part - 1
                if other >= 0:
                    ring[divided[other // 3], other % 3 * PARTS + PARTS - part] = node
            edge_sides[edges, 0], edge_sides[edges, 1], edges = 3 * face + k, other, edges + 1
    return divided, ring, beyond, edge_sides[:edges]


@kernel
def _gather_corners(
    faces: Ints, times: Floats, areas: Floats, divided: Ints, first: Ints, ends: Ints, shape: Floats
) -> None:
    """Sort the corners by vertex, by counting. `first` is all 0, and has one entry to spare."""
    for face in range(len(faces)):
        for k in range(3):
            first[np.uint64(faces[face, k] + 2)] += 1
    for vertex in range(1, len(first)):
        first[vertex] += first[vertex - 1]
    for face in range(len(faces)):
        for k, after, before in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            at = np.uint64(faces[face, k] + 1)
            row = np.uint64(first[at])
            first[at] += 1
            ahead, behind, across = times[face, k], times[face, before], times[face, after]
            ends[row, 0] = faces[face, after] if divided[face] < 0 else -1
            ends[row, 1], ends[row, 2] = faces[face, before], 3 * face + k
            scale = 1 / (ahead * behind)
            shape[row, 0], shape[row, 1] = ahead, behind
            shape[row, 2] = (ahead * ahead + behind * behind - across * across) * scale / 2
            shape[row, 3] = 2 * areas[face] * scale
