"""The cost of `fit_spread`, in plain solves on the same mesh. Name the parts to run: target, growth (default: both)."""

import subprocess
import sys
import warnings

import numpy as np
from measure import cpu_time, peak_megabytes

import meshrange as mr


def survey(vertices, records):
    """A square of hills, five covariates of which one is in classes, a hidden field, and a survey that ends early."""
    rng, side = np.random.default_rng(0), round(vertices**0.5)
    y, x = np.mgrid[:side, :side] * 1000 / side
    surface = mr.load_surface(20 * np.sin(x / 90) * np.cos(y / 70), cell_size=1000 / side)
    fields = np.cos(surface.centres @ rng.normal(0, 0.012, (3, 120)) + rng.uniform(0, 7, 120))
    *covariates, hidden = fields.reshape(-1, 6, 20).sum(axis=2).T / 10**0.5
    covariates[0] = 1.0 * (covariates[0] > 0.5)
    habitat = surface.with_speed(np.exp(np.dot([-0.5, 0.2, -0.1, 0.1, 0], covariates) + 0.1 * hidden))
    points = surface.centres[rng.choice(len(surface.faces), records)]
    times = mr.distance(habitat, (400, 450), points, method="marching") + rng.exponential(20, records)
    end = np.quantile(times, 0.75)
    return surface, points, np.where(times < end, times, np.nan), dict(zip("abcde", covariates, strict=True)), end


def fitted(surface, points, times, covariates, end):
    fit = mr.fit_spread(surface, points, times, covariates=covariates, absent=end)
    return fit.effects, fit.origin_region(), fit.interval(points)


def one(vertices, records):
    warnings.simplefilter("ignore", mr.MeshrangeWarning)
    fitted(*survey(900, 60))  # loads the kernels
    given = survey(vertices, records)
    surface, places = given[:2]
    solves = [
        cpu_time(lambda place=place: mr.distance(surface, place, surface.vertices[::50], method="marching"))[0]
        for place in places[:21]
    ]
    taken, (effects, *_) = cpu_time(lambda: fitted(*given))
    solve = float(np.median(solves))
    print(
        f"{len(surface.vertices):,} vertices, {records:,} records: {taken:.1f} s, {taken / solve:,.0f} solves of "
        f"{1000 * solve:.1f} ms, {peak_megabytes():,.0f} MB; the first effect is {effects['a'][0]:.2f} for 0.61"
    )


def apart(*sizes):
    for vertices, records in sizes:
        subprocess.run([sys.executable, __file__, "one", str(vertices), str(records)], check=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["one"]:
        one(*map(int, sys.argv[2:]))
    else:
        for part in sys.argv[1:] or ["target", "growth"]:
            apart(
                *{
                    "target": [(50_000, 2000)],
                    "growth": [(12_500, 2000), (100_000, 2000), (50_000, 500), (50_000, 8000)],
                }[part]
            )
