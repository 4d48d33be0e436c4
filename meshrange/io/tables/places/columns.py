"""Choose the columns that give a table's places, and account for every other one that looks as if it might."""

import re
from typing import NamedTuple

from meshrange.errors import InputError
from meshrange.io.options import unit_named
from meshrange.io.tables.audit import Audit
from meshrange.io.tables.headings import AXES, columns_named, words_of
from meshrange.io.tables.places.angles import sides_in
from meshrange.io.tables.places.headings import (
    BACKWARDS,
    COORDINATE,
    ERRORS,
    FORWARDS,
    HEMISPHERE,
    MINUTES,
    SECONDS,
    SIDES,
    Heading,
    read_heading,
)
from meshrange.io.tables.places.wkt import is_point
from meshrange.io.tables.sheet import Sheet

_DARWIN_CORE = [("decimal", "longitude"), ("decimal", "latitude")]
_OF_PLACE = {"coordinate", "coordinates", "coord", "coords", "position", "location", "gps", "spatial"}
_SIDE = re.compile(rf"(?i)°? ?([nsewo]|[ns][ew]|{BACKWARDS}|{FORWARDS})\.?|\+|[+-]?1")


class Axis(NamedTuple):
    """The columns of one coordinate."""

    value: int
    minutes: int | None = None
    seconds: int | None = None
    hemisphere: int | None = None

    @property
    def columns(self) -> list[int]:
        return [column for column in self if column is not None]


class PlaceColumns(NamedTuple):
    """Either x and y, and perhaps z, or else a column of WKT."""

    axes: list[Axis]
    z: int | None = None
    wkt: int | None = None

    @property
    def columns(self) -> list[int]:
        return [k for axis in self.axes for k in axis.columns] + [k for k in (self.z, self.wkt) if k is not None]


def is_darwin_core(sheet: Sheet) -> bool:
    """Whether a table follows the standard of GBIF, which says what each of its many columns is."""
    terms = {read_heading(heading).terms for heading in sheet.headings}
    keys = {"gbifid", "occurrenceid", "basisofrecord"}.intersection(map(str.lower, sheet.headings))
    return bool(keys) and terms.issuperset(_DARWIN_CORE)


def choose_columns(sheet: Sheet, audit: Audit) -> PlaceColumns:
    """The columns to read places from."""
    headings = [read_heading(heading) for heading in sheet.headings]
    if is_darwin_core(sheet):
        chosen = PlaceColumns([Axis([one.terms for one in headings].index(terms)) for terms in _DARWIN_CORE])
    else:
        named = [k for k, one in enumerate(headings) if one.axis is not None and not ERRORS.intersection(one.terms)]
        filled = [k for k in named if _holds_coordinates(sheet.sample(k))]
        geometry = [k for k in range(len(headings)) if any(map(is_point, sheet.sample(k)))]
        if geometry and {headings[k].axis for k in filled} != {0, 1}:
            chosen = PlaceColumns([], wkt=geometry[0])
        else:
            axes = _axes(sheet, headings, filled if {headings[k].axis for k in filled} == {0, 1} else named)
            axes = [_with_hemisphere(sheet, headings, axis, k) for k, axis in enumerate(axes)]
            chosen = PlaceColumns(axes, _z(sheet, [k for axis in axes for k in axis.columns]))
        _warn_of_others(sheet, headings, chosen, filled + geometry, audit)
    errors = [k for k, one in enumerate(headings) if one.axis is not None or _OF_PLACE.intersection(one.terms)]
    if errors := [k for k in errors if ERRORS.intersection(headings[k].terms)]:
        audit.add(f"Places are taken as exact, whatever is in {sheet.named(errors)}.")
    return chosen


def _holds_coordinates(cells: list[str]) -> bool:
    """Whether a column has numbers, and is not one of hemispheres."""
    return sum(bool(COORDINATE.match(cell)) for cell in cells) > sum(any(sides_in(cell)) for cell in cells)


def _axes(sheet: Sheet, headings: list[Heading], named: list[int]) -> list[Axis]:
    found = [_with_parts(headings, [k for k in named if headings[k].axis == axis]) for axis in (0, 1)]

    def rank(axis: Axis) -> tuple[int, int, bool]:
        # Field records often give both degrees and metres, and only degrees say what they are.
        heading = headings[axis.value]
        return heading.description + 2 * (heading.family == 2), heading.family, axis.minutes is None

    paired = set.intersection(*({headings[axis.value].family for axis in options} for options in found))
    best: list[Axis] = []
    for options in found:
        options = [axis for axis in options if not paired or headings[axis.value].family in paired]
        if best and paired:
            options = [axis for axis in options if headings[axis.value].family == headings[best[0].value].family]
        options.sort(key=rank)
        if not options or (len(options) > 1 and rank(options[0]) == rank(options[1])):
            raise InputError(
                f"Its columns are {sheet.named(range(len(headings)))}. "
                "Name exactly one x (or longitude) and one y (or latitude)."
            )
        best.append(options[0])
    return best


