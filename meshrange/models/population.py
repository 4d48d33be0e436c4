"""A particle population as it runs: those who move, the bulk that has settled, and the births worth keeping."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from scipy.sparse.csgraph import dijkstra

from meshrange.arrays import Bools, Ints
from meshrange.models.competition import Arena, Swarm, make_grid
from meshrange.models.expansion import History, Individuals, Stages
from meshrange.models.habitat import Habitat
from meshrange.models.leaders import leaders
from meshrange.models.particle_step import Ledger, Rates, Tally, advance, prune

Table = TypeVar("Table", Swarm, Ledger)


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
    def __init__(self, habitat: Habitat, arena: Arena, rates: Rates, founders: Swarm, rng: np.random.Generator) -> None:
        self.habitat, self.arena, self.rates, self.rng = habitat, arena, rates, rng
        self.founders = n = len(founders.face)
        self.tally = Tally(0, n, n, 0)
        self.ledger = Ledger(founders.face.copy(), founders.xy.copy(), np.zeros(n, np.int32), np.full(n, -1, np.int32))
        self._house(founders)
        self.settled: list[Swarm] = []
        self.fronts: list[Swarm] = []
        self.front_steps: list[int] = []
        # Settled cells are walled off, or the living would invade them again.
        self.paths = habitat.atlas._replace(twin=habitat.atlas.twin.copy())
        self.visited = np.zeros(habitat.cell_graph.shape[0], bool)
        self.closed = np.zeros_like(self.visited)
        # A scrap of a cell may never be stepped in. It counts as visited along with any neighbour.
        self.scraps = np.bincount(habitat.cell, habitat.mesh.face_areas) < habitat.grain**2
        self._visit()

    @property
    def moving(self) -> Swarm:
        return _take(self.swarms[self.tally.step % 2], slice(self.tally.moving))

    def _house(self, swarm: Swarm) -> None:
        n = len(swarm.face)
        room = 5 * n // 2 + 100
        self.swarms, self.grid = (_with_room(swarm, n, room), _with_room(swarm, n, room)), make_grid(self.arena, room)
        self.tally = self.tally._replace(moving=n)

    def advance(self, steps: int) -> None:
        until = self.tally.step + steps
        while self.tally.step < until:
            if 2 * self.tally.moving > len(self.grid.xyz):
                self._house(self.moving)
            if self.tally.born + self.tally.moving > len(self.ledger.face):
                self._prune()
                if (room := 3 * self.tally.born // 2 + 20 * self.tally.moving) > len(self.ledger.face):
                    self.ledger = _with_room(self.ledger, self.tally.born, room)
            state = self.rng.integers(1 << 64, dtype=np.uint64)
            self.tally = advance(
                self.arena, self.paths, self.grid, self.swarms, self.ledger, self.rates, self.tally, until, state
            )
        self._visit()

    def _visit(self) -> None:
        occupied = np.zeros_like(self.visited)
        occupied[self.habitat.cell[self.moving.face]] = True
        beside = self.habitat.cell_graph[np.flatnonzero(occupied)].indices
        self.visited |= occupied
        self.visited[beside[self.scraps[beside]]] = True

    def has_room(self) -> bool:
        """Whether any cell next to a colonised one is still empty."""
        return not self.visited[self.habitat.cell_graph[np.flatnonzero(self.visited)].indices].all()

    def _prune(self) -> None:
        """Forget births that neither the living nor a recorded front descend from. Founders are all kept."""
        holders = [self.moving, *self.settled, *self.fronts]
        row = np.zeros(self.tally.born, np.int32)
        row[: self.founders] = 1
        for swarm in holders:
            row[swarm.row] = 1
        self.tally = self.tally._replace(born=prune(self.ledger, self.tally.born, row))
        for swarm in holders:
            swarm.row[:] = row[swarm.row]

    def settle(self, depth: float) -> None:
        """Stop updating the cells that lie more than `depth` from any that is still to be colonised."""
        graph, cell = self.habitat.cell_graph, self.habitat.cell
        active = self.visited & ~self.closed
        around = np.unique(graph[np.flatnonzero(active)].indices)
        ahead = np.flatnonzero(~self.visited[around])
        far = dijkstra(graph[around][:, around], indices=ahead, min_only=True, limit=depth) > depth
        closing = np.zeros_like(active)
        closing[around[far]] = True
        closing &= active
        self.closed |= closing
        across = self.habitat.atlas.twin[closing[cell]].ravel()
        self.paths.twin.reshape(-1)[across[across >= 0]] = -1

        moving = self.moving
        resting = closing[cell[moving.face]]
        self.settled.append(_take(moving, resting))
        self.tally = self.tally._replace(moving=int((~resting).sum()))
        for column, kept in zip(moving, _take(moving, ~resting), strict=True):
            column[: len(kept)] = kept

    def front(self, look: float) -> Swarm:
        habitat, moving = self.habitat, self.moving
        virgin = ~self.visited[habitat.cell]
        return _take(moving, leaders(self.arena, moving, len(moving.face), habitat.slope, virgin, habitat.grain, look))

    def record(self, front: Swarm) -> None:
        self.fronts.append(front._replace(row=front.row.copy()))
        self.front_steps.append(self.tally.step)

    def history(self, dt: float) -> History:
        self._prune()
        births = _take(self.ledger, slice(self.tally.born))
        groups = [*self.fronts, *self.settled, self.moving]
        everywhere: list[Ledger | Swarm] = [births, *groups]
        places = self.habitat.places(
            np.concatenate([group.face for group in everywhere]), np.concatenate([group.xy for group in everywhere])
        )
        rows, place = np.concatenate([group.row for group in groups]), np.arange(len(places.face), dtype=np.int32)
        born, ends = self.tally.born, np.cumsum([len(front.row) for front in self.fronts], dtype=np.int64)
        led = sum(len(front.row) for front in self.fronts)
        stages = Stages(Individuals(rows[:led], place[born : born + led]), ends, dt * np.array(self.front_steps))
        living = Individuals(rows[led:], place[born + led :])
        return History(self.habitat, places, place[:born], dt * births.step, births.parent.copy(), stages, living)
