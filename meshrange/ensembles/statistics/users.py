"""A user's own function of each run, as a statistic."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshrange.arrays import Floats
from meshrange.ensembles.statistics.protocol import Defaults, Replicate
from meshrange.errors import InputError
from meshrange.models.expansion import Expansion

Function = Callable[[Expansion], ArrayLike]

# The names that any result may use, so that a name which works without samples or strains also works with them.
_RESERVED = re.compile(
    r"(genotypes|heterozygosity|roughness|pieces|time|arrival|descendants|survival|lineages|strain_share|identity"
    r"|front_fitness|sample_heterozygosity|sample_radius|fst)(_mean|_se|_sums)?"
    r"|replicate|distance|vertex|face|corner|xyz|sum|bin|stretch|endpoint|input_vertex|strain|sample|other_sample"
    r"|batch|position|faces|vertex_map|origin|stretch_start|endpoints|samples|predicted_arrival"
)


@dataclass(frozen=True, eq=False)
class UsersStatistic(Defaults):
    """A user's function of a run, as a statistic. Its dimensions after "replicate" follow from its values."""

    name: str
    function: Function
    dims = ("replicate",)

    @property
    def meaning(self) -> str:
        return self.name

    def __call__(self, run: Replicate) -> Floats:
        try:
            returned = self.function(run)
        except Exception as error:
            raise self._failure(run, f"raised {type(error).__name__}: {error}") from error
        try:
            values: Any = np.ma.asarray(returned)
        except (TypeError, ValueError):
            values = np.ma.asarray(None)
        if values.dtype.kind not in "biuf":
            raise self._failure(run, f"returned {returned!r:.60}, which is no real number or regular array of them")
        numbers = np.array(values.astype(float).filled(np.nan))
        if np.isinf(numbers).any():
            raise self._failure(run, "returned an infinity, which has no mean; NaN would count as not observed")
        return numbers

    def _failure(self, run: Replicate, what: str) -> InputError:
        return InputError(
            f"In replicate {run.number} the statistic {self.name!r} {what}. Mend it and repeat the call: with out=, "
            "the batches before this one are kept."
        )


def users_statistics(functions: Mapping[str, Function] | None, taken: Collection[str]) -> list[UsersStatistic]:
    """Check a user's named functions, and return them as statistics in order of name.

    `taken` are the names of the result's other variables.
    """
    if functions is None:
        return []
    if not isinstance(functions, Mapping):
        raise InputError(f"statistics must be a dict of names and functions of a run, not {functions!r:.80}.")
    for name, function in functions.items():
        if not isinstance(name, str) or not re.fullmatch(r"[^\W\d_]\w{0,99}", name):
            raise InputError(f"A statistic's name must be a letter, then letters, digits or _, not {name!r:.80}.")
        stem = re.sub(r"_(mean|se|dim_\d+)$", "", name)
        if _RESERVED.fullmatch(name) or name in taken or (stem != name and stem in functions):
            raise InputError(f"A result has its own use for the name {name!r}. Call the statistic 'my_{name}'.")
        if not callable(function):
            raise InputError(f"The statistic {name!r} must be a function of a run, not {function!r:.80}.")
    return [UsersStatistic(name, functions[name]) for name in sorted(functions)]
