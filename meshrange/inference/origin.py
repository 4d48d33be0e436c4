"""The origin and speed of an expansion, from dated sites.

For each candidate the dates are regressed on the distances from it, and the origin is the candidate with the highest
correlation (Ammerman and Cavalli-Sforza 1971; Pinhasi, Fort and Ammerman 2005).
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Bools, Floats, Ints
from meshrange.errors import InputError, LimitError, warn
from meshrange.geodesics.methods.marching.times import from_points
from meshrange.geodesics.queries.distance import distance, distance_matrix
from meshrange.geodesics.solver import solver_of
from meshrange.inference.records import usable_records
from meshrange.limits import affordable, local_cores
from meshrange.progress import doing, progress_bar
from meshrange.surface.mesh.mesh import SurfacePoints
from meshrange.surface.surface import Surface, require_surface

# The bootstrap draws this many sets of sites, and looks among at most this many distances from candidates to sites.
_DRAWS, _MOST_DISTANCES = 400, 20_000_000
# Each site costs a field of distances, and the bootstrap's tables take this many bytes for it.
_MOST_SITES, _BYTES_PER_SITE = 100_000, 30_000
# The edge limits a fit if this share of the resampled origins lie on it.
_ON_EDGE = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class OriginFit:
    """What `fit_origin` found. Intervals hold 95% of the fits to sites drawn again with replacement.

    Attributes:
        origin: (3,) the best candidate.
        speed: Distance for each unit of time: a day for dates, unless they are whole months or years.
            On a habitat, it is the speed where the habitat's is 1.
        start_time: When the front left the origin: a float, or a datetime64 if the times were dates.
        correlation: Of the times with the distances from the origin.
        score: That correlation for each candidate; NaN where the sites cannot be reached.
        speed_interval: The least and greatest speed.
        start_time_interval: Likewise.
        origin_radius: The distance from `origin` within which the resampled origins lie.
        used: (n,) which sites were fitted. The others were left out, with a warning.
        on_edge: Whether the edge of the surface limits the fit, so that the origin may lie beyond it.
    """

    origin: Floats
    speed: float
    start_time: Any
    correlation: float
    score: Floats
    speed_interval: tuple[float, float]
    start_time_interval: tuple[Any, Any]
    origin_radius: float
    used: Bools
    on_edge: bool

    def __repr__(self) -> str:
        where = ", ".join(f"{value:.6g}" for value in self.origin)
        when = f"{self.start_time:.6g}" if isinstance(self.start_time, float) else self.start_time
        return f"<OriginFit from ({where}) at time {when} and speed {self.speed:.4g}, r = {self.correlation:.3f}>"


@doing("Fitting the origin")
def fit_origin(
    surface: Surface, points: ArrayLike, times: ArrayLike, *, candidates: ArrayLike | None = None
) -> OriginFit:
    """The origin and speed that best explain when a front reached some sites. Distances are by marching.

    Args:
        surface: Any surface. Its speeds are honoured.
        points: (n, 3) sites, or (n, 2) on a height field. Those far off the surface, or on another piece of it than
            most, are left out.
        times: (n,) dates, or numbers that increase as the front spreads. Give years before present a minus sign.
            Sites whose time is NaN, NaT, masked or a no-data marker such as -9999 are left out.
        candidates: Points to choose the origin from; by default every vertex. Those far off the surface score NaN.
    """
    records = usable_records(require_surface(surface), points, times)
    sites, times, places = records.sites, records.times, surface.position(records.sites)
    _check(places, times)
    if candidates is None:
        options, (score, kept, distances) = surface.vertices, _from_every_vertex(surface, sites, times)
    else:
        options, distances = _from_candidates(surface, places, checks.points("candidates", candidates))
        kept = np.arange(len(options))
        score = _correlations(distances, times, np.ones((1, len(times))))[0][0]
    if not np.isfinite(score).any():
        raise InputError("No candidate has a path to the sites. Give at least one that lies on their piece.")
    best = int(np.nanargmax(score))
    if score[best] <= 0:
        raise InputError(
            "From every candidate, times fall with distance. They must increase as the front spreads: "
            "give ages a minus sign, or use --before-present."
        )
    own = distance(surface, options[best], places, method="marching")
    slope, start = np.polyfit(own, times, 1)
    if np.nanmin(score) < -score[best] - 0.05:
        warn(
            f"These times fit a front that closes in (r = {np.nanmin(score):.2f}) better than one that spreads "
            f"(r = {score[best]:.2f}). If they are ages, give them a minus sign, or use --before-present."
        )
    slopes, starts, origins = _bootstrap(np.column_stack([distances, own]), times)
    origins = np.append(kept, best)[origins]
    apart = distance(surface, options[best], options[origins], method="marching")
    on_edge = candidates is None and bool(surface.on_boundary[best] or surface.on_boundary[origins].mean() >= _ON_EDGE)
    if on_edge:
        warn(
            "The origin is at or near the edge of the surface, so the map limits the fit. The true origin may lie "
            "beyond it, with an earlier start and another speed than the intervals allow. Unless nothing could have "
            "come from there, use a larger map."
        )
    early, late = np.quantile(starts, [0.025, 0.975])
    low, high = np.quantile(slopes, [0.025, 0.975]).tolist()
    return OriginFit(
        options[best].copy(),
        float(1 / slope),
        records.as_given(start),
        float(score[best]),
        score,
        (1 / high, 1 / low if low > 0 else np.inf),
        (records.as_given(early), records.as_given(late)),
        float(np.quantile(apart, 0.95)),
        records.used,
        on_edge,
    )


def _check(places: Floats, times: Floats) -> None:
    if len(np.unique(places, axis=0)) < 3 or np.ptp(times) == 0:
        raise InputError("A fit needs at least three different sites, and times that are not all the same. Add more.")
    if len(times) > (most := affordable(_MOST_SITES, _BYTES_PER_SITE)):
        raise LimitError(
            f"A fit to {len(times):,} sites is beyond the limit of {most:,}. Keep the first record from each place."
        )


def _from_candidates(surface: Surface, places: Floats, candidates: Floats) -> tuple[Floats, Floats]:
    """The candidates on the surface, and their distances (site, candidate), which are NaN for those far off it."""
    if (far := surface.lacks(candidates, "candidates")).all():
        raise InputError("Every candidate lies far off the surface. Give them in its coordinates.")
    if far.any():
        warn(f"Left out {far.sum():,} candidates far off the surface, such as that at index {far.argmax()}.")
    options, distances = np.full((len(far), 3), np.nan), np.full((len(places), len(far)), np.nan)
    options[~far] = surface.place(candidates[~far], "candidates")
    distances[:, ~far] = distance_matrix(surface, places, options[~far], method="marching")
    return options, distances


def _from_every_vertex(surface: Surface, sites: SurfacePoints, times: Floats) -> tuple[Floats, Ints, Floats]:
    """The score of each vertex; and some of the vertices, with their distances (site, vertex), for the bootstrap."""
    on, count = solver_of(surface).fine, len(surface.vertices)
    if caveat := on.caveat:
        warn(caveat)
    sites, stencil, centred = on.find(surface, sites), on.stencil, times - times.mean()
    kept = np.sort(np.random.default_rng(0).permutation(count)[: max(_MOST_DISTANCES // len(times), 1000)])
    sums, distances = np.zeros((3, count)), np.empty((len(times), len(kept)), np.float32)
    with progress_bar("Sites", len(times)) as advance, ThreadPoolExecutor(local_cores()) as pool:
        for first in range(0, len(times), 32):  # a few at a time, so that fields do not pile up
            rows = range(first, min(first + 32, len(times)))
            for row, field in zip(
                rows,
                pool.map(lambda i: from_points(stencil, sites.take(slice(i, i + 1))).at_vertices, rows),
                strict=True,
            ):
                field = np.where(np.isfinite(field[:count]), field[:count], np.nan)
                sums += field, field**2, field * centred[row]
                distances[row] = field[kept]
                advance(1)
    mean, square, product = sums / len(times)
    with np.errstate(invalid="ignore", divide="ignore"):
        return product / np.sqrt((square - mean**2) * centred.var()), kept, distances


def _correlations(distances: Floats, times: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """(set, candidate) correlation, slope and intercept, for sets of sites weighted by `weights` (set, site)."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        middle = distances.mean(axis=0, dtype=float)
        distances, late = distances - middle, times - (weights @ times)[:, None]
        mean = weights @ distances
        variance, covariance = weights @ distances**2 - mean**2, (weights * late) @ distances
        slope = covariance / variance
        correlation = covariance / np.sqrt(variance * (weights * late**2).sum(axis=1, keepdims=True))
        return correlation, slope, (weights @ times)[:, None] - slope * (mean + middle)


def _bootstrap(distances: Floats, times: Floats) -> tuple[Floats, Floats, Ints]:
    """The slope, start time and best candidate for each set of sites drawn (Efron 1979)."""
    rng, found = np.random.default_rng(0), []
    for _ in range(_DRAWS // 100):
        counts = rng.multinomial(len(times), np.full(len(times), 1 / len(times)), 100).astype(float)
        correlation, slope, start = _correlations(distances, times, counts)
        rows = np.flatnonzero(np.isfinite(correlation).any(axis=1))
        best = np.argmax(np.where(np.isfinite(correlation[rows]), correlation[rows], -np.inf), axis=1)
        found.append((slope[rows, best], start[rows, best], best))
    slopes, starts, origins = map(np.concatenate, zip(*found, strict=True))
    return slopes, starts, origins
