"""The predicted number of descendants N_d: how much of the final front each unit of an earlier front gives rise to."""

import numpy as np

from meshrange.arrays import Floats
from meshrange.geodesics.contours import joined
from meshrange.geodesics.field import ArrivalField
from meshrange.geodesics.flow import Flow, deposit_descents, way_home
from meshrange.surface.mesh import Mesh, SurfacePoints

# Paths for each edge length of the final front; fewer on large meshes, where they are long.
_PATHS_PER_EDGE, _MOST_PATHS = 12, 12_000


class Descendants:
    """N_d for the front at `distance`.

    Evenly spaced points of that front are followed back to the start, and N_d is the density of their paths. That
    keeps its total along every earlier front, and is free of the noise that a mesh gives to the ξ of single rays.
    """

    def __init__(self, field: ArrivalField, flow: Flow, distance: float) -> None:
        mesh = field.mesh
        self.field, self.distance = field, distance
        rounding = 1e-3 * float(mesh.lengths.mean())
        # A front that lies on the far boundary still counts.
        level = distance - rounding if abs(distance - field.furthest) <= rounding else distance
        pieces = field.front(field.values, level)
        self.has_front = bool(pieces)
        self._paths = self._covered = np.zeros(len(mesh.vertices))
        if not pieces or not (lengths := joined(pieces).lengths(mesh)).any():
            return
        front = joined(pieces)
        edge = np.quantile(mesh.lengths[np.isfinite(field.guide)[mesh.faces[:, 0]]], 0.25)
        count = int(np.clip(_PATHS_PER_EDGE * lengths.sum() / edge, 1000, _MOST_PATHS))
        face, weights = front.at(*front.spaced(mesh, count))
        paths = deposit_descents(flow, way_home(field), face.astype(np.int64), weights, field.radius)
        self._paths = paths * lengths.sum() / count / mesh.vertex_areas
        covered = _area_below(mesh, field.values, level) - (_area_below(mesh, field.guide, 0) if field.radius else 0)
        self._covered = covered / mesh.vertex_areas

    def at(self, points: SurfacePoints) -> Floats:
        """(k,) N_d at points on the field's mesh: 0 beyond the front and inside a Patch."""
        mesh, arrival = self.field.mesh, self.field.at(points)
        paths, covered = mesh.interpolate(self._paths, points), mesh.interpolate(self._covered, points)
        # Points of the front and of the start lie on chords, a little to either side.
        slack = 0.05 * mesh.lengths[points.face].max(axis=1)
        within = (-slack <= arrival) & (arrival <= self.distance + slack) & (covered > 1e-9)
        if self.distance == 0:
            return np.asarray(np.abs(arrival) <= slack, float)
        return np.asarray(np.divide(paths, covered, out=np.zeros(len(paths)), where=within))


def _area_below(mesh: Mesh, values: Floats, level: float) -> Floats:
    """(n,) how much of each vertex's area, weighted as in linear interpolation, has values up to `level`."""
    below = (values <= level)[mesh.faces]
    count = below.sum(axis=1)
    shares = np.repeat((count >= 2)[:, None] / 3, 3, axis=1)
    cut = np.flatnonzero(count % 3)
    # The line cuts a triangle off one corner: all there is, or all that is missing.
    lone = (below[cut] == (count[cut] == 1)[:, None]).argmax(axis=1)
    order = cut[:, None], (lone[:, None] + np.arange(3)) % 3
    a, b, c = values[mesh.faces[order]].T
    s, t = (level - a) / (b - a), (level - a) / (c - a)
    shares[order] += (np.where(count[cut] == 1, s, -s) * t / 3)[:, None] * np.column_stack([3 - s - t, s, t])
    return mesh.sum_at_vertices(shares * mesh.face_areas[:, None])
