"""A table of named points, as spreadsheets save it."""

import csv
import io
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from meshrange.arrays import Floats
from meshrange.errors import InputError, warn
from meshrange.io.georeference import from_file_coordinates, from_longitude_latitude, is_terrain
from meshrange.io.options import unit_named
from meshrange.io.refusals import refuse_impostors, within
from meshrange.io.tables.cells import MISSING, NUMBERLIKE, Table
from meshrange.io.tables.decimals import numbers_in
from meshrange.io.tables.headings import AXES, LATITUDE, LONGITUDE, SUMMARY, columns_named, words_of
from meshrange.io.tables.wkt import with_wkt_split
from meshrange.io.terrain.elevation import Notes
from meshrange.io.text import read_numeric_text
from meshrange.io.vectors.kinds import is_vector_file, refuse_other_vectors, split_layer
from meshrange.surface.surface import Surface

if TYPE_CHECKING:
    from meshrange.io.vectors.points import VectorPoints

# In the order in which they are preferred.
_LABELS = ("name", "site", "label", "sample", "id", "place", "point", "population", "locality", "location", "station")
# A title and some notes may stand above the headings.
_HEADING_WITHIN = 50
_ANGLE = re.compile(
    r"""([NSEW]?) *([+-]?)(\d+(?:[.,]\d+)?) *(?:[°º] *(?:(\d+(?:[.,]\d+)?) *['′’] *"""
    r"""(?:(\d+(?:[.,]\d+)?) *(?:["″”]|''))?)?)? *([NSEW]?)"""
)
_COMPASS = re.compile(r"[°º]|\d *[NSEW]$|^[NSEW] *\d")

_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class PointTable:
    """Named points, with the table's other columns.

    Attributes:
        names: One for each point, all different. Points that have none are numbered from 1.
        coordinates: (n, 2) or (n, 3) as typed, with x or longitude first.
        degrees: Whether the headings say that they are longitude and latitude.
        others: The headings of the columns that hold neither names nor coordinates.
        vector: Where they came from, if that is a vector file, which has its own CRS.
    """

    names: list[str]
    coordinates: Floats
    degrees: bool
    others: list[str]
    path: str
    cells: Table
    vector: "VectorPoints | None" = None

    def on(self, surface: Surface) -> Floats:
        """The points in a surface's coordinates. On terrain they lie on the ground, whatever heights they have."""
        with _reading(self.path) as notes:
            if self.degrees:
                return from_longitude_latitude(surface, self.coordinates[:, :2])
            typed = self.coordinates if self.vector is None else self.vector.in_file_of(surface, notes)
            return from_file_coordinates(surface, typed[:, : 2 if is_terrain(surface) else 3])

    def text(self, heading: str) -> list[str]:
        """The cells of a column, whose heading may be given in any letter case."""
        return list(map(str, self.cells.columns[self._column(heading)]))

    def numbers(self, heading: str) -> Floats:
        """(n,) the numbers in a column, with NaN where a cell is empty."""
        column = self._column(heading)
        with _reading(self.path) as notes:
            return numbers_in(self.cells, [column], notes)[:, 0]

    def _column(self, heading: str) -> int:
        headings = self.cells.above[0]
        found = [k for k, name in enumerate(headings) if name == heading]
        found = found or [k for k, name in enumerate(headings) if _plain(name) == _plain(heading)]
        if len(found) != 1:
            raise InputError(
                f"{self.path} has {len(found) or 'no'} columns named {heading!r}. "
                f"Choose one of {', '.join(map(repr, filter(None, headings))):.400}."
            )
        return found[0]


def read_points(path: str | os.PathLike[str]) -> PointTable:
    """Read a table whose headings name x and y, or longitude and latitude, and perhaps z, a name and other things."""
    name = os.fsdecode(path)
    with _reading(name) as notes:
        if is_vector_file(file := split_layer(name)[0]):
            return _from_vector_file(name, notes)
        try:
            refuse_other_vectors(file)
            refuse_impostors(file)
            text = read_numeric_text(file)
        except OSError as error:
            raise InputError(f"Cannot read it: {error.strerror or error}. Check its name and permissions.") from error
        table = _find_table(text, notes)
        headings = table.above[0]
        words = [words_of(heading) for heading in headings]
        axes = _axes(headings, words, notes)
        degrees = bool(LONGITUDE.intersection(words[axes[0]]) and LATITUDE.intersection(words[axes[1]]))
        coordinates = _coordinates(table, axes, degrees, notes)
        axes = axes[: coordinates.shape[1]]
        label = _label_column(table, words, axes)
        names = _distinct([""] * len(coordinates) if label is None else list(map(str, table.columns[label])))
        others = [heading for k, heading in enumerate(headings) if heading and k not in (*axes, label)]
        return PointTable(names, coordinates, degrees, others, name, table)


