"""Make a mesh manifold and consistently wound, by cutting as little as possible.

First decide which half-edges stay glued in pairs. Each fan of faces that is glued round a vertex then gets a vertex
of its own (Guéziec et al. 2001).
"""

from collections import Counter

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from meshrange.arrays import Bools, Floats, Ints
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.repair.edges import Edges, ends, following, group_edges, inward, lowest_linked

# Where more faces than this meet at an edge, none is singled out to stay joined.
_MOST_SHEETS = 8


def make_manifold(points: Floats, faces: Ints, done: Counter[str]) -> tuple[Ints, Ints]:
    """Cut a mesh at its non-manifold edges and vertices, and wind its faces consistently.

    Returns the new faces, and the vertices that were copied; the faces number those copies from len(points) on. Each
    repair is counted in `done`.
    """
    original = np.arange(len(points))
    # Keeping pairs at a branching edge can leave two of them on the same two vertices. The second pass cuts those.
    for keep_pairs in (True, False):
        tail, head = ends(faces)
        edges = group_edges(tail, head)
        a, b = edges.pairs()
        branching = int((edges.size > 2).sum())
        if branching and keep_pairs:
            done["branching"] += branching
            a, b = np.concatenate([(a, b), _best_pairs(points, faces, edges)], axis=1)
        del edges

        against = tail[a] == tail[b]
        turned = _faces_to_reverse(len(faces), a // 3, b // 3, against) if against.any() else np.zeros(len(faces), bool)
        glued = against == (turned[a // 3] != turned[b // 3])
        if not glued.all():
            done["one-sided"] += int((~glued).sum())
            a, b, against = a[glued], b[glued], against[glued]

        faces, copied = _split_fans(faces, len(original), a, b, against)
        original = np.concatenate([original, original[copied]])
        done["split"] += len(np.unique(copied))
        done["turned"] += int(turned.sum())
        faces[turned] = faces[turned, ::-1]
        if not branching:
            break
    return faces, original[len(points) :]


def turn_islands(points: Floats, faces: Ints, done: Counter[str]) -> Ints:
    """Wind separate pieces all one way if each faces wholly up or wholly down, so that they form a height field."""
    up = np.sign(Mesh(points, faces).plan_areas).astype(np.int8)
    if up.min() > 0:
        return faces
    at_vertex = np.zeros(len(points), np.int8)
    at_vertex[faces] = up[:, None]
    if not up.all() or (at_vertex[faces] != up[:, None]).any():
        return faces
    turned = up == (-1 if up.sum() >= 0 else 1)
    done["turned"] += int(turned.sum())
    return np.where(turned[:, None], faces[:, ::-1], faces)


def _best_pairs(points: Floats, faces: Ints, edges: Edges) -> Ints:
    """Choose the pairs of half-edges (2, k) that stay glued at non-manifold edges.

    Faces that are joined elsewhere anyway come first, and then those that continue each other most nearly straight.
    """
    a, b = edges.pairs()
    piece = lowest_linked(len(faces), a // 3, b // 3)
    size = np.bincount(piece)
    pairs = [np.empty((2, 0), int)]
    for count in range(3, _MOST_SHEETS + 1):
        half_edges = edges.half_edges[edges.start[edges.size == count, None] + np.arange(count)]
        directions = inward(points, faces, half_edges.ravel()).reshape(-1, count, 3)
        pieces = piece[half_edges // 3]
        cost = np.einsum("eai,ebi->eab", directions, directions) - 3 * (pieces[:, :, None] == pieces[:, None, :])
        # A stray face that happens to lie straight must not take the place of the sheet.
        stray = size[pieces] <= 2
        cost += 2 * (stray[:, :, None] | stray[:, None, :])
        cost[:, np.arange(count), np.arange(count)] = np.inf
        rows = np.arange(len(cost))
        for _ in range(count // 2):
            best = np.divmod(cost.reshape(-1, count * count).argmin(axis=1), count)
            pairs.append(half_edges[rows, best])
            for taken in best:
                cost[rows, taken, :] = cost[rows, :, taken] = np.inf
    return np.concatenate(pairs, axis=1)


def _faces_to_reverse(m: int, a: Ints, b: Ints, against: Bools) -> Bools:
    """Return which faces (m,) to reverse for a consistent winding: the minority of each piece.

    `against` says which pairs of neighbouring faces `a` and `b` are wound in opposite senses.
    """
    piece = lowest_linked(m, a, b)
    roots = np.flatnonzero(piece == np.arange(m))
    # Node 2f is face f as it is, and 2f + 1 is f reversed. Whichever a search reaches first wins, so that on
    # a one-sided piece the two windings meet along one short line, at the far side.
    rows = np.concatenate([2 * a, 2 * a + 1, np.full(len(roots), 2 * m)])
    columns = np.concatenate([2 * b + against, 2 * b + ~against, 2 * roots])
    graph = sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), (2 * m + 1, 2 * m + 1))
    order = breadth_first_order(graph, 2 * m, directed=False, return_predecessors=False)
    reached = np.full(2 * m + 1, 2 * m + 1)
    reached[order] = np.arange(len(order))
    turned = reached[1:-1:2] < reached[:-1:2]
    return np.asarray(turned != (2 * np.bincount(piece, turned) > np.bincount(piece))[piece])


def _split_fans(faces: Ints, n: int, a: Ints, b: Ints, against: Bools) -> tuple[Ints, Ints]:
    """Give each fan of faces round a vertex its own copy of that vertex. The largest fan keeps the old number.

    Returns the new faces, and the vertices that were copied.
    """
    after_b = following(b)
    fan = lowest_linked(
        faces.size,
        np.concatenate([a, following(a)], dtype=np.int32),
        np.concatenate([np.where(against, b, after_b), np.where(against, after_b, b)], dtype=np.int32),
    )
    size = np.bincount(fan, minlength=faces.size)
    vertex = faces.ravel().copy()
    fans = np.flatnonzero(size)
    fans = fans[np.bincount(vertex[fans])[vertex[fans]] > 1]
    fans = fans[np.lexsort((-size[fans], vertex[fans]))]
    extra = fans[1:][np.diff(vertex[fans]) == 0]
    copied = vertex[extra]
    vertex[extra] = n + np.arange(len(extra))
    return vertex[fan].reshape(-1, 3), copied
