"""Lay a Curve on a mesh."""

import numpy as np

from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError
from meshrange.surface.mesh.insert import SNAP
from meshrange.surface.mesh.locate import Locator
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints

_PER_EDGE = 4
_MOST_SAMPLES = 1_000_000


def lay_curve(mesh: Mesh, corners: Floats) -> SurfacePoints:
    """Points in order along the polyline `corners` (k, 2 or 3): several to a face, and one on each edge crossed."""
    locator = Locator(mesh, from_above=corners.shape[1] == 2)
    knots = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1))])
    if knots[-1] > _MOST_SAMPLES * mesh.lengths.mean() / _PER_EDGE:
        raise InputError(f"This Curve is {knots[-1]:.3g} long, far more than the surface holds. Check its units.")

    def laid(at: Floats) -> SurfacePoints:
        return locator.nearest(np.column_stack([np.interp(at, knots, column) for column in corners.T]))[0]

    # Halve stretches until they are short on the surface, and then those that cross an edge until a point is on it.
    at = np.unique(np.concatenate([knots, np.linspace(0, knots[-1], 2 + int(knots[-1] / mesh.lengths.mean()))]))
    regular = np.ones(len(at), bool)
    while True:
        points = laid(at)
        edge = mesh.lengths[points.face].max(axis=1)
        edge = np.minimum(edge[:-1], edge[1:])
        steps = np.linalg.norm(mesh.shortest(np.diff(mesh.position(points), axis=0)), axis=1)
        long = np.maximum(steps, np.diff(at)) > edge / _PER_EDGE
        apart = ~_in_one_face(mesh, points)
        halve = np.flatnonzero((long | apart) & (np.diff(at) > np.maximum(1e-7 * edge, 1e-14 * knots[-1])))
        if not len(halve):
            break
        at = np.insert(at, halve + 1, (at[halve] + at[halve + 1]) / 2)
        regular = np.insert(
            regular, halve + 1, long[halve] & (np.diff(at)[halve + np.arange(len(halve))] > edge[halve] / 20)
        )

    faces = mesh.faces[points.face]
    torn = apart & ~(faces[:-1, :, None] == faces[1:, None, :]).any(axis=(1, 2))
    if torn.any():
        x, y, z = mesh.position(points)[np.argmax(torn)]
        raise InputError(
            f"Laid on the surface, this Curve jumps across a fold or a gap near ({x:.6g}, {y:.6g}, {z:.6g}). "
            "Give it more points there, each close to the surface."
        )
    return points.take(regular | (points.weights.min(axis=1) < SNAP / 4))


def _in_one_face(mesh: Mesh, points: SurfacePoints) -> Bools:
    """(k - 1,) whether each point and the next lie in one face, its sides included."""
    faces, idle = mesh.faces[points.face], points.weights < SNAP / 4
    same = faces[:-1, :, None] == faces[1:, None, :]
    return np.asarray((same.any(axis=2) | idle[:-1]).all(axis=1) | (same.any(axis=1) | idle[1:]).all(axis=1))
