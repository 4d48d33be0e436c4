"""What a heading says of a coordinate: its axis, its unit and its hemisphere."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from meshrange.io.options import unit_named
from meshrange.io.tables.headings import LATITUDE, LONGITUDE

# How a cell that holds a coordinate begins.
COORDINATE = re.compile(r"""(?i)\s*['(]?([NSEW]|north|south|east|west)?[ °+-]{0,3}[.,]?\d""")
SIDES = {"e": "E", "east": "E", "w": "W", "west": "W", "n": "N", "north": "N", "s": "S", "south": "S"}
MINUTES = {"min", "mins", "minute", "minutes", "minuten", "minutos", "minuti", "′"}
SECONDS = {"sec", "secs", "second", "seconds", "sek", "sekunden", "seg", "segundos", "secondes", "secondi", "″"}
# West and south in other words. They are named and not acted on, since "sur" is also French for "on".
BACKWARDS = r"west(?:ern|lich\w*|er)?|o(?:u|v)?este?|s[uü]d(?:lich\w*)?|south(?:ern)?|su[rl]|zuid(?:er)?"
FORWARDS = r"east(?:ern)?|l?este?|oo?st|north(?:ern)?|no+rd|norte"
# Words that would change a coordinate wherever they stand in its heading.
_TELLING = re.compile(
    rf"{BACKWARDS}|mi|miles?|nmi|yards?|yd|inch(es)?|[µμun]m|microns?|pixels?|px|arc\w*|gons?|thousands?|tokyo|pulkovo"
)
HEMISPHERE = {"hemisphere", "hemi", "hem", "ns", "ew", "we", "sn", "dir", "direction", "ref", "sign", "cardinal"}
# Words for the spread of a value, in place of the value.
ERRORS = {
    *("error", "errors", "err", "uncertainty", "precision", "accuracy", "resolution", "sd", "se", "std", "stdev"),
    *("sigma", "σ", "dev", "deviation", "ci", "±", "variance"),
}
_RADIANS = {"rad", "radian", "radians"}
_PACKED = {"dms", "dm", "ddm", "dmm", "ddmm", "dddmm", "ddmmss", "dddmmss"}
_DEGREES = {"d", "dd", "ddd", "degs", "grad", "grados"}
PLACE_UNITS = {
    *("m", "km", "ft", "cm", "mm", "metres", "meters", "kilometres", "kilometers", "feet", "°", "deg", "degree"),
    *("degrees", "decimal", "dd", *MINUTES, *SECONDS, *_RADIANS, *_PACKED),
}
_ANGULAR = (
    LONGITUDE | {"longitudine", "längengrad", "laengengrad", "länge"},
    LATITUDE | {"latitudine", "breitengrad", "breite"},
)
_PLANAR = ({"x", "easting", "eastings", "rechtswert"}, {"y", "northing", "northings", "hochwert"})
_COMPASS = ({"e", "east", "w", "west"}, {"n", "north", "s", "south"})
_FAMILIES = _ANGULAR, _PLANAR, _COMPASS
# Words that change nothing about a coordinate.
_NEUTRAL = {
    *("decimal", "dec", "coord", "coords", "coordinate", "coordinates", "point", "gps", "geo", "in", "of", "utm"),
    *("pos", "position", "centre", "center", "centroid", "site", "value", "negative", "positive", "neg", "is", "for"),
    *("or", "x", "y", "max", "maximum", "minimum"),
}
_GLUED = re.compile(
    r"(decimal|verbatim|dec|dd|gps|utm)?(latitude|longitude|long|lat|lon|x|y)(dd|deg|min|sec|dir|hem|dec|ns|ew|coord|km|[dms])?"
)
CRS_NAME = re.compile(r"(?i)epsg[\W_]{0,3}(\d{4,6})|(wgs|nad|etrs|ed|gda|osgb)[\W_]?(?:19)?(\d\d)(?!\d)")


class Heading(NamedTuple):
    """The meaning of a heading.

    Attributes:
        axis: 0 for x or longitude, 1 for y or latitude, or None.
        family: 0 if it is named as an angle, 1 as x or y, and 2 by a point of the compass alone.
        unit: A unit of length, "degrees", "radians", or "packed" for degrees and minutes in one number.
        sign: -1 if it counts west or south, and 0 if it is not plain which way it counts.
        unknown: Words that may change its meaning, and are not understood.
        description: How many other words it has, as "trap latitude" has one.
    """

    terms: tuple[str, ...]
    axis: int | None = None
    family: int = 0
    unit: str | None = None
    sign: int = 1
    unknown: tuple[str, ...] = ()
    description: int = 0


@lru_cache(4096)
def terms_of(heading: str) -> tuple[str, ...]:
    """The lower-case words, numbers and signs of a heading, split also within camelCase and such as LATDEG."""
    text = re.sub(r"([a-z])([A-Z])", r"\1 \2", heading[:200]).lower().replace("º", "°").replace("+/-", "±")
    text = re.sub(r"(?<![a-z])['’]", "′", re.sub(r"''|[\"”]", "″", text))
    return unglued(re.findall(r"[^\W\d_]+|\d+|[°′″±]", text), _GLUED)


def unglued(words: Iterable[str], glued: re.Pattern[str]) -> tuple[str, ...]:
    """Words, with each that matches `glued` split into the groups of that pattern."""
    parts = (found.groups() if (found := glued.fullmatch(word)) else [word] for word in words)
    return tuple(filter(None, chain.from_iterable(parts)))


@lru_cache(4096)
def read_heading(heading: str) -> Heading:
    """What a heading says. Any CRS that it names is left to `CRS_NAME`."""
    terms = terms_of(
        re.sub(r"(?i)\bx ?(?=10+\b(?! ?k?m))", " ", CRS_NAME.sub(" ", heading[:200]))
    )  # that x is a factor
    units = [_unit(term) for term in terms]
    found = [[axis for axis in (0, 1) if names[axis].intersection(terms)] for names in _FAMILIES]
    family = next((k for k, axes in enumerate(found) if axes), 0)
    if len(found[family]) != 1:
        return Heading(terms)
    axis, names = found[family][0], _FAMILIES[family]
    at = next(k for k, term in enumerate(terms) if term in names[axis])
    known = names[axis] | _COMPASS[axis] | _NEUTRAL | MINUTES | SECONDS | HEMISPHERE
    strange = [k for k, term in enumerate(terms) if term not in known and not units[k]]
    # A letter may name something else, such as a count.
    if family == 2 and (strange or HEMISPHERE.intersection(terms) or terms in (("s",), ("w",))):
        return Heading(terms)
    unit = next(filter(None, units), None)
    if "packed" in units or (unit == "degrees" and {"mm", "m", *MINUTES}.intersection(terms)):
        unit = "packed"
    unknown = tuple(terms[k] for k in strange if k > at or terms[k].isdigit() or _TELLING.fullmatch(terms[k]))
    return Heading(terms, axis, family, unit, _sign(heading, terms, axis), unknown, len(strange))


def measures_in(heading: str) -> list[str]:
    """The words of any heading that give a unit or a way of counting."""
    return [term for term in terms_of(heading) if _TELLING.fullmatch(term) or unit_named(term) or term in _RADIANS]


def _unit(term: str) -> str | None:
    named = "radians" if term in _RADIANS else "packed" if term in _PACKED else "degrees" if term in _DEGREES else None
    return named or unit_named(term)


def _sign(heading: str, terms: tuple[str, ...], axis: int) -> int:
    """Which way a column counts. "°W" counts west, but "E/W" and "negative for west" are the usual way."""
    sides, backwards = {SIDES[term] for term in terms if term in _COMPASS[axis]}, "WS"[axis]
    negative = {"negative", "neg", "minus"}.intersection(terms) or re.search(r"[ (\[]-\w|\w-[ )\]]", heading)
    if len(sides) == 1:
        return -1 if (backwards in sides) != bool(negative) else 1
    return 0 if sides and re.search(rf"(?i)\+{backwards}|\b{backwards}\w*( ?\+(?!\w)|\W+pos)", heading) else 1


def axis_columns(row: list[str], *, plainly: bool = False) -> tuple[list[int], list[int]]:
    """The columns of a row that are headed as x, and as y. `plainly` leaves out what could also be a cell of data."""
    found: tuple[list[int], list[int]] = ([], [])
    for k, cell in enumerate(row):
        named = 0 < len(cell) < 100 and (heading := read_heading(cell)).axis is not None
        if named and not (plainly and (heading.family == 2 or heading.description)) and not COORDINATE.match(cell):
            found[heading.axis or 0].append(k)
    return found
