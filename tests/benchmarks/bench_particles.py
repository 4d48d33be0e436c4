"""The particle model beside the plain one, on one core. `whole` takes the plain one a quarter of an hour."""

import sys

import numpy as np
import plain_models
from measure import cpu_time, peak_megabytes

import meshrange as mr
from meshrange.genetics.strains import Genetics, Strain
from meshrange.models.particles.competition import make_competition
from meshrange.models.particles.founders import founding_cohorts
from meshrange.models.particles.population import Population
from meshrange.models.setup import set_up

MODEL = mr.Particles(1, dt=0.05)


def gaussian():
    surface = mr.load_surface("gaussian")
    run = mr.simulate(surface, MODEL, seed=1)
    print(f"The paper's Gaussian bump: {len(run.position):,} births kept, {peak_megabytes():.0f} MB at the peak")


def steps():
    """Both with some 25,000 particles in a strip 1000 wide."""
    rng = np.random.default_rng(0)
    x, y = rng.random(25_000) * 1000, rng.random(25_000) * 25
    setup = set_up(mr.landscape(1000, 1100), MODEL, None, None)
    simulator, rng = setup.simulator(0, 0), np.random.default_rng(0)
    (first,) = founding_cohorts(setup.domain, simulator.density, rng, None)
    population = Population(
        setup.domain, make_competition(setup.domain, simulator.projected), simulator.rates, first.founders, rng
    )
    population.advance(400)

    def ours():
        before = population.counters.work
        population.advance(10)
        return population.counters.work - before

    def plain():
        return plain_models.evolve(x, y, 1000, 25, 0.05, 10, True, rng)[2]

    slow, fast = np.median([[np.divide(*cpu_time(rule)) for rule in (plain, ours)] for _ in range(15)], axis=0)
    print(f"A particle-step: plain {slow * 1e9:.0f} ns, ours {fast * 1e9:.0f} ns, {slow / fast:.2f} × as fast")


def uneven():
    """Time for each unit of area covered, on a plane of which a twentieth is fast, or with a fitter strain."""
    plane = mr.landscape(120, 160, resolution=2)

    def discs(contrast):
        return plane.with_speed(lambda p: np.where(np.hypot(*(p[:, :2] % 40 - 20).T) < 5, contrast, 1))

    cases = {
        "neutral": (plane, Genetics()),
        "contrast 10": (discs(10), Genetics()),
        "contrast 100": (discs(100), Genetics()),
        "a strain of 1.1": (plane, Genetics((Strain(1.1, share=0.2),))),
    }
    rules = []
    for surface, genetics in cases.values():
        setup = set_up(surface, MODEL, None, None, genetics)
        rules.append(lambda setup=setup: setup.grow(setup.simulator(0, 0), 0, 0))
    each = np.median([[cpu_time(rule)[0] for rule in rules] for _ in range(3)], axis=0)
    for name, seconds in zip(cases, each, strict=True):
        print(f"{name:>16}: {seconds / plane.area * 1e6:5.1f} µs a unit of area, {seconds / each[0]:.2f} × neutral")


def whole():
    def plain():
        rng = np.random.default_rng(0)
        x, y = rng.random(1000) * 1000, rng.random(1000)
        while (front := plain_models.front(x, y, 1000)) < 1000:
            # Its grid of cells grows with the front, which is to its advantage.
            x, y, _ = plain_models.evolve(x, y, 1000, int(front) + 80, 0.05, 100, False, rng)

    mr.simulate(mr.landscape(50, 50, resolution=5), MODEL, distance=5)
    plain_models.evolve(np.ones(1), np.ones(1), 9, 9, 0.05, 1, False, np.random.default_rng(0))
    fast, _ = cpu_time(lambda: mr.simulate(mr.landscape(1000, 1100), MODEL, distance=1000, seed=1))
    print(f"Width 1000 over distance 1000, mesh and geodesics included: {fast:.1f} s", flush=True)
    slow, _ = cpu_time(plain)
    print(f"Plain: {slow:.0f} s, so ours is {slow / fast:.0f} × as fast")


if __name__ == "__main__":
    for name in sys.argv[1:] or ["gaussian", "steps", "uneven", "whole"]:
        globals()[name]()
