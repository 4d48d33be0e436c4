"""Follow one ray across the faces, with its spread, until it meets a caustic or a boundary.

The spread ξ is a Jacobi field, ξ'' = −Kξ. The ray has met a caustic where it is no longer a shortest path, which
shows as an excess of its length over the distance field.

The constants are empirical, and the exact cone checks them. For H/R from 0.5 to 3 and 19 edges to a radius, f_surv is
within 0.0007 of the exact value (0.0064 by marching). Halving or doubling _LAG, _SLACK, _LOOSE or _DETOUR moves that by
0.0013 at most. _DEPTH matters: the error is 0.013 at half of it, and 0.002 at twice. _FAINT_KINK only sets a warning.
"""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.jit import inline, kernel
from meshrange.surface.mesh.atlas import Atlas, TangentVector, cross, first_exit

# Why a ray ends. FAINT is a caustic too shallow for the field to place: one that marching blurs, or one that has
# still not shown itself _LAG edges beyond the ray's focus.
CAUSTIC, FAINT, BOUNDARY, LIMIT, FULL = range(5)
_FAINT_KINK, _LAG = 0.2, 15
# The columns of a trail: one row for the origin, each edge crossed, and the end.
FACE, X, Y, DISTANCE, SPREAD, EXCESS = range(6)
# A ray has crossed a caustic once it is this many edges beyond it, where the field is no longer blurred by it.
_DEPTH = 1.2
# The excess that is put down to noise, in edges, in an exact field and in one from marching.
_SLACK, _LOOSE = 0.01, 0.1
# Smoothing makes a ray longer than the polyhedron's shortest path, by up to this share of each turn times its edge.
_DETOUR = 0.1


class Medium(NamedTuple):
    """What a ray meets.

    Attributes:
        turn: (m, 3, 2) the part of the angle defect at its tail and at its head that each half-edge carries.
        curvature: (n,) K.
        values: (n,) the distance from the start, or with `radial` from its centre.
        exact: Whether the values are exact at the vertices.
    """

    atlas: Atlas
    faces: Ints
    lengths: Floats
    turn: Floats
    curvature: Floats
    values: Floats
    radial: bool
    exact: bool


@inline
def plane(atlas: Atlas, move: TangentVector, a: float, b: float, c: float) -> tuple[float, float, float]:
    """The linear function with values (a, b, c) at a face's corners: its value at a place, and its gradient."""
    along_x = (b - a) / atlas.side[move.face, 1, 0]
    along_y = (c - a - along_x * atlas.side[move.face, 2, 0]) / atlas.side[move.face, 2, 1]
    return a + along_x * move.x + along_y * move.y, along_x, along_y


@inline
def at_corners(medium: Medium, field: Floats, face: int) -> tuple[float, float, float]:
    """A field's values at the three corners of a face."""
    return field[medium.faces[face, 0]], field[medium.faces[face, 1]], field[medium.faces[face, 2]]


@inline
def _curvature(medium: Medium, move: TangentVector) -> float:
    a, b, c = at_corners(medium, medium.curvature, move.face)
    return plane(medium.atlas, move, a, b, c)[0]


@inline
def _arrival(medium: Medium, move: TangentVector) -> tuple[float, float, float]:
    """The field and its gradient."""
    a, b, c = at_corners(medium, medium.values, move.face)
    if not medium.radial:
        return plane(medium.atlas, move, a, b, c)
    to_b, to_c = medium.lengths[move.face, 0], medium.lengths[move.face, 2]
    rest, along_x, along_y = plane(medium.atlas, move, a**2, b**2 - to_b**2, c**2 - to_c**2)
    value = np.sqrt(max(rest + move.x**2 + move.y**2, 1e-20 * to_b**2))
    return value, (move.x + along_x / 2) / value, (move.y + along_y / 2) / value


