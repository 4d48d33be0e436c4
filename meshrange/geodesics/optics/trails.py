"""Geodesics from given places and directions, as trails of rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrange.arrays import Floats, Ints
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.fans import Fans
from meshrange.geodesics.optics import tracing
from meshrange.geodesics.optics.refraction import front_curvature, log_speed, refract
from meshrange.geodesics.optics.tracing import DISTANCE, FACE, Medium, X, Y
from meshrange.surface.mesh.atlas import TangentVector, from_chart, make_atlas, to_chart
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints

# Angle defects up to the first are a smooth surface's curvature, gathered at vertices by meshing. Those beyond the
# second are true corners, which a ray that misses them does not feel.
_SMOOTH, _SHARP = 0.3, 0.6

# Where a ray begins, then its ξ and ξ'.
Launch = tuple[TangentVector, float, float]


class Tracer:
    """`surface` is the mesh before refinement, whose vertices hold the curvature.

    With a `field`, geodesics run on its mesh and end on its caustics. Distances are travel times.
    """

    def __init__(self, surface: Mesh, field: ArrivalField | None = None) -> None:
        mesh = self.mesh = surface if field is None else field.mesh
        defect, atlas, speed = (
            surface.angle_defect,
            make_atlas(mesh),
            mesh.metric.top_speed if mesh.metric.is_even else None,
        )
        smooth = defect * np.clip((_SHARP - np.abs(defect)) / (_SHARP - _SMOOTH), 0, 1) * (np.abs(defect) > 1e-10)
        curvature, values = smooth / surface.vertex_areas, np.zeros(len(mesh.vertices))
        if field is not None:
            curvature, values = field.prolong @ curvature, (field.guide + field.radius) * (speed or 1)
        # How fast the spread of a ray from a point grows, if that is known.
        self.spread_rate = speed or 0.0
        self._log_speed = log_speed(mesh) if speed is None else None
        self.medium = Medium(
            atlas,
            np.array(mesh.faces, np.int64, order="C"),
            np.ascontiguousarray(mesh.lengths),
            _turns(mesh, np.pad(smooth, (0, len(mesh.vertices) - len(smooth)))),
            front_curvature(mesh, atlas, values) if speed is None else curvature,
            values,
            field is not None and field.radial,
            field is not None and field.method == "exact",
        )

    def places(self, rows: Floats) -> SurfacePoints:
        """Where rows of trails lie."""
        return from_chart(self.medium.atlas, rows[:, FACE].astype(np.int64), rows[:, X : Y + 1])

    def trails(self, launches: list[Launch], limit: float = np.inf) -> Iterator[tuple[Floats, int]]:
        """Each ray's trail up to its end, with rising distances, and why it ended."""
        buffer, speed = np.empty((1024, 6)), self.spread_rate or 1.0
        for move, spread, rate in launches:
            while True:
                if self._log_speed is None:
                    count, length, end = tracing.trace(self.medium, move, spread, rate, limit * speed, buffer)
                else:
                    count, length, end = refract(self.medium, self._log_speed, move, spread, limit, buffer)
                if end != tracing.FULL:
                    break
                buffer = np.empty((2 * len(buffer), 6))
            buffer[:count, DISTANCE] /= speed
            yield self.up_to(buffer[:count], length / speed), end

    def up_to(self, rows: Floats, length: float) -> Floats:
        """A copy of a trail that ends at this distance."""
        if len(rows) < 2:
            return rows.copy()
        last = min(max(int(np.searchsorted(rows[:, DISTANCE], length)), 1), len(rows) - 1)
        trail = rows[: last + 1].copy()
        if back := trail[last, DISTANCE] - length:
            trail[last] = self._step_back(trail[last - 1], trail[last], back)
        return trail[np.diff(trail[:, DISTANCE], prepend=-1) > 0]

    def _step_back(self, before: Floats, after: Floats, back: float) -> Floats:
        """The row `back` short of `after`, in its face; `before` lies on that face's border or within it."""
        mesh, face = self.mesh, int(after[FACE])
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

    def fan(self, fans: Fans, vertex: int) -> tuple[Ints, Floats]:
        """The corners at a vertex in order around it, from a boundary if it is on one, and the angle where each
        ends.
        """
        around, twin = fans.corner[fans.first[vertex] : fans.first[vertex + 1]], self.mesh.twin.ravel()
        order = [around[np.argmax(twin[around] < 0)]]
        while len(order) < len(around):
            order.append(twin[order[-1] - order[-1] % 3 + (order[-1] + 2) % 3])
        return np.array(order), np.cumsum(self.mesh.angles.ravel()[order])

    def from_vertex(self, corners: Ints, ends: Floats, angles: Floats) -> list[TangentVector]:
        """Moves at these angles around a `fan`."""
        within = np.minimum(np.searchsorted(ends, angles), len(ends) - 1)
        face, k = np.divmod(corners[within], 3)
        side = self.medium.atlas.side[face, k]
        turn = np.exp(1j * (angles - ends[within] + self.mesh.angles[face, k])) * (side[:, 2] + 1j * side[:, 3])
        return self.moves(SurfacePoints(face, np.eye(3)[k]), turn)

    def moves(self, points: SurfacePoints, directions: NDArray[Any]) -> list[TangentVector]:
        """Moves from points in complex `directions`, a hair inside their faces so that no ray runs along an edge."""
        xy = to_chart(self.medium.atlas, SurfacePoints(points.face, points.weights * (1 - 3e-9) + 1e-9))
        unit = directions / np.abs(directions)
        return [
            TangentVector(*row)
            for row in zip(*(a.tolist() for a in (points.face, *xy.T, unit.real, unit.imag)), strict=True)
        ]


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
