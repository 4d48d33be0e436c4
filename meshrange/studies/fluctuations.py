"""Fluctuations: how far lineages wander and fronts roughen on a plane, and what a cone does to the wandering."""

from collections.abc import Callable

import numpy as np
import xarray as xr

import meshrange as mr
from meshrange.analytic import ConeOnPlane
from meshrange.arrays import Floats, Ints
from meshrange.studies.cone_paths import geodesics_to, passing, strays
from meshrange.studies.estimates import exponent, jackknife

CONE, WIDTH, DISTANCE = mr.Cone((500, 400), 150, 150), 1000, 1000
# Where lineages end, from the cone's axis. The last is out of the cone's reach, and serves as the plane.
OFFSETS = (25, 75, 125, 200, 430)
# Founders this far from the axis serve as the plane too.
_FAR = 340
# An ensemble's stages at which the plane is measured. Each is twice as far as the one before.
_STAGES = np.array([6, 12, 24, 48, 96])
_LINEAGES_ACROSS = 12


def _add_estimate(
    table: xr.Dataset, name: str, dims: str, statistic: Callable[[Floats], Floats | float], values: Floats, batch: Ints
) -> None:
    """Store a statistic in `table` as NAME, with its jackknife error as NAME_se."""
    table[name], table[f"{name}_se"] = ((dims.split(), part) for part in jackknife(statistic, values, batch))


def on_plane(model: mr.SteppingStone | mr.Particles, distance: float, replicates: int, seed: int) -> xr.Dataset:
    """Wandering, roughness and N_surv against distance, on a strip twice as wide as the front goes far.

    Each has an exponent, fitted to the last four of five distances. `growth_exponent` is that of the roughness
    once the front's own depth is taken out: it is fitted to the gain in squared roughness from each distance to
    the next.
    """
    width, reached = 2 * distance, distance * _STAGES / 100
    surface = mr.landscape(width, distance + 60, resolution=distance / 20)
    ends = [(x, y) for y in reached for x in np.arange(_LINEAGES_ACROSS) * width / _LINEAGES_ACROSS]
    data = mr.ensemble(surface, model, replicates, distance=distance, seed=seed, endpoints=ends)
    x = data.lineages.sel(xyz="x").values
    last = x.shape[2] - 1 - np.isfinite(x)[..., ::-1].argmax(axis=2)
    moved = (np.take_along_axis(x, last[..., None], 2)[..., 0] - x[..., 0] + width / 2) % width - width / 2
    squares = {
        "wandering": (moved**2).reshape(replicates, len(reached), -1).mean(axis=2),
        "roughness": data.roughness.values[:, _STAGES] ** 2,
    }
    table, batch = xr.Dataset(coords={"distance": reached}), data.batch.values
    for name, values in squares.items():
        _add_estimate(table, name, "distance", np.sqrt, values, batch)
        _add_estimate(table, f"{name}_exponent", "", lambda mean: exponent(reached[1:], mean[1:]) / 2, values, batch)
    gains = np.diff(squares["roughness"])
    _add_estimate(table, "growth_exponent", "", lambda mean: exponent(reached[1:], mean) / 2, gains, batch)
    genotypes = data.genotypes.values[:, _STAGES].astype(float)
    _add_estimate(table, "genotypes", "distance", lambda mean: mean, genotypes, batch)
    _add_estimate(table, "genotypes_exponent", "", lambda mean: exponent(reached[1:], mean[1:]), genotypes, batch)
    return table


