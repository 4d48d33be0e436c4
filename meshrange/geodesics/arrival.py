"""The distance from a start to every vertex: what fronts, rays and the progress of a simulation are read from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.geodesics.contours import Segments, along_half_edges, joined, level_lines
from meshrange.geodesics.curve import lay_curve
from meshrange.geodesics.insert import SNAP, insert_points
from meshrange.geodesics.methods.exact import SHORE_ERROR
from meshrange.geodesics.methods.marching import Fans, make_fans, march, read_radial
from meshrange.geodesics.methods.solve import (
    choose_method,
    cross_check,
    heat_warning,
    marching_warning,
    solve_exact,
    solve_heat,
)
from meshrange.memo import Memo
from meshrange.surface.locate import Locator
from meshrange.surface.mesh import Mesh, SurfacePoints
from meshrange.surface.starts import Curve, Edge, Patch, Start, edge_half_edges, locate_start
from meshrange.surface.surface import Surface


@dataclass(frozen=True, eq=False, repr=False)
class ArrivalField:
    """Distance from a start, on a working mesh of the same shape as the surface.

    Attributes:
        start: The start, with the default resolved.
        method: The method taken; never "auto".
        mesh: The surface, refined if coarse and with the start's points as vertices. The surface's come first.
        prolong: (working vertices, surface vertices), which carries values on the surface to `mesh`.
        values: (n,) per vertex; inf if cut off. For a Patch, distance from its centre less its radius.
        guide: (n,) the values for paths to follow: `values`, or marching's where heat has rounded off the kinks.
        sources: The vertices at the centre of a Patch, or in order along an Edge or a Curve.
        caveat: What to warn of whenever the field is handed out.
        shore: The half-edges of an Edge, in order.
    """

    start: Start
    method: str
    mesh: Mesh
    prolong: sparse.csr_array
    values: Floats
    guide: Floats
    sources: Ints
    fans: Fans
    caveat: str | None
    shore: Ints

    @property
    def radial(self) -> bool:
        """Whether the front spreads from one point."""
        return isinstance(self.start, Patch)

    @property
    def radius(self) -> float:
        return self.start.radius if isinstance(self.start, Patch) else 0.0

    @cached_property
    def from_point(self) -> bool:
        """Whether the start is a Patch too small to tell from its centre."""
        return self.radial and self.radius <= SNAP * self.mesh.graph[self.sources].max()

    @cached_property
    def furthest(self) -> float:
        """The distance at which the last vertex is reached."""
        return float(self.guide[np.isfinite(self.guide)].max())

    @cached_property
    def domains(self) -> Memo:
        """For the models, which refine this field to suit their length scale."""
        return Memo(1)

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.mesh)

    def at(self, points: SurfacePoints) -> Floats:
        """(k,) the values at points on `mesh`."""
        return self.read(self.values, points)

    def read(self, values: Floats, points: SurfacePoints) -> Floats:
        """(k,) `values` or `guide` at points on `mesh`."""
        if self.radial:
            return read_radial(self.mesh, values + self.radius if self.radius else values, points) - self.radius
        return self.mesh.interpolate(values, points)

    def front(self, values: Floats, distance: float) -> list[Segments]:
        """The pieces of the line where `values` or `guide` pass `distance`."""
        return level_lines(self.mesh, values + self.radius, distance + self.radius, self.radial)

    @cached_property
    def outline(self) -> Segments:
        """The start as a line on `mesh`."""
        mesh = self.mesh
        if isinstance(self.start, Patch):
            return joined(self.front(self.guide, 0.0))
        if isinstance(self.start, Edge):
            return along_half_edges(self.shore)
        tails = mesh.vertices[self.sources[:-1]]
        steps = mesh.shortest(mesh.vertices[self.sources[1:]] - tails)
        middle, _ = self.locator.nearest(tails + steps / 2)
        corners = mesh.corners[middle.face]
        # Nearly every step is an edge. The others are cut down to the face in which their middle lies.
        half = np.einsum("nik,ni->nk", np.linalg.pinv(corners[:, 1:] - corners[:, :1]), steps / 2)
        half = np.column_stack([-half.sum(axis=1), half])
        tail, head = (np.maximum(middle.weights + sign * half, 0) for sign in (-1, 1))
        return Segments(middle.face, tail / tail.sum(axis=1)[:, None], head / head.sum(axis=1)[:, None])

    def origins(self, count: int) -> SurfacePoints:
        """Points on `mesh` in order along the start, at the centres of `count` equal stretches."""
        if self.from_point:
            face, k = np.divmod(np.full(count, self.fans.corner[self.fans.first[self.sources[0]]]), 3)
            return SurfacePoints(face, np.eye(3)[k])
        return self.outline.at(*self.outline.spaced(self.mesh, count))


def solve_arrival(surface: Surface, mesh: Mesh, prolong: sparse.csr_array, start: Start, method: str) -> ArrivalField:
    """`mesh` is the surface, refined if it is coarse, and `prolong` carries values to it."""
    shore = np.empty(0, np.int64)
    if isinstance(start, Edge):
        shore = edge_half_edges(mesh, start, surface)
        ends = mesh.half_edges[shore]
        sources = ends.ravel()[np.diff(ends.ravel(), prepend=-1) != 0]
    else:
        if isinstance(start, Curve):
            points = lay_curve(mesh, np.array(start.points))
        else:
            points = locate_start(surface, np.array([start.center]))
            if len(mesh.faces) != len(surface.faces):
                points, _ = Locator(mesh).nearest(surface.position(points))
        mesh, sources, onto = insert_points(mesh, points)
        prolong, sources = onto @ prolong, sources[np.diff(sources, prepend=-1) != 0]
        if isinstance(start, Curve) and len(sources) < 2:
            raise InputError("Laid on the surface, this Curve is a single point. Use Patch to start from one point.")

    method, fans = choose_method(method, len(mesh.vertices)), make_fans(mesh)
    values = marched = march(fans, sources, isinstance(start, Patch))
    caveat = marching_warning(mesh) if method == "marching" else None
    if method != "marching":
        values = solve_heat(mesh, sources) if method == "heat" else solve_exact(mesh, sources, isinstance(start, Edge))
        values, caveat = cross_check(method, values, marched, float(mesh.lengths.max()))
    if method == "heat":
        caveat = caveat or heat_warning(mesh, values, marched)
    if method == "exact" and not isinstance(start, Patch):
        # The exact solver starts from points in place of the line, which pins the distance between two close
        # bounds. Within them marching, which starts from whole edges, knows better.
        if isinstance(start, Curve):
            gap = np.linalg.norm(mesh.shortest(np.diff(mesh.vertices[sources], axis=0)), axis=1).max()
            values = np.clip(marched, np.sqrt(np.maximum(values**2 - gap**2 / 4, 0)), values)
        else:
            values = np.clip(marched, values, values + SHORE_ERROR * mesh.graph[sources][:, sources].max())

    radius = start.radius if isinstance(start, Patch) else 0.0
    values, guide = values - radius, (marched if method == "heat" else values) - radius
    if radius and not (np.isfinite(guide) & (guide > 0)).any():
        raise InputError(
            f"A Patch of radius {radius:g} covers all that can be reached from its centre. "
            f"Choose a radius under {guide[np.isfinite(guide)].max() + radius:.4g}."
        )
    values.flags.writeable = False
    return ArrivalField(start, method, mesh, prolong, values, guide, sources, fans, caveat, shore)
