"""Means over replicates, with standard errors that allow for replicates sharing a lattice.

Batches are independent and replicates within one are not, so errors come from the scatter between batches (the
cluster-robust estimate of Liang and Zeger 1986, for a ratio). Five running sums are all that takes.
"""

import numpy as np

from meshrange.arrays import Floats, Ints

SUMS = ["total", "count", "total_squared", "total_times_count", "count_squared"]


def batch_sums(total: Floats, count: Floats) -> Floats:
    """Return what one batch adds to the running sums (5, ...), from its total and its count of observations."""
    return np.stack([total, count, total**2, total * count, count**2])


def mean_and_error(sums: Floats) -> tuple[Floats, Floats]:
    """Return the mean and its cluster-robust standard error, from the five running sums.

    Both are NaN without observations, and the error is NaN with only one batch.
    """
    total, count, total_squared, total_times_count, count_squared = sums
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = total / count
        scatter = np.maximum(total_squared - 2 * mean * total_times_count + mean**2 * count_squared, 0)
        # Residuals about the sample's own mean are too small by this much; with n equal batches it is 1 − 1/n.
        shrink = 1 - count_squared / count**2
        return mean, np.where(shrink > 0, np.sqrt(scatter / shrink) / count, np.nan)


def over_replicates(values: Floats, batch: Ints) -> tuple[Floats, Floats]:
    """The mean and standard error along the first axis, leaving out NaN. `batch` is in order."""
    firsts = np.flatnonzero(np.diff(batch, prepend=-1))
    known = np.isfinite(values)
    totals, counts = (np.add.reduceat(array, firsts) for array in (np.where(known, values, 0.0), known.astype(float)))
    return mean_and_error(batch_sums(totals, counts).sum(axis=1))
