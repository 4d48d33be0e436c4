"""Make points of a mesh into vertices, since the exact solver knows no other sources or targets."""

import numpy as np
from scipy import sparse

from meshrange.arrays import Floats, Ints
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.mesh.refine import flip_to_delaunay
from meshrange.surface.mesh.topology import pair_half_edges

# A point this close to a side, as a share of its face's least height, is moved onto it: slivers upset the solvers.
SNAP = 1e-5


def insert_points(mesh: Mesh, points: SurfacePoints) -> tuple[Mesh, Ints, sparse.csr_array]:
    """The same surface with a vertex at each point. Old vertices keep their numbers.

    Returns:
        The mesh, each point's vertex (k,), and the (new, old) matrix that carries fields to the new mesh.
    """
    if (points.weights.max(axis=1) == 1).all():
        vertex = mesh.faces[points.face, points.weights.argmax(axis=1)]
        return mesh, vertex, sparse.eye_array(len(mesh.vertices), format="csr")
    touched = np.zeros(len(mesh.faces), bool)
    neighbours = mesh.twin[points.face]
    touched[points.face] = touched[neighbours[neighbours >= 0] // 3] = True
    parent = np.flatnonzero(touched)
    vertices, faces = mesh.vertices, mesh.faces[parent]
    prolong = sparse.eye_array(len(vertices), format="csr")
    number = np.empty(len(points.face), np.int64)

    # A shuffle makes the rounds few, as in quicksort.
    waiting = np.random.default_rng(0).permutation(len(number))
    face, weights = np.searchsorted(parent, points.face[waiting]), points.weights[waiting]
    slack = SNAP * 2 * mesh.face_areas[points.face] / mesh.lengths[points.face].max(axis=1)
    while True:
        local = Mesh(vertices, faces, mesh.period)
        weights = _snapped(local, face, weights, slack[waiting])
        done = weights.max(axis=1) == 1
        number[waiting[done]] = faces[face[done], weights[done].argmax(axis=1)]
        waiting, face, weights = waiting[~done], face[~done], weights[~done]
        if not len(waiting):
            break
        chosen, splitter, pivot = _choose(faces, face, weights)
        new = np.full(len(waiting), -1)
        new[chosen] = len(vertices) + np.arange(len(chosen))
        vertices = np.concatenate([vertices, local.position(SurfacePoints(face[chosen], weights[chosen]))])
        rows = sum(sparse.diags_array(weights[chosen, k]) @ prolong[faces[face[chosen], k]] for k in range(3))
        prolong = sparse.vstack([prolong, rows], format="csr")

        # Child k of a split face has the new vertex in place of corner k. Other faces have one child: themselves.
        old, corner = np.nonzero(pivot > 0)
        child = np.cumsum(pivot.ravel() > 0).reshape(-1, 3) - 1
        faces, parent = faces[old], parent[old]
        split = np.flatnonzero(splitter[old] >= 0)
        faces[split, corner[split]] = new[splitter[old[split]]]
        ratio = np.divide(weights, pivot[face], out=np.full(weights.shape, np.inf), where=pivot[face] > 0)
        k, share = ratio.argmin(axis=1), ratio.min(axis=1)
        weights = np.maximum(weights - share[:, None] * pivot[face], 0)
        weights[np.arange(len(k)), k] = share
        face = child[face, k]

    if len(vertices) == len(mesh.vertices):
        return mesh, number, prolong
    local = Mesh(vertices, faces, mesh.period)
    local = flip_to_delaunay(local, parent[local.twin // 3] != parent[:, None])
    faces = np.concatenate([mesh.faces.compress(~touched, axis=0), local.faces])
    metric = mesh.metric.on(np.concatenate([np.flatnonzero(~touched), parent]))
    return Mesh(vertices, faces, mesh.period, metric=metric), number, prolong


def _snapped(mesh: Mesh, face: Ints, weights: Floats, slack: Floats) -> Floats:
    """Weights of the points once those within `slack` of a corner or a side are on it."""
    corners = mesh.corners[face]
    offsets = corners - corners[:, :1]
    offsets -= np.einsum("nk,nki->ni", weights, offsets)[:, None]
    heights = weights * 2 * mesh.face_areas[face, None] / np.roll(mesh.lengths[face], -1, axis=1)
    weights, nearest = weights.copy(), heights.argmin(axis=1)
    row = np.flatnonzero(heights.min(axis=1) < slack)
    tail, head = (nearest[row] + 1) % 3, (nearest[row] + 2) % 3
    side = offsets[row, head] - offsets[row, tail]
    share = np.clip(-(offsets[row, tail] * side).sum(axis=1) / (side**2).sum(axis=1), 0, 1)
    weights[row, nearest[row]], weights[row, tail], weights[row, head] = 0, 1 - share, share
    gaps = np.linalg.norm(offsets, axis=2)
    close = gaps.min(axis=1) < 2 * slack
    weights[close] = np.eye(3)[gaps[close].argmin(axis=1)]
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _choose(faces: Ints, face: Ints, weights: Floats) -> tuple[Ints, Ints, Floats]:
    """Points to insert together, one to a face; and for each face its point (or -1) and that point's weights there."""
    rank = np.arange(len(face))
    side = (weights.argmin(axis=1) + 1) % 3
    twin = np.where(weights.min(axis=1) == 0, pair_half_edges(faces)[face, side], -1)
    beyond = np.where(twin >= 0, twin // 3, face)
    claim = np.full(len(faces), len(face))
    np.minimum.at(claim, face, rank)
    np.minimum.at(claim, beyond, rank)
    chosen = np.flatnonzero((claim[face] == rank) & (claim[beyond] == rank))

    splitter, pivot = np.full(len(faces), -1), np.tile([1.0, 0.0, 0.0], (len(faces), 1))
    splitter[face[chosen]] = splitter[beyond[chosen]] = chosen
    pivot[face[chosen]] = weights[chosen]
    shared = chosen[twin[chosen] >= 0]
    pivot[beyond[shared]] = 0
    pivot[beyond[shared], twin[shared] % 3] = weights[shared, (side[shared] + 1) % 3]
    pivot[beyond[shared], (twin[shared] + 1) % 3] = weights[shared, side[shared]]
    return chosen, splitter, pivot