def past_cone(spacing: float, replicates: int, seed: int) -> xr.Dataset:
    """Lineages and founders on the paper's cone, H = R, with the two sides of its axis pooled.

    Returns:
        `crossed` (offset): the share of lineages that passed the apex on the side opposite to their geodesic.
        `wandering` (offset, distance): the rms distance of the others from their geodesic, and `narrowing`, its
        ratio to that far from the cone. `survival` (origin): a founder's chance to have descendants at the final
        front, relative to one far from the cone. `doomed` (origin): whether all geodesics from that stretch of the
        start have ended by then. `escape`: the mean of `survival` over those.
    """
    exact = ConeOnPlane(CONE, WIDTH)
    offsets = [side * offset for side in (1, -1) for offset in OFFSETS]
    geodesics = geodesics_to(exact, offsets, DISTANCE)
    surface = mr.landscape(WIDTH, 1.1 * DISTANCE, [CONE], resolution=max(5, 2 * spacing))
    model, ends = mr.SteppingStone(spacing), geodesics[:, -1, :2]
    data = mr.ensemble(surface, model, replicates, distance=DISTANCE, seed=seed, endpoints=ends)
    return _wandering(exact, geodesics, data).merge(_escape(exact, data))


def _wandering(exact: ConeOnPlane, geodesics: Floats, data: xr.Dataset) -> xr.Dataset:
    """Measure how far lineages stray from their geodesics, and how often they pass the apex on the other side."""
    lineages, batch = data.lineages.values, data.batch.values
    passed = passing(lineages, CONE.center[1]) - CONE.center[0]
    # A lineage that has gone round by the seam has not crossed the axis.
    crossed = (passed * (geodesics[:, -1, 0] - CONE.center[0]) < 0) & (np.abs(passed) < _FAR)

    bins = np.arange(0, lineages.shape[2], 5)
    squares = np.stack([strays(exact, path, lineages[:, end, bins]) ** 2 for end, path in enumerate(geodesics)], 1)
    squares[crossed] = np.nan
    # Each side counts as a replicate of its own, in the same batch.
    squares, sides = squares.reshape(-1, len(OFFSETS), len(bins)), np.repeat(batch, 2)
    table = xr.Dataset(coords={"offset": list(OFFSETS), "distance": (bins + 0.5) * DISTANCE / lineages.shape[2]})
    _add_estimate(table, "crossed", "offset", lambda mean: mean, crossed.reshape(-1, len(OFFSETS)).astype(float), sides)
    _add_estimate(table, "wandering", "offset distance", np.sqrt, squares, sides)
    _add_estimate(table, "narrowing", "offset distance", lambda mean: np.sqrt(mean / mean[-1]), squares, sides)
    return table


def _escape(exact: ConeOnPlane, data: xr.Dataset) -> xr.Dataset:
    """Measure founders' chances of survival along the start, relative to those far from the cone.

    Stretches of the start count as independent, which overstates errors a little: neighbours compete.
    """
    origin = np.abs(data.origin.values[:, 0] - CONE.center[0]).round(3)
    chance, error = data.survival.values, data.survival_se.values

    def pooled(rows: Ints) -> tuple[float, float]:
        return float(chance[rows].mean()), float(np.linalg.norm(error[rows]) / len(rows))

    plane, plane_se = pooled(np.flatnonzero(origin > _FAR))

    def relative(rows: Ints) -> tuple[float, float]:
        mean, se = pooled(rows)
        return mean / plane, float(np.hypot(se, mean * plane_se / plane)) / plane

    # The geodesics that have ended on the caustic come from one interval of the start, centred on the axis.
    last_dead = WIDTH * (1 - float(exact.wavefront().surviving_fraction(DISTANCE)[0])) / 2
    limit, places = last_dead - WIDTH / len(origin) / 2, np.unique(origin)
    survival, survival_se = np.transpose([relative(np.flatnonzero(origin == place)) for place in places])
    escape, escape_se = relative(np.flatnonzero(origin < limit))
    return xr.Dataset(
        {
            "survival": ("origin", survival),
            "survival_se": ("origin", survival_se),
            "doomed": ("origin", places < limit),
            "last_dead": last_dead,
            "plane_survival": plane,
            "plane_survival_se": plane_se,
            "escape": escape,
            "escape_se": escape_se,
        },
        {"origin": places},
    )
