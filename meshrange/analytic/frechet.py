"""The Fréchet mean of points on the exact cone, by branch and bound.

The mean square distance has a ridge wherever a point's shortest path changes sides of the apex or of the strip, so it
can have many local minima of nearly equal value. Branch and bound finds the global one. The bound rests on curvature
being nowhere positive within a half of the strip: there, if a route from a place has the vector u (length times
heading), the same route from a step v away is at least |u − v| long.
"""

import math

import numpy as np
from scipy import optimize

from meshrange.analytic.clairaut import Places
from meshrange.analytic.strip import Strip
from meshrange.arrays import Floats
from meshrange.errors import warn

_BATCH = 100_000  # pairs of places measured at once
_MOST_CELLS = 5_000


def frechet_mean(strip: Strip, places: Places) -> Places:
    """The place (1,) with the least mean square distance to `places` (n,)."""
    scatter = math.sqrt(np.mean(strip.shortest(*np.broadcast_arrays(places[:1], places)).length ** 2))
    if scatter < 1e-12:
        return places[:1]
    # Rounding hides the rise of the mean square over steps much smaller than this.
    blur = 1e-6 * math.sqrt(scatter * (scatter + strip.excess + np.abs(places).max()))
    cells, complete = _search(strip, places, scatter, blur)
    if not complete or np.abs(strip.wrap(cells - cells[0])).max() > 100 * blur:
        warn(
            "These points have more than one Fréchet mean, or very nearly, since they lie evenly about the apex or "
            "the strip. This is one of them; average a tighter cluster for a unique answer."
        )
    return _polish(strip, places, cells[:1], blur)


def _search(strip: Strip, places: Places, scatter: float, blur: float) -> tuple[Places, bool]:
    """Return the centres of the cells of size `blur` that may hold the mean, best first, by branch and bound.

    The second value is False if there were too many such cells to keep them all.
    """
    # By the triangle inequality, the mean is within twice the rms distance of any place.
    size = np.array([strip.period / 2, 4 * scatter])
    cells = strip.period * np.array([-0.25, 0.25]) + 1j * places[0].imag
    least, complete = scatter**2, True
    while np.hypot(*size) * (1 + strip.excess) > blur:
        # Each round has a fixed overhead, so with little to measure it pays to cut the cells finer.
        parts = np.where(size > size.max() / 2, 2 if len(cells) * len(places) > 200 else 6, 1)
        size = size / parts
        x, y = (side * (np.arange(count) - (count - 1) / 2) for side, count in zip(size, parts, strict=True))
        cells = (cells[:, None, None] + x[:, None] + 1j * y).ravel()
        batches = np.array_split(cells, min(len(cells), 1 + len(cells) * len(places) // _BATCH))
        value, bound = np.hstack([_bounds(strip, places, batch, float(np.hypot(*size)) / 2) for batch in batches])
        least = min(least, value.min())
        order = np.argsort(value, kind="stable")
        cells = cells[order[bound[order] <= max(least, bound.min()) + (blur / 10) ** 2]]
        cells, complete = cells[:_MOST_CELLS], complete and len(cells) <= _MOST_CELLS
    return cells, complete


def _bounds(strip: Strip, places: Places, cells: Places, radius: float) -> Floats:
    """Return (2, m) the mean square distance from each of `cells` (m,), and a lower bound on it nearby.

    The bound holds within `radius` of the cell's centre, measured in projection.
    """
    reach = radius * np.where(np.abs(cells) < 1 + radius, 1 + strip.excess, 1)
    count = len(places)
    routes = strip.routes(np.repeat(cells, count), np.tile(places, len(cells)), 2 * np.repeat(reach, count))
    routes = routes.reshape(-1, len(cells), count)
    best = np.take_along_axis(routes, np.abs(routes).argmin(axis=0)[None], axis=0)[0]
    square = np.abs(best) ** 2
    pull = np.abs(best.mean(axis=1))
    step = np.minimum(pull, reach)
    by_stepping = step * (2 * pull - step)
    by_switching = (square - np.abs(routes) ** 2 + 2 * reach[:, None] * np.abs(routes - best)).max(axis=0)
    return np.array([square.mean(axis=1), (square - by_switching).mean(axis=1) - by_stepping])


def _polish(strip: Strip, places: Places, start: Places, blur: float) -> Places:
    """Refine `start` to the nearby place (1,) where the gradient of the mean square distance to `places` is zero.

    Finding a root of the gradient keeps digits that minimising the sum would lose.
    """
    # The solver sizes its differences and tolerance by the unknowns, so they are put near (1, 1).
    unit = 1e6 * blur

    def at(unknowns: Floats) -> Places:
        return strip.wrap(start + unit * complex(*(unknowns - 1)))

    def pull(unknowns: Floats) -> Floats:
        length, heading = strip.shortest(*np.broadcast_arrays(at(unknowns), places))
        mean = np.mean(length * heading)
        return np.array([mean.real, mean.imag])

    found = optimize.root(pull, np.ones(2), tol=1e-11).x
    return at(found) if unit * np.hypot(*(found - 1)) < 100 * blur else start
