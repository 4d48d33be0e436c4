"""How elevation data is to be read."""

import math
from dataclasses import dataclass
from typing import Any

from meshrange import checks, limits
from meshrange.errors import InputError, LimitError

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


def unit_named(text: object) -> str | None:
    """Our name for a unit, however it is spelled."""
    text = str(text).strip().lower()
    return next((unit for unit, spellings in _SPELLINGS.items() if text == unit or text in spellings), None)


@dataclass(frozen=True)
class Options:
    """The options of `load_surface`, checked. None means that one was not given."""

    crop: tuple[float, float, float, float] | None = None
    sea_level: float | None = None
    exaggeration: float | None = None
    max_vertices: int | None = None
    crs: str | None = None
    units: str | None = None
    height_units: str | None = None
    cell_size: tuple[float, float] | None = None
    nodata: float | None = None

    def __post_init__(self) -> None:
        checked = vars(self)
        for name, check in (("sea_level", checks.finite), ("exaggeration", checks.non_negative)):
            if checked[name] is not None:
                checked[name] = check(name, checked[name])
        if self.nodata is not None:
            is_nan = isinstance(self.nodata, float) and math.isnan(self.nodata)
            checked["nodata"] = math.nan if is_nan else checks.finite("nodata", self.nodata)
        for name, units in (("units", [*METRES, "degrees"]), ("height_units", list(METRES))):
            if checked[name] is not None:
                checked[name] = checks.one_of(name, unit_named(checked[name]) or checked[name], units)
        if self.crs is not None and self.units is not None:
            raise InputError("Give crs or units, not both: a CRS has its own units.")
        if self.max_vertices is not None:
            checked["max_vertices"] = checks.whole("max_vertices", self.max_vertices, 4)
            if self.max_vertices > (most := limits.most_vertices()):
                raise LimitError(f"max_vertices can be at most {most:,} on this machine, not {self.max_vertices:,}.")
        if self.crop is not None:
            box = checks.numbers("crop", self.crop)
            if box.shape != (4,) or (box[:2] >= box[2:]).any():
                raise InputError(
                    f"crop must be (west, south, east, north), with west < east and south < north, not {self.crop!r}."
                )
            checked["crop"] = tuple(box.tolist())
        if self.cell_size is not None:
            sides = checks.numbers("cell_size", self.cell_size).ravel().tolist()
            if len(sides) not in (1, 2):
                raise InputError(f"cell_size must be one length, or one for x and one for y, not {self.cell_size!r}.")
            checked["cell_size"] = checks.positive("cell_size", sides[0]), checks.positive("cell_size", sides[-1])

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}
