"""The mesh on which a forecast is solved, with the fields that geodesics give it beforehand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from meshrange.arrays import Bools, Floats, Ints
from meshrange.forecasts.elements import Elements
from meshrange.forecasts.linear import System
from meshrange.geodesics.arrival import ArrivalField
from meshrange.surface.mesh.locate import Locator
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.points import inside


@dataclass(frozen=True, eq=False, repr=False)
class Ground:
    """The part of the surface that the start can reach, refined for finite elements. Fields are (n,), on its vertices.

    Attributes:
        geodesic: The geodesic arrival, which rises with the vertex's number.
        start: The vertices that are settled from the first.
        vertex: For each vertex of the arrival field's mesh, its number here; -1 if it is cut off.
        face: The same for its faces, unless any was split.
        prolong: (n, vertices of the surface), which carries a field here.
        distance: The progress of the final front.
        parts: The arrival field of each part of the source, on its own mesh.
        beyond_start: The time since the first start to get there began; negative inside a Patch.
    """

    mesh: Mesh
    elements: Elements
    geodesic: Floats
    start: Bools
    vertex: Ints
    face: Ints | None
    prolong: sparse.csr_array
    distance: float
    parts: tuple[ArrivalField, ...]
    beyond_start: Floats

    @cached_property
    def kink(self) -> Floats:
        """How much of the geodesic front is lost at each vertex: at a caustic, about its angle times an edge."""
        elements = self.elements
        viscous, plain = (
            elements.eikonal(self.geodesic, np.full(elements.count, viscosity), np.zeros(len(elements.faces)))[0]
            for viscosity in (2.0, 0.0)
        )
        return np.asarray(np.maximum(viscous - plain, 0) / elements.slowness)

    @cached_property
    def typical_edge(self) -> float:
        """The mean by area, over the ground that the front crosses."""
        crossed = slice(max(int(np.searchsorted(self.geodesic, self.distance)), 1))
        return float(np.average(self.elements.edge[crossed], weights=self.mesh.vertex_areas[crossed]))

    def around_vertices(self, field: Floats) -> Floats:
        """A field's mean around each vertex of the surface, weighted as an ensemble's N_d is; 0 where cut off."""
        areas = self.mesh.vertex_areas @ self.prolong
        return np.asarray((field * self.mesh.vertex_areas) @ self.prolong / np.where(areas > 0, areas, 1))

    @cached_property
    def travelled(self) -> Floats:
        """The true length of the lineages that end at each vertex, which is what sets how far they wander."""
        return self.mesh.metric.lengths(np.maximum(self.beyond_start, 0), self._measure_travelled)

    def _measure_travelled(self) -> Floats:
        # It grows at rate 1 along the flow. An edge of viscosity keeps the scheme monotone.
        elements, viscosity = self.elements, self.mesh.longest_edges
        flow = elements.matrix(
            elements.transport(self.geodesic, viscosity, elements.upwinding(viscosity)), fixed=self.start
        )
        rate = self.mesh.mean_at_vertices(elements.speed * elements.steepness(self.geodesic)) * self.mesh.vertex_areas
        return np.asarray(np.maximum(System(flow).solve(np.where(self.start, 0, rate), 1e-5), 0))

    @cached_property
    def final_length(self) -> float:
        """The mean of `travelled` along the final front."""
        if len(self.parts) == 1 and self.distance > (delay := self.parts[0].part.delay):
            return self.mesh.metric.lengths(self.distance - delay, self._measure_final_length)
        return self._measure_final_length()

    def _measure_final_length(self) -> float:
        off = np.abs(self.geodesic - self.distance) / self.edge_time
        near = off <= max(off.min(), 1)
        return max(float(np.average(self.travelled[near], weights=self.mesh.vertex_areas[near])), self.typical_edge)

    @cached_property
    def edge_time(self) -> Floats:
        """How long the front takes over an edge."""
        return np.asarray(self.elements.edge * self.elements.slowness)

    def find(self, mesh: Mesh, points: SurfacePoints) -> SurfacePoints:
        """Points that can be reached on the arrival field's `mesh`, on this one."""
        if self.face is not None:
            return SurfacePoints(self.face[points.face], points.weights)
        return self.locator.nearest(mesh.position(inside(points)))[0]

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.mesh)
