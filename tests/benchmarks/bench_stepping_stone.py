"""Births, lattice building and whole ensembles on the paper's cone, beside the plain rule. Use an idle machine."""

import sys
import time
import tracemalloc

import numpy as np
import plain_models
from measure import cpu_time, peak_megabytes

import meshrange as mr
from meshrange.genetics.strains import Genetics, Mutation, Strain
from meshrange.models.setup import set_up

CONE = mr.landscape(1000, 1100, [mr.Cone((500, 400), 150, 150)])


def plain_rule():
    """A function that grows the paper's cone to y = 1000 by the plain rule, and returns its births."""
    position, links, lengths = plain_models.hexagonal(
        1000, 1270, lambda x, y: np.maximum(150 - np.hypot(x - 500, y - 400), 0)
    )
    stop, rng = (position[:, 1] > 1000) & (position[:, 0] < 5), np.random.default_rng(0)
    return lambda: plain_models.grow(links, lengths, np.arange(1000), stop, rng)[-1]


def births():
    rules = {"plain": plain_rule()}
    for lattice in ("projected", "uniform"):
        setup = set_up(CONE, mr.SteppingStone(1, lattice=lattice), None, 1000)
        rules[lattice] = lambda setup=setup, simulator=setup.simulator(0, 0): len(setup.grow(simulator, 0, 0).time)  # noqa: B008
    rounds = [[np.divide(*cpu_time(rule)) for rule in rules.values()] for _ in range(21)]
    each = np.median(rounds, axis=0)
    for name, seconds in zip(rules, each, strict=True):
        print(f"{name:>10}: {seconds * 1e9:5.1f} ns a birth, {each[0] / seconds:.2f} × the plain rule")


def uneven():
    """Most of the ground is slow: the fast discs, 60 across, are a twentieth of it."""

    def discs(contrast):
        return CONE.with_speed(lambda p: np.where(np.hypot(*(p[:, :2] % 250 - 125).T) < 30, contrast, 1))

    cases = {
        "neutral": (CONE, Genetics()),
        "contrast 10": (discs(10), Genetics()),
        "contrast 100": (discs(100), Genetics()),
        "Tobler": (CONE.with_speed(mr.SlopeSpeed()), Genetics()),
        "a strain of 1.1": (CONE, Genetics((Strain(1.1, share=0.02),))),
        "a strain of 10": (CONE, Genetics((Strain(10, share=0.02),))),
        "mutations of 5%": (CONE, Genetics((), Mutation(0.001, 0.05))),
        "neutral mutations": (CONE, Genetics((), Mutation(0.001))),
    }
    rules = []
    for surface, genetics in cases.values():
        setup = set_up(surface, mr.SteppingStone(1), None, 700, genetics)
        rules.append(lambda setup=setup, simulator=setup.simulator(0, 0): len(setup.grow(simulator, 0, 0).time))  # noqa: B008
    each = np.median([[np.divide(*cpu_time(rule)) for rule in rules] for _ in range(15)], axis=0)
    for name, seconds in zip(cases, each, strict=True):
        print(f"{name:>18}: {seconds * 1e9:5.1f} ns a birth, {seconds / each[0]:.2f} × a neutral one")


def lattices():
    set_up(CONE, mr.SteppingStone(5), None, None).simulator(0, 0)
    for millions in (1, 3, 10):
        tracemalloc.start()
        model = mr.SteppingStone(np.sqrt(CONE.area * 2 / np.sqrt(3) / millions / 1e6))
        seconds, _ = cpu_time(lambda model=model: set_up(CONE, model, None, None).simulator(0, 0))
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"{millions:>2} million sites: {seconds / millions:.2f} s and {megabytes / millions:.0f} MB a million")


def ensembles():
    plain = plain_rule()
    budget = 1000 * np.median([cpu_time(plain)[0] for _ in range(21)])
    print(f"1,000 replicates of the plain rule, births alone, on one core: {budget:.0f} s")
    for lattice in ("projected", "uniform"):
        model = mr.SteppingStone(1, lattice=lattice)
        mr.ensemble(CONE, model, 2, distance=1000)
        for replicates in (100, 1000):
            began = time.perf_counter()
            mr.ensemble(CONE, model, replicates, distance=1000, seed=1, workers=2)
            seconds = time.perf_counter() - began
            print(f"{lattice:>10}, {replicates}: {seconds:.1f} s, {seconds / budget:.2f} ×; {peak_megabytes():.0f} MB")


def lineages():
    (front,) = mr.wavefront(CONE).contour(1000)
    ends = front[[np.argmin(abs(front[:, 0] - x)) for x in np.arange(25, 1000, 50)]]
    data = mr.ensemble(CONE, mr.SteppingStone(1), 1000, distance=1000, seed=1, endpoints=ends, workers=2)
    began = time.perf_counter()
    mr.mean_lineages(CONE, data)
    print(f"20 mean lineages of 1,000 replicates: {time.perf_counter() - began:.0f} s; {peak_megabytes():.0f} MB")


if __name__ == "__main__":
    # Lattices come last, since the peak of memory is the process's.
    for name in sys.argv[1:] or ["births", "uneven", "ensembles", "lineages", "lattices"]:
        globals()[name]()
