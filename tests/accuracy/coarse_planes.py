"""Fit the constants of meshrange/models/coarse/calibration.py on a plane, and print them.

    python tests/accuracy/coarse_planes.py

It takes about five minutes of processor time.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq, least_squares

import meshrange as mr
from meshrange.geodesics.solver import arrival_field
from meshrange.models.coarse.calibration import EARLY, FINEST, GRADED, QUIET, TABLE, Early, shortfall
from meshrange.models.coarse.grading import coarse_domain, graded_size
from meshrange.models.coarse.simulator import CoarseSimulator
from meshrange.models.coarse.sites import lay_sites
from meshrange.models.diversity import diversity
from meshrange.models.draws import stream
from meshrange.models.fluctuations import of_lattice
from meshrange.models.setup import set_up

NOISES = [0, 0.02, 0.04, 0.07, 0.11, 0.17, 0.25, 0.36, 0.5, 0.7]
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


def table(noises=NOISES, width=1200, distance=240, lattices=24, each=3):
    field = arrival_field(mr.landscape(width, distance + 20, resolution=5), mr.Edge("south"))
    domain = replace(coarse_domain(field, of_lattice(1), 1, distance), finest=(1.0,))
    levels, runs = distance * np.linspace(0, 1, 60) ** 2, {noise: [] for noise in noises}
    for lattice in range(lattices):
        sites = lay_sites(domain, stream(1, lattice))
        for noise in noises:
            even = QUIET._replace(noise=np.full(2, noise))
            simulator = CoarseSimulator(domain, sites, even, 0)
            runs[noise] += [
                observed(simulator.run(levels, stream(2, lattice, k)), width) for k in range(each if noise else 1)
            ]
    rows = []
    for noise in noises:
        progress, time, sectors, *rest = np.mean(runs[noise], axis=0)
        rows.append(
            (fineness(progress, width / sectors), noise, *steady(progress, time * domain.front_speed, 0, *rest))
        )
    return np.array(rows)


def true_lattice(width=1200, distance=240, lattices=8, each=20):
    setup = set_up(mr.landscape(width, distance + 30, resolution=5), mr.SteppingStone(1), None, distance)
    simulators = (setup.simulator(1, batch) for batch in range(lattices))
    runs = [observed(setup.grow(one, 1 + i, k), width) for i, one in enumerate(simulators) for k in range(each)]
    return steady(*np.mean(runs, axis=0))


def counts(simulators, levels, each):
    """The mean number of founders with descendants at each level."""
    runs = (one.run(levels, stream(3, i, k)) for i, one in enumerate(simulators) for k in range(each))
    return np.mean([diversity(replace(run, grain=None), len(levels))[0] for run in runs], axis=0)


def graded_runs(field, spacing, finest, levels, lattices, graded=GRADED):
    resolution = min(max(float(graded_size(spacing, levels[-1:])[0]), finest), spacing / FINEST)
    domain = replace(coarse_domain(field, of_lattice(spacing), resolution, levels[-1]), finest=(finest,))
    simulators = (CoarseSimulator(domain, lay_sites(domain, stream(4, i)), TABLE, graded) for i in range(lattices))
    return counts(simulators, levels, 4)


def graded(width=3000, spacings=(0.5, 0.2, 0.05), lattices=12):
    """GRADED, by which sectors widen as fast as the true ones where they are no more sites wide than they must be."""
    needed = []
    for spacing in spacings:
        lengths = spacing * np.geomspace(1, 1e6, 2000)
        widths = np.linspace(4, 14, 6)
        levels = np.interp(widths, of_lattice(spacing).sector_width(lengths), lengths)
        field = arrival_field(mr.landscape(width, 1.1 * levels[-1] + 40, resolution=10), mr.Edge("south"))
        found = width / graded_runs(field, spacing, 1.0, levels, lattices)
        needed.append(1 - (1 - GRADED) / np.polyfit(widths**1.5, found**1.5, 1)[0] ** 2)
    return needed


def early_ratios(lattices=24):
    """For each kind of start and distance between founders: lengths, and true genotypes for each coarse one."""
    levels, found = np.array([0, 1.5, 2, 3, 4, 6, 9, 14, 20, 30, 45]), []
    starts = mr.Edge("south"), mr.Patch((300, 300), 200), mr.Curve([(50, 300), (550, 300)])
    for start in starts:
        setup = set_up(mr.landscape(600, 600, resolution=6), mr.SteppingStone(1), start, levels[-1])
        true = counts((setup.simulator(1, batch) for batch in range(lattices // 3)), levels, 12)
        for finest in (1.0, 2.0, 4.0, 8.0):
            coarse = graded_runs(setup.field, 1.0, finest, levels, lattices)
            found.append((setup.field.source.parts[0], finest, levels, true / coarse))
    return found


def early_misses(early, ratios):
    return [
        np.log(shortfall(of_lattice(1), part, y, 1, finest, Early(*early)) / ratio) for part, finest, y, ratio in ratios
    ]


if __name__ == "__main__":
    print("TRUE_SPEED, TRUE_MEMBERS, TRUE_BIRTHS = {:.3f}, {:.3f}, {:.3f}".format(*true_lattice()))
    for row in table():
        print("({:.3g}, {:g}, {:.4f}, {:.3f}, {:.3f}),".format(*row))
    print(f"GRADED = {np.mean(graded()):.2f}")
    ratios = early_ratios()
    fitted = least_squares(lambda early: np.concatenate(early_misses(early, ratios)), EARLY).x
    print("EARLY = Early({:.3f}, {:.3f}, {:.2f})".format(*fitted))
