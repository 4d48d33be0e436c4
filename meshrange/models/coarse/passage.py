"""First-passage percolation (Hammersley and Welsh 1965) on a coarse lattice, by Dijkstra's (1959) algorithm.

A link takes its travel time × the mean of the random factors of its two ends. Each site is born of the neighbour that
gets to it first. Time is measured as progress is, so a straight front on a plane makes a unit of one in a unit of the
other.
"""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.jit import inline, kernel
from meshrange.models.draws import NORMAL, Word, bit_range, draw

# A level is passed once the front is within this share of its first advance towards it.
_CLOSE = 0.06
# A front may stall against a wall a hair short of a level. So a step is at least this share of the wait so far.
_PATIENCE = 0.05
_BORN, _QUEUED, _YOUNG = range(3)


class Links(NamedTuple):
    """A lattice as the kernels read it.

    Attributes:
        first: (n + 1,) where each site's links begin in `other` and `time`.
        arrival: (n,) the geodesic arrival.
        furthest: (n,) the greatest arrival within a link. A front cannot have got further, as into a wall.
        width: (n,) whole numbers in proportion to the length of front that a site stands for.
        stay: (n,) how long a site with no child to come is at the front, which is while its own ground fills.
    """

    first: Ints
    other: Ints
    time: Floats
    arrival: Floats
    furthest: Floats
    width: Ints
    stay: Floats


class Race(NamedTuple):
    """Where one run stands.

    Attributes:
        factor: (n,) half of what each site multiplies its links' times by.
        time: (n,) the earliest time at which each site is reached so far, from the site `mother`.
        row: (n,) the number of each site's birth, or -1. `site` is the reverse.
        queue: The sites that are reached and not born, as a heap with four children to a node, by the times `due`.
        slot: (n,) where each is in the queue, or -1.
        young: Sites that may not have outlasted their stay.
        counts: Of the born, the queued and the young.
    """

    factor: Floats
    time: Floats
    mother: Ints
    row: Ints
    site: Ints
    queue: Ints
    due: Floats
    slot: Ints
    young: Ints
    counts: Ints


class Record(NamedTuple):
    """Fronts as they passed some levels: the sites of all in one list, and each front's size, time and progress."""

    site: Ints
    size: Ints
    time: Floats
    progress: Floats


def new_race(noise: Floats, scale: Floats, stream: Word) -> Race:
    """A run with nobody born yet. Each site's factor is its `scale` × a lognormal number with its `noise`."""
    n = len(noise)
    mother, row, slot = np.full((3, n), -1, np.int32)
    site, queue, young = np.empty((3, n), np.uint32)
    factor, counts = _factors(noise, scale, stream), np.zeros(3, np.int64)
    return Race(factor, np.full(n, np.inf), mother, row, site, queue, np.full(n + 4, np.inf), slot, young, counts)


@kernel
def furthest_linked(first: Ints, other: Ints, arrival: Floats) -> Floats:
    """For each site, the greatest arrival among itself and its neighbours."""
    furthest = arrival.copy()
    for site in range(len(arrival)):
        for link in range(first[site], first[site + 1]):
            furthest[site] = max(furthest[site], arrival[other[link]])
    return furthest


@kernel
def at_mothers_speed(first: Ints, other: Ints, time: Floats, last_step: Floats) -> tuple[Floats, Floats]:
    """The links' times with the `last_step` into a site traded for one out of its mother, and the least into each.

    A true birth goes at its mother's speed, so the rim of slow ground is settled at once, and is slow to be left.
    """
    traded, quickest = np.empty_like(time), np.full(len(last_step), np.inf)
    for site in range(len(last_step)):
        for link in range(first[site], first[site + 1]):
            traded[link] = last_step[site] + max(time[link] - last_step[other[link]], 0.0)
            quickest[other[link]] = min(quickest[other[link]], traded[link])
    return traded, quickest


@kernel
def _factors(noise: Floats, scale: Floats, state: Word) -> Floats:
    factor = np.empty(len(noise), np.float32)
    for site in range(len(noise)):
        state, bits = draw(state)
        factor[site] = 0.5 * scale[site] * np.exp(noise[site] * np.float64(NORMAL[bit_range(bits, 0, 11)]))
    return factor


@inline
def _rise(race: Race, slot: int, site: Word, due: float) -> None:
    """Put a site in the queue at `slot`, or as far above it as its time earns."""
    at = np.uint64(slot)
    while at > 0:
        above = (at - np.uint64(1)) >> np.uint64(2)
        if race.due[above] <= due:
            break
        race.queue[at], race.due[at], race.slot[race.queue[above]] = race.queue[above], race.due[above], at
        at = above
    race.queue[at], race.due[at], race.slot[site] = site, due, at


@inline
def _remove(race: Race, slot: int, queued: int) -> None:
    """Take a site out of a queue that is left with `queued`. The gap sinks to the bottom, for the last one to fill."""
    at, one, two = np.uint64(slot), np.uint64(1), np.uint64(2)
    race.slot[race.queue[at]] = -1
    last, due, race.due[queued] = race.queue[queued], race.due[queued], np.inf
    if slot == queued:
        return
    while (at << two) + one < np.uint64(queued):
        # Sums, not branches, since which child is earliest cannot be predicted.
        first = (at << two) + one
        left = first + np.uint64(race.due[first + one] < race.due[first])
        right = first + two + np.uint64(race.due[first + two + one] < race.due[first + two])
        child = left + (right - left) * np.uint64(race.due[right] < race.due[left])
        race.queue[at], race.due[at], race.slot[race.queue[child]] = race.queue[child], race.due[child], at
        at = child
    _rise(race, np.int64(at), last, due)  # type: ignore[arg-type]


