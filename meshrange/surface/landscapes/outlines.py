"""The seed points of a landscape's mesh: along walls and circles, on apexes, and evenly in between."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from meshrange import portable
from meshrange.arrays import Floats
from meshrange.surface.landscapes.plan import Circle, Plan

Size = Callable[[Floats], Floats]

# Curves that just touch are taken to cross at this angle either side, so that no two regions share one vertex.
_LEAST_ANGLE = 1e-3


def seed_points(plan: Plan, size: Size, spacing: float) -> Floats:
    """Return points (n, 2) whose Delaunay triangulation has edges along every wall and circle."""
    crossings = [_crossings(plan, circle) for circle in plan.circles]
    corners = np.concatenate([np.empty((0, 2)), *map(_on, plan.circles, crossings)])
    arcs = [_arcs(circle, angles, size) for circle, angles in zip(plan.circles, crossings, strict=True)]
    walls = [_wall(plan, axis, at, corners, spacing) for axis, at in plan.walls]
    outlines = [arc for circle, arc in zip(plan.circles, arcs, strict=True) if circle.hole]
    finest = float(size(corners).min(initial=spacing))

    # Boundaries are kept whole. Rims and apexes give way to them, and to each other, where they would crowd.
    points = _extend(plan, np.empty((0, 2)), np.concatenate([*walls, *outlines]), 1e-4 * finest)
    points = _extend(plan, points, corners, 0.2 * finest)
    for circle, arc in zip(plan.circles, arcs, strict=True):
        if not circle.hole:
            rim = np.concatenate([[circle.center], arc])
            step = 2 * np.pi * circle.radius / len(arc)
            points = _extend(plan, points, rim[_clearance(plan, rim, True) > 0.1 * step], 0.3 * step)
    filling = _hexagonal(plan, spacing)
    filling = filling[_clearance(plan, filling, False) > 0.55 * spacing]
    return _extend(plan, points, filling, 0.55 * spacing)


def _extend(plan: Plan, points: Floats, new: Floats, room: float) -> Floats:
    """Append to `points` those of `new` that lie in the habitat and are at least `room` from any other."""
    new = np.clip(new[plan.habitable(new)], [-np.inf, 0], [np.inf, plan.length])
    new[:, 0] = new[:, 0] % plan.width % plan.width if plan.periodic else np.clip(new[:, 0], 0, plan.width)
    if not len(new):
        return points
    box = [plan.width if plan.periodic else 0, 0]
    keep = KDTree(points, boxsize=box).query(new, distance_upper_bound=room)[0] >= room
    keep[KDTree(new, boxsize=box).query_pairs(room, output_type="ndarray")[:, 1]] = False
    return np.concatenate([points, new[keep]])


def _clearance(plan: Plan, xy: Floats, boundaries_only: bool) -> Floats:
    clearance = np.min([np.abs(xy[:, axis] - at) for axis, at in plan.walls], axis=0)
    for circle in plan.circles:
        if circle.hole or not boundaries_only:
            clearance = np.minimum(clearance, np.abs(plan.distance(xy, circle.center) - circle.radius))
    return np.asarray(clearance)


def _on(circle: Circle, angles: Floats) -> Floats:
    return np.asarray(circle.center + circle.radius * np.column_stack([portable.cos(angles), portable.sin(angles)]))


def _crossings(plan: Plan, circle: Circle) -> Floats:
    """The angles at which a circle meets walls and other circles."""
    (x, y), radius = circle.center, circle.radius
    chords = [(axis * np.pi / 2, (at - circle.center[axis]) / radius) for axis, at in plan.walls]
    for other in plan.circles:
        dx, dy = plan.offset(np.array([other.center]), (x, y))[0]
        for shift in (0, -plan.width, plan.width) if plan.periodic else (0,):
            if gap := np.hypot(dx + shift, dy):
                chords.append(
                    (
                        float(portable.arctan2(dy, dx + shift)),
                        (gap**2 + radius**2 - other.radius**2) / (2 * gap * radius),
                    )
                )
    bearing, cosine = np.array([chord for chord in chords if abs(chord[1]) < 1 + 1e-9]).reshape(-1, 2).T
    half = np.clip(portable.arccos(np.clip(cosine, -1, 1)), _LEAST_ANGLE, np.pi - _LEAST_ANGLE)
    return np.sort(np.concatenate([bearing - half, bearing + half]) % (2 * np.pi))


def _divide(breaks: Floats, step: float) -> Floats:
    """Even steps from each break up to the next; the last break is left out."""
    return np.concatenate([np.linspace(a, b, max(round((b - a) / step), 1), False) for a, b in pairwise(breaks)])


def _arcs(circle: Circle, crossings: Floats, size: Size) -> Floats:
    breaks = crossings if len(crossings) else np.zeros(1)
    step = 2 * np.pi / circle.sides if circle.sides else size(_on(circle, breaks)).min() / circle.radius
    return _on(circle, _divide(np.append(breaks, breaks[0] + 2 * np.pi), step))


def _wall(plan: Plan, axis: int, at: float, corners: Floats, spacing: float) -> Floats:
    span = plan.width if axis else plan.length
    met = corners[np.abs(corners[:, axis] - at) < 1e-4 * spacing, 1 - axis]
    if plan.periodic:
        met = np.sort(met % span) if len(met) else np.zeros(1)
        along = _divide(np.append(met, met[0] + span), spacing)
    else:
        along = np.append(_divide(np.unique([0, *met[(met > 0) & (met < span)], span]), spacing), span)
    return np.insert(along[:, None], axis, at, axis=1)


def _hexagonal(plan: Plan, spacing: float) -> Floats:
    # An even count of rows, so that the last lines up with the wall as the first does.
    columns, rows = max(round(plan.width / spacing), 1), 2 * max(round(plan.length / spacing / np.sqrt(3)), 1)
    row, column = np.divmod(np.arange(columns * rows), columns)
    return np.column_stack([(column + row % 2 / 2) * plan.width / columns, row * plan.length / rows])
