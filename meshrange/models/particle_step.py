"""The particle rule: in each step a particle gives birth, dies or does neither, and all then diffuse."""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.jit import inline, kernel
from meshrange.models.competition import Arena, Grid, Swarm, dies, fill
from meshrange.models.draws import NORMAL, Word, draw, field, fraction
from meshrange.surface.atlas import Atlas, Move, depth, walk


class Rates(NamedTuple):
    """For one step: the chance of a birth, that of death per competitor, and the rms move along each axis."""

    birth: float
    death: float
    kick: float


class Ledger(NamedTuple):
    """A row for each birth on record: its place, the step it came in and its parent's row."""

    face: Ints
    xy: Floats
    step: Ints
    parent: Ints


class Tally(NamedTuple):
    """Where a run stands: its steps, its moving particles, its births on record and all particle-steps so far."""

    step: int
    moving: int
    born: int
    work: int


@inline
def _diffuse(paths: Atlas, swarm: Swarm, p: int, kick: float, bits: Word) -> None:
    face, x, y = np.uint32(swarm.face[p]), swarm.xy[p, 0], swarm.xy[p, 1]
    dx, dy = kick * NORMAL[field(bits, 0, 11)], kick * NORMAL[field(bits, 11, 11)]
    to_x, to_y = x + dx, y + dy
    if min(to_y, depth(paths, face, 1, to_x, to_y), depth(paths, face, 2, to_x, to_y)) < 0:  # type: ignore[arg-type]
        end, _ = walk(paths, Move(np.int64(face), x, y, dx, dy), True)  # type: ignore[arg-type]
        swarm.face[p], to_x, to_y = end.face, end.x, end.y
    swarm.xy[p, 0], swarm.xy[p, 1] = to_x, to_y


@inline
def _copy(swarm: Swarm, p: int, to: Swarm, q: int) -> None:
    to.face[q], to.xy[q, 0], to.xy[q, 1], to.row[q] = swarm.face[p], swarm.xy[p, 0], swarm.xy[p, 1], swarm.row[p]


@inline
def _step(
    arena: Arena,
    paths: Atlas,
    grid: Grid,
    swarm: Swarm,
    after: Swarm,
    ledger: Ledger,
    rates: Rates,
    tally: Tally,
    state: Word,
) -> tuple[Tally, Word]:
    fill(arena, grid, swarm, tally.moving)
    moving, born = 0, tally.born
    tickets = (1 - rates.birth) / rates.death
    for p in range(tally.moving):
        state, bits = draw(state)
        fate = fraction(bits, 0, 52) - rates.birth
        _copy(swarm, p, after, moving)
        if fate < 0:
            ledger.face[born], ledger.xy[born, 0], ledger.xy[born, 1] = swarm.face[p], swarm.xy[p, 0], swarm.xy[p, 1]
            ledger.step[born], ledger.parent[born] = tally.step + 1, swarm.row[p]
            _copy(swarm, p, after, moving + 1)
            after.row[moving + 1] = born
            moving, born = moving + 2, born + 1
        else:
            moving += not dies(arena, grid, swarm, p, fate * (1 / rates.death), tickets)
    for p in range(moving):
        state, bits = draw(state)
        _diffuse(paths, after, p, rates.kick, bits)
    return Tally(tally.step + 1, moving, born, tally.work + tally.moving), state


@kernel
def advance(
    arena: Arena,
    paths: Atlas,
    grid: Grid,
    swarms: tuple[Swarm, Swarm],
    ledger: Ledger,
    rates: Rates,
    tally: Tally,
    until: int,
    state: Word,
) -> Tally:
    """Step up to step `until`, or until a step might overflow the swarms or the ledger.

    The particles are in `swarms[step % 2]`. They walk on `paths`, which may have more walls than the arena.
    """
    while tally.step < until and 2 * tally.moving <= len(grid.xyz) and tally.born + tally.moving <= len(ledger.face):
        swarm, after = swarms[tally.step % 2], swarms[1 - tally.step % 2]
        tally, state = _step(arena, paths, grid, swarm, after, ledger, rates, tally, state)
    return tally


@kernel
def prune(ledger: Ledger, born: int, row: Ints) -> int:
    """Keep the rows where `row` is positive, and their ancestors. `row` becomes each one's new row."""
    for old in range(born - 1, -1, -1):
        if row[old] and ledger.parent[old] >= 0:
            row[ledger.parent[old]] = 1
    kept = 0
    for old in range(born):
        if row[old]:
            row[old], parent = kept, ledger.parent[old]
            ledger.face[kept], ledger.xy[kept, 0], ledger.xy[kept, 1] = (
                ledger.face[old],
                ledger.xy[old, 0],
                ledger.xy[old, 1],
            )
            ledger.step[kept], ledger.parent[kept] = ledger.step[old], row[parent] if parent >= 0 else -1
            kept += 1
    return kept
