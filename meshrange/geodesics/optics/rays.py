"""Rays from each kind of start."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.optics import tracing
from meshrange.geodesics.optics.tracing import DISTANCE, FACE, SPREAD, Medium, X, Y
from meshrange.geodesics.ray import Ray
from meshrange.jit import kernel
from meshrange.surface.atlas import TangentVector, from_chart, make_atlas, to_chart, walk
from meshrange.surface.mesh import Mesh, SurfacePoints
from meshrange.surface.starts import Curve

# Angle defects up to the first are a smooth surface's curvature, gathered at vertices by meshing. Those beyond the
# second are true corners, which a ray that misses them does not feel.
_SMOOTH, _SHARP = 0.3, 0.6

# Where a ray begins, then its ξ and ξ'.
Launch = tuple[TangentVector, float, float]


class RayTracer:
    """Rays in one field. `surface` is the mesh before refinement, whose vertices hold the curvature."""

    def __init__(self, surface: Mesh, field: ArrivalField) -> None:
        self.field = field
        mesh, defect = field.mesh, surface.angle_defect
        smooth = defect * np.clip((_SHARP - np.abs(defect)) / (_SHARP - _SMOOTH), 0, 1) * (np.abs(defect) > 1e-10)
        self.medium = Medium(
            make_atlas(mesh),
            field.fans.faces,
            field.fans.lengths,
            _turns(mesh, np.pad(smooth, (0, len(mesh.vertices) - len(smooth)))),
            field.prolong @ (smooth / surface.vertex_areas),
            field.guide + field.radius,
            field.radial,
            field.method == "exact",
        )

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

    def rays(self, launches: list[Launch]) -> list[Ray]:
        return [
            Ray(
                self.field.mesh.position(self.places(trail)),
                trail[:, DISTANCE].copy(),
                trail[:, SPREAD].copy(),
                "caustic" if end <= tracing.FAINT else "boundary",
            )
            for trail, end in self.trails(launches)
        ]

    def places(self, rows: Floats) -> SurfacePoints:
        """Where rows of trails lie."""
        return from_chart(self.medium.atlas, rows[:, FACE].astype(np.int64), rows[:, X : Y + 1])

    def trails(self, launches: list[Launch], limit: float = np.inf) -> Iterator[tuple[Floats, int]]:
        """Each ray's trail up to its end, with rising distances, and why it ended."""
        buffer = np.empty((1024, 6))
        for move, spread, rate in launches:
            while (result := tracing.trace(self.medium, move, spread, rate, limit, buffer))[2] == tracing.FULL:
                buffer = np.empty((2 * len(buffer), 6))
            count, length, end = result
            last = min(max(int(np.searchsorted(buffer[:count, DISTANCE], length)), 1), count - 1)
            trail = buffer[: last + 1].copy()
            if back := trail[last, DISTANCE] - length:
                trail[last] = self._step_back(trail[last - 1], trail[last], back)
            yield trail[np.diff(trail[:, DISTANCE], prepend=-1) > 0], end

    def _step_back(self, before: Floats, after: Floats, back: float) -> Floats:
        """The row `back` short of `after`, in its face; `before` lies on that face's border or within it."""
        mesh, face = self.field.mesh, int(after[FACE])
        share = back / (after[DISTANCE] - before[DISTANCE])
        row = after + share * (before - after)
        start, end = mesh.position(self.places(np.array([before, after])))
        a, b, _ = mesh.corners[face]
        x_axis, step = (b - a) / mesh.lengths[face, 0], share * mesh.shortest(start - end)
        row[FACE], row[X], row[Y] = (
            face,
            after[X] + step @ x_axis,
            after[Y] + step @ np.cross(mesh.normals[face], x_axis),
        )
        return np.asarray(row)

    def _fan(self, count: int) -> list[Launch]:
        """Rays from a point, evenly spaced in the angle around it."""
        mesh, fans, centre = self.field.mesh, self.field.fans, self.field.sources[0]
        around, twin = fans.corner[fans.first[centre] : fans.first[centre + 1]], mesh.twin.ravel()
        order = [around[np.argmax(twin[around] < 0)]]
        while len(order) < len(around):
            order.append(twin[order[-1] - order[-1] % 3 + (order[-1] + 2) % 3])
        ends = np.cumsum(mesh.angles.ravel()[order])
        angles = (np.arange(count) + 0.5) / count * ends[-1]
        within = np.searchsorted(ends, angles)
        face, k = np.divmod(np.array(order)[within], 3)
        side = self.medium.atlas.side[face, k]
        turn = np.exp(1j * (angles - ends[within] + mesh.angles[face, k])) * (side[:, 2] + 1j * side[:, 3])
        return [(move, 0.0, 1.0) for move in self._moves(SurfacePoints(face, np.eye(3)[k]), turn)]

    def _launch(self, rows: Ints, shares: Floats) -> list[Launch]:
        field, atlas = self.field, self.medium.atlas
        points = field.outline.at(rows, shares)
        if field.radial:
            return self._from_circle(points)
        along = to_chart(atlas, SurfacePoints(points.face, (field.outline.head - field.outline.tail)[rows])) @ [1, 1j]
        moves = self._moves(points, 1j * along)
        if isinstance(field.start, Curve):
            both = [move for pair in zip(moves, self._moves(points, -1j * along), strict=True) for move in pair]
            # A curve along a boundary has only one side.
            tiny = 1e-3 * float(field.outline.lengths(field.mesh).mean())
            trails = self.trails([(move, 1.0, 0.0) for move in both], tiny)
            moves = [move for move, (trail, _) in zip(both, trails, strict=True) if trail[-1, DISTANCE] > tiny / 2]
        return [(move, 1.0, 0.0) for move in moves]

    def _from_circle(self, points: SurfacePoints) -> list[Launch]:
        """Rays from the rim of a disc. Their ξ' is such that, followed backwards, they meet at its centre."""
        field, atlas = self.field, self.medium.atlas
        corners = atlas.side[points.face, :, :2]
        rest = self.medium.values[field.mesh.faces[points.face]] ** 2 - (corners**2).sum(axis=2)
        slope = np.linalg.solve(corners[:, 1:], (rest[:, 1:] - rest[:, :1])[..., None])[..., 0]
        moves = self._moves(points, (2 * to_chart(atlas, points) + slope) @ [1, 1j])
        # The points lie on chords of the circle.
        short = np.maximum(-field.read(field.guide, points), 1e-9 * field.radius)
        moves = [_ahead(self.medium, move, gap) for move, gap in zip(moves, short, strict=True)]
        back = [move._replace(dx=-move.dx, dy=-move.dy) for move in moves]
        level, tilted = (
            np.array([trail[-1, SPREAD] for trail, _ in self.trails([(move, *initial) for move in back], field.radius)])
            for initial in ((1.0, 0.0), (0.0, 1.0))
        )
        # A way back that meets a boundary came around it, and fans out from about there.
        rates = level / np.maximum(tilted, 1e-3 * field.radius)
        return [(move, 1.0, float(rate)) for move, rate in zip(moves, rates, strict=True)]

    def _moves(self, points: SurfacePoints, directions: NDArray[Any]) -> list[TangentVector]:
        """Moves from points in complex `directions`, a hair inside their faces so that no ray runs along an edge."""
        xy = to_chart(self.medium.atlas, SurfacePoints(points.face, points.weights * (1 - 3e-9) + 1e-9))
        unit = directions / np.abs(directions)
        return [
            TangentVector(*row)
            for row in zip(*(a.tolist() for a in (points.face, *xy.T, unit.real, unit.imag)), strict=True)
        ]


@kernel
def _ahead(medium: Medium, move: TangentVector, step: float) -> TangentVector:
    end, _ = walk(medium.atlas, TangentVector(move.face, move.x, move.y, step * move.dx, step * move.dy), False)
    return TangentVector(end.face, end.x, end.y, end.dx / step, end.dy / step)


def _turns(mesh: Mesh, defect: Floats) -> Floats:
    """(m, 3, 2) each vertex's defect, shared among its edges by how sharply they bend, so that a rim keeps its own."""
    turns = np.zeros((len(mesh.faces), 3, 2))
    curved = np.flatnonzero((defect != 0)[mesh.faces].any(axis=1))
    twin, faces = mesh.twin[curved], mesh.faces[curved]
    bend = np.where(twin < 0, 0.0, ((mesh.normals[twin // 3] - mesh.normals[curved, None]) ** 2).sum(axis=2))
    total = np.bincount(faces.ravel(), bend.ravel(), len(defect))
    per_bend = np.divide(defect, total, out=np.zeros(len(defect)), where=total > 0)
    turns[curved] = bend[..., None] * per_bend[np.stack([faces, np.roll(faces, -1, axis=1)], axis=2)]
    return turns
