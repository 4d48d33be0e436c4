"""The rule of step.py when particles differ in speed or fitness.

Speed multiplies μ, λ and D alike. A move onto slower ground succeeds with the ratio of the speeds (Metropolis et al.
1953), which makes diffusion Fickian: the bulk is as dense on fast ground as on slow.

So that slow ground need not keep step with fast, particles take block time steps, as stars do in N-body codes
(McMillan 1986). One of level k wakes every 2^k ticks. The table is sorted from the highest level down, so those who
wake are always its last rows, and the last to have gone into the cell list.
"""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.genetics.strains import Inheritance
from meshrange.jit import inline, kernel
from meshrange.models.draws import Word, draw, fraction
from meshrange.models.heredity import inherit
from meshrange.models.particles.competition import CellList, Competition, ParticleTable, dies, fill, pop, push
from meshrange.models.particles.step import BirthTable, Counters, Rates, copy_particle, diffuse
from meshrange.surface.mesh.atlas import Atlas

TOP_LEVEL = 50


class Pacing(NamedTuple):
    """How the rates of one whole step are spread over ticks.

    Attributes:
        share: (m,) how much of a step each face takes in a tick.
        level: (m,) the highest at which that adds up to no more than one step.
        fittest: Stop at the next tick if one is born fitter than this, so that the step can be shortened.
        work: The count of particle-steps at which to stop early.
    """

    share: Floats
    level: Ints
    inheritance: Inheritance
    fittest: float
    work: int


@inline
def _wander(paths: Atlas, share: Floats, particles: ParticleTable, p: int, kick: float, ticks: int, bits: Word) -> None:
    face, x, y = particles.face[p], particles.xy[p, 0], particles.xy[p, 1]
    # Every move is as long, and slow ones are rarer. One ticket decides both the try and its success.
    ticket = fraction(bits, 22, 42)
    if ticket < share[face] * ticks:
        diffuse(paths, particles, p, kick, bits)
        if ticket >= share[particles.face[p]] * ticks:
            particles.face[p], particles.xy[p, 0], particles.xy[p, 1] = face, x, y


@inline
def _sort(
    level: Ints, source: ParticleTable, count: int, table: ParticleTable, highest: int, first: Ints, ends: Ints
) -> None:
    """A counting sort into the table's rows from `first[highest]` on. Level k is rows first[k] to ends[k]."""
    at = first[highest]
    for k in range(highest + 1):
        ends[k] = 0
    for p in range(count):
        ends[min(level[source.face[p]], highest)] += 1
    for k in range(highest, -1, -1):
        first[k], ends[k], at = at, at, at + ends[k]
    for p in range(count):
        k = min(level[source.face[p]], highest)
        copy_particle(source, p, table, ends[k])
        ends[k] += 1


@kernel
def advance_unevenly(
    competition: Competition,
    paths: Atlas,
    grid: CellList,
    tables: tuple[ParticleTable, ParticleTable],
    births: BirthTable,
    fitness: Floats,
    rates: Rates,
    pacing: Pacing,
    counters: Counters,
    until: int,
    state: Word,
) -> Counters:
    """Go on to tick `until`; or stop short, with all in step, when room or work runs out or one is born too fit.

    The particles are in `tables[0]`, which must have room for twice as many, as must `births` for as many more.
    """
    particles, after = tables
    began, moving, born, work = counters
    first, ends = np.zeros(TOP_LEVEL + 1, np.int64), np.zeros(TOP_LEVEL + 1, np.int64)
    for p in range(moving):
        copy_particle(particles, p, after, p)
    _sort(pacing.level, after, moving, particles, TOP_LEVEL, first, ends)
    fill(competition, grid, particles, moving)
    tick, last, too_fit = 0, False, False
    while not last:
        lowest = 0
        while lowest < TOP_LEVEL and first[lowest] == ends[lowest]:
            lowest += 1
        tick, highest = min((tick >> lowest) + 1 << lowest, until - began), 0
        while highest < TOP_LEVEL and not tick >> highest & 1:
            highest += 1
        woken = moving - first[highest]
        cramped = 2 * (moving + woken) > len(grid.xyz) or born + moving + 2 * woken > len(births.face)
        if last := tick == until - began or cramped or too_fit or work >= pacing.work:
            highest = TOP_LEVEL

        count = 0
        for k in range(highest, lowest - 1, -1):
            ticks = (tick - 1 & (1 << k) - 1) + 1
            for p in range(first[k], ends[k]):
                state, bits = draw(state)
                part, own = pacing.share[particles.face[p]] * ticks, fitness[particles.row[p]]
                birth, per_death = rates.birth * part * own, 1 / (rates.death * part)
                fate, kept = fraction(bits, 0, 52) - birth, count + 1
                copy_particle(particles, p, after, count)
                if fate < 0:
                    births.face[born], births.step[born] = particles.face[p], began + tick
                    births.xy[born, 0], births.xy[born, 1] = particles.xy[p, 0], particles.xy[p, 1]
                    births.parent[born] = particles.row[p]
                    state, fitness[born] = inherit(pacing.inheritance, own, state)
                    too_fit |= fitness[born] > pacing.fittest
                    copy_particle(particles, p, after, kept)
                    after.row[kept], kept, born = born, kept + 1, born + 1
                elif dies(competition, grid, particles, p, fate * per_death, (1 - birth) * per_death):
                    kept = count
                for q in range(count, kept):
                    state, bits = draw(state)
                    _wander(paths, pacing.share, after, q, rates.kick, ticks, bits)
                count = kept

        asleep = first[highest]
        for p in range(moving - 1, asleep - 1, -1):
            pop(competition, grid, p)
        _sort(pacing.level, after, count, particles, highest, first, ends)
        work, moving = work + moving - asleep, asleep + count
        for p in range(asleep, moving):
            push(competition, grid, particles, p)
    return Counters(began + tick, moving, born, work)
