"""Follow one ray across the faces, with its spread, until it meets a caustic or a boundary.

A ray is a geodesic of the travel-time metric, which is the surface's own divided by the square of the speed c. With
u = log c, that metric has the curvature c²(K + Δu), and the time ξ/c between neighbouring rays is a Jacobi field of it.
In terms of true length s along the ray, and with n across it, the two equations are those of dynamic ray tracing:

    dθ/ds = −∂u/∂n        ξ'' − (∂u/∂s) ξ' = −(K + ∂²u/∂n² + (∂u/∂n)²) ξ

Where the speed is even they are a straight line and ξ'' = −Kξ. Where it jumps, `refraction.py` takes over.

A ray has met a caustic where it is no longer a quickest path. That shows as an excess of its time over the arrival
field.

The constants are empirical, and the exact cone checks them. For H/R from 0.5 to 3 and 19 edges to a radius, f_surv is
within 0.0007 of the exact value (0.0066 by marching). Halving or doubling _LAG, _EXACT_NOISE, _MARCHING_NOISE or
_DETOUR moves that by 0.0013 at most. _DEPTH matters: the error is 0.013 at half of it, and 0.002 at twice. _FAINT_KINK
only sets a warning. _DRIFT, _SLOPE_ERROR and _MOST_SHIFT were chosen on the fish-eye, on straight borders and on random
habitats.
"""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.geodesics.optics.refraction import Borders, border_normal, refract
from meshrange.geodesics.optics.speed_gradient import BORDER_STEP, STEP, log_speed_at, second_derivative_across
from meshrange.jit import inline, kernel
from meshrange.surface.mesh.atlas import Atlas, TangentVector, cross, first_exit

# Why a ray ends. FAINT is a caustic that the field cannot place. LIMIT is the time asked for, and FULL a full trail.
CAUSTIC, FAINT, BOUNDARY, LIMIT, FULL = range(5)
# The columns of a trail, which has a row for the origin, each edge crossed, and the end. DISTANCE is travel time,
# LENGTH is true length, and ZIGZAGS counts the edges of zigzag borders that the ray has met.
COLUMNS = 8
FACE, X, Y, DISTANCE, SPREAD, EXCESS, LENGTH, ZIGZAGS = range(COLUMNS)
# A caustic is faint if marching shows a kink under _FAINT_KINK there, if the grain of the habitat may have moved it by
# _MOST_SHIFT edges, or if it has still not shown itself _LAG edges beyond the ray's focus.
_FAINT_KINK, _MOST_SHIFT, _LAG = 0.2, 2, 15
# A ray has crossed a caustic once it is this many edges beyond it, where the field is no longer blurred by it.
_DEPTH = 1.2
# The excess that is put down to noise, in edges, in an exact field and in one from marching.
_EXACT_NOISE, _MARCHING_NOISE = 0.01, 0.1
# Smoothing makes a ray longer than the polyhedron's shortest path, by up to this share of each turn times its edge.
_DETOUR = 0.1
# The field sees a smooth speed as steps from face to face, so a path there may enjoy the speed this many edges aside.
_DRIFT = 0.4
# The most by which the slope of a field from marching is taken to be wrong. A greater shortfall is a ridge.
_SLOPE_ERROR = 0.03
# The most that the gradient of speed may turn a ray in one step, in radians.
_MOST_TURN = 0.1


class Medium(NamedTuple):
    """The ground that rays cross, and the arrival field that tells where they end.

    Attributes:
        turn: (m, 3, 2) the part of the angle defect at its tail and at its head that each half-edge carries.
        curvature: (n,) the Gaussian curvature K.
        speed: (m,) on each face.
        derivatives: (m, 6) of log speed, from `speed_derivatives`.
        values: (n,) the time from the start, or with `radial` from its centre.
        exact: Whether the values are exact at the vertices.
    """

    atlas: Atlas
    faces: Ints
    lengths: Floats
    turn: Floats
    curvature: Floats
    speed: Floats
    derivatives: Floats
    borders: Borders
    values: Floats
    radial: bool
    exact: bool


@inline
def _interpolate(atlas: Atlas, move: TangentVector, a: float, b: float, c: float) -> tuple[float, float, float]:
    """The linear function with values (a, b, c) at a face's corners: its value at a place, and its gradient."""
    along_x = (b - a) / atlas.side[move.face, 1, 0]
    along_y = (c - a - along_x * atlas.side[move.face, 2, 0]) / atlas.side[move.face, 2, 1]
    return a + along_x * move.x + along_y * move.y, along_x, along_y


