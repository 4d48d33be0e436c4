"""One expansion."""

from collections.abc import Iterable

from meshrange.errors import warn
from meshrange.genetics.strains import Mutation, Strain, checked_genetics
from meshrange.models.expansion import Expansion
from meshrange.models.history import History
from meshrange.models.protocol import Model
from meshrange.models.setup import STAGES, Setup, choose_seed, final_stage, set_up
from meshrange.progress import doing
from meshrange.surface.starts.kinds import Start
from meshrange.surface.surface import Surface


@doing("Growing an expansion")
def simulate(
    surface: Surface,
    model: Model,
    *,
    start: Start | None = None,
    distance: float | None = None,
    seed: int | None = None,
    strains: Iterable[Strain] | None = None,
    mutation: Mutation | None = None,
) -> Expansion:
    """Grow a population over a surface, each founder with a genotype of its own.

    Args:
        surface: The habitat.
        model: `SteppingStone` or `Particles`.
        start: `Edge`, `Patch`, `Curve` or `Starts`. None gives the south edge, or a small patch at the lowest y.
        distance: Stop at this progress, the median geodesic distance of the front from the start. With None, growth
            goes on for as long as a front remains, and `front` is taken when 97% of the habitat lies behind it.
        seed: The same seed gives the same run, which is replicate 0 of the ensemble with that seed.
        strains: Founders with a fitness of their own, which multiplies the birth rate and is inherited.
        mutation: New mutations at births, which may change fitness.
    """
    seed = choose_seed(seed)
    setup = set_up(surface, model, start, distance, checked_genetics(strains, mutation))
    return as_expansion(setup, seed, setup.grow(setup.simulator(seed, 0), seed, 0))


def as_expansion(setup: Setup, seed: int, history: History) -> Expansion:
    """A history as users see it. It warns if the front stopped short."""
    stage = final_stage(history)
    distance = float(setup.levels[stage])
    if stage < STAGES:
        warn(
            f"The front ran out of habitat before a distance of {setup.distance:g}, so it is taken at {distance:g}. "
            "Ask for a shorter distance or, if a passage is too narrow for it, a finer spacing or range."
        )
    return Expansion(
        setup.surface, setup.model, setup.domain.source.start, distance, seed, history, stage, setup.genetics
    )
