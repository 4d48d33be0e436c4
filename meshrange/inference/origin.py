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
from meshrange.inference.caveats import ON_EDGE, require_spreading, warn_if_cut_short, warn_of_early_finds
from meshrange.inference.land import realm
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
# Sites are also drawn in this many blocks. Their weights have the variance 1 ÷ shape, which is twice the usual since so
# few blocks would understate the scatter.
_BLOCKS, _BLOCK_SHAPE = 10, 0.5
# Blocks are drawn if their residuals differ by more than this F ratio.
_ALIKE = 2.0
LEFT_OUT = "uneven speed, late detection and a survey that ended early"


@dataclass(frozen=True, eq=False, repr=False)
class OriginFit:
    """What `fit_origin` found.

    Intervals hold 95% of the fits to sites, and to blocks of sites, drawn again. They take one speed and prompt records
    for granted, so they leave out uneven speed, late detection and a survey that ended early. `fit_spread` has those.

    Attributes:
        origin: (3,) the best candidate.
        speed: Distance for each unit of time: a day for dates, unless they are whole months or years.
            On a habitat, it is the speed where the habitat's is 1.
        start_time: When the front left the origin: a float, or a datetime64 if the times were dates.
        correlation: Of the times with the distances from the origin.
        score: That correlation for each candidate; NaN where the sites cannot be reached.
        speed_interval: The least and greatest speed, if it is the same everywhere and the survey outlasted it.
        start_time_interval: Likewise. Late detection makes both ends late.
        origin_radius: The distance from `origin` within which the resampled origins lie, if the speed is even.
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
    """The origin and speed that best explain when a front reached some sites: the quick method beside `fit_spread`.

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
    require_spreading(score)
    own = distance(surface, options[best], places, method="marching")
    slope, start = np.polyfit(own, times, 1)
    block = _neighbourhoods(surface, places, times - start - slope * own)
    slopes, starts, origins = _bootstrap(np.column_stack([distances, own]), times, block)
    origins = np.append(kept, best)[origins]
    apart = distance(surface, options[best], options[origins.ravel()], method="marching").reshape(origins.shape)
    on_edge = candidates is None and bool(
        surface.on_boundary[best] or surface.on_boundary[origins[0]].mean() >= _ON_EDGE
    )
    if on_edge:
        warn(ON_EDGE)
    if candidates is None and not realm(surface, sites.face)[(surface.faces == best).any(axis=1)].any():
        warn(
            "The origin is at sea though the sites are on land, or the other way round, so a circle describes this "
            "spread poorly. Use fit_spread or `meshrange fit`, which seek it only where it could live."
        )
    scatter = np.std(times - start - slope * own)
    warn_of_early_finds(times, start, scatter, "One speed suits them poorly: use fit_spread or `meshrange fit`.")
    warn_if_cut_short(
        times, start + slope * own, "Give fit_spread or `meshrange fit` the places that were still empty."
    )
    (early, late), (low, high) = _interval(starts), _interval(slopes)
    return OriginFit(
        options[best].copy(),
        float(1 / slope),
        records.as_given(start),
        float(score[best]),
        score,
        (1 / high, 1 / low if low > 0 else np.inf),
        (records.as_given(early), records.as_given(late)),
        float(np.quantile(apart, 0.95, axis=1).max()),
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


def _neighbourhoods(surface: Surface, places: Floats, residuals: Floats) -> Ints | None:
    """For each site, the nearest of a few far-apart ones; or None if the residuals are no more alike within those."""
    gap, block = np.full(len(places), np.inf), np.zeros(len(places), np.int64)
    for number in range(_BLOCKS):
        own = np.linalg.norm(surface.shortest(places - places[gap.argmax()]), axis=1)
        block[own < gap], gap = number, np.minimum(gap, own)
    counts = np.maximum(np.bincount(block), 1)
    between = float((np.bincount(block, residuals) ** 2 / counts).sum())
    return (
        block if between * (len(block) - _BLOCKS) > _ALIKE * (residuals @ residuals - between) * (_BLOCKS - 2) else None
    )


def _bootstrap(distances: Floats, times: Floats, block: Ints | None) -> tuple[Floats, Floats, Ints]:
    """(2, draws) the slope, start time and best candidate, by the bootstrap (Efron 1979).

    The first row draws sites. The second weights whole blocks of them at random (Rubin 1981), where neighbours share
    the luck of one front.
    """
    rng, found, count = np.random.default_rng(0), [], len(times)
    for by_block in np.repeat([False, True], _DRAWS // 100):
        if by_block and block is not None:
            weights = rng.gamma(_BLOCK_SHAPE, size=(100, _BLOCKS))[:, block] + 1e-6
        else:
            weights = rng.multinomial(count, np.full(count, 1 / count), 100).astype(float)
        correlation, slope, start = _correlations(distances, times, weights)
        # A set with too few different sites has no fit, and gives its place to one that has.
        rows = np.resize(np.flatnonzero(np.isfinite(correlation).any(axis=1)), 100)
        best = np.argmax(np.where(np.isfinite(correlation[rows]), correlation[rows], -np.inf), axis=1)
        found.append((slope[rows, best], start[rows, best], best))
    slopes, starts, origins = (np.reshape(part, (2, -1)) for part in zip(*found, strict=True))
    return slopes, starts, origins


def _interval(draws: Floats) -> tuple[float, float]:
    """The narrowest that holds the middle 95% of each row."""
    return float(np.quantile(draws, 0.025, axis=1).min()), float(np.quantile(draws, 0.975, axis=1).max())