@inline
def _at_corners(medium: Medium, field: Floats, face: int) -> tuple[float, float, float]:
    return field[medium.faces[face, 0]], field[medium.faces[face, 1]], field[medium.faces[face, 2]]


@inline
def _arrival(medium: Medium, move: TangentVector, further: float) -> tuple[float, float, float]:
    """The arrival time at a place, and its gradient times the speed, which is a unit vector away from caustics.

    A radial field is read between vertices as a circular front, whose radius is time × speed + `further`.
    """
    speed = medium.speed[move.face]
    a, b, c = _at_corners(medium, medium.values, move.face)
    a, b, c = a * speed + further, b * speed + further, c * speed + further
    if medium.radial:
        to_b, to_c = medium.lengths[move.face, 0], medium.lengths[move.face, 2]
        rest, along_x, along_y = _interpolate(medium.atlas, move, a**2, b**2 - to_b**2, c**2 - to_c**2)
        value = np.sqrt(max(rest + move.x**2 + move.y**2, 1e-20 * to_b**2))
        along_x, along_y = (move.x + along_x / 2) / value, (move.y + along_y / 2) / value
    else:
        value, along_x, along_y = _interpolate(medium.atlas, move, a, b, c)
    return (value - further) / speed, along_x, along_y


@inline
def _coefficients(medium: Medium, move: TangentVector) -> tuple[float, float, float, float]:
    """What the ray equations need at a place: 1 ÷ speed, dθ/ds, ∂u/∂s, and the factor of −ξ."""
    rise, gx, gy = log_speed_at(medium.atlas, medium.derivatives, move)
    a, b, c = _at_corners(medium, medium.curvature, move.face)
    bend = gx * move.dy - gy * move.dx
    focusing = _interpolate(medium.atlas, move, a, b, c)[0] + second_derivative_across(medium.derivatives, move)
    return np.exp(-rise) / medium.speed[move.face], bend, gx * move.dx + gy * move.dy, focusing + bend**2


@inline
def _turned(move: TangentVector, angle: float) -> TangentVector:
    cos, sin = np.cos(angle), np.sin(angle)
    return TangentVector(move.face, move.x, move.y, cos * move.dx - sin * move.dy, sin * move.dx + cos * move.dy)


@inline
def _exit(atlas: Atlas, move: TangentVector, most: float) -> tuple[int, float]:
    """The side by which a straight ray leaves its face, and how far off that is; (-1, most) if it is further."""
    k, share = first_exit(atlas, TangentVector(move.face, move.x, move.y, most * move.dx, most * move.dy))
    return k, most * share


@inline
def _heads_out(atlas: Atlas, move: TangentVector, k: int) -> bool:
    return bool(atlas.side[move.face, k, 3] * move.dx > atlas.side[move.face, k, 2] * move.dy)


@inline
def _advance(
    medium: Medium, move: TangentVector, spread: float, rate: float, edge: float, time_left: float
) -> tuple[TangentVector, float, float, int, float, float]:
    """One second-order step of the ray equations, along the chord of the ray's arc within its face.

    Returns the ray with its ξ and ξ', the side that it has reached or -1, and the step's length and time.
    """
    pace, bend, rise, focusing = _coefficients(medium, move)
    most = min(2 * edge, _MOST_TURN / abs(bend))
    k, step = _exit(medium.atlas, move, most)
    early_turn = bend * min(step, time_left / pace) / 2
    chord_k, chord = _exit(medium.atlas, _turned(move, early_turn), most)
    # The chord of a ray that grazes a side may leave at once. It then goes along its tangent, so as not to stall.
    if chord > step / 2:
        k, step = chord_k, chord
    else:
        early_turn = 0.0
    face, x, y, dx, dy = _turned(move, early_turn)
    time = step * (pace + _coefficients(medium, TangentVector(face, x + step * dx, y + step * dy, dx, dy))[0]) / 2
    if time > time_left:
        k, step, time = -1, step * time_left / time, time_left
    move = TangentVector(face, x + step * dx, y + step * dy, dx, dy)
    _, next_bend, next_rise, next_focusing = _coefficients(medium, _turned(move, early_turn))
    growth = np.exp(step * (rise + next_rise) / 4)
    next_spread = spread + step * rate * growth - step**2 * (2 * focusing + next_focusing) / 6 * spread
    rate = (rate - step * focusing * spread / 2) * growth**2 - step * next_focusing * next_spread / 2
    return _turned(move, step * (bend + next_bend) / 2 - early_turn), next_spread, rate, k, step, time