@inline
def _bear(race: Race, site: Word) -> None:
    born, young = race.counts[_BORN], race.counts[_YOUNG]
    race.site[born], race.row[site], race.young[young] = site, born, site
    race.counts[_BORN], race.counts[_YOUNG] = born + 1, young + 1


@inline
def _reach_out(links: Links, race: Race, site: Word, queued: int) -> int:
    """Queue the neighbours that a newborn gets to first. Returns the length of the queue."""
    now, factor = race.time[site], race.factor[site]
    for link in range(links.first[site], links.first[site + np.uint32(1)]):
        other = links.other[link]
        due = now + links.time[link] * (factor + race.factor[other])
        if due < race.time[other] and race.row[other] < 0:
            race.time[other], race.mother[other], slot = due, site, race.slot[other]
            _rise(race, queued if slot < 0 else slot, other, due)
            queued += slot < 0
    return queued


@kernel
def found(links: Links, race: Race, sites: Ints, times: Floats) -> None:
    """Make founders of those `sites` that are still empty. Each sets out at its own time."""
    before, queued = race.counts[_BORN], race.counts[_QUEUED]
    for i, site in enumerate(sites):
        if race.row[site] < 0:
            if race.slot[site] >= 0:
                queued -= 1
                _remove(race, race.slot[site], queued)
            race.time[site], race.mother[site] = times[i], -1
            _bear(race, site)
    for row in range(before, race.counts[_BORN]):
        queued = _reach_out(links, race, race.site[row], queued)
    race.counts[_QUEUED] = queued


@inline
def _grow_until(links: Links, race: Race, until: float) -> None:
    queued = race.counts[_QUEUED]
    while queued and race.due[0] <= until:
        site, queued = race.queue[0], queued - 1
        _remove(race, 0, queued)
        _bear(race, site)
        queued = _reach_out(links, race, site, queued)
    race.counts[_QUEUED] = queued


@inline
def _gather(links: Links, race: Race, now: float, front: Ints, listed: Ints) -> int:
    """Fill `front` with the sites that are young or have a child to come, and return how many. `listed` is all 0."""
    members = 0
    for i in range(race.counts[_YOUNG]):
        site = race.young[i]
        race.young[members] = front[members] = site
        listed[site] = race.time[site] + links.stay[site] > now
        members += listed[site]
    race.counts[_YOUNG] = members
    for slot in range(race.counts[_QUEUED]):
        site = front[members] = np.uint32(race.mother[race.queue[slot]])
        members, listed[site] = members + 1 - listed[site], 1
    for member in range(members):
        listed[front[member]] = 0
    return members


@inline
def _median_lead(links: Links, race: Race, now: float, front: Ints, members: int, lead: Floats, width: Ints) -> float:
    """The median along the front of how far its geodesic arrival is ahead of the time, by bisection."""
    low, high, total = np.inf, -np.inf, 0
    for i in range(members):
        site = front[i]
        lead[i], width[i] = min(links.arrival[site] - race.time[site], links.furthest[site] - now), links.width[site]
        low, high, total = min(low, lead[i]), max(high, lead[i]), total + width[i]
    for _ in range(12):
        middle, ahead = np.float32((low + high) / 2), 0
        for i in range(members):
            ahead += width[i] * (lead[i] >= middle)
        low, high = (float(middle), high) if 2 * ahead >= total else (low, float(middle))
    return low


@kernel
def grow(links: Links, race: Race, levels: Floats, now: float) -> tuple[float, Record]:
    """Grow until half of the front has passed the last level, or no front is left. Returns the time then."""
    n, count = len(race.time), len(levels)
    front, listed = np.empty(n + 1, np.uint32), np.zeros(n, np.uint8)
    lead, width = np.empty(n, np.float32), np.empty(n, np.int32)
    sites, sizes, times, made = np.empty(4 * n, np.uint32), np.zeros(count, np.int64), np.zeros(count), np.zeros(count)
    stage, stored, slack, waited = 0, 0, 0.0, 0.0
    while stage < count:
        members = _gather(links, race, now, front, listed)
        if not members:
            break
        progress = now + _median_lead(links, race, now, front, members, lead, width)
        while stage < count and (levels[stage] == 0 or progress >= levels[stage] - slack):
            if stored + members > len(sites):
                sites = np.concatenate((sites, np.empty(stored + members, np.uint32)))
            for member in range(members):
                sites[stored + member] = front[member]
            sizes[stage], times[stage], made[stage] = members, now, max(progress, 0)
            stage, stored, slack, waited = stage + 1, stored + members, 0.0, 0.0
        if stage < count:
            slack = slack or _CLOSE * (levels[stage] - progress)
            step = max(levels[stage] - progress, _PATIENCE * waited)
            now, waited = now + step, waited + step
            _grow_until(links, race, now)
    return now, Record(sites[:stored], sizes[:stage], times[:stage], made[:stage])
