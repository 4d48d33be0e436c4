"""What a statistic must provide. docs/architecture.md shows how to add one."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

from meshrange.arrays import Floats, Ints
from meshrange.models.expansion import Expansion
from meshrange.models.protocol import Simulator
from meshrange.models.setup import Setup


@dataclass(frozen=True, eq=False, repr=False)
class Replicate(Expansion):
    """An expansion as a statistic sees it, in the worker that grew it."""

    setup: Setup
    simulator: Simulator
    number: int

    @cached_property
    def ancestors(self) -> tuple[Ints, Ints]:
        """The ancestors of the final front as rows of the history, in order, and each one's descendants on it."""
        return self.history.ancestry.ancestors(self.front)


class Ratio(NamedTuple):
    """A total over some observations, and how many there were. The mean is a ratio of sums over the replicates."""

    total: Floats
    count: Floats  # type: ignore[assignment]


class Statistic(Protocol):
    """Something measured in every replicate.

    If `dims` begin with "replicate", each replicate's values are stored as NAME, with NAME_mean and NAME_se if it is
    `averaged`. Otherwise only running sums are kept, and NAME is the mean. NaN counts as not observed.
    """

    @property
    def name(self) -> str: ...

    @property
    def dims(self) -> tuple[str, ...]: ...

    @property
    def meaning(self) -> str: ...

    @property
    def averaged(self) -> bool:
        """False for values, such as places on a surface, whose plain mean says nothing."""

    @property
    def least_observed(self) -> float:
        """A pooled mean is NaN where it has fewer observations than this for each replicate."""

    def __call__(self, run: Replicate) -> Floats | Ints | Ratio:
        """The values of one replicate, along the other dimensions."""

    def of_batch(self, simulator: Simulator, sums: Ratio) -> Ratio:
        """The sums of a pooled statistic over the replicates of one simulator, in the form that is stored."""


class Defaults:
    """What most statistics have in common."""

    averaged = True
    least_observed = 0.0

    def of_batch(self, simulator: Simulator, sums: Ratio) -> Ratio:
        """They are stored as they are."""
        return sums


def is_pooled(statistic: Statistic) -> bool:
    """Return whether only running sums of a statistic are kept, and not each replicate's values."""
    return statistic.dims[:1] != ("replicate",)
