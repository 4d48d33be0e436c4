"""Estimates with standard errors, which come from the jackknife for anything other than a plain mean."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from meshrange.arrays import Floats, Ints


class Estimate(NamedTuple):
    """A measured value and its standard error."""

    value: float
    error: float

    def __str__(self) -> str:
        """Format as value ± error, to two significant figures of the error and at most four decimals."""
        if math.isnan(self.value + self.error):
            return "unresolved"
        if self.error == 0:
            return f"{self.value:.4g}"
        digits = min(max(1 - math.floor(math.log10(self.error)), 0), 4)
        return f"{self.value:.{digits}f} ± {self.error:.{digits}f}"

    def over(self, other: "Estimate") -> "Estimate":
        """The ratio to an independent estimate."""
        ratio = self.value / other.value
        return Estimate(ratio, math.hypot(self.error, ratio * other.error) / abs(other.value))


def reading(table: xr.Dataset, name: str) -> Estimate:
    """The one number NAME in a table, with its error NAME_se."""
    return Estimate(float(table[name]), float(table[f"{name}_se"]))


def jackknife(statistic: Callable[[Floats], ArrayLike], values: Floats, batch: Ints) -> tuple[Floats, Floats]:
    """A function of the mean of `values` (replicate, ...), and its standard error. NaN values are left out.

    The replicates of a batch share a lattice, so whole batches are left out in turn. They differ in size, which
    the weights allow for (the delete-m jackknife).
    """
    known = np.isfinite(values)
    members = [batch == number for number in np.unique(batch)]
    totals = np.array([np.where(known[rows], values[rows], 0.0).sum(axis=0) for rows in members])
    counts = np.array([known[rows].sum(axis=0) for rows in members])
    with np.errstate(divide="ignore", invalid="ignore"):
        whole = np.asarray(statistic(totals.sum(axis=0) / counts.sum(axis=0)), float)
        rests = (totals.sum(axis=0) - totals) / (counts.sum(axis=0) - counts)
        shifts = np.array([np.asarray(statistic(rest), float) - whole for rest in rests])
        shares = np.mean(members, axis=1)
        # A batch's shift has a variance of share / (1 − share) times the one sought. Large batches count for more.
        return whole, np.sqrt(np.tensordot(1 - shares, shifts**2, 1))


def estimate(statistic: Callable[[Floats], ArrayLike], values: Floats, batch: Ints) -> Estimate:
    """Apply `jackknife` to a statistic that gives one number."""
    value, error = jackknife(statistic, values, batch)
    return Estimate(float(value), float(error))


def exponent(x: Floats, y: Floats) -> float:
    """Fit a power law, and return the slope of log y against log x; NaN unless all of y is positive."""
    return float(np.polyfit(np.log(x), np.log(y), 1)[0]) if (y > 0).all() else np.nan
