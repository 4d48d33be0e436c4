"""From the values that a file holds to speeds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from meshrange.arrays import Bools, Floats
from meshrange.checks import is_marked
from meshrange.errors import InputError
from meshrange.io.terrain.elevation import Notes
from meshrange.io.text import is_number

# More different values than this are measurements, and no classes.
_MOST_CLASSES = 1000


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name).strip().casefold()


@dataclass(frozen=True)
class Legend:
    """`speeds` is what was given for each class by its value, or None where the values need no classes.

    With `cost`, those numbers, `unlisted` and such values are times for a unit of length.
    """

    speeds: dict[float, float] | None
    names: Mapping[float, str]
    unlisted: float | None
    cost: bool

    @classmethod
    def of(
        cls, classes: Mapping[str | float, float] | None, names: Mapping[float, str], unlisted: float | None, cost: bool
    ) -> "Legend":
        """The legend of the user's `classes`, which go by value or by the `names` in the file."""
        if classes is None:
            return cls(None, names, unlisted, cost)
        speeds: dict[float, float] = {}
        for key, speed in classes.items():
            for value in _values_of(key, names):
                if speeds.setdefault(value, speed) != speed:
                    raise InputError(f"The class {key!r} is given two speeds, by its value and its name. Keep one.")
        return cls(speeds, names, unlisted, cost)

    @property
    def quantity(self) -> str:
        """What the user's numbers are called."""
        return "cost" if self.cost else "speed"

    @property
    def barrier(self) -> str:
        """The number that stands for a barrier."""
        return "inf" if self.cost else "0"

    def speed(self, given: float) -> float:
        """The speed that one of the user's numbers stands for."""
        return 1 / given if self.cost else given

    def apply(self, values: Floats) -> Floats:
        """The speeds of a file's values. NaN stays NaN."""
        if self.speeds is None:
            with np.errstate(divide="ignore", over="ignore"):
                return 1 / values if self.cost else values.copy()
        speeds = np.where(np.isnan(values), np.nan, 1.0 if self.unlisted is None else self.speed(self.unlisted))
        for value, speed in self.speeds.items():
            speeds[_is(values, value)] = self.speed(speed)
        return speeds

    def review(self, values: Floats, notes: Notes) -> None:
        """Check the values that lie under the surface."""
        values = values[~np.isnan(values)]
        if self.speeds is None:
            if self.cost and len(bad := values[values <= 1e-30]):
                raise InputError(
                    f"It holds the cost {bad[0]:.10g}, and costs must be above zero, or inf for a barrier. If that "
                    "value marks missing data, declare it in the file; if it means free ground, use a small cost."
                )
            if not self.cost and len(bad := values[(values < 0) | (values >= 1e30)]):
                raise InputError(
                    f"It holds the speed {bad[0]:.10g}, and speeds must be finite and zero or more. If that value "
                    "marks missing data, declare it in the file; if it is a class, give classes."
                )
            return
        found, counts = np.unique(values, return_counts=True)
        if len(found) > _MOST_CLASSES:
            raise InputError(f"It has {len(found):,} different values, which are no classes. Leave out classes.")
        other = ~np.any([_is(found, value) for value in self.speeds] or [np.zeros(len(found), bool)], axis=0)
        if other.any():
            listed = ", ".join(
                self._called(value) for value in found[other][np.argsort(-counts[other], kind="stable")][:12]
            )
            what = f"the classes that were given none: {listed}{', and more' * int(other.sum() > 12)}"
            if self.unlisted is None:
                notes.add(
                    f"Assumed a {self.quantity} of 1 for {what}. Add them to classes, or give unlisted.", warn=True
                )
            else:
                notes.add(f"Gave a {self.quantity} of {self.unlisted:g} to {what}.")
        if absent := [value for value in self.speeds if not _is(found, value).any()]:
            notes.add(f"No ground is of the class {', '.join(map(self._called, absent[:12]))}.")

    def _called(self, value: float) -> str:
        return f"{self.names[value]} ({value:.10g})" if value in self.names else f"{value:.10g}"


def _is(values: Floats, value: float) -> Bools:
    """Whole numbers must agree exactly, since codes may be long."""
    return np.asarray(values == value) if float(value).is_integer() else is_marked(values, value)


def _values_of(key: str | float, names: Mapping[float, str]) -> list[float]:
    if not isinstance(key, str) or is_number(key):
        return [float(key)]
    if values := [value for value, name in names.items() if _plain(name) == _plain(key)]:
        return values
    if not names:
        raise InputError(
            f"It has no names for its classes, so {key!r} is unknown. Give their values, or put its .aux.xml beside it."
        )
    close = get_close_matches(key, list(names.values()), n=1)
    hint = f"Did you mean {close[0]!r}?" if close else f"Its classes are {describe(names)}."
    raise InputError(f"It has no class {key!r}. {hint}")


def describe(names: Mapping[float, str]) -> str:
    """A file's classes, for a message."""
    return f"{', '.join(f'{name} ({value:.10g})' for value, name in names.items()):.600}"
