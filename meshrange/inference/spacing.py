"""The stepping-stone model's one parameter, from counted sectors.

The counts of one colony rise and fall together, so they are reduced to one weighted mean. The spacing is that at which
the forecast has the same mean. Its interval holds every spacing at which the mean would be no surprise (Neyman 1937).
Least squares with the full covariance would lean on the steps between counts, which a miscount spoils most.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.interpolate import PchipInterpolator

from meshrange import checks
from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError, warn
from meshrange.forecasts.diversity import Diversity
from meshrange.geodesics.wavefront import Wavefront
from meshrange.models.coarse.grading import start_length
from meshrange.models.coarse.resolution import resolved_domain
from meshrange.models.fluctuations import of_lattice
from meshrange.progress import doing
from meshrange.surface.starts.kinds import Start
from meshrange.surface.surface import Surface

# Forecasts are made at spacings that differ by this factor, at most this many, from that of so many founders down.
_STEP, _RUNGS, _FEWEST_FOUNDERS = 4, 11, 4
# The forecast's own error, as a share of the count. It does not shrink with more colonies.
_FORECAST_ERROR = 0.025
# In judging whether the counts fall as the model's do, each may also be miscounted by this share.
_MISCOUNT = 0.05
_LEVEL, _MISFIT = 0.95, 0.01


@dataclass(frozen=True, eq=False, repr=False)
class SpacingFit:
    """What `fit_spacing` found.

    Attributes:
        spacing: For `SteppingStone`, in the surface's units.
        interval: The least and greatest spacing, at 95% confidence; 0 or inf where the counts set no bound.
        expected: (k,) the mean count at each distance, with that spacing and those colours.
    """

    spacing: float
    interval: tuple[float, float]
    expected: Floats

    def __repr__(self) -> str:
        return f"<SpacingFit of {self.spacing:.3g}, from {self.interval[0]:.3g} to {self.interval[1]:.3g}>"


class Rung(NamedTuple):
    """The mean (k,) and covariance (k, k) of one colony's counts at one spacing, and any doubts about them."""

    mean: Floats
    covariance: Floats
    caveats: tuple[str, ...]


