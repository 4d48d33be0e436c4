"""The predicted number of descendants N_d: how much of the final front each unit of an earlier front gives rise to.

Evenly spaced points of the final front are followed back to the start, and N_d is the density of their paths along
the front through each place. That keeps its total on every front, and is free of the noise that a mesh gives to the
ξ of single rays. The density is taken with the weights of linear interpolation, so over about an edge to each side.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from meshrange.arrays import Bools, Floats, Ints
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.contours import joined
from meshrange.geodesics.optics.flow import Flow, at_vertex, nearest_corner, span, step, value_at
from meshrange.jit import inline, kernel
from meshrange.surface.mesh.mesh import SurfacePoint, SurfacePoints

# Paths for each edge length of the final front; fewer on large meshes, where they are long.
_PATHS_PER_EDGE, _FEWEST_PATHS, _MOST_PATHS = 16, 2000, 16_000


class _Gates(NamedTuple):
    """Short stretches of front, at which paths are counted. Each crosses the faces around one vertex.

    Those of vertex v are at the rising arrival times `level[first[v] : first[v + 1]]`. `paths` holds the counts.
    """

    first: Ints
    level: Floats
    paths: Floats


class Descendants:
    """N_d for the front at `distance`. `own` tells which places on it no other start has reached first."""

    def __init__(
        self, field: ArrivalField, flow: Flow, distance: float, own: Callable[[SurfacePoints], Bools] | None = None
    ) -> None:
        mesh, self._field, self._flow, self.distance = field.mesh, field, flow, distance
        self._margin = 1e-3 * float(mesh.side_times.mean())
        # Fronts are taken a little way from the start and from the far boundary, where they could lie along edges.
        self._last = max(distance - self._margin, 3 * self._margin)
        pieces = field.front(field.guide, self._last)
        self.has_front = bool(pieces)
        if pieces:
            front = joined(pieces)
            length = front.lengths(mesh).sum()
            edges = length / np.quantile(mesh.lengths[:, 0], 0.25)
            count = int(np.clip(_PATHS_PER_EDGE * edges, _FEWEST_PATHS, _MOST_PATHS))
            self._ends, self._share = front.at(*front.spaced(mesh, count)), length / count
            if own is not None:
                self._ends = self._ends.take(own(self._ends))
                self.has_front = bool(len(self._ends.face))
            self._towards_start = dijkstra(mesh.graph, indices=field.sources, min_only=True, return_predecessors=True)[
                1
            ]

    def at(self, points: SurfacePoints) -> Floats:
        """(k,) N_d at points on the field's mesh: 0 beyond the front and inside a Patch."""
        field, mesh = self._field, self._field.mesh
        arrival, result = field.read(field.guide, points), np.zeros(len(points.face))
        # The polylines of the front and of the start are chords, a little to either side.
        slack = 0.05 * mesh.side_times[points.face].max(axis=1)
        within = (-slack <= arrival) & (arrival <= self.distance + slack)
        if not (self.has_front and within.any()):
            return result
        points = points.take(within)
        level = np.maximum(np.minimum(mesh.interpolate(field.guide, points), self._last - self._margin), self._margin)
        used = points.weights > 0
        row, vertex = np.nonzero(used)[0], mesh.faces[points.face][used]
        order = np.lexsort([level[row], vertex])
        first = np.searchsorted(vertex[order], np.arange(len(mesh.vertices) + 1))
        gates = _Gates(first, level[row[order]] + field.radius, np.zeros(len(order)))
        _count_paths(self._flow, self._towards_start, self._ends.face.astype(np.int64), self._ends.weights, gates)
        width = _widths(
            self._flow._replace(fans=field.fans._replace(lengths=np.ascontiguousarray(mesh.lengths))), gates
        )
        weights = np.where(width > 0, points.weights[used][order], 0.0)
        density = np.divide(np.maximum(gates.paths, 0) * self._share, width, out=np.zeros(len(width)), where=width > 0)
        total = np.bincount(row[order], weights)
        result[within] = np.bincount(row[order], weights * density) / np.where(total > 0, total, 1)
        return result


@inline
def _linear(flow: Flow, place: SurfacePoint) -> float:
    corners, values = flow.fans.faces, flow.values
    face, a, b, c = place
    return float(a * values[corners[face, 0]] + b * values[corners[face, 1]] + c * values[corners[face, 2]])


@inline
def _count(gates: _Gates, vertex: int, above: float, below: float, first: float, last: float) -> None:
    """Count a stretch from level `above` to `below`, on which the vertex's weight goes from `first` to `last`."""
    gate, end = gates.first[vertex], gates.first[vertex + 1]
    high = end
    while gate < high:
        middle = (gate + high) // 2
        if gates.level[middle] <= min(above, below):
            gate = middle + 1
        else:
            high = middle
    while gate < end and gates.level[gate] <= max(above, below):
        weight = last + (first - last) * (gates.level[gate] - below) / (above - below)
        gates.paths[gate] += weight if above > below else -weight
        gate += 1


@kernel
def _count_paths(flow: Flow, towards_start: Ints, faces: Ints, weights: Floats, gates: _Gates) -> None:
    """Follow steepest descent from each of the given places, and count it at every gate that it passes."""
    fans, floor = flow.fans, gates.level.min()
    for i in range(len(faces)):
        place, stalled = SurfacePoint(faces[i], weights[i, 0], weights[i, 1], weights[i, 2]), 0
        above = _linear(flow, place)
        while above >= floor:
            here, place = step(flow, place, 1.0)
            below = _linear(flow, place)
            stalled = stalled + 1 if span(flow, here, place) < 1e-4 * fans.lengths[here.face, 0] else 0
            for k, (first, last) in enumerate(((here.a, place.a), (here.b, place.b), (here.c, place.c))):
                _count(gates, fans.faces[here.face, k], above, below, first, last)
            above = below
            if stalled > 20:
                # Interpolation has made a local minimum here. Leave it along edges, by Dijkstra's path to the start.
                vertex, bottom = nearest_corner(flow, place), min(value_at(flow, place), above)
                while flow.values[vertex] >= bottom and towards_start[vertex] >= 0:
                    vertex = towards_start[vertex]
                _count(gates, vertex, above, flow.values[vertex], 1.0, 1.0)
                place, above, stalled = at_vertex(fans, vertex), flow.values[vertex], 0


@kernel
def _widths(flow: Flow, gates: _Gates) -> Floats:
    """For each gate, the integral of its vertex's weight along its front."""
    fans, widths = flow.fans, np.zeros(len(gates.level))
    ends = np.zeros((2, 3))
    for vertex in range(len(flow.values)):
        for gate in range(gates.first[vertex], gates.first[vertex + 1]):
            level = gates.level[gate]
            for corner in fans.corner[fans.first[vertex] : fans.first[vertex + 1]]:
                face, found = corner // 3, 0
                for k in range(3):
                    tail, head = flow.values[fans.faces[face, k]], flow.values[fans.faces[face, (k + 1) % 3]]
                    if (tail < level) != (head < level):
                        share = (level - tail) / (head - tail)
                        ends[found, k], ends[found, (k + 1) % 3], ends[found, (k + 2) % 3] = 1 - share, share, 0.0
                        found += 1
                if found:
                    one = SurfacePoint(face, ends[0, 0], ends[0, 1], ends[0, 2])
                    length = span(flow, one, SurfacePoint(face, ends[1, 0], ends[1, 1], ends[1, 2]))
                    widths[gate] += length * (ends[0, corner % 3] + ends[1, corner % 3]) / 2
    return widths
