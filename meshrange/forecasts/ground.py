"""The forecast's working mesh: the ground that the start can reach, fine enough, and numbered in order of arrival."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from meshrange.arrays import Bools, Floats, Ints
from meshrange.forecasts.elements import Elements
from meshrange.geodesics.arrival import ArrivalField
from meshrange.surface.locate import Locator
from meshrange.surface.mesh import Mesh, SurfacePoints
from meshrange.surface.refine import refine_where

# No edge is longer than this many times ε, or than this share of the distance; mean edges are about half of that.
_VISCOSITIES, _SHARE_OF_DISTANCE = 3.0, 1 / 40
# Nor is the ground that the front crosses refined to more than about this many vertices.
_MOST_VERTICES = 100_000
# Refining stops this many times the distance from the start.
_BEYOND = 1.2


@dataclass(frozen=True, eq=False, repr=False)
class Ground:
    """Fields are (n,), on the vertices of `mesh`.

    Attributes:
        geodesic: The geodesic arrival, which rises with the vertex's number.
        start: The vertices that are settled from the first.
        vertex: For each vertex of the arrival field's mesh, its number here; -1 if it is cut off.
        face: The same for its faces, unless any was split.
        prolong: (n, vertices of the surface), which carries a field here.
        distance: The progress of the final front.
        start_length: The length of an Edge or a Curve.
    """

    mesh: Mesh
    elements: Elements
    geodesic: Floats
    start: Bools
    vertex: Ints
    face: Ints | None
    prolong: sparse.csr_array
    distance: float
    start_length: float

    @cached_property
    def kink(self) -> Floats:
        """How much of the geodesic front is lost at each vertex: at a caustic, about its angle times an edge."""
        elements = self.elements
        return np.asarray(np.maximum(elements.matrix(elements.stiffness()) @ self.geodesic, 0) / elements.slowness)

    @cached_property
    def typical_edge(self) -> float:
        """The mean by area, over the ground that the front crosses."""
        crossed = slice(max(int(np.searchsorted(self.geodesic, self.distance)), 1))
        return float(np.average(self.elements.edge[crossed], weights=self.mesh.vertex_areas[crossed]))

    @cached_property
    def shore(self) -> Floats:
        """The length of an Edge or a Curve that falls to each vertex, once for each side that the front leaves by."""
        mesh, on_start = self.mesh, self.start[self.mesh.faces]
        face, side = np.nonzero(on_start & np.roll(on_start, -1, axis=1) & ~np.roll(on_start, 1, axis=1))
        ends = np.concatenate([mesh.faces[face, side], mesh.faces[face, (side + 1) % 3]])
        return np.asarray(np.bincount(ends, np.tile(mesh.lengths[face, side] / 2, 2), len(self.start)), float)

    def around_vertices(self, field: Floats) -> Floats:
        """A field's mean around each vertex of the surface, weighted as an ensemble's N_d is; 0 where cut off."""
        areas = self.mesh.vertex_areas @ self.prolong
        return np.asarray((field * self.mesh.vertex_areas) @ self.prolong / np.where(areas > 0, areas, 1))

    def find(self, mesh: Mesh, points: SurfacePoints) -> SurfacePoints:
        """Points that can be reached on the arrival field's `mesh`, on this one."""
        if self.face is not None:
            return SurfacePoints(self.face[points.face], points.weights)
        # A hair inside their faces, points stay on their own side of a cut.
        inside = SurfacePoints(points.face, points.weights + 1e-9 * (1 / 3 - points.weights))
        return self.locator.nearest(mesh.position(inside))[0]

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.mesh)


def make_ground(field: ArrivalField, distance: float, viscosity: float) -> Ground:
    reached = np.isfinite(field.values[field.mesh.faces[:, 0]])
    whole, original = (field.mesh, np.arange(len(field.values))) if reached.all() else field.mesh.part(reached)
    mesh, prolong = _refined(whole, field.values[original], distance, viscosity)
    arrival = prolong @ field.values[original]

    order = np.argsort(arrival, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    faces = np.argsort(rank[mesh.faces[:, 0]], kind="stable")
    vertex, face = np.full(len(field.values), -1), np.full(len(reached), -1)
    vertex[original] = rank[: len(original)]
    if unsplit := mesh is whole:
        face[np.flatnonzero(reached)[faces]] = np.arange(len(faces))
    mesh, arrival = mesh.renumbered(order, faces), arrival[order]
    elements = Elements(mesh, np.ones(len(mesh.faces)))
    along = 0.0 if field.radial else float(field.outline.lengths(field.mesh).sum())
    return Ground(
        mesh,
        elements,
        arrival,
        arrival <= 1e-6 * elements.edge,
        vertex,
        face if unsplit else None,
        (prolong @ field.prolong[original])[order],
        distance,
        along,
    )


def _refined(mesh: Mesh, arrival: Floats, distance: float, viscosity: float) -> tuple[Mesh, sparse.csr_array]:
    def away(corners: Floats) -> Floats:
        """How far each face is from the ground that the front crosses."""
        a, b, c = corners.T
        return np.asarray(
            np.maximum(np.minimum(np.minimum(a, b), c) - _BEYOND * distance, -np.maximum(np.maximum(a, b), c))
        )

    crossed = float(mesh.face_areas[away(arrival[mesh.faces]) <= 0].sum())
    longest = max(min(_VISCOSITIES * viscosity, _SHARE_OF_DISTANCE * distance), 1.6 * np.sqrt(crossed / _MOST_VERTICES))

    def wanted(fine: Mesh, prolong: sparse.csr_array) -> Floats:
        return np.asarray(longest + np.maximum(away((prolong @ arrival)[fine.faces]), 0) / 2)[:, None]

    return refine_where(mesh, wanted)