def _with_parts(headings: list[Heading], columns: list[int]) -> list[Axis]:
    """The ways to read one coordinate from the `columns` named for it, each with its minutes and seconds."""
    # Beside a maximum, "min" is a minimum.
    bounded = any({"max", "maximum"}.intersection(headings[k].terms) for k in columns)

    def is_part(k: int, words: set[str], letter: str) -> bool:
        if k >= len(headings) or bounded or (heading := headings[k]).unit in ("packed", "degrees"):
            return False
        if k not in columns:  # as in Lat, Min, Sec
            return bool(heading.terms) and {term for term in heading.terms if not term.isdigit()} <= {*words, letter}
        return bool(words.intersection(heading.terms)) or (heading.family == 0 and letter in heading.terms)

    minutes = [k for k in columns if is_part(k, MINUTES, "m")]
    seconds = [k for k in columns if is_part(k, SECONDS, "s" if minutes else "")]
    wholes = [k for k in columns if k not in minutes + seconds]
    axes = [Axis(k) for k in wholes]
    for at, k in enumerate(wholes):
        if headings[k].family != 0 and headings[k].unit != "degrees":
            continue
        # Minutes belong to the last column of degrees before them.
        low, high = k if at else -1, [*wholes, len(headings)][at + 1]
        own = [part for part in minutes if low < part < high] or [k + 1] * is_part(k + 1, MINUTES, "m")
        if own:
            finer = [part for part in seconds if low < part < high] or [own[0] + 1] * is_part(own[0] + 1, SECONDS, "s")
            axes[at] = Axis(k, own[0], *finer[:1])
    return axes


def _with_hemisphere(sheet: Sheet, headings: list[Heading], axis: Axis, number: int) -> Axis:
    """With the column whose cells give its hemisphere, if that is headed so or is beside it under no heading."""
    beside = (max(axis.columns) + 1, min(axis.columns) - 1)
    for k in sorted(range(len(headings)), key=lambda k: k not in beside):
        terms = {term for term in headings[k].terms if not term.isdigit()}
        named = headings[k].axis == number and headings[k].family != 2
        vague = terms <= {"dir", "direction", "ref", "sign", "unnamed"}
        if k not in axis.columns and (k in beside if vague else named or terms <= {*HEMISPHERE, *SIDES, "or"}):
            cells = sheet.sample(k)
            if 2 * sum(sides_in(cell)[number] != 0 for cell in cells) > len(cells):
                return axis._replace(hemisphere=k)
    return axis


def _z(sheet: Sheet, taken: list[int]) -> int | None:
    words = [words_of(heading) for heading in sheet.headings]
    found = [k for k in columns_named(words, AXES[2]) if k not in taken and not ERRORS.intersection(words[k])]
    found = [k for k in found if words[k][0] == "z"] or found
    return found[0] if len(found) == 1 else None


def _warn_of_others(sheet: Sheet, headings: list[Heading], chosen: PlaceColumns, like: list[int], audit: Audit) -> None:
    """Warn of columns that were not chosen, but are headed `like` places or hold what could change them."""
    others, taken = [], chosen.columns
    for k, heading in enumerate(headings):
        if k in taken:
            continue
        terms, beside = {*heading.terms}, k - 1 in taken or k + 1 in taken
        if k in like:
            suspect = heading.terms not in (("n",), ("e",))
        elif heading.axis is not None and heading.family != 2:
            suspect = not terms & ERRORS and bool(sheet.sample(k)) and not heading.description
        elif terms & {"hemisphere", "hemi", "ns", "ew"} or terms in ({"n", "s"}, {"e", "w"}):
            suspect = bool(sheet.sample(k))
        elif terms & {"unit", "units"}:
            suspect = any(map(unit_named, sheet.sample(k)))
        elif terms <= MINUTES | SECONDS:
            suspect = k - 1 in taken and any(map(COORDINATE.match, sheet.sample(k))) and headings[k - 1].family == 0
        else:
            suspect = False
        others += [k] * (suspect or _may_give_signs(sheet, k, terms, beside))
    if others:
        audit.add(
            f"Took places from {sheet.named(taken)}, and made no use of {sheet.named(others)}. "
            "If that is right, remove or rename what was not used.",
            warn=True,
        )


def _may_give_signs(sheet: Sheet, column: int, terms: set[str], beside: bool) -> bool:
    """Whether a column holds only hemispheres or signs, of which some count backwards."""
    if not all(map(_SIDE.fullmatch, sample := sheet.sample(column))) or not (sample or "sign" in terms):
        return False
    cells = set(sheet.typed(column))
    sides = [sides_in(cell) for cell in cells]
    # Further from the places, one that points along both axes is the aspect of a slope, or a wind.
    if not beside and any(east for east, _ in sides) and any(north for _, north in sides):
        return False
    if "sign" in terms or (beside and "+" in cells):
        return bool(cells & {"-", "-1"})
    return any(min(side) < 0 for side in sides) or any(re.fullmatch(f"(?i){BACKWARDS}", cell) for cell in cells)
