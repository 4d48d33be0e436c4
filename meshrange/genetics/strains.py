"""Strains and mutation, as users give them and as results store them."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, asdict, dataclass
from typing import Any, NamedTuple

from meshrange import checks
from meshrange.errors import InputError
from meshrange.surface.starts.kinds import Patch

# Beyond these, sums of rates and of waits would overflow.
FITNESS_RANGE = 1e-100, 1e100


@dataclass(frozen=True)
class Strain:
    """Founders whose birth rate is multiplied by `fitness`, as is their descendants'. All others have fitness 1.

    Args:
        fitness: 1 + s, for a selective advantage s.
        within: The founders in this `Patch`, or the one nearest its centre if it is too small to hold any. Where
            patches overlap, the strain listed first has them.
        share: Or else this share, drawn at random, of the founders that no strain's patch holds.
    """

    fitness: float
    _: KW_ONLY
    within: Patch | None = None
    share: float | None = None

    def __post_init__(self) -> None:
        checks.normalise(self, fitness=checks.of("Strain", checks.positive))
        checks.normalise(self, share=checks.optional(checks.of("Strain", _chance)))
        if not FITNESS_RANGE[0] < self.fitness < FITNESS_RANGE[1]:
            raise InputError(f"Strain fitness must be between 1e-100 and 1e100, not {self.fitness:g}. Try 1.1.")
        if (self.within is None) == (self.share is None):
            raise InputError(
                "A Strain needs either within=Patch(center, radius) or a share, and not both. share=1 is all founders."
            )
        if self.within is not None and not isinstance(self.within, Patch):
            raise InputError(f"Strain within must be a Patch, such as Patch((50, 0), 10), not {self.within!r:.80}.")


@dataclass(frozen=True)
class Mutation:
    """Mutation at infinitely many sites (Kimura 1969): each is new, and none is undone.

    Args:
        rate: The chance that a birth carries a new mutation.
        effect: Each multiplies fitness by 1 + effect. With 0, the births are those of the run without mutation.
    """

    rate: float
    effect: float = 0.0

    def __post_init__(self) -> None:
        checks.normalise(self, rate=checks.of("Mutation", _chance), effect=checks.of("Mutation", checks.finite))
        if self.effect <= -1:
            raise InputError(
                f"Mutation effect must be more than -1, not {self.effect:g}: fitness is multiplied by 1 + effect. "
                "Use -0.999 for one that is all but lethal."
            )


def _chance(name: str, value: object) -> float:
    if not 0 <= (number := checks.finite(name, value)) <= 1:
        raise InputError(f"{name} must be from 0 to 1, such as 0.01, not {number:g}.")
    return number


class Inheritance(NamedTuple):
    """With this chance, a daughter's fitness is her mother's times `factor`."""

    chance: float = 0.0
    factor: float = 1.0


@dataclass(frozen=True)
class Genetics:
    """The strains and mutation of a run. It is false if there are none."""

    strains: tuple[Strain, ...] = ()
    mutation: Mutation | None = None

    def __bool__(self) -> bool:
        return bool(self.strains or self.mutation)

    @property
    def inheritance(self) -> Inheritance:
        """How fitness is inherited. Neutral mutations leave it alone."""
        mutation = self.mutation
        if mutation is None or not mutation.rate or 1 + mutation.effect == 1:
            return Inheritance()
        return Inheritance(mutation.rate, 1 + mutation.effect)

    @property
    def selects(self) -> bool:
        return bool(self.inheritance.chance) or any(strain.fitness != 1 for strain in self.strains)


NEUTRAL = Genetics()


def checked_genetics(strains: Iterable[Strain] | None, mutation: Mutation | None) -> Genetics:
    """The arguments of `simulate`, checked."""
    listed = () if strains is None else tuple(strains) if isinstance(strains, Iterable) else (None,)
    chosen = tuple(strain for strain in listed if isinstance(strain, Strain))
    if len(chosen) < len(listed):
        raise InputError(f"strains must be a list, such as [Strain(1.1, share=0.5)], not {strains!r:.80}.")
    if (total := sum(strain.share or 0 for strain in chosen)) > 1 + 1e-9:
        raise InputError(f"The strains' shares add up to {total:g}. Make them add up to 1 at most.")
    if mutation is not None and not isinstance(mutation, Mutation):
        raise InputError(f"mutation must be a Mutation, such as Mutation(0.001), not {mutation!r:.80}.")
    return Genetics(chosen, mutation)


def genetics_to_record(genetics: Genetics) -> dict[str, Any]:
    """As plain JSON values."""
    return asdict(genetics)


def genetics_from_record(record: dict[str, Any]) -> Genetics:
    """The reverse of `genetics_to_record`."""
    strains = (Strain(**one | {"within": one["within"] and Patch(**one["within"])}) for one in record["strains"])
    return Genetics(tuple(strains), record["mutation"] and Mutation(**record["mutation"]))
