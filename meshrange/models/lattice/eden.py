"""The stepping-stone rule: Eden (1961) growth in continuous time, by Gillespie's (1977) method with rejection.

Each site at the front tries at rate 1 to give birth into one of its empty neighbours, chosen evenly, and succeeds
with probability spacing ÷ the length of that link. So a link's rate is the paper's 1 / (d q).
"""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.jit import inline, kernel
from meshrange.models.draws import EXPONENTIAL, Word, bit_range, draw
from meshrange.models.lattice.links import SLOTS, Lattice
from meshrange.prefetch import prefetch

# For each byte: how many bits are set, and which the n-th of them is.
_bits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
HOW_MANY = _bits.sum(axis=1, dtype=np.uint8)
WHICH = np.argsort(1 - _bits, axis=1, kind="stable").astype(np.uint8)

# Buried sites stay in the front, failing when tried, until a sweep. Sweeping them out together, after this
# share of the front has been tried, is faster than a branch that cannot be predicted.
_SWEEP_AFTER = 3


class Births(NamedTuple):
    """A row for each birth, in order. There is room for every site."""

    site: Ints
    parent: Ints
    time: Floats


class Front(NamedTuple):
    """The members of the front: their site, row and distance from the start."""

    site: Ints
    row: Ints
    arrival: Floats


class Record(NamedTuple):
    """Fronts as they passed some levels: the rows of all their members in one list, and each front's size and time."""

    row: Ints
    size: Ints
    time: Floats


class Clock(NamedTuple):
    """Where a run stands: its random stream, its time, the births so far and the members of the front."""

    state: Word
    time: float
    born: int
    members: int


@inline
def settle(lattice: Lattice, empty: Ints, site: Word) -> None:
    """Mark a site as taken in its neighbours' bytes. They will be born next, so their links are prefetched."""
    for slot in range(SLOTS):
        back = lattice.links[site, slot]
        prefetch(lattice.links, back >> np.uint32(3))
        empty[back >> np.uint32(3)] &= ~(np.uint32(1) << (back & np.uint32(7)))


@inline
def _enter(lattice: Lattice, front: Front, member: int, site: Word, row: int) -> None:
    at = np.uint64(member)
    front.site[at], front.row[at], front.arrival[at] = site, row, lattice.sites.arrival[site]


@inline
def _breed(lattice: Lattice, empty: Ints, births: Births, front: Front, clock: Clock) -> Clock:
    state, time, born, members = clock
    weighted = len(lattice.acceptance) > 0
    for _ in range(1 + members // _SWEEP_AFTER):
        state, bits = draw(state)
        time += EXPONENTIAL[bit_range(bits, 0, 10)] / np.float64(members)
        member = bit_range(bits, 32, 32) * np.uint64(members) >> np.uint64(32)
        mother = front.site[member]
        vacancies = empty[mother]
        if not vacancies:
            continue
        # The whole part picks the neighbour, and what is left over decides on success.
        choice = bit_range(bits, 10, 22) * HOW_MANY[vacancies]
        slot = WHICH[vacancies, choice >> np.uint64(22)]
        if weighted and bit_range(choice, 6, 16) > lattice.acceptance[mother, slot]:
            continue
        daughter, row = lattice.links[mother, slot] >> np.uint32(3), np.uint64(born)
        settle(lattice, empty, daughter)
        if weighted:
            prefetch(lattice.acceptance, daughter)
        births.site[row], births.parent[row], births.time[row] = daughter, front.row[member], time
        _enter(lattice, front, members, daughter, born)
        born, members = born + 1, members + 1
    return Clock(state, time, born, members)


@inline
def _sweep(empty: Ints, front: Front, members: int, level: float) -> tuple[int, int]:
    """Drop the buried. Returns how many members are left, and how many of them are at `level` or past it."""
    kept, past, one = np.uint64(0), np.uint64(0), np.uint64(1)
    for member in range(np.uint64(members)):
        site, arrival = front.site[member], front.arrival[member]
        front.site[kept], front.row[kept], front.arrival[kept] = site, front.row[member], arrival
        alive = min(np.uint64(empty[site]), one)
        kept, past = kept + alive, past + (alive & np.uint64(arrival >= level))
    return int(np.int64(kept)), int(np.int64(past))


@kernel
def found(lattice: Lattice, empty: Ints, founders: Ints, births: Births, front: Front) -> None:
    """Make the sites `founders` the first births, and the first members of the front."""
    for row, site in enumerate(founders):
        settle(lattice, empty, site)
        births.site[row], births.parent[row], births.time[row] = site, -1, 0.0
        _enter(lattice, front, row, site, row)


@kernel
def grow(
    lattice: Lattice, empty: Ints, levels: Floats, births: Births, front: Front, clock: Clock
) -> tuple[Clock, Record]:
    """Grow until half of the front has passed the last level, or no front is left. Level 0 is passed at once."""
    rows, sizes, times = np.empty(1 << 18, np.int32), np.zeros(len(levels), np.int64), np.zeros(len(levels))
    stage = stored = 0
    while stage < len(levels):
        members, past = _sweep(empty, front, clock.members, levels[stage])
        clock = Clock(clock.state, clock.time, clock.born, members)
        if not members:
            break
        if levels[stage] > 0 and 2 * past < members:
            clock = _breed(lattice, empty, births, front, clock)
            continue
        if stored + members > len(rows):
            rows = np.concatenate((rows, np.empty(stored + members, np.int32)))
        for member in range(members):
            rows[stored + member] = front.row[member]
        sizes[stage], times[stage] = members, clock.time
        stage, stored = stage + 1, stored + members
    return clock, Record(rows[:stored], sizes[:stage], times[:stage])
