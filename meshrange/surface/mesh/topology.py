"""How faces join. Half-edge 3f + k runs from corner k of face f to corner k + 1."""

import numpy as np

from meshrange.arrays import Ints, read_only
from meshrange.jit import inline, kernel


def pair_half_edges(faces: Ints) -> Ints:
    """(m, 3) for each half-edge of a manifold mesh, the other one on the same edge, or -1."""
    return _paired(faces)[1].reshape(-1, 3)


def pair_and_check(faces: Ints) -> tuple[Ints, bool]:
    """`pair_half_edges` for any faces, and whether they are a consistently wound manifold with no face repeated."""
    tail, twin, sound = _paired(faces)
    return twin.reshape(-1, 3), sound and _has_one_fan_each(tail, twin, int(tail.max()) + 1)


def _paired(faces: Ints) -> tuple[Ints, Ints, bool]:
    tail = read_only(np.ascontiguousarray(faces, np.int64).reshape(-1))
    twin, first = np.full(tail.size, -1, np.int32), np.zeros(tail.max(initial=0) + 3, np.int32)
    return tail, twin, _pair(tail, first, np.empty(tail.size, np.int64), twin)


@inline
def following(half_edge: int) -> int:
    """The next half-edge round the same face."""
    return half_edge + 1 if half_edge % 3 < 2 else half_edge - 2


@kernel
def _pair(tail: Ints, first: Ints, entry: Ints, twin: Ints) -> bool:
    """Sort the half-edges by their lower vertex, by counting, and pair those that have the same higher one."""
    sound = True
    for base in range(0, len(tail), 3):
        for k, after in ((0, 1), (1, 2), (2, 0)):
            first[np.uint64(min(tail[base + k], tail[base + after]) + 2)] += 1
            sound &= tail[base + k] != tail[base + after]
    for vertex in range(1, len(first)):
        first[vertex] += first[vertex - 1]
    for base in range(0, len(tail), 3):
        for k, after in ((0, 1), (1, 2), (2, 0)):
            lower = np.uint64(min(tail[base + k], tail[base + after]) + 1)
            entry[np.uint64(first[lower])] = max(tail[base + k], tail[base + after]) << 32 | base + k
            first[lower] += 1
    for vertex in range(len(first) - 2):
        low, high = first[vertex], first[vertex + 1]
        # Shell's sort, which is insertion for the usual handful and not quadratic at the hub of a large fan.
        gap = 1 if high - low < 32 else (high - low) // 2
        while gap:
            for i in range(low + gap, high):
                own, j = entry[i], i
                while j - gap >= low and entry[j - gap] > own:
                    entry[j], j = entry[j - gap], j - gap
                entry[j] = own
            gap = 1 if gap == 2 else gap * 5 // 11
        for i in range(low + 1, high):
            if entry[i] >> 32 == entry[i - 1] >> 32:
                one, other = entry[i - 1] & 0xFFFFFFFF, entry[i] & 0xFFFFFFFF
                sound &= twin[one] < 0 and tail[one] != tail[other]
                twin[one], twin[other] = other, one
    return sound


@kernel
def _has_one_fan_each(tail: Ints, twin: Ints, count: int) -> bool:
    """Whether the faces at each vertex are all joined round it, and are more than a face and its reverse."""
    leaving = np.full(count, -1, np.int32)
    for half_edge in range(len(tail)):
        # A fan that is open is walked from its boundary.
        if leaving[tail[half_edge]] < 0 or twin[half_edge] < 0:
            leaving[tail[half_edge]] = half_edge
    walked = 0
    for start in leaving:
        half_edge, faces = np.int64(start), 0
        while half_edge >= 0 and (half_edge != start or not faces):
            half_edge, faces = np.int64(twin[following(following(half_edge))]), faces + 1  # type: ignore[arg-type]
        if half_edge >= 0 and faces < 3:
            return False
        walked += faces
    return walked == len(tail)


def boundary_loop(faces: Ints, twin: Ints, vertex: int) -> Ints:
    """The boundary half-edges, in order, of the loop that begins at `vertex`."""
    face, corner = np.nonzero(twin < 0)
    steps = zip((3 * face + corner).tolist(), faces[face, (corner + 1) % 3].tolist(), strict=True)
    leaving = dict(zip(faces[face, corner].tolist(), steps, strict=True))
    loop = []
    while vertex in leaving:
        half_edge, vertex = leaving.pop(vertex)
        loop.append(half_edge)
    return np.array(loop)
