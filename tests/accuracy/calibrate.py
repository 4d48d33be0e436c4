"""Fit the constants of meshrange/models/calibration.py, and print them beside those in use.

    python tests/accuracy/calibrate.py [true noise graded early walls pockets particles]

It takes about ten minutes of processor time. Each part's fit depends on those before it.
"""

import sys
from dataclasses import replace
from unittest import mock

import numpy as np
from accuracy.habitats import level, smooth
from scipy.optimize import brentq, least_squares

import meshrange as mr
from meshrange.errors import warnings_held
from meshrange.forecasts import mean_front
from meshrange.geodesics.solver import arrival_field
from meshrange.models.calibration import COARSE, LATTICE, NOISE
from meshrange.models.coarse.equivalence import FINEST, QUIET
from meshrange.models.coarse.grading import coarse_domain, graded_size
from meshrange.models.coarse.simulator import CoarseSimulator
from meshrange.models.coarse.sites import lay_sites
from meshrange.models.diversity import diversity
from meshrange.models.draws import stream
from meshrange.models.fluctuations import of_lattice
from meshrange.models.particles.sectors import on_a_plane
from meshrange.models.setup import set_up

# Sectors are compared while they are this many sites wide, as they mostly are on a graded lattice.
WIDTHS = 3.5, 9


def observed(history, width):
    """For each stage: the progress, the time, the width of a sector, and members and births for each length."""
    fronts = [history.stages.front(stage).row for stage in range(len(history.progress))]
    sectors = [len(np.unique(history.ancestry.founder_of(rows))) for rows in fronts]
    births = history.ancestry.ancestors(fronts[-1])[1].sum() / len(fronts[-1]) / history.progress[-1]
    return (
        history.progress,
        history.stages.time,
        sectors,
        [len(rows) / width for rows in fronts],
        [births] * len(fronts),
    )


def steady(progress, time, _, members, births):
    """The speed in the end, with the lag of a rough front taken off (Krug and Meakin 1990), and the two densities."""
    late = progress > 0.08 * progress[-1]
    terms = np.column_stack([progress, np.cbrt(progress), np.ones(len(time))])
    return 1 / np.linalg.lstsq(terms[late], time[late])[0][0], members[late].mean(), births[0]


def fineness(progress, widths):
    """The spacing at which the true lattice's sectors take as long to widen through WIDTHS."""
    within = (widths > WIDTHS[0]) & (widths < WIDTHS[1])
    slope = np.polyfit(progress[within], widths[within] ** 1.5, 1)[0]

    def true_slope(spacing):
        lengths = spacing * np.geomspace(0.01, 1e6, 2000)
        known = of_lattice(spacing).sector_width(lengths)
        return np.polyfit(np.interp(widths[within], known, lengths), widths[within] ** 1.5, 1)[0]

    return brentq(lambda spacing: true_slope(spacing) - slope, 1e-3, 2)


def noise_table(width=1200, distance=240, lattices=24, each=3):
    """The rows of NOISE, for the same noises. Sites stay at the front for as long as they do at the a ÷ h in use."""
    field = arrival_field(mr.landscape(width, distance + 20, resolution=5), mr.Edge("south"))
    domain = replace(coarse_domain(field, of_lattice(1), 1, distance), finest=(1.0,))
    domains = {noise: replace(domain, law=of_lattice(min(ratio, 1))) for ratio, noise, *_ in NOISE}
    levels, runs = distance * np.linspace(0, 1, 60) ** 2, {noise: [] for noise in domains}
    for lattice in range(lattices):
        sites = lay_sites(domain, stream(1, lattice))
        for noise, own in domains.items():
            simulator = CoarseSimulator(own, sites, QUIET._replace(noise=np.full(2, noise)))
            runs[noise] += [
                observed(simulator.run(levels, stream(2, lattice, k)), width) for k in range(each if noise else 1)
            ]
    rows = []
    for noise, own in domains.items():
        progress, time, sectors, *rest = np.mean(runs[noise], axis=0)
        rows.append((fineness(progress, width / sectors), noise, *steady(progress, time * own.front_speed, 0, *rest)))
    return np.array(rows)


