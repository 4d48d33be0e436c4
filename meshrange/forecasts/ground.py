"""The forecast's working mesh: the ground that the start can reach, fine enough, and numbered in order of arrival."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from meshrange.arrays import Bools, Floats, Ints
from meshrange.forecasts.elements import Elements
from meshrange.forecasts.linear import System
from meshrange.geodesics.arrival import ArrivalField, delayed
from meshrange.models.fluctuations import Fluctuations
from meshrange.surface.locate import Locator
from meshrange.surface.mesh import Mesh, SurfacePoints
from meshrange.surface.points import inside
from meshrange.surface.refine import refine_where
from meshrange.surface.starts import Single, dated

# No edge is longer than this many times ε, or than this share of the distance; mean edges are about half of that.
_VISCOSITIES, _SHARE_OF_DISTANCE = 3.0, 1 / 40
# Nor is the ground that the front crosses refined to more than about this many vertices.
_MOST_VERTICES = 100_000
# Refining stops this many times the distance from the start.
_BEYOND = 1.2


class Founding(NamedTuple):
    """A start, the `length` of an Edge or a Curve, and (n,) its own arrival without its delay and where it is first."""

    start: Single
    delay: float
    length: float
    arrival: Floats
    first: Bools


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
        starts: Each single start, with the part of `start` that it founds.
    """

    mesh: Mesh
    elements: Elements
    geodesic: Floats
    start: Bools
    vertex: Ints
    face: Ints | None
    prolong: sparse.csr_array
    distance: float
    starts: list[Founding]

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

    @cached_property
    def travelled(self) -> Floats:
        """The true length of the lineages that end at each vertex, which is what sets how far they wander."""
        elements, speed = self.elements, self.mesh.even_speed
        if speed is not None:
            return np.asarray(np.maximum(self.beyond_start, 0) * speed)
        # It grows at rate 1 along the flow. An edge of viscosity keeps the scheme monotone.
        viscosity = self.mesh.longest_edges
        flow = elements.matrix(
            elements.eikonal(self.geodesic, viscosity, elements.upwinding(viscosity))[1], fixed=self.start
        )
        rate = self.mesh.mean_at_vertices(elements.speed * elements.steepness(self.geodesic)) * self.mesh.vertex_areas
        return np.asarray(np.maximum(System(flow).solve(np.where(self.start, 0, rate), 1e-5), 0))

    @cached_property
    def final_length(self) -> float:
        """The mean of `travelled` along the final front."""
        off = np.abs(self.geodesic - self.distance) / self.edge_time
        near = off <= max(off.min(), 1)
        mean = float(np.average(self.travelled[near], weights=self.mesh.vertex_areas[near]))
        plain = self.mesh.even_speed if len(self.starts) == 1 else None
        return (
            (self.distance - self.starts[0].delay) * plain
            if plain and self.distance > self.starts[0].delay
            else max(mean, self.typical_edge)
        )

    @cached_property
    def edge_time(self) -> Floats:
        """How long the front takes over an edge."""
        return np.asarray(self.elements.edge * self.elements.slowness)

    @cached_property
    def beyond_start(self) -> Floats:
        """The time since the first start to get there began; negative inside a Patch."""
        return np.asarray(np.sum([one.first * one.arrival for one in self.starts], axis=0))

    def find(self, mesh: Mesh, points: SurfacePoints) -> SurfacePoints:
        """Points that can be reached on the arrival field's `mesh`, on this one."""
        if self.face is not None:
            return SurfacePoints(self.face[points.face], points.weights)
        return self.locator.nearest(mesh.position(inside(points)))[0]

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.mesh)


def typical_speed(mesh: Mesh, arrival: Floats, distance: float) -> float:
    """The mean by area, over the ground that the front crosses."""
    crossed = arrival[mesh.faces].min(axis=1) <= distance
    return 1.0 if mesh.face_speed is None else float(np.average(mesh.face_speed, weights=mesh.face_areas * crossed))


def make_ground(field: ArrivalField, distance: float, law: Fluctuations) -> Ground:
    viscosity = float(law.viscosity(np.array(distance * typical_speed(field.mesh, field.values, distance))))
    reached = np.isfinite(field.values[field.mesh.faces[:, 0]])
    whole, original = (field.mesh, np.arange(len(field.values))) if reached.all() else field.mesh.part(reached)
    mesh, prolong = _refined(whole, field.values[original], distance, viscosity)
    arrival = prolong @ field.values[original]
    for part, delay in field.dated:
        if delay:  # rounding would break the level inside of a late Patch into many dead ends
            arrival += (
                1e-3 * np.minimum(prolong @ np.minimum(part.values[original], 0), 0) * (arrival > delay * (1 - 1e-9))
            )

    order = np.argsort(arrival, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    faces = np.argsort(rank[mesh.faces[:, 0]], kind="stable")
    vertex, face = np.full(len(field.values), -1), np.full(len(reached), -1)
    vertex[original] = rank[: len(original)]
    if unsplit := mesh is whole:
        face[np.flatnonzero(reached)[faces]] = np.arange(len(faces))
    mesh, arrival = mesh.renumbered(order, faces), arrival[order]
    elements, prolong = (
        Elements(mesh, np.ones(len(faces)) if mesh.face_speed is None else mesh.face_speed),
        prolong[order],
    )
    starts = _foundings(field, original, prolong)
    start = np.any([one.first & (one.arrival <= 1e-6 * elements.edge * elements.slowness) for one in starts], axis=0)
    return Ground(
        mesh,
        elements,
        arrival,
        start,
        vertex,
        face if unsplit else None,
        prolong @ field.prolong[original],
        distance,
        starts,
    )


def _foundings(field: ArrivalField, original: Ints, prolong: sparse.csr_array) -> list[Founding]:
    far = 2 * field.furthest + 1  # in place of inf, which cannot be interpolated
    arrivals = [prolong @ np.minimum(part.values[original], far) for part, _ in field.dated]
    first = np.argmin(
        [delayed(arrival, delay) for arrival, (_, delay) in zip(arrivals, field.dated, strict=True)], axis=0
    )
    return [
        Founding(
            single, delay, 0.0 if part.radial else float(part.outline.lengths(part.mesh).sum()), arrivals[i], first == i
        )
        for i, ((single, delay), (part, _)) in enumerate(zip(dated(field.start), field.dated, strict=True))
    ]


def _refined(mesh: Mesh, arrival: Floats, distance: float, viscosity: float) -> tuple[Mesh, sparse.csr_array]:
    def away(corners: Floats) -> Floats:
        """How far each face is from the ground that the front crosses."""
        a, b, c = corners.T
        return np.asarray(
            np.maximum(np.minimum(np.minimum(a, b), c) - _BEYOND * distance, -np.maximum(np.maximum(a, b), c))
        )

    speed = typical_speed(mesh, arrival, distance)
    crossed = float(mesh.face_areas[away(arrival[mesh.faces]) <= 0].sum())
    longest = max(
        min(_VISCOSITIES * viscosity, _SHARE_OF_DISTANCE * distance * speed), 1.6 * np.sqrt(crossed / _MOST_VERTICES)
    )

    def wanted(fine: Mesh, prolong: sparse.csr_array) -> Floats:
        return np.asarray(longest + np.maximum(away((prolong @ arrival)[fine.faces]), 0) * speed / 2)[:, None]

    return refine_where(mesh, wanted)
