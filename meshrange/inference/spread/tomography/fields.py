"""Smooth random fields on a surface: sums of bumps at several scales (LatticeKrig; Nychka et al. 2015).

Bumps are round in distance within the surface, so a field does not leak through a fold or across a barrier.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from meshrange.arrays import Bools, Floats, Ints
from meshrange.geodesics.methods.marching.stencil import Stencil
from meshrange.geodesics.methods.marching.times import from_points
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints

# The most bumps at each scale. The speed has the first three scales, and the errors that neighbours share have all.
_COUNTS, SPEED_SCALES = (6, 24, 96, 200, 360), 3
# A bump reaches this many times as far as any place is from the nearest bump.
_OVERLAP = 2.8
# Bumps cover the ground within this share of the finds' diameter from any of them.
_MARGIN = 0.08


class Scale(NamedTuple):
    """`bumps` (n, k) at the vertices. With weights of variance 1 their sum has it too, and fades beyond the finds."""

    bumps: sparse.csr_array
    reach: float

    @property
    def lacking(self) -> Floats:
        """(n,) the share of the field's variance that the bumps leave out."""
        return np.asarray(np.maximum(1 - self.bumps.power(2).sum(axis=1), 0))


def make_scales(mesh: Mesh, stencil: Stencil, finds: SurfacePoints) -> list[Scale]:
    """Bumps about the finds, by farthest-point sampling. `stencil` is for plain distance."""
    places, corners = mesh.points_at(np.arange(len(mesh.vertices))), nearest_vertices(mesh, finds)

    def distances(vertex: int, horizon: float = np.inf) -> Floats:
        return from_points(stencil, places.take(slice(vertex, vertex + 1)), horizon=horizon).at_vertices

    knot = int(corners[distances(corners[0])[corners].argmax()])
    margin = _MARGIN * distances(knot)[corners].max()
    pool = np.flatnonzero(dijkstra(mesh.graph, indices=np.unique(corners), min_only=True, limit=margin) < np.inf)
    edge, gap, horizon = float(np.median(mesh.longest_edges[corners])), np.full(len(mesh.vertices), np.inf), np.inf
    near: list[tuple[Ints, Floats]] = []
    scales: list[Scale] = []
    for number, count in enumerate(_COUNTS):
        finest = 0.0
        if number >= SPEED_SCALES:  # shared errors matter only where there are records
            pool, finest = np.unique(corners), scales[-1].reach / _OVERLAP / 2
            knot, horizon = int(pool[gap[pool].argmax()]), finest * _OVERLAP
        while len(near) < count and gap[knot] > finest:
            own = distances(knot, max(horizon, 1.001 * gap[knot]))
            near.append((within := np.flatnonzero(own < max(horizon, gap[knot])), own[within]))
            gap[within] = np.minimum(gap[within], own[within])
            knot = int(pool[gap[pool].argmax()])
            horizon = _OVERLAP * max(gap[knot], finest, edge / 2)
        if finest and len(near) > len(finds.face):  # with a bump for each find, nothing is shared
            break
        scales.append(Scale(_bumps(near, horizon, len(gap)), horizon))
        if horizon <= _OVERLAP * edge / 2:  # the mesh can hold nothing finer
            break
    return scales


def nearest_vertices(mesh: Mesh, points: SurfacePoints) -> Ints:
    """The corner of its face that each point has most of."""
    return np.asarray(mesh.faces[points.face, points.weights.argmax(axis=1)])


def _bumps(near: list[tuple[Ints, Floats]], reach: float, count: int) -> sparse.csr_array:
    """Wendland's (1995) function of the distances from each knot."""
    inside: list[Bools] = [distances < reach for _, distances in near]
    rows = np.concatenate([vertices[keep] for (vertices, _), keep in zip(near, inside, strict=True)])
    share = np.concatenate([distances[keep] for (_, distances), keep in zip(near, inside, strict=True)]) / reach
    columns = np.repeat(np.arange(len(near)), [keep.sum() for keep in inside])
    height = (1 - share) ** 4 * (4 * share + 1)
    height /= np.sqrt(np.maximum(np.bincount(rows, height**2, count), 0.4))[rows]
    return sparse.csr_array((height.astype(np.float32), (rows, columns)), shape=(count, len(near)))
