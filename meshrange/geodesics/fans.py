"""The faces around each vertex, and lengths within a face, for the kernels that follow a field on the vertices."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from meshrange.arrays import Floats, Ints
from meshrange.jit import inline
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints


class Fans(NamedTuple):
    """The corners 3f + k at vertex v are `corner[first[v] : first[v + 1]]`. The rest is the mesh's, in time."""

    first: Ints
    corner: Ints
    faces: Ints
    lengths: Floats
    areas: Floats


def make_fans(mesh: Mesh) -> Fans:
    """What marching needs of a mesh."""
    size = mesh.faces.size
    table = sparse.csr_array((np.ones(size, bool), (mesh.faces.ravel(), np.arange(size))))
    faces = np.array(mesh.faces, np.int64, order="C")
    lengths, areas = np.ascontiguousarray(mesh.side_times), mesh.timed_areas
    return Fans(table.indptr.astype(np.int64), table.indices.astype(np.int64), faces, lengths, areas)


def plain_fans(mesh: Mesh, fans: Fans) -> Fans:
    """The same, for marching in true lengths whatever the speed."""
    return fans._replace(lengths=np.ascontiguousarray(mesh.lengths), areas=mesh.face_areas)


def read_radial(mesh: Mesh, values: Floats, points: SurfacePoints) -> Floats:
    """(k,) distance from a point source, read between vertices in the way that is exact on a plane."""
    weights = points.weights
    bulge = (weights * np.roll(weights, -1, axis=1) * mesh.side_times[points.face] ** 2).sum(axis=1)
    squares = np.where(weights > 0, values[mesh.faces[points.face]], 0.0) ** 2
    return np.asarray(np.sqrt(np.maximum((weights * squares).sum(axis=1) - bulge, 0)))


@inline
def squared_span(lengths: Floats, face: int, a: float, b: float, c: float) -> float:
    """The squared length of a step within a face, from the changes (a, b, c) in its barycentric weights."""
    return float(-a * b * lengths[face, 0] ** 2 - b * c * lengths[face, 1] ** 2 - c * a * lengths[face, 2] ** 2)
