"""Group the half-edges of a mesh that may not be manifold. Half-edge 3f + k runs from corner k to corner k + 1."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from meshrange.arrays import Floats, Ints


class Edges(NamedTuple):
    """Edge e is made of the half-edges `half_edges[start[e] : start[e] + size[e]]`."""

    half_edges: Ints
    start: Ints
    size: Ints

    def pairs(self) -> tuple[Ints, Ints]:
        """The two half-edges of every edge that has exactly two."""
        start = self.start[self.size == 2]
        return self.half_edges[start], self.half_edges[start + 1]


def group_edges(tail: Ints, head: Ints) -> Edges:
    """Group the half-edges that join the same two vertices, in either direction."""
    keys = np.minimum(tail, head).astype(np.int64) << 32 | np.maximum(tail, head)
    order = np.argsort(keys, kind="stable")
    start = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return Edges(order, start, np.diff(start, append=len(keys)))


def ends(faces: Ints) -> tuple[Ints, Ints]:
    """Return the vertices (3m,) at the tail and at the head of each half-edge."""
    return faces.ravel(), np.roll(faces, -1, axis=1).ravel()


def following(half_edges: Ints) -> Ints:
    """The next half-edge round the same face."""
    return np.where(half_edges % 3 == 2, half_edges - 2, half_edges + 1)


def inward(points: Floats, faces: Ints, half_edges: Ints) -> Floats:
    """Return unit vectors (k, 3) at right angles to the half-edges, pointing into their faces; zero for a sliver."""
    face, corner = np.divmod(half_edges, 3)
    tail, head, apex = (points[faces[face, (corner + k) % 3]] for k in range(3))
    vectors = np.cross(np.cross(head - tail, apex - tail), head - tail)
    length = np.linalg.norm(vectors, axis=1, keepdims=True)
    # A sliver's direction is rounding error. `length` is its height times the square of the half-edge.
    thick = length > 1e-4 * np.linalg.norm(head - tail, axis=1, keepdims=True) ** 3
    return np.asarray(vectors / np.where(thick, length, np.inf))


def lowest_linked(n: int, a: Ints, b: Ints) -> Ints:
    """Label the connected components of n items with links a[i] - b[i]: each gets (n,) its component's lowest."""
    count, labels = connected_components(sparse.coo_array((np.ones(len(a), bool), (a, b)), (n, n)), directed=False)
    lowest = np.full(count, n)
    np.minimum.at(lowest, labels, np.arange(n))
    return np.asarray(lowest[labels])
