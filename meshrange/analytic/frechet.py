"""The Fréchet mean on the exact cone.

The mean square distance has a ridge wherever a point's shortest path changes sides of the apex or of the strip,
so it can have many hollows. A search over shrinking grids finds the deepest, and a root of the gradient their floors.
"""

import numpy as np
from scipy import optimize

from meshrange.analytic.clairaut import Places
from meshrange.analytic.strip import Strip
from meshrange.arrays import Floats
from meshrange.errors import warn

_GRID = 16  # cells along a side of the first grid
_KEPT = 16  # cells that are quartered at each level
_LEVELS = 9
_BATCH = 200_000  # distances found at once


def frechet_mean(strip: Strip, places: Places) -> Places:
    """The place (1,) with the least mean square distance to `places` (n,)."""
    scatter = float(np.sqrt(_mean_square(strip, places[:1], places)[0]))
    if scatter < 1e-12:
        return places[:1]
    means = np.array([_descend(strip, start, places, scatter) for start in _search(strip, places, scatter)])
    depth = _mean_square(strip, means, places)
    best = means[[np.argmin(depth)]]
    rivals = means[depth <= depth.min() * (1 + 1e-12)]
    if strip.shortest(*np.broadcast_arrays(best, rivals)).length.max() > 1e-4 * scatter:
        warn(
            "These points have more than one Fréchet mean, since they lie evenly about the apex or the strip. "
            "This is one of them; average a tighter cluster for a unique answer."
        )
    return best


def _mean_square(strip: Strip, trials: Places, places: Places) -> Floats:
    """Mean square distance (m,) from each of `trials` (m,) to `places` (n,)."""
    batches = np.array_split(trials, min(len(trials), 1 + len(trials) * len(places) // _BATCH))
    lengths = (strip.shortest(np.repeat(some, len(places)), np.tile(places, len(some))).length for some in batches)
    return np.concatenate([np.mean(length.reshape(-1, len(places)) ** 2, axis=1) for length in lengths])


def _search(strip: Strip, places: Places, scatter: float) -> Places:
    """Places to descend from: at each scale, the best one, and the best that is clear of it."""
    # By the triangle inequality, the mean is within twice the rms distance of any place.
    size = 4 * scatter / _GRID
    across = min(size, strip.period / _GRID)
    ticks = np.arange(_GRID) - (_GRID - 1) / 2
    cells = strip.wrap((places[0] + across * ticks[:, None] + 1j * size * ticks).ravel())
    quarters = np.array([-across - 1j * size, -across + 1j * size, across - 1j * size, across + 1j * size])
    starts = []
    for level in range(_LEVELS):
        cells = cells[np.argsort(_mean_square(strip, cells, places))]
        clear = cells[np.abs(strip.wrap(cells - cells[0])) > 2.5 * size / 2**level]
        starts.extend(clear[:1])
        best = cells[0]
        cells = strip.wrap((cells[:_KEPT, None] + quarters / 2 ** (level + 2)).ravel())
    return np.array([best, *starts])


def _descend(strip: Strip, start: complex, places: Places, scatter: float) -> complex:
    """The floor of the hollow that `start` is in."""
    excess = strip.excess
    # In a chart that keeps distances from the apex, the gradient is continuous across the rim.
    origin = (abs(start) + excess * min(abs(start), 1)) * np.exp(1j * np.angle(start))

    def unchart(step: Floats) -> tuple[Places, complex, float]:
        """The place (1,), the outward direction there, and the length that a unit step round the axis has."""
        chart = origin + scatter * complex(*step)
        outward = np.exp(1j * np.angle(chart))
        r = max(abs(chart) / (1 + excess), abs(chart) - excess)
        return strip.wrap(np.array([r * outward])), outward, r / abs(chart) if r else 1.0

    def cost(step: Floats) -> tuple[float, Floats]:
        place, outward, girth = unchart(step)
        length, heading = strip.shortest(*np.broadcast_arrays(place, places))
        pull = np.mean(length * heading) / outward / scatter
        gradient = -outward * complex(pull.real, girth * pull.imag)
        return float(np.mean(length**2)) / (2 * scatter**2), np.array([gradient.real, gradient.imag])

    rough = optimize.minimize(cost, np.zeros(2), jac=True, method="BFGS", options={"gtol": 1e-7})
    # The cost is flat to rounding within 1e-8 of its floor, but its gradient is not. Steps are counted from (1, 1)
    # because the solver sizes its differences and its tolerance by them.
    fine = optimize.root(lambda step: cost(step - 1)[1], rough.x + 1, tol=1e-13).x - 1
    return complex(unchart(fine if cost(fine)[0] <= rough.fun * (1 + 1e-12) else rough.x)[0][0])
