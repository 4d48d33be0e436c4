"""The rule of eden.py when mothers differ in rate, which is speed × fitness, or founders come late.

It is Gillespie's method by composition and rejection (Slepoy, Thompson and Plimpton 2008). The front is kept in
groups whose rates are within a factor of two. A group is drawn by its weight, a member of it evenly, and she goes
ahead with her rate ÷ the group's highest. So a birth costs the same whatever the contrast.
"""

import math
from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.genetics.strains import FITNESS_RANGE, Inheritance
from meshrange.jit import inline, kernel
from meshrange.models.draws import EXPONENTIAL, Word, bit_range, draw, fraction
from meshrange.models.heredity import inherit
from meshrange.models.lattice.eden import HOW_MANY, WHICH, Births, Record, settle
from meshrange.models.lattice.links import Lattice
from meshrange.prefetch import prefetch

# Keeps every wait finite.
_LEAST_RATE = 1e-250
# The clock moves by at least a few of its last digits, so that a daughter is always younger than her mother.
_TICK = 1e-15


class Founders(NamedTuple):
    """Founders in order of delay. The kernel sets `row`, and leaves it at -1 for those whose site was taken."""

    site: Ints
    delay: Floats
    fitness: Floats
    row: Ints


class Rule(NamedTuple):
    """What sets a mother's rate: the `speed` at her site, as a share of the highest, and how fitness is inherited."""

    speed: Floats
    inheritance: Inheritance


class Groups(NamedTuple):
    """The members of the front, as (group, member); and each group's size, binary exponent and highest rate."""

    site: Ints
    row: Ints
    arrival: Floats
    rate: Floats
    size: Ints
    exponent: Ints
    top: Floats


class Clock(NamedTuple):
    """Where a run stands: its random stream, its time, the births so far and the groups in use."""

    state: Word
    time: float
    born: int
    groups: int


@kernel
def make_groups(groups: int, room: int) -> Groups:
    """An empty front, with this much room in each of this many groups."""
    shape = (groups, room)
    return Groups(
        np.empty(shape, np.uint32),
        np.empty(shape, np.int32),
        np.empty(shape, np.float32),
        np.empty(shape),
        np.zeros(groups, np.int64),
        np.zeros(groups, np.int64),
        np.zeros(groups),
    )


@inline
def _move(front: Groups, group: Word, member: Word, to: Groups, other: Word, place: Word) -> None:
    to.site[other, place], to.row[other, place] = front.site[group, member], front.row[group, member]
    to.arrival[other, place], to.rate[other, place] = front.arrival[group, member], front.rate[group, member]


@inline
def _move_group(front: Groups, group: int, to: Groups, other: int) -> None:
    for member in range(front.size[group]):
        _move(front, group, member, to, other, member)
    to.size[other], to.exponent[other], to.top[other] = front.size[group], front.exponent[group], front.top[group]


@inline
def _is_full(front: Groups, groups: int) -> bool:
    full = groups == len(front.size)
    for group in range(groups):
        full |= front.size[group] == front.site.shape[1]
    return full


@kernel
def _enlarged(front: Groups, groups: int) -> Groups:
    larger = make_groups(max(2 * groups, len(front.size)), max(2 * front.size.max(), front.site.shape[1]))
    for group in range(groups):
        _move_group(front, group, larger, group)
    return larger


@inline
def _group_for(front: Groups, groups: int, rate: float) -> tuple[int, int]:
    """The group that takes this rate, and how many groups there then are."""
    exponent = math.frexp(rate)[1]
    for group in range(groups):
        if front.exponent[group] == exponent:
            front.top[group] = max(front.top[group], rate)
            return group, groups
    front.size[groups], front.exponent[groups], front.top[groups] = 0, exponent, rate
    return groups, groups + 1


@inline
def _enter(lattice: Lattice, front: Groups, group: Word, site: Word, row: int, rate: float) -> None:
    at = np.uint64(front.size[group])
    front.site[group, at], front.row[group, at], front.rate[group, at] = site, row, rate
    front.arrival[group, at] = lattice.sites.arrival[site]
    front.size[group] += 1


@inline
def _rate(rule: Rule, site: Word, fitness: float) -> float:
    return max(fitness * float(rule.speed[site]), _LEAST_RATE)


@inline
def _total(front: Groups, groups: int) -> float:
    total = 0.0
    for group in range(groups):
        total += front.size[group] * front.top[group]
    return total


