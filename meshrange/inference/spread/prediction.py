"""Dates and chances at any place, from an estimate."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from meshrange.arrays import Bools, Floats
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.solver import arrival_field
from meshrange.inference.spread.estimate import Estimate
from meshrange.inference.spread.problem import Problem
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.metric.metric import metric_of
from meshrange.surface.starts.kinds import Patch, Starts
from meshrange.surface.starts.source import source_of
from meshrange.surface.surface import Surface


class Predictor:
    """Predictions are the travel times of the fitted surface, as every other function finds them, and a correction."""

    def __init__(self, problem: Problem, found: Estimate) -> None:
        self.problem, self.found = problem, found

    @cached_property
    def surface(self) -> Surface:
        ground, speed = self.problem.surface, self.found.speed / self.found.clock.unit
        mesh = Mesh(ground.vertices, ground.faces, ground.period, ground.twin, metric_of(speed))
        repairs = (*ground.repairs, "Fitted the speeds to dated records, so distances are durations in their unit.")
        return Surface.from_sound_mesh(mesh, repairs, ground.vertex_map, ground.crs, dict(ground.provenance))

    @cached_property
    def starts(self) -> Starts:
        found, given = self.found, self.problem.origins
        patches = [Patch(tuple(origin)) for origin in found.origins]
        places = patches if isinstance(given, int) else [part.start for part in source_of(given).parts]
        return Starts(places, ((found.starts - found.starts.min()) * found.clock.unit).tolist())

    @cached_property
    def _field(self) -> ArrivalField:
        return arrival_field(self.surface, self.starts, "marching")

    def _read(self, points: SurfacePoints) -> tuple[Bools, Floats, Floats, Floats]:
        """Which points a front reaches; and for those the mean date, its variance and the time travelled."""
        found, surface, reached = self.found, self.surface, points.face >= 0
        front = self._field.first(self._field.on.find(surface, points.take(reached)))[0]
        reached[reached] = np.isfinite(front)
        correction, variance, travel = (
            surface.interpolate(field, points.take(reached))
            for field in (found.correction, found.variance, found.travel)
        )
        front = np.maximum(front[np.isfinite(front)], 0) / found.clock.unit + found.starts.min()
        return reached, front + correction, variance, travel

    def quantiles(self, points: SurfacePoints, shares: Sequence[float], by: float | None = None) -> Floats:
        """(n, shares) of the date of a record; or of one that is known to have been made `by` a date."""
        (reached, mean, variance, travel), clock = self._read(points), self.found.clock
        most = None if by is None else clock.end_of(by) - mean
        # Rounding to the year or the day scatters a record a little more.
        variance = variance + (clock.step / clock.unit) ** 2 / 12
        dates = np.full((len(reached), len(shares)), np.nan)
        for k, share in enumerate(shares):
            dates[reached, k] = clock.to_user(mean + self.found.noise.quantile(share, variance, travel, most))
        return dates if by is None else np.minimum(dates, by)

    def arrived(self, points: SurfacePoints, times: Floats, recorded: bool = False) -> Floats:
        """(n,) the chance that it has come by these times; or, if `recorded`, that it has been found by then."""
        (reached, mean, variance, travel), noise = self._read(points), self.found.noise
        error = np.broadcast_to(self.found.clock.end_of(times), reached.shape)[reached] - mean
        if not recorded:
            noise, error = noise._replace(delay=0.0), error + noise.delay
        chances = np.where(points.face < 0, np.nan, 0.0)
        chances[reached] = np.clip(noise.tails(error, variance, travel)[0], 0, 1)
        return chances
