"""The distance from a start to every vertex: what fronts, rays and the progress of a simulation are read from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from meshrange.arrays import Floats, Ints
from meshrange.geodesics.contours import Segments, along_half_edges, joined, level_lines
from meshrange.geodesics.fans import Fans, plain_fans, read_radial
from meshrange.geodesics.marching_mesh import MarchingMesh
from meshrange.geodesics.methods.marching.released import released_march
from meshrange.geodesics.methods.marching.times import Times
from meshrange.memo import Memo
from meshrange.surface.mesh.insert import SNAP
from meshrange.surface.mesh.locate import Locator
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.starts.source import Part, Source


@dataclass(frozen=True, eq=False, repr=False)
class ArrivalField:
    """Distance from a start, on a working mesh of the same shape as the surface. With speeds it is travel time.

    Attributes:
        source: The start.
        method: The method taken; never "auto".
        on: Its mesh, which is the surface, refined if coarse and with the start's points as vertices.
            The surface's vertices come first.
        prolong: (working vertices, surface vertices), which carries values on the surface to `mesh`.
        values: (n,) per vertex; inf if cut off. For a Patch, distance from its centre less its radius.
        guide: (n,) the values for paths to follow: `values`, or marching's where heat has rounded off the kinks.
        sources: The vertices at the centre of a Patch, or in order along an Edge or a Curve.
        caveat: What to warn of whenever the field is handed out.
        radius: Of a Patch, as a time.
        released: Whether any marching was that of 0.2.0.
        times: The march behind `values` if it was over this mesh. It also knows the times within faces near jumps.
        separate: If the source is a list, the field of each of its parts on this same mesh, without its delay.
        shore: The half-edges of an Edge, in order.
    """

    source: Source
    method: str
    on: MarchingMesh
    prolong: sparse.csr_array
    values: Floats
    guide: Floats
    sources: Ints
    caveat: str | None
    shore: Ints
    radius: float
    released: bool
    times: Times | None
    separate: tuple["ArrivalField", ...] = ()

    @property
    def mesh(self) -> Mesh:
        return self.on.mesh

    @property
    def fans(self) -> Fans:
        return self.on.fans

    @property
    def parts(self) -> tuple["ArrivalField", ...]:
        """The field of each part of the source, without its delay."""
        return self.separate or (self,)

    @property
    def part(self) -> Part:
        """The part of the source that this is the field of. It is for one of `parts`."""
        (part,) = self.source.parts
        return part

    @property
    def radial(self) -> bool:
        """Whether all of the front spreads from one point."""
        return not self.separate and self.part.radial

    def first(self, points: SurfacePoints) -> tuple[Floats, Ints]:
        """(k,) the arrival at points on `mesh`, and which part of the source gets there first; -1 if none does."""
        return _earliest([own.part.delayed(own.at(points)) for own in self.parts])

    @property
    def first_at_vertices(self) -> Ints:
        """(n,) which part of the source gets to each vertex first; -1 if none does."""
        return _earliest([own.part.delayed(own.values) for own in self.parts])[1]

    @cached_property
    def from_point(self) -> bool:
        """Whether the start is a Patch too small to tell from its centre."""
        return self.radial and self.part.radius <= SNAP * self.mesh.graph[self.sources].max()

    @cached_property
    def furthest(self) -> float:
        """The distance at which the last vertex is reached."""
        return float(self.guide[np.isfinite(self.guide)].max())

    @cached_property
    def domains(self) -> Memo:
        """For the models, which refine this field to suit their length scale."""
        return Memo(1)

    @property
    def locator(self) -> Locator:
        return self.on.locator

    def at(self, points: SurfacePoints) -> Floats:
        """(k,) the values at points on `mesh`."""
        if self.separate:
            return self.first(points)[0]
        found = self.read(self.values, points)
        if self.times is not None and len(rows := np.flatnonzero(self.times.stencil.divided[points.face] >= 0)):
            # Near a jump, the corners of a face do not tell the time within it.
            near = points.take(rows)
            marched = self.times.at(near) - self.radius
            if self.radius:
                marched = np.where(
                    self.mesh.interpolate(self.true_lengths, near) > 0, marched, np.minimum(found[rows], 0)
                )
            found[rows] = marched
        return found

    @cached_property
    def true_lengths(self) -> Floats:
        """(n,) the distance from one part of a source as if the speed were 1."""

        def measure() -> Floats:
            return released_march(plain_fans(self.mesh, self.fans), self.sources, self.radial) - self.part.radius

        return self.mesh.metric.lengths(self.values, measure)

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
        if self.separate:
            return joined(
                [part.outline for part in self.parts if not part.from_point] or [along_half_edges(self.shore)]
            )
        if self.radial:
            return joined(self.front(self.guide, 0.0))
        if len(self.shore):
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

    def shares(self, count: int) -> list[int]:
        """About `count` things shared among `parts`: by their lengths, or evenly if any is a point."""
        if not self.separate:
            return [count]
        if any(part.from_point for part in self.parts):
            return [max(count // len(self.parts), 1)] * len(self.parts)
        lengths = np.array([part.outline.lengths(self.mesh).sum() for part in self.parts])
        return [max(int(share), 1) for share in np.diff(np.rint(count * np.cumsum(lengths) / lengths.sum()), prepend=0)]

    def origins(self, count: int) -> SurfacePoints:
        """Points on `mesh` in order along the start, at the centres of `count` equal stretches."""
        if self.separate:
            each = [part.origins(share) for part, share in zip(self.parts, self.shares(count), strict=True)]
            return SurfacePoints(*(np.concatenate(column) for column in zip(*each, strict=True)))
        if self.from_point:
            face, k = np.divmod(np.full(count, self.fans.corner[self.fans.first[self.sources[0]]]), 3)
            return SurfacePoints(face, np.eye(3)[k])
        return self.outline.at(*self.outline.spaced(self.mesh, count))


def _earliest(arrivals: list[Floats]) -> tuple[Floats, Ints]:
    times = np.array(arrivals)
    return times.min(axis=0), np.where(np.isfinite(times).any(axis=0), times.argmin(axis=0), -1)
