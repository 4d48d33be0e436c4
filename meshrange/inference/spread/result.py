"""A fitted spread, and what can be asked of it."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from meshrange import checks
from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError, warn
from meshrange.inference.records import as_given, in_step
from meshrange.inference.spread.estimate import Estimate
from meshrange.inference.spread.prediction import Predictor
from meshrange.inference.spread.problem import Problem
from meshrange.inference.spread.store import read_fit, write_fit
from meshrange.inference.spread.validation import Validation, cross_validate
from meshrange.surface.mesh.mesh import SurfacePoints
from meshrange.surface.starts.kinds import Starts
from meshrange.surface.surface import Surface

_ENDS = [0.025, 0.975]


class SpreadFit:
    """What `fit_spread` found. Times are as they were given: numbers, or datetime64. Intervals are 95% credible.

    Durations and speeds are in the unit of the times, which is a day for dates unless they are whole months or years.

    Attributes:
        warnings: Those that the fit gave, which hold for all that is asked of it.
    """

    def __init__(self, problem: Problem, found: Estimate, warnings: list[str]) -> None:
        self.problem, self.estimate, self.warnings = problem, found, tuple(warnings)
        self.predictor = Predictor(problem, found)

    def __repr__(self) -> str:
        where = ", ".join(f"{value:.6g}" for value in self.origins[0])
        when, more = self.start_times[0], f" and {len(self.origins) - 1} more" * (len(self.origins) > 1)
        return (
            f"<SpreadFit from ({where}) at time {f'{when:.6g}' if isinstance(when, float) else when}{more}, "
            f"at speed {self.speed:.4g}>"
        )

    def _as_given(self, times: Floats) -> Any:
        return as_given(times, self.problem.records.step)

    @property
    def used(self) -> Bools:
        """(n,) which records were fitted. The others were left out, with a warning."""
        return self.problem.records.used.copy()

    @property
    def surface(self) -> Surface:
        """The surface with the fitted speeds, so that its distances are durations. Any new vertices come last."""
        return self.predictor.surface

    @property
    def starts(self) -> Starts:
        """The introductions, each with its delay after the first."""
        return self.predictor.starts

    @property
    def origins(self) -> Floats:
        """(k, 3) where each introduction was. Those that were sought are in order of time."""
        return self.estimate.origins.copy()

    @property
    def origin_radii(self) -> Floats:
        """(k,) the distance from each, in a straight line, within which it lies with a chance of 95%."""
        offsets = self.problem.surface.shortest(self.estimate.draws.origins - self.estimate.origins)
        return np.asarray(np.quantile(np.linalg.norm(offsets, axis=2), 0.95, axis=0))

    @property
    def start_times(self) -> Any:
        """(k,) when the population arrived at each, which is before it was found there."""
        return self._as_given(self.estimate.start_times()[:, 0])

    @property
    def start_intervals(self) -> Any:
        """(k, 2) the earliest and latest of each start time."""
        return self._as_given(self.estimate.start_times()[:, 1:])

    @property
    def speed(self) -> float:
        """The mean speed so far: the finds' distance from their origins ÷ the time that the front took to them."""
        return self._speeds(0.5).item()

    @property
    def speed_interval(self) -> tuple[float, float]:
        """The least and greatest `speed`."""
        low, high = self._speeds(_ENDS).tolist()
        return low, high

    def _speeds(self, shares: Any) -> Floats:
        found = self.estimate
        return np.asarray(found.mean_speed / found.clock.unit * np.exp(np.quantile(-found.draws.duration, shares)))

    @property
    def effects(self) -> dict[str, tuple[float, float, float]]:
        """For each covariate, the factor on the speed for one more unit of it: (estimate, low, high).

        Each class is named as in "cover: Forest", and is set against the class with the most finds, whose factor is 1.
        """
        effects: dict[str, tuple[float, float, float]] = {}
        for k, column in enumerate(self.problem.covariates.columns):
            if column.baseline is not None:
                effects[column.baseline] = 1.0, 1.0, 1.0
            effects[column.name] = self.estimate.factors(k, 1 / column.scale)
        return effects

    def origin_region(self, level: float = 0.95) -> Bools:
        """(vertex,) for the surface that was given: the smallest region that holds each origin with this chance."""
        inside, count = self.estimate.rank < _level(level), self.problem.vertices
        surface, region = self.problem.surface, inside[:count].copy()
        if len(added := surface.vertices[count:][inside[count:]]):
            region[KDTree(surface.vertices[:count]).query(added)[1]] = True
        return region

    def predict(self, points: ArrayLike) -> Any:
        """(n,) the median date of the first record at each place; NaN or NaT where no front can come."""
        return self._as_given(self.predictor.quantiles(self._locate(points), [0.5])[:, 0])

    def interval(self, points: ArrayLike, level: float = 0.95) -> Any:
        """(n, 2) the dates between which the first record at each place falls, with this chance."""
        tail = (1 - _level(level)) / 2
        return self._as_given(self.predictor.quantiles(self._locate(points), [tail, 1 - tail]))

    def probability(self, points: ArrayLike, time: Any) -> Floats:
        """(n,) the chance that it has come to each place by a time, or by one for each, whether or not it is found.

        Where records are dated to the year or the day, a time means the end of its year or day.
        """
        places, times = self._locate(points), in_step("time", time, self.problem.records.step)
        if times.shape not in ((), places.face.shape) or np.isnan(times).any():
            raise InputError(
                f"time must be one time, or one for each of the {len(places.face):,} points, with no gaps."
            )
        return self.predictor.arrived(places, times)

    @cached_property
    def residuals(self) -> Floats:
        """(n,) each find's date less its prediction; NaN for records that are empty or were left out."""
        records, residuals = self.problem.records, np.full(len(self.used), np.nan)
        late = records.times - self.predictor.quantiles(records.sites, [0.5])[:, 0]
        residuals[records.used] = np.where(records.found, late, np.nan)
        return residuals

    def validate(self, folds: int | ArrayLike = 5) -> Validation:
        """Hold out blocks of ground in turn, fit again without them, and score the predictions beside a circle's.

        Args:
            folds: How many fits to make; or a number for each record that says which fit holds it out, or NaN for none.
        """
        return cross_validate(self.problem, folds)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the fit as a netCDF file, which `load_fit` opens."""
        write_fit(self.problem, self.estimate, self.warnings, Path(path).expanduser(), overwrite)

    def _locate(self, points: ArrayLike) -> SurfacePoints:
        """Points on the surface. Those far off it have the face -1, and get no prediction."""
        surface, array = self.problem.surface, checks.points("points", points)
        found, far = surface.locate(array, quietly=True)[0], surface.lacks(array)
        if far.any():
            warn(
                f"{far.sum():,} of the {len(far):,} points lie far off the surface, such as that at index "
                f"{far.argmax()}, and have no prediction. They must be in its coordinates: see from_file_coordinates."
            )
        if not far.all():
            surface.locate(array[~far])  # which warns of any in barriers, or in degrees
        return SurfacePoints(np.where(far, -1, found.face), found.weights)


def load_fit(path: str | os.PathLike[str]) -> SpreadFit:
    """Open what `SpreadFit.save` or `meshrange fit` wrote: the file, or the folder that holds fit.nc."""
    return SpreadFit(*read_fit(path))


def _level(level: float) -> float:
    if not 0 < checks.finite("level", level) < 1:
        raise InputError(f"level must be a chance between 0 and 1, such as 0.95, not {level!r}.")
    return float(level)
