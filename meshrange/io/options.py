"""Check the options that say how a file is to be read."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from meshrange import checks, limits
from meshrange.errors import InputError, LimitError
from meshrange.io.reading import ReadingOptions

METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "us-ft": 1200 / 3937}
_SPELLINGS = {
    "m": ["meter", "meters", "metre", "metres"],
    "km": ["kilometer", "kilometers", "kilometre", "kilometres"],
    "cm": ["centimeter", "centimeters", "centimetre", "centimetres"],
    "mm": ["millimeter", "millimeters", "millimetre", "millimetres"],
    "ft": ["foot", "feet", "international foot"],
    "us-ft": ["us survey foot", "us survey feet", "foot_us", "ftus"],
    "degrees": ["degree", "deg", "°"],
}

# Rotations that bring each axis to z. With y up, -z is north, as glTF has it.
UPRIGHT = {
    "x": np.array([[0.0, 0, -1], [0, 1, 0], [1, 0, 0]]),
    "y": np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]),
    "z": np.eye(3),
    "-x": np.array([[0.0, 0, 1], [0, 1, 0], [-1, 0, 0]]),
    "-y": np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "-z": np.diag([1.0, -1, -1]),
}


def unit_named(text: object) -> str | None:
    """Our name for a unit, however it is spelled."""
    text = str(text).strip().lower()
    return next((unit for unit, spellings in _SPELLINGS.items() if text == unit or text in spellings), None)


@dataclass(frozen=True, kw_only=True)
class Options(ReadingOptions):
    """The reading options, checked and in the form that the readers work with."""

    cell_size: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.crs is not None and self.units is not None:
            raise InputError("Give crs or units, not both: a CRS has its own units.")
        checked: dict[str, Callable[[str, Any], object]] = {
            "sea_level": checks.finite,
            "exaggeration": checks.non_negative,
            "nodata": _nodata,
            "units": partial(_unit, known=[*METRES, "degrees"]),
            "height_units": partial(_unit, known=list(METRES)),
            "max_vertices": _vertex_count,
            "crop": _box,
            "cell_size": _sides,
            "band": _band,
            "variable": _name,
            "globe": _switch,
            "flat": _switch,
            "up": _axis,
        }
        checks.normalise(self, **{name: checks.optional(check) for name, check in checked.items()})

    def given(self) -> dict[str, Any]:
        """The options that are not None, by name."""
        return {name: value for name, value in vars(self).items() if value is not None}


def _nodata(name: str, value: object) -> float:
    return math.nan if isinstance(value, float) and math.isnan(value) else checks.finite(name, value)


def _band(name: str, value: object) -> int | str:
    if isinstance(value, str) and not re.fullmatch("[0-9]{1,9}", value):
        return value
    return checks.whole(name, int(value) if isinstance(value, str) else value, 1)


def _name(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be a name, such as 'elevation', not {value!r:.80}.")
    return value


def _switch(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r:.80}.")
    return bool(value)


def _axis(name: str, value: object) -> str:
    return checks.spelled(name, value.removeprefix("+") if isinstance(value, str) else value, UPRIGHT)


def _unit(name: str, value: Any, known: list[str]) -> str:
    return checks.one_of(name, unit_named(value) or value, known)


def _vertex_count(name: str, value: object) -> int:
    if (count := checks.whole(name, value, 4)) > (most := limits.most_vertices()):
        raise LimitError(f"{name} can be at most {most:,} on this machine, not {count:,}.")
    return count


def _box(name: str, value: Any) -> tuple[float, ...]:
    box = checks.numbers(name, value)
    if box.shape != (4,) or box[0] == box[2] or box[1] >= box[3]:
        raise InputError(f"crop must be (west, south, east, north), with west < east and south < north, not {value!r}.")
    return tuple(box.tolist())


def _sides(name: str, value: Any) -> tuple[float, float]:
    sides = checks.numbers(name, value).ravel().tolist()
    if len(sides) not in (1, 2):
        raise InputError(f"cell_size must be one length, or one for x and one for y, not {value!r}.")
    return checks.positive(name, sides[0]), checks.positive(name, sides[-1])
