"""Run the stepping-stone model on one coarse lattice."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.genetics.ancestry import Pedigree
from meshrange.jit import kernel
from meshrange.models.coarse import passage
from meshrange.models.coarse.calibration import TABLE, TRUE_BIRTHS, TRUE_MEMBERS, Tuning, tuning
from meshrange.models.coarse.grading import CoarseDomain
from meshrange.models.coarse.sites import Sites
from meshrange.models.draws import Word
from meshrange.models.history import Grain, History, Individuals, Stages, founders_first
from meshrange.models.staging import grow_in_stages

# In units of the distance between sites: the depth of the band of founders, as on the true lattice, and how far a
# site's own ground reaches beyond it.
_FOUNDING_BAND, _OWN_GROUND = 0.86, 0.4


@dataclass(frozen=True, eq=False, repr=False)
class CoarseSimulator:
    """One coarse lattice, which any number of runs may share."""

    domain: CoarseDomain
    sites: Sites
    table: Tuning = TABLE
    reusable = False

    @cached_property
    def tuning(self) -> Tuning:
        return tuning(self.domain.stands_for / self.sites.size, self.table)

    @cached_property
    def slowness(self) -> Floats:
        return self.domain.slowness[self.sites.places.face]

    @cached_property
    def links(self) -> passage.Links:
        sites = self.sites
        width = np.rint(16 * self._individuals / self._individuals.min()).astype(np.int32)
        stay = np.where(sites.length < 0, 0, _OWN_GROUND * sites.size * self.slowness)
        return passage.Links(sites.first, sites.other, sites.time, sites.places.arrival, width, stay)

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
        chosen = np.flatnonzero(part.holds(beyond, _FOUNDING_BAND * size))
        chosen = chosen if len(chosen) and not part.is_point else beyond.argmin(keepdims=True)
        return near[chosen].astype(np.uint32), np.maximum(beyond[chosen], 0) * self.slowness[near[chosen]]

    def run(self, levels: Floats, stream: Word) -> History:
        """One expansion."""
        growth = _Growth(self, passage.new_race(self.tuning.noise, self.tuning.speed, stream))
        grow_in_stages(growth, levels, self.founders)
        race, (members, sizes, times, progress) = growth.race, map(np.concatenate, zip(*growth.records, strict=True))
        site, members = race.site[: race.counts[0]].view(np.int32), members.view(np.int32)
        parent, time = _births(site, race.mother, race.row, race.time)
        for rows, founded in growth.foundings:
            time[rows] = founded
        # Where the front has got to, by each member: it has gone on from there for as long as the member has lived.
        age = np.repeat(times, sizes) - race.time.take(members)
        grain = Grain(
            self._width,
            self._births,
            self._individuals.take(members),
            np.ones(len(members)),
            self.sites.places.arrival.take(members) + age,
            progress,
            self._to_vertices,
        )
        unit = self.domain.front_speed
        stages = Stages(Individuals(race.row.take(members), members), np.cumsum(sizes), times / unit)
        return founders_first(History(self.domain, self.sites.places, site, time / unit, Pedigree(parent), stages, grain=grain))

    @cached_property
    def _width(self) -> Floats:
        return self.sites.size / self.domain.spacing

    @cached_property
    def _individuals(self) -> Floats:
        return self._width * (TRUE_MEMBERS / self.tuning.members)

    @cached_property
    def _births(self) -> Floats:
        return self._width * (TRUE_BIRTHS / self.tuning.births)

    def _to_vertices(self, values: Floats) -> Floats:
        return np.asarray(self._averaging @ values)

    @cached_property
    def _averaging(self) -> sparse.csr_array:
        """(the surface's vertices, sites): the mean by area over the sites around a vertex, and its nearest."""
        domain, sites = self.domain, self.sites
        areas, points = sites.size**2, domain.points(sites.places, slice(None))
        vertex = np.flatnonzero(sites.nearest >= 0)
        weights = [
            (points.weights * areas[:, None]).ravel(),
            np.minimum(domain.mesh.vertex_areas[vertex], areas[sites.nearest[vertex]]),
        ]
        rows = np.concatenate([domain.mesh.faces[points.face].ravel(), vertex])
        columns = np.concatenate([np.repeat(np.arange(len(areas)), 3), sites.nearest[vertex]])
        around = sparse.csr_array((np.concatenate(weights), (rows, columns)), shape=(len(sites.nearest), len(areas)))
        around = sparse.csr_array(domain.prolong.T @ around)
        around.data /= np.repeat(around.sum(axis=1), np.diff(around.indptr))
        return around

    def colonised(self, history: History) -> Floats:
        """For each vertex of the surface, the progress when the front passed; NaN if it never did."""
        site, unit = self.sites.nearest[: self.domain.prolong.shape[1]], self.domain.front_speed
        times, born = history.stages.time * unit, np.full(len(self.sites.size) + 1, np.nan)
        born[history.born_at] = np.maximum(history.time * unit, 0)
        # The front goes on from the site to the vertex as the geodesic one does.
        passed = born[site] + self._beyond_site
        return np.asarray(passed + np.interp(passed, times, history.progress - times))

    @cached_property
    def _beyond_site(self) -> Floats:
        vertices = self.domain.prolong.shape[1]
        return self.domain.arrival[:vertices] - np.maximum(self.sites.places.arrival[self.sites.nearest[:vertices]], 0)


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
def _births(site: Ints, mother: Ints, row: Ints, time: Floats) -> tuple[Ints, Floats]:
    """The parent's row and the time of each birth."""
    parent, times = np.empty(len(site), np.int32), np.empty(len(site))
    for birth, at in enumerate(site):
        parent[birth], times[birth] = -1 if mother[at] < 0 else row[mother[at]], time[at]
    return parent, times
