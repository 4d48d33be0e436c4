"""The time at which a front reaches a point, from what is known on one straight stretch of a face's border.

All lengths are travel times in that face. The stretch runs from (0, 0) to (side, 0), and the point is (x, y), y ≥ 0.
A speed that depends on direction needs nothing else: a drift only shifts the two known times, each by its own part
along the step to the point.
"""

import numpy as np

from meshrange.jit import inline


@inline
def plane_update(here: float, there: float, side: float, x: float, y: float) -> tuple[float, float]:
    """The semi-Lagrangian update, for which the time is linear between the ends' times `here` and `there`.

    Returns:
        The time, and where the stretch is crossed as a share of it. The time is inf if that is beyond an end.
    """
    rise = there - here
    if abs(rise) < side:
        cos = rise / side
        sin = np.sqrt(1 - cos * cos)
        foot = x * sin - y * cos
        if 0 <= foot <= side * sin:
            return here + x * cos + y * sin, foot / (side * sin)
    return np.inf, 0.0


@inline
def kinked_update(
    here: float, there: float, side: float, kink: tuple[float, float], x: float, y: float
) -> tuple[float, float]:
    """As `plane_update`, where two fronts meet on the stretch. `kink` is how far along it they meet, and when."""
    at, time = kink
    first, share = plane_update(here, time, at, x, y)
    second, rest = plane_update(time, there, side - at, x - at, y)
    return (first, share * at / side) if first < second else (second, (at + rest * (side - at)) / side)


@inline
def circle_update(here: float, there: float, side: float, x: float, y: float) -> tuple[float, float]:
    """As `plane_update`, for a front that is a circle about a virtual source (Novotni and Klein 2002).

    It is exact about a point on even ground. Behind faster ground the circle is too tight, and the time too early.
    """
    source_x = ((here - there) * (here + there) + side * side) / (2 * side)
    source_y = np.sqrt(max(here * here - source_x * source_x, 0.0))
    foot, reach = source_x * y + x * source_y, side * (source_y + y)
    if 0 <= foot <= reach and reach > 0:
        return np.sqrt((x - source_x) ** 2 + (y + source_y) ** 2), foot / reach
    return np.inf, 0.0


@inline
def head_wave(along: float, height: float, ratio: float) -> tuple[float, float]:
    """The time from a point at some `height` over a line to a place on it, a distance `along` from the point's foot.

    The ground beyond the line is faster, and takes `ratio` of the time. So the way meets the line at the critical angle
    and then follows it, as a head wave does in seismology.

    Returns:
        The time, and how far from the foot the line is met. The time is inf if the direct way is quicker.
    """
    cos = np.sqrt(1 - ratio * ratio)
    met = height * ratio / cos
    return (height * cos + abs(along) * ratio, met if along > 0 else -met) if abs(along) > met else (np.inf, 0.0)