def true(width=1500, distance=1000, lattices=8, each=25):
    """The constants of the true lattice."""
    surface = mr.landscape(width, distance + 30, resolution=5)
    setup, runs, strays, lags = set_up(surface, mr.SteppingStone(1), None, distance), [], [], []
    levels = np.r_[0, np.geomspace(0.5, distance, 60)]
    for lattice in range(lattices):
        simulator = setup.simulator(1, lattice)
        for run in (simulator.run(levels, stream(1, lattice, k)) for k in range(each)):
            runs.append(observed(run, width))
            front = run.stages.front(60).row
            moved = surface.shortest(run.birthplaces(front) - run.birthplaces(run.ancestry.founder_of(front)))
            strays.append(np.mean(moved[:, 0] ** 2))
            lags.append(len(run.time) / (np.sum(run.places.arrival < distance) / distance) - run.progress[-1])
    means = np.mean(runs, axis=0)

    def with_law(values):
        return LATTICE._replace(**dict(zip(("sectors", "settling", "founders", "joining"), values, strict=True)))

    def misses(values):
        return np.log(of_lattice(1, with_law(values)).sector_width(levels) * means[2] / width)

    law, (speed, members, births) = with_law(least_squares(misses, LATTICE[1:5]).x), steady(*means)
    wandering = np.sqrt(np.mean(strays)) / distance ** (2 / 3)
    return law._replace(wandering=wandering, speed=speed, members=members, births=births, lag=np.mean(lags))


def wall_slope(width=120, distance=150, replicates=2000):
    """That at which the forecast's N_d changes towards the walls of a channel as that of true replicates does."""
    surface = mr.landscape(width, distance + 30, resolution=3, periodic=False)
    data = mr.ensemble(surface, mr.SteppingStone(1), replicates, distance=distance, seed=1, workers=1)
    behind = surface.vertices[:, 1] < 0.8 * distance

    def descendants(slope):
        with mock.patch.object(mean_front, "LATTICE", LATTICE._replace(wall_slope=slope)):
            return mr.forecast(surface, mr.SteppingStone(1), distance=distance).descendants_around_vertices()[behind]

    true = data.descendants.values[behind] / data.descendants.values[behind].mean()
    low, high = (one / one.mean() for one in map(descendants, (0.1, 0.3)))
    return 0.1 + np.polyfit((high - low) / 0.2, true - low, 1)[0]


def counts(runs, levels, weighted=True):
    """The mean N_surv at each level; unless `weighted`, the plain number of founders with descendants there."""
    found = [diversity(run if weighted else replace(run, grain=None), len(levels))[0] for run in runs]
    return np.mean([np.pad(one, (0, len(levels) - len(one))) for one in found], axis=0)


def true_counts(surface, start, levels, lattices):
    with warnings_held():
        setup = set_up(surface, mr.SteppingStone(1), start, levels[-1])
    simulators = (setup.simulator(1, batch) for batch in range(lattices))
    runs = (one.run_unevenly(levels, stream(3, i, k), None) for i, one in enumerate(simulators) for k in range(10))
    return setup.field, counts(runs, levels)


def coarse_counts(field, levels, lattices, resolution, spacing=1.0, finest=None, weighted=True, law=None, **changes):
    domain = coarse_domain(field, law or of_lattice(spacing), resolution, levels[-1])
    domain = replace(domain, fitted=COARSE._replace(**changes), finest=(finest,) if finest else domain.finest)
    simulators = (CoarseSimulator(domain, lay_sites(domain, stream(4, i))) for i in range(lattices))
    runs = (one.run(levels, stream(3, i, k)) for i, one in enumerate(simulators) for k in range(6))
    return counts(runs, levels, weighted)


def graded_counts(field, spacing, finest, levels, lattices, **changes):
    resolution = min(max(float(graded_size(spacing, levels[-1:])[0]), finest), spacing / FINEST)
    return coarse_counts(field, levels, lattices, resolution, spacing, finest, False, **changes)


def graded(width=3000, spacings=(0.5, 0.2, 0.05), lattices=8):
    """That by which sectors widen as fast as the true ones, where they are no more sites wide than they must be."""
    needed = []
    for spacing in spacings:
        lengths = spacing * np.geomspace(1, 1e6, 2000)
        widths = np.linspace(4, 14, 6)
        levels = np.interp(widths, of_lattice(spacing).sector_width(lengths), lengths)
        field = arrival_field(mr.landscape(width, 1.1 * levels[-1] + 40, resolution=10), mr.Edge("south"))
        found = width / graded_counts(field, spacing, 1.0, levels, lattices)
        needed.append(1 - (1 - COARSE.graded) / np.polyfit(widths**1.5, found**1.5, 1)[0] ** 2)
    return {"graded": np.mean(needed)}


def curve(length):
    return mr.Curve([(200 - length / 2, 70), (200 + length / 2, 71)])


