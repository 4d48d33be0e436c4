"""How faces join. Half-edge 3f + k runs from corner k of face f to corner k + 1."""

import numpy as np

from meshrange.arrays import Ints


def pair_half_edges(faces: Ints) -> Ints:
    """(m, 3) for each half-edge of a manifold mesh, the other one on the same edge, or -1."""
    tail, head = faces.ravel().astype(np.int64), np.roll(faces, -1, axis=1).ravel()
    keys = np.minimum(tail, head) << 32 | np.maximum(tail, head)
    order = np.argsort(keys)
    shared = np.flatnonzero(np.diff(keys[order]) == 0)
    twin = np.full(faces.size, -1, np.int32)
    twin[order[shared]], twin[order[shared + 1]] = order[shared + 1], order[shared]
    return twin.reshape(-1, 3)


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
