"""Replicates on coarse lattices, from a fixed seed so that a forecast repeats."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from meshrange.arrays import Floats
from meshrange.limits import local_cores
from meshrange.models.coarse.equivalence import FINEST
from meshrange.models.coarse.grading import CoarseDomain
from meshrange.models.coarse.simulator import CoarseSimulator
from meshrange.models.coarse.sites import lay_sites
from meshrange.models.draws import stream
from meshrange.models.history import History

_SEED = 0
# Laying out a lattice takes about as long as this many replicates.
_LATTICE_COST = 60
# A forecast's lattices and replicates together may cost as much as this many births.
_MOST_WORK = 4e7


def _likeness(domain: CoarseDomain) -> float:
    """A bound on the correlation of N_surv between replicates on one lattice.

    It is the cube of the share of the noise that is due to the sites' own disorder. A little fresh noise goes far: on a
    plane the correlation is under 0.05 with half of the noise in common.
    """
    return (FINEST * domain.length / domain.stands_for) ** 3


def sharing(domain: CoarseDomain) -> int:
    """How many replicates share a lattice, so as to give the least error for the work (Cochran 1977, chapter 10)."""
    return int(np.clip(np.sqrt(_LATTICE_COST * max(1 / _likeness(domain) - 1, 0)), 1, 32))


def most_lattices(domain: CoarseDomain) -> int:
    """How many can be afforded, with their replicates."""
    return max(int(_MOST_WORK / (domain.cells.sum() * (sharing(domain) + _LATTICE_COST))), 1)


def on_lattices(
    domain: CoarseDomain,
    levels: Floats,
    numbers: range,
    measure: Callable[[CoarseSimulator, Iterator[History]], Floats],
) -> list[Floats]:
    """What `measure` makes of the replicates on each of these lattices."""

    def on_lattice(number: int) -> Floats:
        simulator = CoarseSimulator(domain, lay_sites(domain, stream(_SEED, 1, number)))
        return measure(simulator, (simulator.run(levels, stream(_SEED, 0, number, k)) for k in range(sharing(domain))))

    with ThreadPoolExecutor(local_cores()) as pool:
        return list(pool.map(on_lattice, numbers))


def with_beginnings(levels: Floats, domain: CoarseDomain) -> Floats:
    """Rising levels of progress, with ever shorter steps towards the moment at which each start begins."""
    step = float(np.median(np.diff(levels)))
    first = min(0.2 * domain.spacing / domain.top_speed, step / 2)
    soon = np.geomspace(first, 3.5 * step, 2 + int(2.5 * np.log(3.5 * step / first)))
    early = [part.delay + np.concatenate([[-1e-6 * first, 0], soon]) for part in domain.source.parts]
    joined = np.unique(np.concatenate([levels, *early]))
    return np.asarray(joined[(joined >= 0) & (joined <= levels[-1])])