@inline
def _breed(
    lattice: Lattice, rule: Rule, empty: Ints, births: Births, fitness: Floats, front: Groups, clock: Clock, tries: int
) -> Clock:
    """Stops early when a group is emptied, made or full, since the running total then needs working out afresh."""
    state, time, born, groups = clock
    weighted, total = len(lattice.acceptance) > 0, _total(front, groups)
    for _ in range(tries):
        state, bits = draw(state)
        state, more = draw(state)
        time += max(EXPONENTIAL[bit_range(bits, 0, 10)] / total, _TICK * time)
        ticket, below, group = fraction(more, 0, 40) * total, 0.0, np.uint64(0)
        for other in range(groups - 1):
            below += front.size[other] * front.top[other]
            group += np.uint64(ticket >= below)
        member = bit_range(bits, 32, 32) * np.uint64(front.size[group]) >> np.uint64(32)
        mother, top = front.site[group, member], front.top[group]
        vacancies = empty[mother]
        if not vacancies:
            front.size[group] -= 1
            _move(front, group, np.uint64(front.size[group]), front, group, member)
            total -= top
            if not front.size[group]:
                break
            continue
        rate = front.rate[group, member]
        if fraction(more, 40, 24) * top > rate:
            continue
        choice = bit_range(bits, 10, 22) * HOW_MANY[vacancies]
        slot = WHICH[vacancies, choice >> np.uint64(22)]
        if weighted and bit_range(choice, 6, 16) > lattice.acceptance[mother, slot]:
            continue
        daughter, row, parent = lattice.links[mother, slot] >> np.uint32(3), np.uint64(born), front.row[group, member]
        settle(lattice, empty, daughter)
        if weighted:
            prefetch(lattice.acceptance, daughter)
        births.site[row], births.parent[row], births.time[row] = daughter, parent, time
        own = 1.0
        if len(fitness):
            state, own = inherit(rule.inheritance, fitness[np.uint32(parent)], state)
            fitness[row] = own
        born += 1
        hers = _rate(rule, daughter, own)
        if hers == rate:
            total += top
        elif FITNESS_RANGE[0] < own < FITNESS_RANGE[1]:
            joined, groups = _group_for(front, groups, hers)
            group = np.uint64(joined)
            total = _total(front, groups) + front.top[group]
        else:
            return Clock(state, np.nan, born, groups)
        _enter(lattice, front, group, daughter, born - 1, hers)
        if front.size[group] == front.site.shape[1] or groups == len(front.size):
            break
    return Clock(state, time, born, groups)


@inline
def _sweep(empty: Ints, front: Groups, groups: int, level: float) -> tuple[int, int, int]:
    """Drop the buried, and empty groups. Returns the groups and members left, and how many are at `level` or past."""
    members, past, one = 0, np.uint64(0), np.uint64(1)
    for number in range(groups - 1, -1, -1):
        group, kept = np.uint64(number), np.uint64(0)
        for member in range(np.uint64(front.size[group])):
            alive = min(np.uint64(empty[front.site[group, member]]), one)
            past += alive & np.uint64(front.arrival[group, member] >= level)
            _move(front, group, member, front, group, kept)
            kept += alive
        front.size[group] = kept
        members += front.size[group]
        if not kept:
            groups -= 1
            _move_group(front, groups, front, number)
    return groups, members, int(np.int64(past))


@kernel
def found(
    lattice: Lattice,
    rule: Rule,
    empty: Ints,
    founders: Founders,
    delay: float,
    births: Births,
    fitness: Floats,
    front: Groups,
    clock: Clock,
) -> tuple[Groups, Clock]:
    """Set down the founders that have this delay, on those of their sites that are still free."""
    state, time, born, groups = clock
    taken = np.zeros(len(empty), np.bool_)
    for row in range(born):
        taken[births.site[row]] = True
    for founder, site in enumerate(founders.site):
        if founders.delay[founder] != delay or taken[site]:
            continue
        if _is_full(front, groups):
            front = _enlarged(front, groups)
        settle(lattice, empty, site)
        births.site[born], births.parent[born], births.time[born] = site, -1, time
        if len(fitness):
            fitness[born] = founders.fitness[founder]
        rate = _rate(rule, site, founders.fitness[founder])
        group, groups = _group_for(front, groups, rate)
        _enter(lattice, front, group, site, born, rate)
        founders.row[founder], born = born, born + 1
    return front, Clock(state, time, born, groups)


@kernel
def grow(
    lattice: Lattice,
    rule: Rule,
    empty: Ints,
    levels: Floats,
    births: Births,
    fitness: Floats,
    front: Groups,
    clock: Clock,
) -> tuple[Groups, Clock, Record]:
    """As `eden.grow`. The front may have been moved to larger arrays, so it is returned too.

    `fitness` has a row for each birth, or none if all are 1. At the first that leaves FITNESS_RANGE, growth stops with
    a time of NaN.
    """
    rows, sizes, times = np.empty(1 << 18, np.int32), np.zeros(len(levels), np.int64), np.zeros(len(levels))
    stage = stored = 0
    while stage < len(levels) and not np.isnan(clock.time):
        groups, members, past = _sweep(empty, front, clock.groups, levels[stage])
        clock = Clock(clock.state, clock.time, clock.born, groups)
        if not members:
            break
        if levels[stage] > 0 and 2 * past < members:
            if _is_full(front, groups):
                front = _enlarged(front, groups)
            clock = _breed(lattice, rule, empty, births, fitness, front, clock, 1 + members // 2)
            continue
        if stored + members > len(rows):
            rows = np.concatenate((rows, np.empty(stored + members, np.int32)))
        for group in range(groups):
            for member in range(front.size[group]):
                rows[stored + member] = front.row[group, member]
            stored += front.size[group]
        sizes[stage], times[stage] = members, clock.time
        stage += 1
    return front, clock, Record(rows[:stored], sizes[:stage], times[:stage])