@inline
def _meet_border(
    medium: Medium, move: TangentVector, k: int, spread: float, rate: float, pending: float
) -> tuple[TangentVector, float, float, float, bool]:
    """Refract a ray that has reached the border on side k. It stays in the chart of its face.

    Among the teeth of a zigzag, a ray may be on one side of the edges and on the other of the smoothed border.
    `pending` is the log of the speed under it ÷ the speed that it has been refracted for, and is otherwise 0.

    Returns the ray with its ξ, ξ' and `pending`, and whether it was reflected.
    """
    atlas, face, beyond = medium.atlas, move.face, cross(medium.atlas, move, k)
    nx, ny = border_normal(atlas, medium.borders, move, k, medium.lengths[face, k])
    rise, gx, gy = log_speed_at(atlas, medium.derivatives, move)
    far_rise, far_gx, far_gy = log_speed_at(atlas, medium.derivatives, beyond)
    jump = np.log(medium.speed[beyond.face] / medium.speed[face]) + far_rise - rise
    cos, sin = move.dx * nx + move.dy * ny, move.dy * nx - move.dx * ny
    if pending != 0 and abs(pending + jump) < BORDER_STEP / 2:
        return move, spread, rate, 0.0, False
    if cos <= 0:
        return move, spread, rate, pending + jump, False
    near = complex(gx, gy) * complex(nx, -ny)
    far = complex(far_gx, far_gy) * complex(beyond.dx, -beyond.dy) * complex(cos, sin)
    curvature = medium.borders.curvature[medium.borders.row[face, k]]
    cos, sin, spread, rate = refract(cos, sin, spread, rate, np.exp(pending + jump), curvature, near, far)
    move = TangentVector(face, move.x, move.y, cos * nx - sin * ny, cos * ny + sin * nx)
    pending = (pending if cos < 0 else -jump) + (jump if _heads_out(atlas, move, k) else 0.0)
    return move, spread, rate, pending, cos < 0


@inline
def _turn_at_edge(medium: Medium, move: TangentVector, k: int) -> tuple[TangentVector, float]:
    """Turn a ray that has just come in by side k, as if the angle defects at that side's ends were spread along it.

    Returns the ray, and the size of the turns times the length of the side.
    """
    face, side = move.face, medium.atlas.side
    tx, ty, length = side[face, k, 2], side[face, k, 3], medium.lengths[face, k]
    share = ((move.x - side[face, k, 0]) * tx + (move.y - side[face, k, 1]) * ty) / length
    from_tail, from_head = medium.turn[face, k, 0] * (1 - share), medium.turn[face, k, 1] * share
    if from_tail == 0 and from_head == 0:
        return move, 0.0
    angle = np.arctan2(abs(tx * move.dy - ty * move.dx), tx * move.dx + ty * move.dy)
    angle = min(max(angle - from_tail + from_head, angle / 2), (angle + np.pi) / 2)  # never back out
    return _turned(TangentVector(face, move.x, move.y, tx, ty), angle), (abs(from_tail) + abs(from_head)) * length


@inline
def _early_drift(medium: Medium, face: int, slope: float) -> float:
    """The share of a ray's time that a field from marching may gain on it here, with no caustic between them.

    It gains by keeping to the faster of two rows of faces. A radial field also gains where its `slope`, which should
    be 1, is less: marching takes its fronts for circles, and they may be flatter.
    """
    shortfall = min(max(1 - slope, -_SLOPE_ERROR), _SLOPE_ERROR) if medium.radial else 0.0
    return float(_DRIFT * medium.derivatives[face, STEP] + shortfall)


@inline
def _time_of_caustic(trail: Floats, last: int, base: float, drifts: bool) -> float:
    """The time at which the excess, which grows steadily beyond a caustic, was still `base`."""
    half, row = (trail[last, EXCESS] + base) / 2, last
    while row > 1 and trail[row - 1, EXCESS] > half:
        row -= 1
    share = (trail[row, EXCESS] - half) / (trail[row, EXCESS] - trail[row - 1, EXCESS])
    halfway = trail[row, DISTANCE] - share * (trail[row, DISTANCE] - trail[row - 1, DISTANCE])
    # Where the field drifts, the excess can rise and level off, and point to a time when the ray was on the front.
    while row > 0 and (trail[row, EXCESS] > base or not drifts):
        row -= 1
    return float(max(2 * halfway - trail[last, DISTANCE], trail[row, DISTANCE]))


