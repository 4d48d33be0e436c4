"""A start in the one form that solvers, models and pictures take: its parts, each with a delay."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from meshrange.arrays import Bools, Floats, Ints
from meshrange.errors import InputError
from meshrange.surface.mesh.insert import insert_points
from meshrange.surface.mesh.locate import Locator
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.starts.curve import lay_curve
from meshrange.surface.starts.kinds import Curve, Edge, Patch, Single, Start, Starts
from meshrange.surface.starts.placing import default_start, edge_half_edges, locate_start
from meshrange.surface.surface import Surface, require_surface


@dataclass(frozen=True, eq=False)
class Part:
    """One of the places that a population starts from.

    Attributes:
        start: As the user gave it, for records and messages.
        delay: How far a front that set out at 0 has gone by the time that this part begins.
        points: (k, 2 or 3) what places it: the centre of a disc, or the corners of a line. A side has none.
        side: The side of the surface that it runs along, if it does.
        radial: Whether its front spreads from a centre, and not from a line.
        radius: Of the disc about that centre, as a true length.
        two_sided: Whether it is a line that the population leaves on both sides.
    """

    start: Single
    delay: float
    points: Floats
    side: str | None = None
    radial: bool = False
    radius: float = 0.0
    two_sided: bool = False

    @property
    def is_point(self) -> bool:
        return self.radial and self.radius == 0

    def holds(self, beyond: Floats, width: float) -> Bools:
        """Which places are settled at the start, from how far `beyond` it they lie: a disc, or a band of `width`."""
        return beyond < (width / 2 if self.two_sided else width)

    def delayed(self, arrival: Floats) -> Floats:
        """This part's own arrival times, with its delay. The inside of a late disc is settled all at once."""
        return np.maximum(arrival, 0) + self.delay if self.delay else arrival

    def moved_to(self, points: Floats) -> Single:
        """The same kind of start, with other `points`."""
        if isinstance(self.start, Patch):
            return replace(self.start, center=tuple(points[0]))
        return Curve(tuple(map(tuple, points))) if isinstance(self.start, Curve) else self.start

    def pieces(self, surface: Surface) -> Ints:
        """The connected piece of the surface under each of its points. A side belongs to the largest, which is 0."""
        if self.side:
            return np.zeros(1, int)
        return np.asarray(surface.piece[surface.faces[locate_start(surface, self.points).face, 0]])

    def lay(self, surface: Surface, mesh: Mesh) -> tuple[Mesh, Ints, sparse.csr_array | None]:
        """Make its points into vertices of `mesh`, which is the surface or a refinement of it.

        Returns:
            The new mesh, those vertices in order, and the matrix that carries fields to it; None if it is the same.
        """
        if self.side:
            return mesh, np.empty(0, np.int64), None
        if self.radial:
            points = locate_start(surface, self.points)
            _, others = surface.other_sheets(points)
            if len(others) or mesh.faces is not surface.faces:
                points, _ = Locator(mesh).nearest(np.vstack([surface.on_own_sheet(points), others]))
        else:
            points = lay_curve(mesh, self.points)
        finer, vertices, prolong = insert_points(mesh, points)
        vertices = vertices[np.diff(vertices, prepend=-1) != 0]
        if self.two_sided and len(vertices) < 2:
            raise InputError("Laid on the surface, this Curve is a single point. Use Patch to start from one point.")
        return finer, vertices, None if finer is mesh else prolong

    def shore(self, surface: Surface, mesh: Mesh) -> Ints:
        """The boundary half-edges of `mesh` that it runs along, in order; none unless it is a side."""
        return edge_half_edges(mesh, self.side, surface) if self.side else np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Source:
    """Any start. `start` is as the user gave it, and `listed` says whether that was a list, even of one."""

    start: Start
    parts: tuple[Part, ...]
    listed: bool

    def moved_to(self, points: list[Floats]) -> Start:
        """The same start, with other points for each part."""
        singles = [part.moved_to(own) for part, own in zip(self.parts, points, strict=True)]
        return Starts(singles, [part.delay for part in self.parts]) if self.listed else singles[0]

    def alone(self, part: Part) -> "Source":
        """One of its parts as a source of its own."""
        return Source(part.start, (part,), listed=False)


def source_of(start: Start) -> Source:
    """A start as its parts. Nothing is checked against a surface; `resolve_start` does that."""
    if isinstance(start, Starts):
        return Source(start, tuple(map(_part, start.starts, start.delays or ())), listed=True)
    return Source(start, (_part(start, 0.0),), listed=False)


def _part(start: Single, delay: float) -> Part:
    match start:
        case Edge():
            return Part(start, delay, np.empty((0, 2)), side=start.side)
        case Patch():
            return Part(start, delay, np.array([start.center]), radial=True, radius=start.radius)
        case Curve():
            return Part(start, delay, np.array(start.points), two_sided=True)
    raise InputError(f"start must be an Edge, a Patch, a Curve or Starts, such as Edge('south'), not {start!r:.80}.")


def resolve_start(surface: Surface, start: Start | None) -> Source:
    """A user's start, checked against the surface. None gives the south edge or else a patch at the lowest y."""
    if start is None:
        return source_of(default_start(require_surface(surface)))
    source = source_of(start)
    for part in source.parts:
        part.shore(require_surface(surface), surface)
        if len(part.points):
            locate_start(surface, part.points)
            surface.locate(part.points, "start points")  # which warns of any that only just pass
    return source
