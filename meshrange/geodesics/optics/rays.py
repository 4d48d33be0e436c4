"""Launch rays from each kind of start: where they begin, in which direction, and with what ξ and ξ'."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.optics.tracing import LENGTH, SPREAD, Medium
from meshrange.geodesics.optics.trails import Launch, Tracer
from meshrange.jit import kernel
from meshrange.surface.mesh.atlas import Atlas, TangentVector, to_chart, walk
from meshrange.surface.mesh.mesh import SurfacePoints
from meshrange.surface.surface import Surface


class RayTracer(Tracer):
    """Rays in the field of one start."""

    def __init__(self, surface: Surface, field: ArrivalField) -> None:
        super().__init__(surface, field)
        self.field = field

    def evenly(self, count: int) -> list[Launch]:
        """Rays from `count` places evenly spaced along the start, or in angle about a point."""
        if self.field.from_point:
            return self._fan(count)
        return self._launch(*self.field.outline.spaced(self.field.mesh, count))

    def nearest(self, points: Floats) -> list[Launch]:
        """Rays from the places on the start nearest to points (n, 3) on the surface."""
        if self.field.from_point:
            raise InputError("All rays from a point begin at that point. Give their number, such as rays(100).")
        mesh, outline = self.field.mesh, self.field.outline
        tails, steps = mesh.position(SurfacePoints(outline.face, outline.tail)), outline.steps(mesh)
        squares = np.maximum((steps**2).sum(axis=1), np.finfo(float).tiny)
        images = [0.0] if mesh.period is None else [0.0, mesh.period, -mesh.period]
        tree = KDTree(np.concatenate([tails + steps / 2 + [image, 0, 0] for image in images]))
        close = tree.query(points, np.arange(min(16, len(tails))) + 1)[1] % len(tails)
        offsets = mesh.shortest(points[:, None] - tails[close])
        shares = np.clip((offsets * steps[close]).sum(axis=2) / squares[close], 0, 1)
        gaps = np.linalg.norm(offsets - shares[..., None] * steps[close], axis=2)
        best = np.arange(len(points)), np.where(outline.lengths(mesh)[close] > 0, gaps, np.inf).argmin(axis=1)
        far = gaps[best] > mesh.lengths[outline.face[close[best]]].max(axis=1)
        if far.any():
            x, y, z = points[far][0]
            raise InputError(
                f"The origin ({x:.6g}, {y:.6g}, {z:.6g}) is {gaps[best][far][0]:.4g} from the start. "
                "Give points on the start, or a number of rays."
            )
        return self._launch(close[best], shares[best])

    def _fan(self, count: int) -> list[Launch]:
        """Rays from a point, evenly spaced in the angle around it on each sheet that it is on."""
        launches = []
        for centre in self.field.sources:
            corners, ends = self.fan(self.field.fans, centre)
            share = max(count // len(self.field.sources), 1)
            launches += [
                (move, 0.0, 1.0)
                for move in self.from_vertex(corners, ends, (np.arange(share) + 0.5) / share * ends[-1])
            ]
        return launches

    def _launch(self, rows: Ints, shares: Floats) -> list[Launch]:
        field, atlas = self.field, self.medium.atlas
        points = field.outline.at(rows, shares)
        if field.radial:
            return self._from_circle(points)
        along = to_chart(atlas, SurfacePoints(points.face, (field.outline.head - field.outline.tail)[rows])) @ [1, 1j]
        moves = self.moves(points, 1j * along)
        if field.part.two_sided:
            both = [move for pair in zip(moves, self.moves(points, -1j * along), strict=True) for move in pair]
            # A curve along a boundary has only one side.
            tiny = 1e-3 * float(field.outline.lengths(field.mesh).mean())
            trails = self.trails([(move, 1.0, 0.0) for move in both], tiny, self._bare_surface)
            moves = [move for move, (trail, _) in zip(both, trails, strict=True) if trail[-1, LENGTH] > tiny / 2]
        return [(move, 1.0, 0.0) for move in moves]

    @cached_property
    def _bare_surface(self) -> Medium:
        """The medium at speed 1, in which times are true lengths."""
        medium = self.medium
        return medium._replace(
            speed=np.ones(len(medium.speed)),
            derivatives=np.zeros(medium.derivatives.shape),
            borders=medium.borders._replace(row=np.full_like(medium.borders.row, -1)),
        )

    @cached_property
    def _from_centre(self) -> Floats:
        """(n,) the true distance from the centre of a disc."""
        # The heat method rounds off its `values`, and the rim is drawn from the `guide`.
        return replace(self.field, values=self.field.guide).true_lengths + self.field.part.radius

    def _from_circle(self, points: SurfacePoints) -> list[Launch]:
        """Rays at right angles to the rim of a disc, with its geodesic curvature as their ξ'.

        The rim is a circle in true length, so neither depends on the speed. The curvature is the ξ' for which geodesics
        of the bare surface, followed backwards, meet at the centre.
        """
        atlas, radius = self.medium.atlas, self.field.part.radius
        corners, xy = atlas.side[points.face, :, :2], to_chart(atlas, points)
        # On a plane the squared distance from the centre is |xy|² plus a linear function, which the corners give.
        linear = self._from_centre[self.mesh.faces[points.face]] ** 2 - (corners**2).sum(axis=2)
        slope = np.linalg.solve(corners[:, 1:], (linear[:, 1:] - linear[:, :1])[..., None])[..., 0]
        moves = self.moves(points, (2 * xy + slope) @ [1, 1j])
        # The points lie on chords of the circle, so each is moved out onto it.
        reached = np.sqrt(np.maximum(linear[:, 0] + ((xy + slope) * xy).sum(axis=1), 0))
        gaps = np.maximum(radius - reached, 1e-9 * radius)
        moves = [_ahead(atlas, move, gap) for move, gap in zip(moves, gaps, strict=True)]
        back = [move._replace(dx=-move.dx, dy=-move.dy) for move in moves]

        def spread_at_centre(spread: float, rate: float) -> Floats:
            trails = self.trails([(move, spread, rate) for move in back], radius, self._bare_surface)
            return np.array([trail[-1, SPREAD] for trail, _ in trails])

        # A way back that meets a boundary came around it, and fans out from about there.
        rates = spread_at_centre(1.0, 0.0) / np.maximum(spread_at_centre(0.0, 1.0), 1e-3 * radius)
        return [(move, 1.0, float(rate)) for move, rate in zip(moves, rates, strict=True)]


@kernel
def _ahead(atlas: Atlas, move: TangentVector, step: float) -> TangentVector:
    """A unit vector, carried a length `step` straight ahead."""
    end, _ = walk(atlas, TangentVector(move.face, move.x, move.y, step * move.dx, step * move.dy), False)
    return TangentVector(end.face, end.x, end.y, end.dx / step, end.dy / step)