@kernel
def trace(
    medium: Medium, move: TangentVector, spread: float, rate: float, limit: float, trail: Floats
) -> tuple[int, float, int]:
    """Follow a ray with the unit direction in `move`, and ξ and ξ' as given, filling the rows of `trail`.

    With a finite `limit` it goes on for that time, through any caustics.

    Returns:
        The number of rows filled, the time at which the ray ends (the last rows may lie beyond it), and why it ends.
    """
    atlas, borders = medium.atlas, medium.borders
    time, length, zigzags, pending, stalled = 0.0, 0.0, 0.0, 0.0, 0
    # The time of the ray's focus, where ξ = 0, and its length there.
    focus, focal_length = np.inf, np.inf
    # The excess that is explained by smoothing the surface, and by smoothing borders.
    detour, shift = 0.0, 0.0
    # The excess that the ray would have if it were still on the front.
    base = -_arrival(medium, move, 0.0)[0]
    for column, entry in enumerate((float(move.face), move.x, move.y, 0.0, spread, base, 0.0, 0.0)):
        trail[0, column] = entry
    for row in range(1, len(trail)):
        face, before, time_left = move.face, spread, limit - time
        edge, speed = max(medium.lengths[face, 0], medium.lengths[face, 1], medium.lengths[face, 2]), medium.speed[face]
        move, spread, rate, k, step, duration = _advance(medium, move, spread, rate, edge, time_left)
        if spread <= 0 < before and focus == np.inf:
            share = before / (before - spread)
            focus, focal_length = time + share * duration, length + share * step
        time, length = time + duration, length + step
        # On ground slower than the way here, time × speed falls short of the distance from the start.
        further = max(length - time * speed, 0.0)
        value, gx, gy = _arrival(medium, move, further)
        for column, entry in enumerate((float(face), move.x, move.y, time, spread, time - value, length, zigzags)):
            trail[row, column] = entry
        crossing = k >= 0 and _heads_out(atlas, move, k)
        leaves = crossing and atlas.twin[face, k] < 0

        if limit == np.inf:
            # Marching may drift late by any amount, but early only so fast.
            if not medium.exact:
                base = min(base + _early_drift(medium, face, np.sqrt(gx**2 + gy**2)) * duration, time - value)
            # Beyond a caustic, the ray's excess over the field is its depth there times the kink between the two.
            kink = min(np.sqrt((move.dx - gx) ** 2 + (move.dy - gy) ** 2), 2.0)
            edges = (_EXACT_NOISE if medium.exact else _MARCHING_NOISE) + (_DEPTH / 3 if leaves else _DEPTH) * kink
            # Between vertices, a converging front is read as early by an amount that its curvature gives.
            if spread > 0:
                edges += min(edge * max(medium.radial / (value * speed + further) - rate / spread, 0.0) / 4, 0.5)
            # No ray is quickest beyond its focus, even if the field shows no caustic there.
            # A delay that was small on slow ground is enough to be overtaken on fast ground.
            allowed_shift = min(shift, _MOST_SHIFT * edge / speed)
            if time - value - base > edges * edge / speed + detour + allowed_shift:
                clear = (medium.exact or kink > _FAINT_KINK) and shift == allowed_shift
                end = _time_of_caustic(trail, row, base + allowed_shift, not medium.exact)
                return row + 1, min(end, focus), CAUSTIC if clear else FAINT
            if length > focal_length + _LAG * edge or (leaves and time > focus):
                return row + 1, focus, FAINT
        if duration == time_left:
            return row + 1, time, LIMIT
        if leaves:
            return row + 1, time, BOUNDARY
        # A ray that hits the very tip of a cone has no way on, and would circle it for ever.
        stalled = stalled + 1 if step < 1e-12 * edge else 0
        if stalled > 1000:
            return row + 1, min(time, focus), CAUSTIC

        if crossing and borders.row[face, k] >= 0:
            other, roughness = medium.speed[atlas.twin[face, k] // 3], borders.roughness[borders.row[face, k]]
            shift += roughness * abs(1 / other - 1 / speed)
            zigzags += roughness > edge / 4
            move, spread, rate, pending, reflected = _meet_border(medium, move, k, spread, rate, pending)
            # Past the critical angle, the head wave along the border has come first.
            if reflected and limit == np.inf:
                return row + 1, min(time, focus), CAUSTIC
            crossing = _heads_out(atlas, move, k)
        if crossing:
            move, turned = _turn_at_edge(medium, cross(atlas, move, k), atlas.twin[face, k] % 3)
            detour += _DETOUR * turned / speed
    return len(trail), time, FULL
