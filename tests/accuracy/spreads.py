"""`fit_spread` on spreads that our own models grow: python tests/accuracy/spreads.py [COUNT [FIRST SEED [ORIGINS]]]

Each has a random habitat, of which the fit is told only a part, late detection, and a survey that ends early.
"""

import sys
import warnings
from typing import NamedTuple

import numpy as np
import trimesh
from scipy.spatial import KDTree

import meshrange as mr

SIZE = 120


class Spread(NamedTuple):
    surface: mr.Surface
    points: np.ndarray
    times: np.ndarray
    absent: np.ndarray
    covariates: dict
    effect: float
    origins: np.ndarray
    others: np.ndarray
    other_times: np.ndarray


def waves(rng, points, length):
    """A smooth random field of variance 1. It repeats along x, so it suits periodic ground too."""
    numbers = rng.standard_normal((40, 3)) / length
    numbers[:, 0] = np.round(numbers[:, 0] * SIZE / (2 * np.pi)) * 2 * np.pi / SIZE
    field = np.cos(points @ numbers.T + rng.uniform(0, 2 * np.pi, 40)).sum(axis=1)
    return (field - field.mean()) / field.std()


def ground(rng):
    kind = rng.integers(4)
    if kind == 3:
        ball = trimesh.creation.icosphere(4)
        return mr.Surface(ball.vertices * [40, 34, 28], ball.faces)
    hills = [mr.Gaussian(tuple(rng.uniform(45, 75, 2)), 12, rng.uniform(15, 35))] * int(kind == 2)
    return mr.landscape(SIZE, SIZE, hills, resolution=3.5, periodic=bool(kind == 1))


def grow(seed, introductions=1):
    """A random spread and its survey."""
    rng = np.random.default_rng([seed, introductions])
    surface = ground(rng)
    real, idle, hidden = (waves(rng, surface.centres, rng.uniform(6, 25)) for _ in range(3))
    effect = rng.choice([-1, 1]) * rng.uniform(0.1, 0.35)
    if rng.random() < 0.4:
        real, effect = 1.0 * (real > 0.3), 2 * effect
    if rng.random() < 0.4:
        idle = 1.0 * (idle > 0.3)
    habitat = surface.with_speed(np.exp(effect * real + rng.uniform(0, 0.2) * hidden))
    inner = np.abs(surface.centres[:, :2] - SIZE / 2).max(axis=1) < 0.35 * SIZE
    inner = surface.centres[inner if surface.on_boundary.any() else slice(None)]
    while True:
        origins = inner[rng.choice(len(inner), introductions)]
        if introductions == 1 or mr.distance(surface, origins[0], origins[1:], method="marching").min() > 50:
            break
    start = mr.Starts([mr.Patch(place, 1.2) for place in origins], [0, *rng.uniform(0, 15, introductions - 1)])
    model = mr.Particles() if seed % 4 == 3 else mr.SteppingStone(rng.uniform(0.5, 1))
    furthest = mr.wavefront(habitat, start=start).arrival(surface.vertices).max()
    run = mr.simulate(habitat, model, start=start, distance=0.97 * furthest, seed=seed)
    count = int(rng.integers(100, 500))
    faces = rng.choice(len(surface.faces), count + 200, p=surface.face_areas / surface.area)
    points = np.einsum("nk,nki->ni", rng.dirichlet([1, 1, 1], len(faces)), surface.corners[faces])
    points = surface.project(points)
    # A place is reached when the first individual is born within a small distance of it.
    tree = KDTree(run.position)
    arrival = np.array([run.time[near].min(initial=np.inf) for near in tree.query_ball_point(points, 1.2)])
    end = np.quantile(np.minimum(arrival, run.time.max()), rng.uniform(0.4, 0.8))
    times = arrival + rng.exponential(rng.uniform(0.02, 0.12) * end, len(points))
    if rng.random() < 0.5:  # dates are known only to one of some twelve years
        year = end / rng.integers(8, 16)
        times, end = np.round(times / year) * year, np.round(end / year) * year
    seen = np.where(times <= end * (1 + 1e-9), times, np.nan)[:count]
    covariates = {"real": real, "idle": idle}
    others = count + np.flatnonzero(np.isfinite(times[count:]))
    absent = np.where(np.isnan(seen), end, np.nan)
    return Spread(
        surface, points[:count], seen, absent, covariates, np.exp(effect), origins, points[others], times[others]
    )


def score(seed, introductions=1):
    """What a fit to one spread got right."""
    spread = grow(seed, introductions)
    surface, points, times, absent, covariates = spread[:5]
    fit = mr.fit_spread(surface, points, times, covariates=covariates, absent=absent, origins=introductions)
    (guess, low, high), idle = fit.effects["real"], fit.effects["idle"]
    nearest = [np.linalg.norm(surface.shortest(surface.vertices - place), axis=1).argmin() for place in spread.origins]
    misses = [np.linalg.norm(surface.shortest(fit.origins - place), axis=1).min() for place in spread.origins]
    early, late = fit.interval(spread.others).T
    inside, ahead = (early <= spread.other_times) & (spread.other_times <= late), spread.other_times > np.nanmax(times)
    return {
        "effect held": low <= spread.effect <= high,
        "effect found": not low <= 1 <= high,
        "share of the effect": np.log(guess) / np.log(spread.effect),
        "idle called real": not idle[1] <= 1 <= idle[2],
        "origin held": fit.origin_region()[nearest].mean(),
        "origin in the 50% region": fit.origin_region(0.5)[nearest].mean(),
        "all origins within 10": max(misses) < 10,
        "origin's miss": max(misses),
        "start held": fit.start_intervals[0, 0] <= 0 <= fit.start_intervals[0, 1],
        "new records held": inside.mean(),
        "later records held": inside[ahead].mean() if ahead.any() else np.nan,
        "warned": bool(fit.warnings),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", mr.MeshrangeWarning)
    count, first, introductions = [*map(int, sys.argv[1:]), *(100, 1000, 1)[len(sys.argv) - 1 :]]
    scores = []
    for seed in range(first, first + count):
        scores.append(score(seed, introductions))
        print(seed, *(f"{value:.2f}" for value in scores[-1].values()), file=sys.stderr, flush=True)
    for name in scores[0]:
        print(f"{name}: {np.nanmean([one[name] for one in scores]):.3f}")