# Each start, and the distances between its founders that it is fitted at.
STARTS = {
    "at_wall": [(mr.Edge("south"), (2, 3, 5))],
    "founder": [(mr.Patch((200, 70), 6), (1.3,)), (mr.Patch((200, 70), 30), (2, 3))],
    "on_curve": [(curve(15), (1,)), (curve(50), (1.7,)), (curve(200), (2, 4))],
}


def early_misses(starts, lattices):
    """A function of the constants: log(coarse ÷ true N_surv) near these starts."""
    levels, surface = np.r_[0, 1, 2, 3, 4, 6, 9, 14, 20, 30], mr.landscape(400, 140, resolution=6, periodic=False)
    cases = [(*true_counts(surface, start, levels, lattices), each) for start, each in starts]

    def misses(**changes):
        each = ((field, true, h) for field, true, several in cases for h in several)
        return np.log([coarse_counts(field, levels, lattices, 5, 1.0, h, **changes) / true for field, true, h in each])

    return lambda **changes: misses(**changes).ravel()


def early(lattices=24):
    """Those that make up the genotypes near each kind of start."""
    found = {}
    for name, starts in STARTS.items():
        found |= by_gauss_newton([name] + ["curve_band"] * (name == "on_curve"), early_misses(starts, lattices), 0.15)
    return found


def by_gauss_newton(names, misses, step=0.3):
    """The constants at which `misses` are least, from one step. The differences are wide, as the misses are noisy."""
    now = np.array([getattr(COARSE, name) for name in names])
    changes = [
        misses(**{name: at * (1 + step)}) - misses(**{name: at * (1 - step)})
        for name, at in zip(names, now, strict=True)
    ]
    return dict(zip(names, now * (1 + 2 * step * np.linalg.lstsq(np.transpose(changes), -misses())[0]), strict=True))


def wall_misses(lattices, resolutions=(2.5, 4, 6), distance=60):
    """A function of the constants: log(coarse ÷ true N_surv) as a front meets a wall with doors, at each resolution."""
    cells = np.ones((distance // 4 + 12, 120), bool)
    cells[distance // 4] = np.arange(120) % 20 < 3
    levels = distance + np.arange(-8.0, 13)
    field, wanted = true_counts(level(cells, 4), mr.Edge("south"), levels, lattices)
    return lambda **changed: np.log(
        [coarse_counts(field, levels, lattices, h, **changed) / wanted for h in resolutions]
    )


def walls(lattices=24, **options):
    misses = wall_misses(lattices, **options)
    return by_gauss_newton(["stragglers"], lambda **changes: misses(**changes).ravel())


def pockets(lattices=24, resolutions=(2.5, 4)):
    """That with which genotypes linger as long as true ones do, in slow specks a few spacings across."""
    surface, levels = level(np.ones((70, 200), bool), 2), np.linspace(20, 110, 10)
    x, y = (surface.centres[:, :2] / 2).astype(int).T
    speed = np.where(smooth(np.random.default_rng(0), (70, 200), 1.5)[y, x] > 1.2, 0.04, 1)
    field, wanted = true_counts(surface.with_speed(speed), mr.Edge("south"), levels, lattices)

    def misses(**changes):
        return np.log([coarse_counts(field, levels, lattices, h, **changes) / wanted for h in resolutions]).ravel()

    return by_gauss_newton(["mothers_step"], misses)


def particles(lattices=16):
    """That with which coarse sectors follow the particles' own law on a plane."""
    field, levels = arrival_field(mr.landscape(800, 260, resolution=8)), np.array([15.0, 30, 50, 100, 200])
    laws = on_a_plane(1, 1, 1), on_a_plane(4, 1, 1), on_a_plane(1, 0.5, 1)

    def misses(**changes):
        each = [
            coarse_counts(field, levels, lattices, 6, law=law, **changes) * law.sector_width(levels) for law in laws
        ]
        return np.log(each).ravel() - np.log(800)

    return by_gauss_newton(["foresight"], misses, 0.8)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["true", "noise", "graded", "early", "walls", "pockets", "particles"]:
        if part == "noise":
            for row in noise_table():
                print("({:.3g}, {:g}, {:.4f}, {:.3f}, {:.3f}),".format(*row))
            continue
        found = true()._replace(wall_slope=wall_slope())._asdict() if part == "true" else globals()[part]()
        for name, value in found.items():
            print(f"{name} = {value:.4g}; in use {getattr(LATTICE if part == 'true' else COARSE, name)}", flush=True)
