"""Marching as releases 0.1.0 and 0.2.0 did it, which is kept for the bits that seeded runs depend on. Do not change it.

A run measures its progress, and finds its founders and samples, by marched distances. So runs on even ground take this
one, where it is as accurate as any, and so do results of format 2 when they are replayed. It is wrong across jumps.
"""

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.geodesics.fans import Fans
from meshrange.jit import inline, kernel

# A vertex is visited again only for a gain of this share of an edge.
_GAIN = 1e-6
_NEW, _OFF_HEAP = -1, -2


def released_march(fans: Fans, sources: Ints, radial: bool, initial: Floats | None = None) -> Floats:
    """(n,) times from the vertices `sources` and the edges between them. `radial` is for a single point."""
    return _march(fans, sources.astype(np.int64), np.zeros(len(sources)) if initial is None else initial, radial)


@inline
def _triangle_update(here: float, there: float, side: float, x: float, y: float, radial: bool) -> float:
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
def _march(fans: Fans, sources: Ints, initial: Floats, radial: bool) -> Floats:
    first, corner, faces, lengths, areas = fans
    n = len(first) - 1
    values, slot, heap = np.full(n, np.inf), np.full(n, _NEW, np.int32), np.empty(n, np.int32)
    visited = np.zeros(n, np.bool_)
    size = 0
    for i, vertex in enumerate(sources):
        if slot[vertex] == _NEW:
            values[vertex] = initial[i]
            _rise(heap, slot, values, size, vertex)
            size += 1
    while size:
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
                    best = min(best, _triangle_update(here, values[other], side, x, 2 * areas[face] / side, radial))
                if best < values[target] - visited[target] * _GAIN * reach:
                    values[target] = best
                    if slot[target] < 0:
                        slot[target] = size
                        size += 1
                    _rise(heap, slot, values, slot[target], target)
    return values