def _from_vector_file(name: str, notes: Notes) -> PointTable:
    from meshrange.io.vectors.points import VectorPoints  # only now, since it loads a second GDAL

    points = VectorPoints(name, notes)
    table, headings = points.attributes, points.attributes.above[0]
    label = _label_column(table, [words_of(heading) for heading in headings], [])
    names = _distinct(list(map(str, table.lines if label is None else table.columns[label])))
    others = [heading for k, heading in enumerate(headings) if k != label]
    return PointTable(names, points.coordinates, False, others, name, table, points)


@contextmanager
def _reading(name: str) -> Iterator[Notes]:
    notes = Notes()
    with within(name):
        yield notes
    for caveat in notes.caveats:
        warn(f"{name}: {caveat}")


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading).casefold()


def _rows(text: str, separator: str) -> list[_Row]:
    """The rows that hold anything, each with the line on which it ends."""
    if separator == " ":
        text = "\n".join(" ".join(line.split()) for line in text.split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [" ".join(cell.split()) for cell in row]) for row in reader]
    except csv.Error:
        raise InputError(f"The quotes before line {reader.line_num} do not close. Correct them.") from None
    return [(line, row) for line, row in rows if any(row)]


def _names_axes(row: list[str]) -> bool:
    words = [words_of(cell) for cell in row]
    x, y = (columns_named(words, names) for names in AXES[:2])
    return bool(x and y and len({*x, *y}) > 1) and not any(NUMBERLIKE.match(row[k]) for k in x + y)


def _is_comment(row: list[str], width: int) -> bool:
    """A name may begin with #, but a comment has few numbers after it."""
    marked = row[0].startswith(("#", "//", "%", "```", "sep="))
    return marked and (len(row) != width or sum(bool(NUMBERLIKE.match(cell)) for cell in row) < 2)


def _find_table(text: str, notes: Notes) -> Table:
    """The table, with its headings as the one row above it."""
    for separator in ";\t,| ":
        rows = _rows(text, separator)
        if not any(_names_axes(row) for _, row in rows[:_HEADING_WITHIN]):
            rows = with_wkt_split(rows)
        # The last, since a title may speak of latitude and longitude too.
        found = [k for k, (_, row) in enumerate(rows[:_HEADING_WITHIN]) if _names_axes(row)]
        found = [k for k in found if not any(NUMBERLIKE.match(cell) for cell in rows[k][1])] or found[:1]
        found = [k for k in found if rows[k][1] == rows[found[-1]][1]]
        if found and (body := _body(rows[found[0] + 1 :], rows[found[0]][1], separator)):
            headings = rows[found[0]][1]
            headings = [headings[0].lstrip("#/% "), *headings[1:]]
            return _table(separator, headings[1:] if separator == " " and not headings[0] else headings, body)
    return _without_headings(text, notes)


def _body(rows: list[_Row], headings: list[str], separator: str) -> list[_Row]:
    """The rows of points, or none if the separator is not this table's."""
    rows = [(line, row) for line, row in rows if row != headings and not _is_comment(row, len(headings))]
    # A row of units, or the rule of a Markdown table.
    if rows and all(unit_named(cell.strip("()[]")) or not cell.strip("-:") for cell in rows[0][1]):
        rows = rows[1:]
    numeric = sum(sum(bool(re.search(r"\d", cell)) for cell in row) >= 2 for _, row in rows)
    return rows if 2 * numeric >= len(rows) or (separator != " " and all(len(row) > 1 for _, row in rows)) else []


def _table(separator: str, headings: list[str], body: list[_Row]) -> Table:
    # R leaves out the heading of its row names.
    if all(len(row) == len(headings) + 1 and row[-1] for _, row in body) and (
        [row[0] for _, row in body] == [str(k + 1) for k in range(len(body))]
    ):
        headings = ["", *headings]
    width = len(headings)
    named = max(k for k, heading in enumerate(headings) if heading) + 1
    for line, row in body:
        if any(row[width:]) or len(row) < named:
            raise InputError(
                f"Line {line} has {len(row)} cells under {named} headings. "
                f"Complete it, or put quotes round any cell that holds a {separator!r}."
            )
        if SUMMARY.fullmatch(next(filter(None, row))):
            raise InputError(f"Line {line} is a row of totals, not a point. Remove it.")
    columns = [[row[k] if k < len(row) else "" for _, row in body] for k in range(width)]
    return Table(separator, [headings], columns, [line for line, _ in body], [])


