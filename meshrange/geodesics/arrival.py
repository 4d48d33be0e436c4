"""The distance from a start to every vertex: what fronts, rays and the progress of a simulation are read from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from meshrange.arrays import Floats, Ints
from meshrange.geodesics.contours import Segments, along_half_edges, joined, level_lines
from meshrange.geodesics.methods.marching import Fans, read_radial
from meshrange.memo import Memo
from meshrange.surface.mesh.insert import SNAP
from meshrange.surface.mesh.locate import Locator
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.starts.kinds import Edge, Patch, Start, dated


@dataclass(frozen=True, eq=False, repr=False)
class ArrivalField:
    """Distance from a start, on a working mesh of the same shape as the surface. With speeds it is travel time.

    Attributes:
        start: The start, with the default resolved.
        method: The method taken; never "auto".
        mesh: The surface, refined if coarse and with the start's points as vertices. The surface's come first.
        prolong: (working vertices, surface vertices), which carries values on the surface to `mesh`.
        values: (n,) per vertex; inf if cut off. For a Patch, distance from its centre less its radius.
        guide: (n,) the values for paths to follow: `values`, or marching's where heat has rounded off the kinks.
        sources: The vertices at the centre of a Patch, or in order along an Edge or a Curve.
        caveat: What to warn of whenever the field is handed out.
        radius: Of a Patch, as a time.
        parts: For `Starts`, the field of each on this same mesh, without its delay.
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
    radius: float = 0.0
    parts: tuple["ArrivalField", ...] = ()

    @property
    def radial(self) -> bool:
        """Whether the front spreads from one point."""
        return isinstance(self.start, Patch)

    @property
    def dated(self) -> list[tuple["ArrivalField", float]]:
        """The field of each single start, with its delay."""
        return [(part, delay) for part, (_, delay) in zip(self.parts or (self,), dated(self.start), strict=True)]

    def first(self, points: SurfacePoints) -> tuple[Floats, Ints]:
        """(k,) the arrival at points on `mesh`, and which of the starts gets there first; -1 if none does."""
        times = np.array([delayed(part.at(points), delay) for part, delay in self.dated])
        return times.min(axis=0), np.where(np.isfinite(times).any(axis=0), times.argmin(axis=0), -1)

    @cached_property
    def from_point(self) -> bool:
        """Whether the start is a Patch too small to tell from its centre."""
        return self.radial and getattr(self.start, "radius", 0) <= SNAP * self.mesh.graph[self.sources].max()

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
        return self.first(points)[0] if self.parts else self.read(self.values, points)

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
        if self.parts:
            return joined(
                [part.outline for part in self.parts if not part.from_point] or [along_half_edges(self.shore)]
            )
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

    def shares(self, count: int) -> list[int]:
        """About `count` things shared among `parts`: by their lengths, or evenly if any is a point."""
        if any(part.from_point for part in self.parts):
            return [max(count // len(self.parts), 1)] * len(self.parts)
        lengths = np.array([part.outline.lengths(self.mesh).sum() for part in self.parts])
        return [max(int(share), 1) for share in np.diff(np.rint(count * np.cumsum(lengths) / lengths.sum()), prepend=0)]

    def origins(self, count: int) -> SurfacePoints:
        """Points on `mesh` in order along the start, at the centres of `count` equal stretches."""
        if self.parts:
            each = [part.origins(share) for part, share in zip(self.parts, self.shares(count), strict=True)]
            return SurfacePoints(*(np.concatenate(column) for column in zip(*each, strict=True)))
        if self.from_point:
            face, k = np.divmod(np.full(count, self.fans.corner[self.fans.first[self.sources[0]]]), 3)
            return SurfacePoints(face, np.eye(3)[k])
        return self.outline.at(*self.outline.spaced(self.mesh, count))


def delayed(values: Floats, delay: float) -> Floats:
    """A start's own arrival when it begins late. The inside of a Patch is then settled all at once."""
    return np.maximum(values, 0) + delay if delay else values
