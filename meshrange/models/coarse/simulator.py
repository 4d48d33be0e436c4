"""Run the stepping-stone model on one coarse lattice."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from meshrange import portable
from meshrange.arrays import Bools, Floats, Ints
from meshrange.errors import InputError
from meshrange.genetics.ancestry import Pedigree
from meshrange.jit import kernel
from meshrange.models.calibration import LATTICE
from meshrange.models.coarse import passage
from meshrange.models.coarse.equivalence import TABLE, Tuning, tuning
from meshrange.models.coarse.grading import CoarseDomain, graded_size
from meshrange.models.coarse.sites import EXCLUSION, Sites
from meshrange.models.draws import Word
from meshrange.models.history import Grain, History, Individuals, Stages, founders_first
from meshrange.models.lattice.links import DENSITY
from meshrange.models.lattice.simulator import FOUNDING_BAND
from meshrange.models.staging import grow_in_stages

# In units of the distance between sites. A site's own ground reaches half of the way to the next row, and it is in a
# dead end if no link leads further on than the second number.
_OWN_GROUND, _DEAD_END = FOUNDING_BAND / 2, 0.5
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False, repr=False)
class CoarseSimulator:
    """One coarse lattice, which any number of runs may share."""

    domain: CoarseDomain
    sites: Sites
    table: Tuning = TABLE
    reusable = False

    @cached_property
    def tuning(self) -> Tuning:
        ahead = self.sites.length * (1 + self.domain.fitted.foresight)
        spacing = self.domain.law.spacing_at(ahead) * (self.domain.stands_for / self.domain.spacing)
        crowding = graded_size(self.domain.stands_for, self.sites.length) / self.sites.size
        less = 1 - self.domain.fitted.graded / np.maximum(crowding, 1) ** 2
        return tuning(less * spacing / self.sites.size, self.table)

    @cached_property
    def slowness(self) -> Floats:
        return self.domain.slowness[self.sites.places.face]

    @property
    def density(self) -> Floats:
        """Sites for each unit of area, around each."""
        return np.asarray(DENSITY / self.sites.size**2)

    @cached_property
    def links(self) -> passage.Links:
        sites = self.sites
        width = np.rint(16 * self._individuals / self._individuals.min()).astype(np.int32)
        # A speck of slow ground is no place where a lag could build up.
        arrival = sites.places.arrival - self._lag * np.minimum(self.slowness, 1 / self.domain.usual_speed)
        furthest = passage.furthest_linked(sites.first, sites.other, arrival)
        step = self.domain.fitted.mothers_step * self.domain.spacing * self.domain.law.on_lattice
        time, quickest = passage.at_mothers_speed(sites.first, sites.other, sites.time, step * self.slowness)
        stay = self._stay(sites.at_wall & (furthest - arrival < _DEAD_END * sites.size * self.slowness))
        # A site in a speck of slow ground stands for the ground around it too.
        stay *= np.minimum(self.slowness, quickest / (EXCLUSION * sites.size))
        return passage.Links(sites.first, sites.other, time, arrival, furthest, width, stay)

    @cached_property
    def _lag(self) -> Floats:
        """How far the members of a true front, by whom progress is measured, lie behind it at each site."""
        return np.asarray(np.clip(self.sites.length / 3, 0, LATTICE.lag * self.domain.spacing))

    def _stay(self, in_dead_end: Bools) -> Floats:
        """How far the front goes while each site's own ground fills.

        A true front is rough below the size of a site, as its square root. So its last members reach a wall late.
        """
        size, spacing, fitted = self.sites.size, self.domain.spacing, self.domain.fitted
        # Sites are numbered by arrival, so these even steps (Weyl 1916) are as good as random along a wall.
        chance = (np.arange(1, len(size) + 1) * _GOLDEN) % 1
        stragglers = fitted.stragglers * np.maximum(np.sqrt(size * spacing) - spacing, 0)
        stay = _OWN_GROUND * (size - spacing) + in_dead_end * stragglers * (-portable.log(chance) - 1 / 3)
        return np.where(self.sites.length < -self._inset[self._part], 0, np.maximum(stay, 0))

    @cached_property
    def _inset(self) -> Floats:
        """For each part, how far its band of founders reaches into it, so that a Patch keeps its true rim."""
        wider = FOUNDING_BAND * (np.array(self.domain.finest) - self.domain.spacing)
        return np.asarray(wider / 2 * [part.radial for part in self.domain.source.parts])

    @cached_property
    def founders(self) -> dict[float, tuple[Ints, Floats]]:
        """For each delay, the sites of its founders, and how long the front would take to get to each.

        They set out that much later, or else those furthest out would have a lead that the weak noise cannot undo.
        """
        parts = self.domain.source.parts
        each = [self._founders_of(number) for number in range(len(parts))]
        by_delay = {
            delay: [own for own, part in zip(each, parts, strict=True) if part.delay == delay]
            for delay in {part.delay for part in parts}
        }
        return {
            delay: (np.concatenate([site for site, _ in own]), np.concatenate([lag for _, lag in own]))
            for delay, own in by_delay.items()
        }

    def _founders_of(self, number: int) -> tuple[Ints, Floats]:
        domain, places, size = self.domain, self.sites.places, self.domain.finest[number]
        a, b, c = (domain.beyond[number] <= 3.01 * size)[domain.mesh.faces.T]
        near = np.flatnonzero((a | b | c)[places.face])
        part, beyond = domain.source.parts[number], domain.from_part(number, places, near)
        if beyond.min(initial=np.inf) > 3 * size:
            raise InputError(
                f"No site lies near the start: the habitat there is narrower than the coarse lattice, {size:.4g}. "
                f"Try a resolution of {size / 3:.2g}, or another start."
            )
        band = domain.fitted.curve_band if part.two_sided else FOUNDING_BAND
        chosen = np.flatnonzero(part.holds(beyond, band * size - self._inset[number]))
        if not len(chosen) or (part.is_point and domain.law.on_lattice):
            chosen = np.array([beyond.argmin()])
        return near[chosen].astype(np.uint32), np.maximum(beyond[chosen], 0) * self.slowness[near[chosen]]

    def run(self, levels: Floats, stream: Word) -> History:
        """One expansion."""
        growth = _Growth(self, passage.new_race(self.tuning.noise, self.tuning.speed, stream))
        grow_in_stages(growth, levels, self.founders)
        race, (members, sizes, times, progress) = growth.race, map(np.concatenate, zip(*growth.records, strict=True))
        site, members = race.site[: race.counts[0]].view(np.int32), members.view(np.int32)
        parent, time, origin = _births(site, race.mother, race.row, race.time, self._part)
        for rows, founded in growth.foundings:
            time[rows] = founded
        # Where the front has got to, by each member: it has gone on from there for as long as the member has lived.
        age = np.repeat(times, sizes) - race.time.take(members)
        grain = Grain(
            self._width,
            self._births,
            self._individuals.take(members),
            _genotypes(self._shortfall, members, origin, age),
            self.sites.places.arrival.take(members) + age,
            progress,
            self.to_vertices,
        )
        unit = self.domain.front_speed
        stages = Stages(Individuals(race.row.take(members), members), np.cumsum(sizes), times / unit)
        return founders_first(
            History(self.domain, self.sites.places, site, time / unit, Pedigree(parent), stages, grain=grain)
        )

    @cached_property
    def _part(self) -> Ints:
        return self.domain.part[self.sites.places.face]

    @cached_property
    def _shortfall(self) -> "_Shortfall":
        unit, length = self.domain.shortfall_lengths[-1], self.sites.length - self._lag
        return _Shortfall(self.domain.shortfall, self._part, length / unit, 1 / (self.slowness * unit))

    @cached_property
    def _width(self) -> Floats:
        return self.sites.size / self.domain.spacing

    @cached_property
    def _individuals(self) -> Floats:
        return self._width * (LATTICE.members / self.tuning.members)

    @cached_property
    def _births(self) -> Floats:
        return self._width * (LATTICE.births / self.tuning.births)

    def to_vertices(self, values: Floats) -> Floats:
        """The means of values at the sites, around each vertex of the surface."""
        return np.asarray((self.around @ values) @ self.domain.prolong / self._areas)

    @cached_property
    def _areas(self) -> Floats:
        return np.asarray(np.maximum(self.around.sum(axis=1) @ self.domain.prolong, 1e-300))

    @cached_property
    def around(self) -> sparse.coo_array:
        """(the domain's vertices, sites): the areas of the sites around each vertex, and of its nearest."""
        domain, sites = self.domain, self.sites
        areas, points = sites.size**2, domain.points(sites.places, slice(None))
        vertex = np.flatnonzero(sites.nearest >= 0)
        weights = [
            (points.weights * areas[:, None]).ravel(),
            np.minimum(domain.mesh.vertex_areas[vertex], areas[sites.nearest[vertex]]),
        ]
        rows = np.concatenate([domain.mesh.faces[points.face].ravel(), vertex])
        columns = np.concatenate([np.repeat(np.arange(len(areas)), 3), sites.nearest[vertex]])
        return sparse.coo_array((np.concatenate(weights), (rows, columns)), shape=(len(sites.nearest), len(areas)))

    def colonised(self, history: History) -> Floats:
        """For each vertex of the surface, the progress when the front passed; NaN if it never did."""
        passed = self.passed(history)
        total, count = self.passed_vertices(np.nan_to_num(passed), np.isfinite(passed).astype(float))
        return np.where(count > 0, total, np.nan)

    def passed(self, history: History) -> Floats:
        """The same for each site."""
        unit, passed = self.domain.front_speed, np.full(len(self.sites.size), np.nan)
        times, born = history.stages.time * unit, np.maximum(history.time * unit, 0)
        passed[history.born_at] = born + np.interp(born, times, history.progress - times)
        return passed

    def passed_vertices(self, total: Floats, count: Floats) -> tuple[Floats, Floats]:
        """Carry sums of `passed`, and how many were summed, to the vertices. The front goes on as geodesics do."""
        site = self.sites.nearest[: self.domain.prolong.shape[1]]
        count = np.append(count, 0)[site]
        return np.where(count > 0, total[site] + count * self._beyond_site, 0), count

    @cached_property
    def _beyond_site(self) -> Floats:
        vertices = self.domain.prolong.shape[1]
        own = np.nan_to_num(self.domain.arrival[:vertices], posinf=0)
        return np.asarray(own - np.maximum(self.sites.places.arrival[self.sites.nearest[:vertices]], 0))


class _Growth:
    """One run, as `grow_in_stages` drives it. See `Growth` for the methods."""

    def __init__(self, simulator: CoarseSimulator, race: passage.Race) -> None:
        self.simulator, self.race = simulator, race
        self.records = [passage.Record(np.empty(0, np.uint32), np.empty(0, np.int64), np.empty(0), np.empty(0))]
        self.foundings: list[tuple[slice, float]] = []
        # The time, and how far it is ahead of the progress.
        self._now = self._lag = 0.0

    def found(self, delay: float) -> None:
        (sites, lags), before = self.simulator.founders[delay], self.race.counts[0]
        passage.found(self.simulator.links, self.race, sites, self._now + lags)
        self.foundings.append((slice(before, self.race.counts[0]), self._now))

    def advance(self, levels: Floats, record: bool) -> int:
        self._now, passed = passage.grow(self.simulator.links, self.race, levels, self._now)
        if len(passed.size):
            self._lag = passed.time[-1] - passed.progress[-1]
        if record:
            self.records.append(passed)
        return len(passed.size)

    def wait(self, level: float, record: bool) -> None:
        self._now = max(self._now, level + self._lag)
        if record:
            empty = np.empty(0, np.uint32), np.zeros(1, np.int64)
            self.records.append(passage.Record(*empty, np.array([self._now]), np.array([level])))


@kernel
def _births(site: Ints, mother: Ints, row: Ints, time: Floats, part: Ints) -> tuple[Ints, Floats, Ints]:
    """The parent's row and the time of each birth, and for each site the part of the source that settled it."""
    parent, times, origin = np.empty(len(site), np.int32), np.empty(len(site)), np.empty(len(part), np.int32)
    for birth, at in enumerate(site):
        parent[birth], origin[at] = (-1, part[at]) if mother[at] < 0 else (row[mother[at]], origin[mother[at]])
        times[birth] = time[at]
    return parent, times, origin


class _Shortfall(NamedTuple):
    """The domain's table, and each site's part, its length from that part and its speed, in the table's units."""

    table: Floats
    part: Ints
    length: Floats
    speed: Floats


@kernel
def _genotypes(shortfall: _Shortfall, members: Ints, origin: Ints, age: Floats) -> Floats:
    """The true genotypes that each member's stands for. One that has come from another start has come far."""
    genotypes, steps = np.empty(len(members)), shortfall.table.shape[1]
    for i, site in enumerate(members):
        own = shortfall.part[site] == origin[site]
        length = min(max(shortfall.length[site] + age[i] * shortfall.speed[site], 0.0), 1.0) if own else 1.0
        genotypes[i] = shortfall.table[origin[site], int(0.5 + (steps - 1) * np.sqrt(np.sqrt(length)))]
    return genotypes
