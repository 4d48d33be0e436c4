"""Remove faces of almost no area without opening holes: collapse needles, and flip the long edge of caps."""

import heapq
import math
from collections import Counter

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.repair.edges import ends, lowest_linked

# A sliver's height is under this share of its longest side. A needle is a sliver with one side almost as short.
THINNEST = 1e-6
_NEEDLE = 20 * THINNEST


def is_sliver(points: Floats, faces: Ints) -> Bools:
    """Return whether each face (m,) is too thin for the geodesic solvers."""
    mesh = Mesh(points, faces)
    a, b, c = mesh.lengths.T
    return np.asarray(2 * mesh.face_areas <= THINNEST * np.maximum(np.maximum(a, b), c) ** 2)


def collapse_needles(points: Floats, slivers: Ints) -> Ints:
    """Collapse the short sides of the needles among `slivers`, and return the vertex (n,) that each merges into."""
    tail, head = ends(slivers)
    lengths = np.linalg.norm(points[head] - points[tail], axis=1).reshape(-1, 3)
    short = (lengths <= _NEEDLE * lengths.max(axis=1, keepdims=True)).ravel()
    return lowest_linked(len(points), tail[short], head[short])


def flip_caps(points: Floats, faces: Ints, thin: Bools, done: Counter[str]) -> Ints:
    """Remove caps from a manifold mesh by flipping their long edges, and return the new faces.

    A cap is a sliver with one angle of nearly 180°, at its tip. The flip splits the face beyond it at that tip.

    A cap whose long edge is on the boundary is dropped. Only the faces around the caps are visited.
    """
    faces, keep = faces.copy(), np.ones(len(faces), bool)
    touched = np.zeros(len(points), bool)
    touched[faces[thin]] = True
    # From the two ends of a half-edge to its face and the corner opposite.
    beside: dict[tuple[int, int], tuple[int, int]] = {}
    queue: list[tuple[float, int, int, int]] = []

    def enter(face: int, a: int, b: int, c: int) -> None:
        faces[face] = a, b, c
        beside.update({(a, b): (face, c), (b, c): (face, a), (c, a): (face, b)})

    def leave(a: int, b: int, c: int) -> None:
        for side in ((a, b), (b, c), (c, a)):
            beside.pop(side, None)

    def enqueue(a: int, b: int, c: int) -> None:
        turns = (a, b, c), (b, c, a), (c, a, b)
        heapq.heappush(queue, min((-math.dist(points[u], points[v]), u, v, w) for u, v, w in turns))

    for face in np.flatnonzero(touched[faces].any(axis=1)).tolist():
        enter(face, *faces[face].tolist())
    for corners in faces[thin].tolist():
        enqueue(*corners)

    # Longest first: caps stacked along one edge then peel off one by one.
    while queue:
        length, a, b, c = heapq.heappop(queue)
        face, tip = beside.get((a, b), (-1, -1))
        if tip != c:
            continue
        if (b, a) not in beside:
            keep[face] = False
            leave(a, b, c)
        else:
            other, d = beside[b, a]
            if c == d or (c, d) in beside or (d, c) in beside:
                continue
            leave(a, b, c)
            leave(b, a, d)
            enter(face, c, a, d)
            enter(other, d, b, c)
            # Two caps back to back flip into two shorter ones.
            if math.dist(points[c], points[d]) < -length and touched[d]:
                for corners in faces[[face, other]][is_sliver(points, faces[[face, other]])].tolist():
                    enqueue(*corners)
        done["caps"] += 1
    return faces[keep]
