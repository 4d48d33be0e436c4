"""A particle population as it runs: those who move, the bulk that has settled, and the births worth keeping."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from scipy.sparse.csgraph import dijkstra

from meshrange.arrays import Bools, Floats, Ints
from meshrange.genetics.ancestry import Pedigree
from meshrange.models.domain.domain import Domain
from meshrange.models.history import History, Individuals, Stages
from meshrange.models.particles.competition import Competition, ParticleTable, make_cell_list
from meshrange.models.particles.leaders import leaders, unoccupied
from meshrange.models.particles.step import BirthTable, Counters, Rates, advance, prune

Table = TypeVar("Table", ParticleTable, BirthTable)


def _columns(table: Table, change: Callable[[Any], Any]) -> Table:
    return type(table)(*map(change, table))


def _take(table: Table, rows: Ints | Bools | slice) -> Table:
    return _columns(table, lambda column: column[rows])


def _with_room(table: Table, used: int, room: int) -> Table:
    larger = _columns(table, lambda column: np.empty((room, *column.shape[1:]), column.dtype))
    for old, new in zip(table, larger, strict=True):
        new[:used] = old[:used]
    return larger


class Population:
    """Particles that all have the same rates.

    Time is counted in ticks, of which `ticks` make one step. One step multiplies the particles by less than `growth`.
    """

    ticks, growth = 1, 2

    def __init__(
        self, domain: Domain, competition: Competition, rates: Rates, founders: ParticleTable, rng: np.random.Generator
    ) -> None:
        self.domain, self.competition, self.rates, self.rng = domain, competition, rates, rng
        n = len(founders.face)
        self.counters = Counters(0, n, n, 0)
        self.births = BirthTable(
            founders.face.copy(), founders.xy.copy(), np.zeros(n, np.int64), np.full(n, -1, np.int32)
        )
        self._reallocate(founders)
        self.settled: list[ParticleTable] = []
        self.fronts: list[ParticleTable] = []
        self.front_steps: list[int] = []
        # Settled cells are walled off, or the living would invade them again.
        self.paths = domain.atlas._replace(twin=domain.atlas.twin.copy())
        self.visited = np.zeros(domain.cell_graph.shape[0], bool)
        self.closed = np.zeros_like(self.visited)
        # A scrap of a cell may never be stepped in. It counts as visited along with any neighbour.
        self.scraps = np.bincount(domain.cell, domain.mesh.face_areas) < domain.length**2
        self._visit()

    @property
    def moving(self) -> ParticleTable:
        return _take(self.tables[self.counters.step % 2], slice(self.counters.moving))

    def _reallocate(self, particles: ParticleTable) -> None:
        """Make these the moving particles, in tables with room for their next step."""
        n = len(particles.face)
        room = 5 * self.growth * n // 4 + 100
        self.tables, self.grid = (
            (_with_room(particles, n, room), _with_room(particles, n, room)),
            make_cell_list(self.competition, room),
        )
        self.counters = self.counters._replace(moving=n)

    def _make_room(self) -> None:
        if self.growth * self.counters.moving > len(self.grid.xyz):
            self._reallocate(self.moving)
        if self.counters.born + (self.growth - 1) * self.counters.moving > len(self.births.face):
            self._prune()
            if (room := 3 * self.counters.born // 2 + 20 * self.counters.moving) > len(self.births.face):
                self.births = _with_room(self.births, self.counters.born, room)

    def vacant(self, places: ParticleTable, width: float) -> Bools:
        """Which places the population has not reached: nobody is in a square of this width about them."""
        free = unoccupied(self.competition, self.moving, places, width)
        return np.asarray(free & ~self.closed[self.domain.cell[places.face]])

    def add(self, founders: ParticleTable, fitness: Floats) -> None:
        """Set down late founders among the moving particles."""
        n, born = len(founders.face), self.counters.born
        self.births = _with_room(self.births, born, max(born + n, len(self.births.face)))
        rows, births, moving = np.arange(born, born + n, dtype=np.int32), self.births, self.moving
        births.face[rows], births.xy[rows] = founders.face, founders.xy
        births.step[rows], births.parent[rows] = self.counters.step, -1
        self.counters = self.counters._replace(born=born + n)
        self._reallocate(
            ParticleTable(np.r_[moving.face, founders.face], np.r_[moving.xy, founders.xy], np.r_[moving.row, rows])
        )
        self._visit()

    def top_speed(self) -> float:
        """The highest speed under any particle, as a share of the fastest ground's."""
        return 1.0

    def selective_speedup(self) -> float:
        """How many times faster than Fisher's speed at fitness 1 a front could be."""
        return 1.0

    def advance(self, steps: int) -> None:
        """Go on by this many ticks."""
        until = self.counters.step + steps
        if not self.counters.moving:
            self.counters = self.counters._replace(step=until)
        while self.counters.step < until:
            self._make_room()
            state = self.rng.integers(1 << 64, dtype=np.uint64)
            self.counters = advance(
                self.competition,
                self.paths,
                self.grid,
                self.tables,
                self.births,
                self.rates,
                self.counters,
                until,
                state,
            )
        self._visit()

    def _visit(self) -> None:
        """Mark the cells that hold a particle as colonised."""
        occupied = np.zeros_like(self.visited)
        occupied[self.domain.cell[self.moving.face]] = True
        beside = self.domain.cell_graph[np.flatnonzero(occupied)].indices
        self.visited |= occupied
        self.visited[beside[self.scraps[beside]]] = True

    def has_room(self) -> bool:
        """Whether any cell next to a colonised one is still empty."""
        return not self.visited[self.domain.cell_graph[np.flatnonzero(self.visited)].indices].all()

    def _prune(self) -> Ints:
        """Forget births that neither the living nor a recorded front descend from. Founders are all kept.

        Returns the new row of each, which is 0 for the first and for those forgotten.
        """
        holders = [self.moving, *self.settled, *self.fronts]
        row = (self.births.parent[: self.counters.born] < 0).astype(np.int32)
        for particles in holders:
            row[particles.row] = 1
        self.counters = self.counters._replace(born=prune(self.births, self.counters.born, row))
        for particles in holders:
            particles.row[:] = row[particles.row]
        return row

    def settle(self, depth: float) -> None:
        """Stop updating the cells that lie more than `depth` from any that is still to be colonised."""
        graph, cell = self.domain.cell_graph, self.domain.cell
        active = self.visited & ~self.closed
        around = np.unique(graph[np.flatnonzero(active)].indices)
        ahead = np.flatnonzero(~self.visited[around])
        far = dijkstra(graph[around][:, around], indices=ahead, min_only=True, limit=depth) > depth
        closing = np.zeros_like(active)
        closing[around[far]] = True
        closing &= active
        self.closed |= closing
        across = self.domain.atlas.twin[closing[cell]].ravel()
        self.paths.twin.reshape(-1)[across[across >= 0]] = -1

        moving = self.moving
        resting = closing[cell[moving.face]]
        self.settled.append(_take(moving, resting))
        self.counters = self.counters._replace(moving=int((~resting).sum()))
        for column, kept in zip(moving, _take(moving, ~resting), strict=True):
            column[: len(kept)] = kept

    def front(self, look: float) -> ParticleTable:
        """The leaders: those who have nobody ahead of them for a length `look`."""
        domain, moving = self.domain, self.moving
        uncolonised = ~self.visited[domain.cell]
        return _take(
            moving, leaders(self.competition, moving, len(moving.face), domain.slope, uncolonised, domain.length, look)
        )

    def record(self, front: ParticleTable) -> None:
        """Keep this front as the next stage."""
        self.fronts.append(front._replace(row=front.row.copy()))
        self.front_steps.append(self.counters.step)

    def history(self, dt: float) -> History:
        """The record of the run so far. `dt` is the time that a tick takes."""
        self._prune()
        births = _take(self.births, slice(self.counters.born))
        groups = [*self.fronts, *self.settled, self.moving]
        everywhere: list[BirthTable | ParticleTable] = [births, *groups]
        places = self.domain.places(
            np.concatenate([group.face for group in everywhere]), np.concatenate([group.xy for group in everywhere])
        )
        rows, place = np.concatenate([group.row for group in groups]), np.arange(len(places.face), dtype=np.int32)
        born, ends = self.counters.born, np.cumsum([len(front.row) for front in self.fronts], dtype=np.int64)
        led = sum(len(front.row) for front in self.fronts)
        stages = Stages(Individuals(rows[:led], place[born : born + led]), ends, dt * np.array(self.front_steps))
        living = Individuals(rows[led:], place[born + led :])
        return History(
            self.domain, places, place[:born], dt * births.step, Pedigree(births.parent.copy()), stages, living
        )
