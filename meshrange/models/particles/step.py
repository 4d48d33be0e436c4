"""The particle rule: branching Brownian motion with logistic competition, in fixed steps of time.

In each step a particle gives birth, dies or does neither, and all then diffuse (Pigolotti et al. 2013).
"""

import math
from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.jit import inline, kernel
from meshrange.models.draws import NORMAL, Word, bit_range, draw, fraction
from meshrange.models.particles.competition import CellList, Competition, ParticleTable, dies, fill
from meshrange.surface.mesh.atlas import Atlas, TangentVector, depth, walk


class Rates(NamedTuple):
    """For one step: the chance of a birth, that of death per competitor, and the rms move along each axis."""

    birth: float
    death: float
    kick: float


def longest_step(birth_rate: float, death_rate: float) -> float:
    """The step in which, even in a crowd four standard deviations over the mean, the chances add up to 1 at most."""
    crowd = birth_rate / death_rate
    return min(1 / (birth_rate + death_rate * (crowd + 4 * math.sqrt(crowd) + 4)), 0.1 / birth_rate)


class BirthTable(NamedTuple):
    """A row for each birth on record: its place, the step it came in and its parent's row."""

    face: Ints
    xy: Floats
    step: Ints
    parent: Ints


class Counters(NamedTuple):
    """Where a run stands: its steps, its moving particles, its births on record and all particle-steps so far."""

    step: int
    moving: int
    born: int
    work: int


@inline
def diffuse(paths: Atlas, particles: ParticleTable, p: int, kick: float, bits: Word) -> None:
    """Move particle p by a Gaussian step along the surface, which reflects at boundaries."""
    face, x, y = np.uint32(particles.face[p]), particles.xy[p, 0], particles.xy[p, 1]
    dx, dy = kick * NORMAL[bit_range(bits, 0, 11)], kick * NORMAL[bit_range(bits, 11, 11)]
    to_x, to_y = x + dx, y + dy
    if min(to_y, depth(paths, face, 1, to_x, to_y), depth(paths, face, 2, to_x, to_y)) < 0:  # type: ignore[arg-type]
        end, _ = walk(paths, TangentVector(np.int64(face), x, y, dx, dy), True)  # type: ignore[arg-type]
        particles.face[p], to_x, to_y = end.face, end.x, end.y
    particles.xy[p, 0], particles.xy[p, 1] = to_x, to_y


@inline
def copy_particle(particles: ParticleTable, p: int, to: ParticleTable, q: int) -> None:
    """Copy particle p into row q of another table, or of the same."""
    to.face[q], to.xy[q, 0], to.xy[q, 1], to.row[q] = (
        particles.face[p],
        particles.xy[p, 0],
        particles.xy[p, 1],
        particles.row[p],
    )


@inline
def _step(
    competition: Competition,
    paths: Atlas,
    grid: CellList,
    particles: ParticleTable,
    after: ParticleTable,
    births: BirthTable,
    rates: Rates,
    counters: Counters,
    state: Word,
) -> tuple[Counters, Word]:
    fill(competition, grid, particles, counters.moving)
    moving, born = 0, counters.born
    tickets = (1 - rates.birth) / rates.death
    for p in range(counters.moving):
        state, bits = draw(state)
        fate = fraction(bits, 0, 52) - rates.birth
        copy_particle(particles, p, after, moving)
        if fate < 0:
            births.face[born], births.xy[born, 0], births.xy[born, 1] = (
                particles.face[p],
                particles.xy[p, 0],
                particles.xy[p, 1],
            )
            births.step[born], births.parent[born] = counters.step + 1, particles.row[p]
            copy_particle(particles, p, after, moving + 1)
            after.row[moving + 1] = born
            moving, born = moving + 2, born + 1
        else:
            moving += not dies(competition, grid, particles, p, fate * (1 / rates.death), tickets)
    for p in range(moving):
        state, bits = draw(state)
        diffuse(paths, after, p, rates.kick, bits)
    return Counters(counters.step + 1, moving, born, counters.work + counters.moving), state


@kernel
def advance(
    competition: Competition,
    paths: Atlas,
    grid: CellList,
    tables: tuple[ParticleTable, ParticleTable],
    births: BirthTable,
    rates: Rates,
    counters: Counters,
    until: int,
    state: Word,
) -> Counters:
    """Step up to step `until`, or until a step might overflow the tables of particles or of births.

    The particles are in `tables[step % 2]`. They walk on `paths`, which may have more walls than competition sees.
    """
    while (
        counters.step < until
        and 2 * counters.moving <= len(grid.xyz)
        and counters.born + counters.moving <= len(births.face)
    ):
        particles, after = tables[counters.step % 2], tables[1 - counters.step % 2]
        counters, state = _step(competition, paths, grid, particles, after, births, rates, counters, state)
    return counters


@kernel
def prune(births: BirthTable, born: int, row: Ints) -> int:
    """Keep the rows where `row` is positive, and their ancestors. `row` becomes each one's new row."""
    for old in range(born - 1, -1, -1):
        if row[old] and births.parent[old] >= 0:
            row[births.parent[old]] = 1
    kept = 0
    for old in range(born):
        if row[old]:
            row[old], parent = kept, births.parent[old]
            births.face[kept], births.xy[kept, 0], births.xy[kept, 1] = (
                births.face[old],
                births.xy[old, 0],
                births.xy[old, 1],
            )
            births.step[kept], births.parent[kept] = births.step[old], row[parent] if parent >= 0 else -1
            kept += 1
    return kept