def _without_headings(text: str, notes: Notes) -> Table:
    """Rows of two or three numbers, perhaps after a name."""
    for separator in ";\t,| ":
        rows = [(line, row) for line, row in _rows(text, separator) if not _is_comment(row, 0)]
        kinds = {tuple(bool(re.fullmatch(r"[-+.,\deE]*\d\.?", cell)) for cell in row) for _, row in rows}
        if len(kinds) == 1 and (count := sum(kind := kinds.pop())) in (2, 3) and all(kind[1:]):
            headings = ["name"] * (not kind[0]) + list("xyz"[:count])
            notes.add(
                f"Assumed that the columns are {', '.join(headings)}. Name them in a first line to confirm that.",
                warn=True,
            )
            return _table(separator, headings, rows)
    raise InputError(
        "It holds no table of points. Give a line of headings, such as name,x,y or name,longitude,latitude, "
        "and then a line for each point."
    )


def _axes(headings: list[str], words: list[list[str]], notes: Notes) -> list[int]:
    x, y, z = (columns_named(words, names) for names in AXES)
    longitude, latitude = columns_named(words, LONGITUDE), columns_named(words, LATITUDE)
    # Field records often give both, and only degrees say what they are.
    if len(x) > 1 and len(y) > 1 and len(longitude) == len(latitude) == 1:
        x, y = longitude, latitude
        notes.add(f"Assumed that {headings[x[0]]!r} and {headings[y[0]]!r} place the points. Keep one pair.", warn=True)
    if len(x) != 1 or len(y) != 1 or x == y:
        raise InputError(
            f"Its columns are {', '.join(headings)!r:.200}. Name exactly one x (or longitude) and one y (or latitude)."
        )
    z = [k for k in z if words[k][0] == "z"] or z
    return x + y + (z if len(z) == 1 and z not in (x, y) else [])


def _coordinates(table: Table, axes: list[int], degrees: bool, notes: Notes) -> Floats:
    if degrees and any(_COMPASS.search(str(cell)) for k in axes[:2] for cell in table.columns[k]):
        columns = (zip(table.lines, map(str, table.columns[k]), strict=True) for k in axes[:2])
        xy = np.array([[_angle(*cell, sides) for cell in c] for c, sides in zip(columns, ("EW", "NS"), strict=True)]).T
    else:
        xy = numbers_in(table, axes[:2], notes)
    if not (placed := np.isfinite(xy).all(axis=1)).all():
        raise InputError(f"Line {table.lines[np.argmin(placed)]} has no x or no y. Complete or remove it.")
    if degrees and (wild := (np.abs(xy) > [360, 90]).any(axis=1)).any():
        raise InputError(
            f"Line {table.lines[np.argmax(wild)]} has the longitude {xy[wild][0, 0]:g} and the latitude "
            f"{xy[wild][0, 1]:g}, which is no place. Check the order of the headings."
        )
    # A column of heights with gaps or words is a remark, and no coordinate.
    if len(axes) == 3 and all(NUMBERLIKE.match(str(cell)) for cell in table.columns[axes[2]]) and not degrees:
        xyz = numbers_in(table, axes, Notes())
        if not (finite := np.isfinite(xyz[:, 2])).all():
            raise InputError(f"Line {table.lines[np.argmin(finite)]} has a z that is no finite number. Correct it.")
        return np.asarray(xyz)
    return xy


def _angle(line: int, cell: str, sides: str) -> float:
    """Degrees from text such as 37.5°N or 119°33′24″W."""
    if cell.lower() in MISSING:
        return np.nan
    found = _ANGLE.fullmatch(cell)
    side = found[1] + found[6] if found else ""
    parts = [float((part or "0").replace(",", ".")) for part in found.groups()[2:5]] if found else []
    if found is None or side not in ("", *sides) or (side and found[2]) or max(parts[1:]) >= 60:
        raise InputError(f"Line {line} has {cell[:40]!r}, which is no angle here. Write it in decimal degrees.")
    return (parts[0] + parts[1] / 60 + parts[2] / 3600) * (-1 if found[2] == "-" or side == sides[1] else 1)


def _label_column(table: Table, words: list[list[str]], axes: list[int]) -> int | None:
    """The column that is headed like names; failing that, the first that holds words."""
    free = [k for k in range(len(words)) if k not in axes]
    headed = [k for label in _LABELS for k in free if words[k] == [label]]
    headed += [k for label in _LABELS for k in free if label in words[k] and words[k][-1] in _LABELS]
    wordy = [k for k in free if any(c.lower() not in MISSING and not NUMBERLIKE.match(c) for c in table.columns[k])]
    return next(iter(headed + wordy), None)


def _distinct(names: list[str]) -> list[str]:
    """A name that comes again is numbered, as in "Hoca Cesme (2)"."""
    names = [unicodedata.normalize("NFC", name) or str(row) for row, name in enumerate(names, 1)]
    taken, seen, distinct = set(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        distinct.append(f"{name} ({seen[name]})" if seen[name] > 1 else name)
    return distinct
