"""Rough terrain: what it does to a front, and how much of that geodesics and the forecast predict.

A terrain stays as it is while the spacing changes, so that one prediction faces ever finer simulations.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
import xarray as xr

import meshrange as mr
from meshrange.arrays import Floats, Ints
from meshrange.errors import warnings_held
from meshrange.studies.estimates import estimate, jackknife
from meshrange.studies.folder import StudyFolder
from meshrange.surface.lensing import lensing

# Random terrain is this many correlation lengths wide and long.
WIDTH, LENGTH = 16, 13
# Shares of the terrain's length: where the front stops, and the band over which its speed is taken.
_STOP, _STEADY = 0.88, (0.15, 0.65)
_HEADINGS = {"south": (0, 1), "north": (0, -1), "west": (1, 0), "east": (-1, 0)}


def rms_slope(surface: mr.Surface) -> float:
    """The rms of |∇z| over the map."""
    up = np.abs(surface.normals[:, 2])
    return float(np.sqrt(np.average(1 / up**2 - 1, weights=surface.face_areas * up)))


def random_terrain(slope: float, seed: int) -> mr.Surface:
    """`Rough` terrain with a correlation length of 1 and about this rms slope."""
    gentle = 0.01
    height = gentle * slope / rms_slope(mr.landscape(WIDTH, LENGTH, [mr.Rough(gentle, 1, seed=seed)], resolution=1 / 6))
    return mr.landscape(WIDTH, LENGTH, [mr.Rough(height, 1, seed=seed)], resolution=1 / 6)


@dataclass(frozen=True, eq=False)
class Crossing:
    """A terrain crossed from one `side`. N_d is compared in squares of the map, `WIDTH` of them abreast."""

    surface: mr.Surface
    side: str = "south"

    @cached_property
    def map(self) -> Floats:
        """(n, 2) each vertex's place on the map: along the start, and ahead of it."""
        east, north = _HEADINGS[self.side]
        turned = self.surface.vertices[:, :2] @ np.array([[north, east], [-east, north]], float)
        return np.asarray(turned - turned.min(axis=0))

    @property
    def extent(self) -> tuple[float, float]:
        return self.surface.period or float(self.map[:, 0].max()), float(self.map[:, 1].max())

    @property
    def distance(self) -> float:
        return _STOP * self.extent[1]

    @cached_property
    def predicted(self) -> Floats:
        """N_d in each square, as geodesics predict it."""
        wave = mr.wavefront(self.surface, mr.Edge(self.side))
        return self.in_squares(wave.descendants(self.surface.vertices, self.distance))

    @cached_property
    def _squares(self) -> tuple[Ints, Ints]:
        """The vertices compared, which the front has left well behind, and the square of each."""
        side = self.extent[0] / WIDTH
        column, row = (self.map // side).astype(int).T
        inside = np.flatnonzero((column < WIDTH) & (row < int(0.7 * self.extent[1] / side)))
        return inside, np.unique((row * WIDTH + column)[inside], return_inverse=True)[1]

    def in_squares(self, field: Floats) -> Floats:
        """The mean of a field in each square, scaled so that these average 1."""
        inside, square = self._squares
        areas = self.surface.vertex_areas[inside]
        means = np.bincount(square, areas * field[inside]) / np.bincount(square, areas)
        return np.asarray(means / means.mean())

    def slowness(self, arrival: Floats) -> float:
        """Return the slope of `arrival`, a field on the vertices, against distance over the map."""
        ahead = self.map[:, 1] / self.extent[1]
        steady = (ahead > _STEADY[0]) & (ahead < _STEADY[1]) & np.isfinite(arrival)
        return float(np.polyfit(self.map[steady, 1], arrival[steady], 1)[0])

    def grow(self, spacing: float, replicates: int, seed: int) -> xr.Dataset:
        """Run an ensemble of the stepping-stone model across the terrain."""
        model, start = mr.SteppingStone(spacing), mr.Edge(self.side)
        return mr.ensemble(self.surface, model, replicates, start=start, distance=self.distance, seed=seed)

    def speed(self, data: xr.Dataset) -> float:
        """The simulated front's speed over the map."""
        return 1 / self.slowness(np.interp(data.arrival, data.distance, data.time_mean))


def agreement(covariance: Floats) -> Floats:
    """The correlation of predicted with simulated N_d, and the simulated contrast as a share of the predicted.

    `covariance` (3, 3) is that of the prediction and two independent simulations. The covariance of those two stands
    for the variance of either, which takes out their noise. The result is NaN if no pattern shows through it.
    """
    predicted, simulated = covariance[0, 0], covariance[1, 2] if covariance[1, 2] > 0 else np.nan
    return np.array([covariance[0, 1:].mean() / np.sqrt(predicted * simulated), np.sqrt(simulated / predicted)])


@cache
def _flat_control(extent: tuple[float, float], periodic: bool, spacing: float, replicates: int, seed: int) -> Floats:
    """Speed and final N_surv on the same plot made flat."""
    plane = Crossing(mr.landscape(*extent, resolution=extent[0] / 40, periodic=periodic))
    data = plane.grow(spacing, replicates, seed)
    return np.array([plane.speed(data), float(data.genotypes_mean[-1])])


def measure(crossing: Crossing, spacing: float, replicates: int, seed: int) -> xr.Dataset:
    """Two ensembles of `replicates` and a flat control, reduced to a few numbers and the maps of N_d."""
    halves = [crossing.grow(spacing, replicates, 3 * seed + half) for half in range(2)]
    periodic = crossing.surface.period is not None
    flat_speed, flat_genotypes = _flat_control(crossing.extent, periodic, spacing, 2 * replicates, 3 * seed + 2)
    first, second = (crossing.in_squares(half.descendants.values) for half in halves)
    found, surface = lensing(crossing.surface, spacing), crossing.surface
    with warnings_held():  # the study goes past the limits, to measure them
        forecast = mr.forecast(
            surface, mr.SteppingStone(spacing), start=mr.Edge(crossing.side), distance=crossing.distance
        )
    genotypes = np.mean([half.genotypes_mean[-1] for half in halves])
    return xr.Dataset(
        {
            "lensing": np.nan if found is None else found.strength,
            "rms_slope": rms_slope(crossing.surface),
            "speed": np.mean([crossing.speed(half) for half in halves]) / flat_speed,
            "geodesic_speed": 1 / crossing.slowness(halves[0].predicted_arrival.values),
            "diversity": genotypes / flat_genotypes,
            "forecast_genotypes": forecast.genotypes(crossing.distance) / genotypes,
            "warned": float(bool(forecast.caveats)),
            "forecast": ("square", crossing.in_squares(forecast.descendants(surface.vertices))),
            "predicted": ("square", crossing.predicted),
            "simulated": (("half", "square"), [first, second]),
        }
    )


def summary(samples: Sequence[xr.Dataset]) -> xr.Dataset:
    """What `measure` found on independent samples, pooled. Each number has its standard error as NAME_se."""
    table, each = xr.Dataset(), np.arange(len(samples))
    for name in ("lensing", "rms_slope", "speed", "geodesic_speed", "diversity", "forecast_genotypes", "warned"):
        table[name], table[f"{name}_se"] = estimate(float, np.array([one[name] for one in samples]), each)
    for prefix, key in (("", "predicted"), ("forecast_", "forecast")):
        covariances = np.array([np.cov([one[key], *one.simulated]) for one in samples])
        for name, value, error in zip(
            ("correlation", "contrast"), *jackknife(agreement, covariances, each), strict=True
        ):
            # If leaving out one sample removes the pattern, so that the jackknife error is NaN, it was noise.
            table[prefix + name], table[f"{prefix}{name}_se"] = value if np.isfinite(error) else np.nan, error
    return table


def sweep(
    study: StudyFolder, slopes: Sequence[float], lengths: Sequence[int], terrains: int, replicates: int
) -> xr.Dataset:
    """Return results (slope, length) on `Rough` terrain, for each rms slope and correlation length in spacings."""
    crossing = cache(lambda slope, terrain: Crossing(random_terrain(slope, terrain)))

    def sample(slope: float, length: int, terrain: int) -> xr.Dataset:
        return study.table(
            f"slope-{slope:g}-length-{length}-terrain-{terrain}",
            lambda: measure(crossing(slope, terrain), 1 / length, replicates, 1000 * length + terrain),
        )

    grid = [
        [summary([sample(slope, length, terrain) for terrain in range(terrains)]) for length in lengths]
        for slope in slopes
    ]
    table = xr.concat([xr.concat(row, "length") for row in grid], "slope")
    return table.assign_coords(slope=list(slopes), length=list(lengths))


def real_terrain(
    study: StudyFolder, surface: mr.Surface, spacings: Sequence[int], sides: Sequence[str], replicates: int
) -> xr.Dataset:
    """Return results (spacing) on one terrain. Errors come from the scatter between crossings from `sides`."""
    crossings = [Crossing(surface, side) for side in sides]
    rows = [
        summary(
            [
                study.table(f"spacing-{spacing}-from-{one.side}", partial(measure, one, spacing, replicates, seed))
                for seed, one in enumerate(crossings, 10 * spacing)
            ]
        )
        for spacing in spacings
    ]
    return xr.concat(rows, "spacing").assign_coords(spacing=list(spacings))
