"""Curvature as seen from outside: the shape operator at each vertex, from how normals turn across its faces."""

import numpy as np

from meshrange.arrays import Floats
from meshrange.surface.mesh.mesh import Mesh


def principal_curvatures(mesh: Mesh) -> Floats:
    """(n, 2) the greater first, by the method of Rusinkiewicz (2004) with each face's tensor taken in space."""
    ahead = np.roll(mesh.corners, -1, axis=1) - mesh.corners
    # Max's (1999) weights, which give the exact normal on a sphere.
    shares = mesh.face_areas[:, None] / (mesh.lengths * np.roll(mesh.lengths, 1, axis=1)) ** 2
    normals = np.column_stack([mesh.sum_at_vertices(shares * axis[:, None]) for axis in mesh.normals.T])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), np.finfo(float).tiny)
    # The gradient of each corner's hat function, times the face's area.
    hats = np.cross(mesh.normals[:, None], np.roll(ahead, -1, axis=1)) / 2
    turning = np.einsum("fki,fkj->fij", normals[mesh.faces], hats).reshape(-1, 9)
    tensor = np.column_stack([mesh.sum_at_vertices(np.repeat(entry / 3, 3)) for entry in turning.T])
    tangent = np.eye(3) - normals[:, :, None] * normals[:, None, :]
    tensor = tangent @ (tensor / mesh.vertex_areas[:, None]).reshape(-1, 3, 3) @ tangent
    tensor = (tensor + tensor.transpose(0, 2, 1)) / 2
    mean = np.trace(tensor, axis1=1, axis2=2) / 2
    half = np.sqrt(np.maximum((tensor**2).sum(axis=(1, 2)) / 2 - mean**2, 0))
    return np.column_stack([mean + half, mean - half])


def outwards(mesh: Mesh) -> Floats:
    """(n,) 1 where a piece's faces are wound to look out or up, and -1 where they look in or down."""
    piece = mesh.piece[mesh.faces[:, 0]]
    areas, centres = np.bincount(piece, mesh.face_areas), mesh.corners.mean(axis=1)
    middle = np.column_stack([np.bincount(piece, mesh.face_areas * axis) for axis in centres.T]) / areas[:, None]
    volume = np.bincount(piece, ((centres - middle[piece]) * mesh.area_vectors).sum(axis=1))
    up = np.bincount(piece, mesh.area_vectors[:, 2])
    one_way = np.abs(up) >= (1 - 1e-9) * np.bincount(piece, np.abs(mesh.area_vectors[:, 2]))
    return np.where(np.where(one_way & (np.abs(up) > 1e-6 * areas), up, volume) < 0, -1.0, 1.0)[mesh.piece]
