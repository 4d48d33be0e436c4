"""Weld duplicate vertices along seams.

Only boundary edges are sewn, and only to one another, so sheets that touch or lie close stay apart.
"""

import numpy as np
from scipy.spatial import KDTree

from meshrange.arrays import Floats, Ints
from meshrange.surface.repair.edges import ends, following, group_edges, inward, lowest_linked

# The two sides of a seam may differ by this share of the mesh's size or of a short edge nearby, whichever is less.
_OF_SIZE = 1e-5
_OF_EDGE = 1e-2
# Edges under this share of the size are rounding errors, and say nothing of how fine the mesh is.
_NOISE = 1e-7
# Faces that meet at less than this angle lie on top of each other: they are two sheets, not two sides of a seam.
_FOLDED = np.cos(np.radians(5))


def first_of_equal_rows(rows: Ints) -> Ints:
    """For each row of (n, 3) 64-bit integers, return the index (n,) of the first row that equals it."""
    # One sort of a hash is several times as fast as a sort by three columns, which only a collision calls for.
    digest = np.zeros(len(rows), np.uint64)
    for column in rows.view(np.uint64).T:
        digest = (digest ^ column ^ column >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
        digest ^= digest >> np.uint64(29)
    order = np.argsort(digest)
    repeats = np.flatnonzero(np.diff(digest[order]) == 0)
    if (rows[order[repeats]] != rows[order[repeats + 1]]).any():
        order = np.lexsort(rows.T)
        repeats = np.flatnonzero((rows[order[1:]] == rows[order[:-1]]).all(axis=1))
    new = np.ones(len(rows), bool)
    new[repeats + 1] = False
    first = np.empty(len(rows), np.int64)
    first[order] = np.minimum.reduceat(order, np.flatnonzero(new))[np.cumsum(new) - 1]
    return first


def coincident(points: Floats) -> Ints:
    """For each point, return the index (n,) of the first one at exactly the same place."""
    return first_of_equal_rows((points + 0.0).view(np.int64))  # Adding 0 turns -0 into 0.


def weld(points: Floats, faces: Ints, place: Ints, open_: Ints | None = None) -> Ints:
    """Weld the seams, and return the vertex (n,) that each is merged into. `place` is `coincident(points)`.

    `open_` are the half-edges with no face beside them, if they are known and no vertices coincide.
    """
    target: Ints = np.arange(len(points))
    if (place != target).any():
        target = _sew(points, faces, _open(faces), place, exact=True)
        faces = target[faces]
        # A face that has just collapsed would hide the open edge that it lies along.
        faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    open_ = _open(faces) if open_ is None else open_
    if not len(open_):
        return target

    used = np.zeros(len(points), bool)
    used[faces] = True
    size = float(np.linalg.norm([np.ptp(coordinate[used]) for coordinate in points.T]))
    corners = points[faces[np.unique(open_ // 3)]]
    shortest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).min(axis=1)
    shortest = shortest[shortest > _NOISE * size]
    tolerance = min(_OF_SIZE * size, _OF_EDGE * np.median(shortest)) if len(shortest) else _NOISE * size
    # Vertices at one place enter once, and a few neighbours each are enough to chain a cluster together.
    on_boundary = np.unique(place[faces.ravel()[[open_, following(open_)]]])
    _, near = KDTree(points[on_boundary]).query(points[on_boundary], k=8, distance_upper_bound=tolerance)
    row, column = np.nonzero(near[:, 1:] < len(on_boundary))
    if not len(row):
        return target
    cluster = lowest_linked(len(points), on_boundary[row], on_boundary[near[row, column + 1]])[place]
    sewn = _sew(points, faces, open_, cluster, exact=False)
    # A loose face that lies wholly within one cluster is a speck: let it collapse.
    loose = faces[np.bincount(open_ // 3, minlength=len(faces)) == 3]
    specks = loose[(cluster[loose] == cluster[loose[:, :1]]).all(axis=1)]
    sewn[specks] = sewn[specks[:, :1]]
    return sewn[sewn][target]


def _open(faces: Ints) -> Ints:
    """The half-edges that have no other face beside them."""
    edges = group_edges(*ends(faces))
    return np.asarray(edges.half_edges[edges.start[edges.size == 1]])


def _sew(points: Floats, faces: Ints, open_: Ints, place: Ints, *, exact: bool) -> Ints:
    """Merge the ends of open half-edges that run between the same two places. Returns each vertex's target (n,)."""
    tail, head = (end[open_] for end in ends(faces))
    edges = group_edges(place[tail], place[head])
    first, other = np.repeat(edges.half_edges[edges.start], edges.size), edges.half_edges
    sewn = (first != other) & (place[tail[first]] != place[head[first]])
    if not exact:
        apart = np.einsum("ki,ki->k", inward(points, faces, open_[first]), inward(points, faces, open_[other]))
        sewn &= np.repeat(np.logical_or.reduceat(sewn & (apart < _FOLDED), edges.start), edges.size)
    first, other = first[sewn], other[sewn]
    parallel = place[tail[first]] == place[tail[other]]
    partners = np.where(parallel, tail[other], head[other]), np.where(parallel, head[other], tail[other])
    return lowest_linked(len(points), np.concatenate([tail[first], head[first]]), np.concatenate(partners))
