"""How the date of a record differs from the time at which the front came.

Most records are off by a normal error and late by an exponential delay. A few are early by an exponential share of the
front's travel time, since a long jump got there first. Both are exponentially modified Gaussians, so any further normal
uncertainty only widens them, and every probability has a closed form.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_ndtr, ndtr

from meshrange.arrays import Floats

# The chance of a record that nothing explains, such as a slip of the pen. It keeps one from dragging the fit.
_STRAY = 1e-7
# If more finds than this share are early, they are no outliers, and the fields must follow them.
_MOST_JUMPS = 0.05


class Noise(NamedTuple):
    """Errors are measured from the front's arrival plus the mean `delay`.

    Attributes:
        scatter: The standard deviation of the normal error.
        delay: The mean delay of detection.
        jumps: The share of places that a long jump reaches first.
        lead: How early those are on average, as a share of the front's travel time.
    """

    scatter: float
    delay: float
    jumps: float
    lead: float

    @classmethod
    def from_free(cls, free: Floats) -> "Noise":
        """From four numbers without bounds: the log of the whole spread, and logits of the delay's share and so on."""
        spread, angle = np.exp(free[0]), np.pi / 2 * (0.02 + 0.9 * expit(free[1]))
        return cls(
            spread * np.cos(angle), spread * np.sin(angle), _MOST_JUMPS * expit(free[2]), 0.05 + 0.55 * expit(free[3])
        )

    def _early(self, travel: Floats) -> Floats:
        return self.lead * travel + 0.1 * self.scatter

    def tails(self, error: Floats, variance: Floats, travel: Floats) -> Floats:
        """(4, …) the chances of a lesser and a greater error, its density and the slope of that.

        `variance` is that of a normal error on top of this one.
        """
        sd = np.sqrt(self.scatter**2 + variance)
        late = _modified_gaussian(error + self.delay, sd, np.maximum(self.delay, 1e-3 * sd))
        above, below, density, slope = _modified_gaussian(
            -error - self.delay, sd, np.maximum(self._early(travel), 1e-3 * sd)
        )
        return np.asarray((1 - self.jumps) * late + self.jumps * np.array([below, above, density, -slope]))

    def between(self, low: Floats, high: Floats, variance: Floats, travel: Floats) -> tuple[Floats, Floats, Floats]:
        """The log chance of an error between two bounds, and its first and second derivatives by the prediction.

        `high` may be infinite.
        """
        bounded, first = np.isfinite(high), self.tails(low, variance, travel)
        last = np.zeros_like(first)
        last[0], last[:, bounded] = 1, self.tails(high[bounded], variance[bounded], travel[bounded])
        # Of the two ways to write the chance, take the one that does not cancel.
        chance = np.maximum(np.where(first[0] < 0.5, last[0] - first[0], first[1] - last[1]), 0)
        chance += _STRAY * np.minimum(high - low, 1)
        slope = (first[2] - last[2]) / chance
        return np.log(chance), slope, (last[3] - first[3]) / chance - slope**2

    def quantile(self, share: float, variance: Floats, travel: Floats, most: Floats | None = None) -> Floats:
        """The error that this share of errors are below, by bisection; or of those that are no more than `most`."""
        width = 9 * np.sqrt(self.scatter**2 + variance)
        low, high = -width - 30 * self._early(travel) - self.delay, width + 30 * self.delay
        wanted: Floats | float = share
        if most is not None:
            wanted, low, high = share * self.tails(most, variance, travel)[0], low + np.minimum(most, 0), most
        for _ in range(24):
            middle = (low + high) / 2
            above = self.tails(middle, variance, travel)[0] > wanted
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        return np.asarray((low + high) / 2)


def _modified_gaussian(z: Floats, sd: Floats, mean: Floats) -> Floats:
    """As `Noise.tails`, for a normal variable plus an exponential one with this `mean`."""
    ratio, score = sd / mean, z / sd
    excess = np.exp(np.minimum(ratio * (ratio / 2 - score) + log_ndtr(score - ratio), 0))
    normal = np.exp(-(score**2) / 2) / (sd * np.sqrt(2 * np.pi))
    return np.array([ndtr(score) - excess, ndtr(-score) + excess, excess / mean, (normal - excess / mean) / mean])
