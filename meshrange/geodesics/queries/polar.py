"""The exponential map, which follows a geodesic from a point, and its inverse the logarithmic map."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from meshrange import checks
from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError, LimitError, warn
from meshrange.geodesics.methods.solve import method_for
from meshrange.geodesics.optics.tracing import DISTANCE, FACE, LIMIT, X, Y
from meshrange.geodesics.optics.trails import Launch, Tracer
from meshrange.geodesics.queries.distance import distance
from meshrange.geodesics.solver import solver_of
from meshrange.jit import inline, kernel
from meshrange.surface.mesh.atlas import Atlas, TangentVector, cross, to_chart
from meshrange.surface.mesh.curvature import outwards
from meshrange.surface.mesh.mesh import SurfacePoints
from meshrange.surface.points import one_point
from meshrange.surface.surface import Surface, require_surface

# How many geodesics `log_map` shoots, and the share of a point's distance within which one counts as passing it.
_GEODESICS, _CLOSE = 4000, 0.003
_MOST_EDGES = 10_000_000


class _TangentFrame:
    """Directions at a point, as angles from the x axis towards y. At a vertex they are scaled to a whole turn.

    Attributes:
        axes: (2, 3) the x axis laid in the surface, and the y axis a quarter turn to its left as seen from outside.
        turn: 1 if the faces are wound that way too, and otherwise -1.
    """

    def __init__(self, surface: Surface, point: ArrayLike, name: str) -> None:
        self.surface, self.tracer = surface, require_surface(surface).keep(Tracer)
        self.place, _ = surface.locate(one_point(point, name))
        face, corner = int(self.place.face[0]), int(self.place.weights[0].argmax())
        vertex, self._fan, normal = surface.faces[face, corner], None, surface.normals[face]
        if self.place.weights[0, corner] > 1 - 1e-7:
            corners, _ = self._fan = self.tracer.fan(solver_of(surface).given.fans, vertex)
            normal = surface.angles.ravel()[corners] @ surface.normals[corners // 3]
            face, corner, self._open = *divmod(int(corners[0]), 3), surface.on_boundary[vertex]
        else:
            corner = 0
        self.turn = float(surface.keep(outwards)[vertex])
        normal = normal / (np.linalg.norm(normal) or 1)
        x = np.eye(3)[int(abs(normal[0]) > 0.999)]
        x = x - (x @ normal) * normal
        self.axes = np.array([x, self.turn * np.cross(normal, x)]) / np.linalg.norm(x)
        along = self.axes @ (surface.corners[face, (corner + 1) % 3] - surface.corners[face, corner])
        self._zero = np.arctan2(along[1], along[0])

    def launch(self, angles: Floats) -> list[Launch | None]:
        """A ray at each of these angles; None for one that would leave the surface at once."""
        within = self.turn * (angles - self._zero) % (2 * np.pi)
        if self._fan is None:
            moves = self.tracer.moves(self.place.take(np.zeros(len(angles), int)), np.exp(1j * within))
            return [(move, 0.0, 1.0) for move in moves]
        corners, ends = self._fan
        within = np.where(within > 2 * np.pi - 1e-9, 0, within) * (1 if self._open else ends[-1] / (2 * np.pi))
        moves = self.tracer.from_vertex(corners, ends, np.clip(within, 0, ends[-1]))
        return [
            (move, 0.0, 1.0) if angle <= ends[-1] + 1e-9 else None for move, angle in zip(moves, within, strict=True)
        ]


def trace(surface: Surface, point: ArrayLike, direction: ArrayLike, length: float) -> Floats:
    """The geodesic that sets out from a point in a direction. With speeds it refracts, and `length` is a time.

    At a jump in speed that it meets beyond the critical angle, it is reflected.

    Args:
        surface: Any surface.
        point: (3,), or (2,) on a height field.
        direction: (3,) in space, or (2,) as `log_map` gives it. Its length does not matter.
        length: How far to go. At a boundary it stops short, with a warning.

    Returns:
        (k, 3) with a point on each edge crossed, and more where it bends sharply.
    """
    frame, heading = _TangentFrame(surface, point, "point"), checks.measurements("direction", direction).squeeze()
    flat = frame.axes @ heading if heading.shape == (3,) else heading
    if heading.shape not in ((2,), (3,)) or not np.linalg.norm(flat) > 1e-9 * np.linalg.norm(heading):
        raise InputError(f"direction must be one vector along the surface, such as (0, 1), not {direction!r:.80}.")
    if checks.non_negative("length", length) > _MOST_EDGES * surface.side_times.mean():
        raise LimitError(f"A length of {length:g} crosses over {_MOST_EDGES:,} edges. Check its units.")
    (launch,), path, gone, end = (
        frame.launch(np.arctan2(flat[1:], flat[:1])),
        surface.position(frame.place),
        0.0,
        -1,
    )
    if launch is not None and length:
        ((trail, end),) = frame.tracer.trails([launch], length)
        path, gone = np.vstack([path, surface.position(frame.tracer.places(trail[1:]))]), trail[-1, DISTANCE]
    if end != LIMIT and gone < length * (1 - 1e-7):
        warn(f"The geodesic met a boundary or the very tip of a cone after {gone:.6g} of {length:g}, and stops there.")
    return path


def log_map(surface: Surface, center: ArrayLike, points: ArrayLike) -> Floats:
    """Geodesic polar coordinates, as x and y: the distance to each point, in the direction that leads there.

    The x axis is that of space, laid in the surface at `center`. On a plane the result is `points - center`. A point
    that no geodesic reaches straight, such as one behind a hole, takes the direction of the nearest that one does.

    Args:
        surface: Any surface.
        center: One point, (3,) or on a height field (2,).
        points: (n, 3) or (n, 2).

    Returns:
        (n, 2); NaN where no path leads.
    """
    frame, (places, _) = _TangentFrame(surface, center, "center"), surface.locate(points)
    positions, middle = surface.position(places), surface.position(frame.place)
    method = method_for("auto", surface)
    radii = distance(surface, middle, positions, method=method)
    reached = np.flatnonzero(np.isfinite(radii) & (radii > 0))
    result = np.where(radii[:, None] == 0, 0.0, np.full((len(radii), 2), np.nan))
    if len(reached):
        angles = _bearings(frame, places.take(reached), radii[reached])
        result[reached] = radii[reached, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return result


def _bearings(frame: _TangentFrame, places: SurfacePoints, radii: Floats) -> Floats:
    """Shoot geodesics all round, and give each place the angle of the one that passes nearest at the right distance."""
    surface, tracer = frame.surface, frame.tracer
    order, step = np.argsort(places.face), 2 * np.pi / _GEODESICS
    first = np.searchsorted(places.face[order], np.arange(len(surface.faces) + 1))
    wanted = np.column_stack([to_chart(tracer.medium.atlas, places), radii, surface.speed[places.face]])[order]
    best, limit = np.full((len(order), 2), np.inf), 1.03 * radii.max() + 1e-6 * surface.side_times.max()
    ends, bearings = [], []

    def shoot(angles: Floats, apart: float) -> None:
        for angle, launch in zip(angles, frame.launch(angles), strict=True):
            if launch is not None:
                ((trail, _),) = tracer.trails([launch], limit)
                _record_near_misses(trail, tracer.medium.atlas, first, wanted, angle, frame.turn, apart, best)
                ends.append(trail[:: 1 + len(trail) // 100])
                bearings.append(np.full(len(ends[-1]), angle))

    def fill_in_missed() -> Ints:
        """Give places that no geodesic has passed closely the angle of the nearest. Returns their rows in `best`."""
        missed = np.flatnonzero(best[:, 0] > _CLOSE * wanted[:, 2])
        if len(unmet := missed[best[missed, 0] > 10 * _CLOSE * wanted[missed, 2]]):
            rows, speed = np.concatenate(ends), float(np.median(surface.speed))
            passed = KDTree(np.column_stack([surface.position(tracer.places(rows)), speed * rows[:, DISTANCE]]))
            own = np.column_stack([surface.position(places.take(order[unmet])), speed * wanted[unmet, 2]])
            best[unmet, 1] = np.concatenate(bearings)[passed.query(own)[1]]
        return missed

    shoot(step * np.arange(_GEODESICS), step)
    # Where geodesics have drawn far apart, more go between them.
    gaps, count = np.unique(np.rint(best[fill_in_missed(), 1] / step), return_counts=True)
    shoot(
        (
            step * (gaps[np.argsort(-count, kind="stable")[: _GEODESICS // 32], None] + np.linspace(-1.5, 1.5, 64))
        ).ravel(),
        step / 21,
    )
    fill_in_missed()
    found = np.empty(len(order))
    found[order] = best[:, 1]
    return found


@inline
def _entry(atlas: Atlas, before: int, face: int, x: float, y: float) -> tuple[float, float]:
    """A place in the chart of the face `before`, in that of `face`; NaN unless they are the same or neighbours."""
    for k in range(3):
        if before != face and atlas.twin[before, k] // 3 == face:
            moved = cross(atlas, TangentVector(before, x, y, 0.0, 0.0), k)
            return moved.x, moved.y
    return (x, y) if before == face else (np.nan, np.nan)


@kernel
def _record_near_misses(
    trail: Floats, atlas: Atlas, first: Ints, wanted: Floats, angle: float, turn: float, step: float, best: Floats
) -> None:
    """Update `best` for the places in the faces that one geodesic crosses. It set out at `angle`.

    The rows of `wanted` are the places' (x, y, distance, speed), and those in face f begin at `first[f]`. The rows of
    `best` are the least miss so far, as a time, and the angle that would close it, which is within `step` of a shot.
    """
    for row in range(1, len(trail)):
        face, before = int(trail[row, FACE]), int(trail[row - 1, FACE])
        if first[face] == first[face + 1]:
            continue
        from_x, from_y = _entry(atlas, before, face, trail[row - 1, X], trail[row - 1, Y])
        dx, dy = trail[row, X] - from_x, trail[row, Y] - from_y
        length = np.sqrt(dx**2 + dy**2)
        for i in range(first[face], first[face + 1]):
            x, y = wanted[i, 0] - from_x, wanted[i, 1] - from_y
            along, left = (x * dx + y * dy) / length**2, (y * dx - x * dy) / length / wanted[i, 3]
            late = trail[row - 1, DISTANCE] + along * (trail[row, DISTANCE] - trail[row - 1, DISTANCE]) - wanted[i, 2]
            miss = np.sqrt(left**2 + late**2)
            if miss < best[i, 0]:
                best[i, 0], best[i, 1] = miss, angle + turn * min(max(left / wanted[i, 2], -step), step)