@inline
def turn_at_edge(medium: Medium, move: TangentVector, k: int) -> tuple[TangentVector, float]:
    """Turn a ray that has just come in by side k, as if the defects at that side's ends were spread along it.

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
    cos, sin = np.cos(angle), np.sin(angle)
    turned = TangentVector(face, move.x, move.y, tx * cos - ty * sin, tx * sin + ty * cos)
    return turned, (abs(from_tail) + abs(from_head)) * length


@inline
def end_on_caustic(trail: Floats, last: int, base: float) -> float:
    """The distance at which the excess, which grows steadily beyond a caustic, was still `base`."""
    half, row = (trail[last, EXCESS] + base) / 2, last
    while row > 1 and trail[row - 1, EXCESS] > half:
        row -= 1
    share = (trail[row, EXCESS] - half) / (trail[row, EXCESS] - trail[row - 1, EXCESS])
    halfway = trail[row, DISTANCE] - share * (trail[row, DISTANCE] - trail[row - 1, DISTANCE])
    return float(max(2 * halfway - trail[last, DISTANCE], 0.0))


@kernel
def trace(
    medium: Medium, move: TangentVector, spread: float, rate: float, limit: float, trail: Floats
) -> tuple[int, float, int]:
    """Follow a ray with the unit direction in `move`, and ξ and ξ' as given, filling the rows of `trail`.

    With a finite `limit` it goes that far, heedless of caustics.

    Returns:
        The number of rows filled, the ray's length (the last rows may lie beyond it), and why it ended.
    """
    atlas = medium.atlas
    distance, detour, focus, stuck = 0.0, 0.0, np.inf, 0
    base = -_arrival(medium, move)[0]
    for column, entry in enumerate((float(move.face), move.x, move.y, 0.0, spread, base)):
        trail[0, column] = entry
    for row in range(1, len(trail)):
        face, x, y, dx, dy = move
        edge = max(medium.lengths[face, 0], medium.lengths[face, 1], medium.lengths[face, 2])
        k, share = first_exit(atlas, TangentVector(face, x, y, 2 * edge * dx, 2 * edge * dy))
        step = min(2 * edge * share, limit - distance)
        before = _curvature(medium, move)
        move = TangentVector(face, x + step * dx, y + step * dy, dx, dy)
        after = _curvature(medium, move)
        next_spread = spread + step * rate - step**2 * (2 * before + after) / 6 * spread
        rate -= step * (before * spread + after * next_spread) / 2
        if next_spread <= 0 < spread:
            focus = min(focus, distance + step * spread / (spread - next_spread))
        spread, distance = next_spread, distance + step

        # Beyond a caustic, the ray's excess over the field is its depth there times the kink between the two.
        value, gx, gy = _arrival(medium, move)
        for column, entry in enumerate((float(face), move.x, move.y, distance, spread, distance - value)):
            trail[row, column] = entry
        if not medium.exact:  # marching drifts late
            base = min(base, distance - value)
        kink, leaves = np.sqrt((dx - gx) ** 2 + (dy - gy) ** 2), k < 0 or atlas.twin[face, k] < 0
        allowed = (
            edge * ((_SLACK if medium.exact else _LOOSE) + (_DEPTH / 3 if leaves else _DEPTH) * kink) + _DETOUR * detour
        )
        # Between vertices, a converging front is read as early by an amount that its curvature gives.
        allowed += edge * min(edge * max(medium.radial / value - rate / spread, 0.0) / 4, 0.5) if spread > 0 else 0.0
        if limit == np.inf:
            # No ray is shortest beyond its focus, where ξ = 0, even if the field shows no caustic there.
            if distance - value - base > allowed:
                end = min(end_on_caustic(trail, row, base), focus)
                return row + 1, end, CAUSTIC if medium.exact or kink > _FAINT_KINK else FAINT
            if distance > focus + _LAG * edge or (leaves and distance > focus):
                return row + 1, focus, FAINT
        if step < 2 * edge * share:
            return row + 1, distance, LIMIT
        if leaves:
            return row + 1, distance, BOUNDARY
        # A ray that hits the very tip of a cone has no way on, and would circle it for ever.
        stuck = stuck + 1 if step < 1e-12 * edge else 0
        if stuck > 1000:
            return row + 1, distance, CAUSTIC
        move, turned = turn_at_edge(medium, cross(atlas, move, k), atlas.twin[face, k] % 3)
        detour += turned
    return len(trail), distance, FULL
