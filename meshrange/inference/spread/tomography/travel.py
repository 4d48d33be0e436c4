"""The forward model: travel times from the introductions for some log slowness, and their derivatives."""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.geodesics.marching_mesh import MarchingMesh
from meshrange.geodesics.methods.marching.derivatives import Basis, derivatives
from meshrange.geodesics.methods.marching.stencil import make_stencil
from meshrange.geodesics.methods.marching.times import Times, from_points
from meshrange.geodesics.methods.solve import march_from_part
from meshrange.surface.mesh.locate import Locator
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.metric.metric import metric_of
from meshrange.surface.starts.source import Part

# An origin is kept this far inside its face, as a barycentric weight. At a vertex the time has no derivative.
_INSIDE = 2e-3


class Introduction(NamedTuple):
    """Where a front sets out. One that was given has its `part`, and the `vertices` of that if it is no point."""

    place: SurfacePoints
    part: Part | None = None
    vertices: Ints | None = None


class Front(NamedTuple):
    """The travel times from one introduction. `lead` is the time that marching gives to the rim of a disc."""

    origin: Introduction
    mesh: Mesh
    times: Times
    at_vertices: Floats
    lead: float = 0.0

    def at(self, points: SurfacePoints) -> Floats:
        """(k,) at any points."""
        if self.origin.vertices is None:
            return self.times.at(points)
        return self.mesh.interpolate(self.at_vertices, points)

    def derivatives(self, basis: Basis, wanted: Ints) -> Floats:
        """(n, parameters + 2) at the vertices `wanted`. The last two are by shifts of the origin along its `axes`."""
        mesh, place = self.mesh, self.origin.place
        corners, moves = mesh.faces[place.face[0]], np.zeros((3, 2))
        if self.origin.part is None:
            away = mesh.shortest(mesh.position(place) - mesh.vertices[corners])
            moves = away @ axes(mesh, place).T / np.linalg.norm(away, axis=1, keepdims=True)
            moves /= mesh.speed[place.face[0]]
        return derivatives(self.times, basis, wanted, (corners, moves), self.lead)


def with_slowness(mesh: Mesh, log_slowness: Floats, divide: bool = False) -> MarchingMesh:
    """The mesh with its speeds divided by these factors. Unless `divide`, edges stay whole, as derivatives need."""
    metric = metric_of(mesh.speed * np.exp(-log_slowness))
    on = MarchingMesh(Mesh(mesh.vertices, mesh.faces, mesh.period, mesh.twin, metric))
    on.stencil = make_stencil(on.mesh, divide)
    return on


def march(on: MarchingMesh, origin: Introduction) -> Front:
    """The travel times from an introduction."""
    if origin.part is None or origin.vertices is None:
        times = from_points(on.stencil, origin.place)
        return Front(origin, on.mesh, times, times.at_vertices)
    values, lead, marched = march_from_part(on, origin.part, origin.vertices)
    assert marched is not None
    return Front(origin, on.mesh, marched, np.maximum(values - lead, 0), lead)


def axes(mesh: Mesh, place: SurfacePoints) -> Floats:
    """(2, 3) unit vectors at right angles in the face of one point."""
    a, b, c = mesh.vertices[mesh.faces[place.face[0]]]
    along, other = mesh.shortest(np.array([b - a, c - a]))
    across = np.cross(np.cross(along, other), along)
    return np.array([along / np.linalg.norm(along), across / np.linalg.norm(across)])


class Habitable:
    """The faces on which an origin is sought."""

    def __init__(self, mesh: Mesh, allowed: Bools) -> None:
        self.mesh, self.allowed, self._faces = mesh, allowed, np.flatnonzero(allowed)
        self._part = mesh.part(allowed)[0]
        self._locator = Locator(self._part)

    def nearest(self, points: Floats) -> tuple[SurfacePoints, Bools]:
        """The nearest such places to points (k, 3), and which points lay beyond the border of that ground."""
        (face, weights), _ = self._locator.nearest(points)
        on_side = (self._part.twin[face] < 0) & (np.roll(weights, 1, axis=1) < 1e-9)
        at_corner = self._part.on_boundary[self._part.faces[face]] & (weights > 1 - 1e-9)
        weights = np.maximum(weights, _INSIDE)
        inside = SurfacePoints(self._faces[face], weights / weights.sum(axis=1, keepdims=True))
        return inside, np.asarray((on_side | at_corner).any(axis=1))

    def shifted(self, place: SurfacePoints, shifts: Floats) -> tuple[SurfacePoints, Bools]:
        """As `nearest`, for shifts (k, 2) along the `axes` of one place."""
        return self.nearest(self.mesh.position(place) + shifts @ axes(self.mesh, place))

    def shifts(self, place: SurfacePoints, others: SurfacePoints) -> Floats:
        """(k, 2) from one place to others, along its `axes`."""
        return self.mesh.shortest(self.mesh.position(others) - self.mesh.position(place)) @ axes(self.mesh, place).T