class Ladder:
    """The counts that are forecast at each of a series of spacings, worked out as they are needed."""

    def __init__(self, wave: Wavefront, distances: Floats, shares: Floats | None) -> None:
        self.wave, self.distances, self.shares = wave, distances, shares
        length = sum(map(start_length, wave.field.parts))
        if not length > 0:
            raise InputError(
                "A start with no radius has one founder, and so one sector at any spacing. Give the inoculum's "
                "radius, as in Patch(center, 2.25)."
            )
        self.spacings = length / _FEWEST_FOUNDERS / float(_STEP) ** np.arange(_RUNGS)
        self._rungs: dict[int, Rung] = {}

    def __getitem__(self, number: int) -> Rung:
        if number not in self._rungs:
            furthest = float(self.distances.max())
            domain = resolved_domain(self.wave.field, of_lattice(self.spacings[number]), None, furthest, False)
            diversity = Diversity(domain, furthest)
            moments = diversity.genotypes(self.distances), diversity.covariance(self.distances)
            self._rungs[number] = Rung(*self._as_seen(*moments), domain.caveats)
        return self._rungs[number]

    def _as_seen(self, genotypes: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """A boundary shows only where the founders to either side differ in colour."""
        if self.shares is None:
            return genotypes, covariance
        alike, thrice = (self.shares**2).sum(), (self.shares**3).sum()
        boundaries = np.maximum(genotypes - self._open_pieces, 1e-9)
        # Two fronts share a boundary if the sectors on both of its sides have lasted.
        shared = np.minimum.outer(boundaries, boundaries) ** 2 / np.maximum.outer(boundaries, boundaries)
        colouring = (alike * (1 - alike) + 2 * (thrice - alike**2)) * shared
        return np.maximum(genotypes - alike * boundaries, 1), (1 - alike) ** 2 * covariance + colouring

    @cached_property
    def _open_pieces(self) -> Floats:
        """A ring has as many boundaries as sectors, and a piece of front between walls has one fewer."""
        surface, fronts = self.wave.surface, [self.wave.contour(distance) for distance in self.distances]
        gaps = [[np.linalg.norm(surface.shortest(line[-1:] - line[:1])) for line in front] for front in fronts]
        return np.array([sum(gap > 1e-9 * np.sqrt(surface.area) for gap in front) for front in gaps], float)


class _Counts:
    """The counts (colonies, k) as one number: the mean of each count ÷ its `usual` value."""

    def __init__(self, counts: Floats, usual: Floats) -> None:
        self.counts, self.seen = counts, np.isfinite(counts)
        # A count's variance goes about as its mean, so the larger ones say more.
        weights = self.seen / np.sqrt(np.maximum(usual, 1))
        self.weights = weights / (weights @ np.maximum(usual, 1)).sum()
        self.each = (self.weights * np.nan_to_num(counts)).sum(axis=1)

    def moments(self, rung: Rung) -> tuple[float, float]:
        """The mean and the variance of that number."""
        mean = float((self.weights @ rung.mean).sum())
        variance = np.einsum("ci,ij,cj->", self.weights, rung.covariance, self.weights)
        return mean, float(variance + (_FORECAST_ERROR * mean) ** 2)

    def overdispersion(self, rung: Rung) -> float:
        """By what factor the colonies' variance exceeds the model's, if it clearly does; otherwise 1."""
        variances = np.einsum("ci,ij,cj->c", self.weights, rung.covariance, self.weights) + 1e-12
        excess = float(((self.each - self.weights @ rung.mean) ** 2 / variances).sum())
        freedom = len(self.each) - 1
        return excess / freedom if freedom and stats.chi2.sf(excess, freedom) < 0.1 else 1.0

    def misfit(self, rung: Rung) -> float:
        """The chance that the model's colonies would be further from its mean than these are."""
        covariance = rung.covariance + np.diag((_MISCOUNT * rung.mean) ** 2 + 0.25)

        def squared(counts: Floats, seen: Bools) -> float:
            miss = (counts - rung.mean)[seen]
            return float(miss @ np.linalg.solve(covariance[np.ix_(seen, seen)], miss))

        total = sum(map(squared, self.counts, self.seen))
        return float(stats.chi2.sf(total, max(self.seen.sum() - 1, 1)))


def fit_on(ladder: Ladder, counts: Floats) -> SpacingFit:
    """`fit_spacing` for checked counts (colonies, k). One ladder may serve many fits."""
    # Genotypes go as the spacing to the power −1/3, which tells where on the ladder to begin.
    middle = _RUNGS // 3
    gain = np.nansum(counts) / (np.isfinite(counts) @ ladder[middle].mean).sum()
    low = high = int(np.clip(middle + 3 * np.log(gain) / np.log(_STEP), 0, _RUNGS - 2))
    high += 1
    observed = _Counts(counts, ladder[low].mean)
    found, reach = observed.each.sum(), stats.norm.isf((1 - _LEVEL) / 2)

    def between(values: list[Floats], at: Floats | float) -> Floats:
        return np.asarray(PchipInterpolator(np.arange(low, high + 1), values)(at))

    while True:
        rungs, steps = [ladder[number] for number in range(low, high + 1)], np.linspace(low, high, 200 * (high - low))
        moments = np.exp(between([np.log(observed.moments(rung)) for rung in rungs], steps))
        # Counts are skewed as Poisson's are, and their square roots much less.
        surprise = 2 * (np.sqrt(found * moments[:, 0]) - moments[:, 0]) / np.sqrt(moments[:, 1])
        best = float(steps[np.abs(surprise).argmin()])
        nearest = rungs[round(best) - low]
        mean = np.exp(between([np.log(np.maximum(rung.mean, 1e-9)) for rung in rungs], best))
        fitted = Rung(mean, between([rung.covariance for rung in rungs], best), nearest.caveats)
        surprise /= np.sqrt(observed.overdispersion(fitted))
        if surprise[0] < reach and low > 0:
            low -= 1
        elif surprise[-1] > -reach and high < _RUNGS - 1:
            high += 1
        else:
            break
    spacings, plausible = ladder.spacings[0] / _STEP**steps, np.abs(surprise) < reach
    if not plausible.any():
        more, limit = ("more", "finest") if surprise[-1] > 0 else ("fewer", "coarsest")
        raise InputError(
            f"These are {more} sectors than any spacing gives: the {limit}, {ladder.spacings[0] / _STEP**best:.2g}, "
            f"leaves {np.round(mean, 1).tolist()}. Check the start, the colours, and that distances are from the start."
        )
    interval = (
        0.0 if plausible[-1] else float(spacings[plausible].min()),
        np.inf if plausible[0] else float(spacings[plausible].max()),
    )
    for caveat in (*fitted.caveats, *_doubts(observed, fitted, interval)):
        warn(caveat)
    return SpacingFit(float(ladder.spacings[0] / _STEP**best), interval, mean)


def _doubts(observed: _Counts, fitted: Rung, interval: tuple[float, float]) -> list[str]:
    doubts = []
    if interval[0] == 0 or interval[1] == np.inf:
        doubts.append(
            f"These counts set no {'lower' if interval[0] == 0 else 'upper'} bound on the spacing, since they hardly "
            "change with it. Count more colonies, or nearer the start."
        )
    if (chance := observed.misfit(fitted)) < _MISFIT:
        doubts.append(
            f"The counts do not follow the model at any spacing (p = {chance:.1g}): at the best it expects "
            f"{np.round(fitted.mean, 1).tolist()}. So the interval may be too narrow. Check that the strains are "
            "neutral, that `start` is the inoculum, and that distances are from its rim and not from its centre."
        )
    return doubts


@doing("Fitting the spacing")
def fit_spacing(
    surface: Surface,
    distances: ArrayLike,
    counts: ArrayLike,
    *,
    start: Start | None = None,
    colours: int | ArrayLike | None = None,
) -> SpacingFit:
    """The spacing at which the stepping-stone model leaves as many neutral sectors as were counted.

    Args:
        surface: What the population grew on.
        distances: (k,) how far the front had gone at each count. For a colony, it is the radius less the inoculum's.
        counts: (k,) the sectors on the front of one colony, or (colonies, k). NaN where none was taken.
        start: As for `simulate`.
        colours: How many labels were mixed in equal shares, or the share of each. Neighbours with the same label
            count as one sector. None says that all founders can be told apart.
    """
    shares, (distances, counts) = _shares(colours), _checked(distances, counts)
    wave = Wavefront(surface, start, "auto")
    if distances.max() > wave.field.furthest:
        raise InputError(
            f"No place is a distance {distances.max():g} from the start; the farthest is {wave.field.furthest:.4g}. "
            "Give distances in the surface's units, and from the rim of the start."
        )
    return fit_on(Ladder(wave, distances, shares), counts)


def _checked(distances: ArrayLike, counts: ArrayLike) -> tuple[Floats, Floats]:
    distances = np.atleast_1d(checks.measurements("distances", distances))
    counts = np.atleast_2d(checks.numbers("counts", counts, missing=True))
    counts[checks.no_data(counts)] = np.nan
    if distances.ndim != 1 or counts.shape[1:] != distances.shape:
        raise InputError(
            f"counts must have a row for each colony, and a column for each of the {distances.size} distances. "
            f"Its shape is {counts.shape}, and that of distances {distances.shape}."
        )
    if not np.isfinite(counts).any() or (counts < 1).any():
        raise InputError(
            "counts must hold at least one count, and each must be 1 or more. Write NaN for a missing one."
        )
    if len(np.unique(distances)) < len(distances):
        raise InputError("A distance is given twice. Give counts a row for each colony, as in [[4], [8], [6]].")
    if distances.min() < 0 or distances.max() == 0:
        raise InputError("distances are from the start, so none may be negative, and one must be more than 0.")
    return distances, counts[np.isfinite(counts).any(axis=1)]


def _shares(colours: int | ArrayLike | None) -> Floats | None:
    if colours is None:
        return None
    if np.ndim(colours) == 0:
        return np.full(count := min(checks.whole("colours", colours, 2), 1_000_000), 1 / count)
    shares = checks.numbers("colours", colours)
    if shares.ndim != 1 or (shares < 0).any() or (shares > 0).sum() < 2:
        raise InputError("colours must be how many there are, or the shares of two or more, such as [0.1, 0.9].")
    return np.asarray(shares / shares.sum())
