"""How well a forecast agrees with an ensemble, and how well a perfect one would, given the sampling noise."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from meshrange.arrays import Floats
from meshrange.ensembles.statistics.places import descendants_at_vertices
from meshrange.forecasts.forecast import Forecast
from meshrange.models.expansion import Expansion
from meshrange.progress import doing
from meshrange.surface.surface import Surface

# N_d is compared in about this many squares, over this share of the distance; further on it is 1 everywhere.
_SQUARES, _COMPARED = 280, 0.7
# A forecast whose N_d varies by less than this share of its mean has no pattern to compare.
_LEAST_PATTERN = 0.02


class Agreement(NamedTuple):
    """The agreement of a forecast with an ensemble. `noise` and `ceiling` are NaN for a single replicate.

    Attributes:
        genotypes: The forecast's N_surv at the final front.
        gap: Mean over distance of |simulated ÷ forecast N_surv − 1|.
        noise: The gap that even a perfect forecast would have, from sampling noise.
        correlation: Between simulated and forecast N_d, averaged in squares; NaN if the forecast has no pattern.
        ceiling: About the correlation that a perfect forecast would reach.
        replicates: The number of replicates in the ensemble.
    """

    genotypes: float
    gap: float
    noise: float
    correlation: float
    ceiling: float
    replicates: int


class Squares:
    """Squares of the map, or cubes of space, over the ground that the front has left well behind."""

    def __init__(self, surface: Surface, arrival: Floats, distance: float) -> None:
        self.inside = np.flatnonzero((arrival > 0) & (arrival < _COMPARED * distance))
        self._areas, places = surface.vertex_areas[self.inside], surface.vertices[self.inside]
        places = (
            places[:, : 2 if surface.is_height_field else 3] - surface.bounds[0, : 2 if surface.is_height_field else 3]
        )
        cells = (places // np.sqrt(self._areas.sum() / _SQUARES or 1)).astype(np.int64)
        self._square = np.unique(cells @ (1 << 20) ** np.arange(cells.shape[1]), return_inverse=True)[1]
        self.weights = np.asarray(np.bincount(self._square, self._areas), float)

    def means(self, field: Floats) -> Floats:
        """Return the area-weighted mean in each square of a field on the vertices."""
        return np.asarray(np.bincount(self._square, self._areas * field[self.inside]) / self.weights)

    def compare(self, simulated: Floats, forecast: Floats) -> tuple[float, float]:
        """The correlation, and the contrast: simulated ÷ forecast standard deviation, each as a share of its mean."""
        relative = [means / np.average(means, weights=self.weights) for means in map(self.means, (simulated, forecast))]
        (first, both), (_, second) = np.cov(relative, aweights=self.weights)
        if not second > _LEAST_PATTERN**2:
            return np.nan, np.nan
        return float(both / np.sqrt(first * second)), float(np.sqrt(first / second))


@doing("Comparing the forecast with the simulation")
def agreement(forecast: Forecast, data: xr.Dataset, run: Expansion) -> Agreement:
    """Compare a forecast's N_surv and N_d with those of the ensemble `data`, of which `run` is one replicate."""
    expected, simulated = forecast.genotypes(data.distance.values)[1:], data.genotypes_mean.values[1:]
    gap, noise = np.mean(np.abs(simulated - expected) / expected), np.mean(data.genotypes_se.values[1:] / expected)
    squares = Squares(forecast.surface, data.predicted_arrival.values, forecast.distance)
    correlation = ceiling = np.nan
    if len(squares.weights) > 2:
        predicted = forecast.descendants_around_vertices()
        correlation, _ = squares.compare(data.descendants.values, predicted)
        ceiling = _ceiling(squares, data, run, predicted)
    return Agreement(
        float(expected[-1]),
        float(gap),
        float(noise * np.sqrt(2 / np.pi)),
        correlation,
        ceiling,
        data.sizes["replicate"],
    )


def _ceiling(squares: Squares, data: xr.Dataset, run: Expansion, predicted: Floats) -> float:
    """Estimate the correlation that a perfect forecast of N_d would reach, given the ensemble's sampling noise.

    An ensemble stores the noise at vertices. One replicate tells what share of it is left in a mean over a square.
    """
    if data.sizes["replicate"] < 2:
        return np.nan
    scatter = descendants_at_vertices(run) - data.descendants.values
    in_squares, at_vertices, stored, mean = (
        np.average(values, weights=squares.weights)
        for values in (
            squares.means(scatter) ** 2,
            squares.means(scatter**2),
            squares.means(data.descendants_se.values**2),
            squares.means(data.descendants.values),
        )
    )
    pattern = squares.means(predicted)
    signal = np.cov(pattern, aweights=squares.weights) / np.average(pattern, weights=squares.weights) ** 2
    return float(np.sqrt(signal / (signal + stored * in_squares / at_vertices / mean**2)))


def agreement_in_words(found: Agreement) -> list[str]:
    """Describe the agreement in two sentences, without capitals or full stops: one on N_surv and one on N_d."""
    even_perfect = f"; with {found.replicates:,} replicates, even a perfect forecast would"
    noise = "" if np.isnan(found.noise) else f"{even_perfect} differ by {found.noise:.1%}"
    counts = f"on the way, simulated and forecast counts differ by {found.gap:.1%} on average{noise}"
    if np.isnan(found.correlation):
        return [counts, "the forecast has descendants even over the ground, so there is no pattern to compare"]
    ceiling = "" if np.isnan(found.ceiling) else f"{even_perfect} correlate at only {found.ceiling:.2f}"
    return [counts, f"simulated and forecast maps of descendants correlate at {found.correlation:.2f}{ceiling}"]
