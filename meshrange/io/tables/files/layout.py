"""Find the headings of a table of places among its first rows, and gather the rows beneath them."""

import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from meshrange import limits
from meshrange.errors import InputError
from meshrange.io.tables.audit import Audit
from meshrange.io.tables.cells import NUMBERLIKE
from meshrange.io.tables.files.delimited import Row
from meshrange.io.tables.headings import SUMMARY
from meshrange.io.tables.places.headings import COORDINATE, PLACE_UNITS, axis_columns, terms_of
from meshrange.io.tables.places.wkt import is_point
from meshrange.io.tables.sheet import BLANKS, Sheet, packed
from meshrange.io.tables.times.headings import TIME_UNITS
from meshrange.io.text import is_number

# A name may begin with #, as #1 does, and so do a spreadsheet's errors.
COMMENT = re.compile(r"\s*(#(?!\d|[A-Z/0]+[!?]|N/A)|//|/\*|%|```|sep=)")
_MOST_CANDIDATES, _MOST_REMARKS = 20, 1000
_CELLS_IN_BLOCK, _CHARACTERS_IN_BLOCK = 200_000, 10_000_000
_NUMBER = re.compile(r"\s*[NSEW]?[ +-]{0,2}\d[\d\W]*[NSEW]?")


class Layout(NamedTuple):
    """Where a table begins, and what its rows look like.

    Attributes:
        headings: With any units from the row beneath them.
        preamble: The rows of headings and units as they are written, which come again where files were joined.
        line: That of the headings.
        after: The last line that is not data.
        width: How many cells most rows have, with empty ones at the end.
        score: How many of the first rows look like places. Those that have every cell count more.
        assumed: Whether the file has no headings, so that these are a guess.
    """

    headings: list[str]
    titles: list[str]
    preamble: list[list[str]]
    line: int
    after: int
    width: int
    score: int
    assumed: bool = False


def find_layout(rows: list[Row]) -> Layout | None:
    """The layout under the first row of headings that has places beneath it. A title may speak of latitude too."""
    rows = [(line, [" ".join(cell.split()) for cell in row]) for line, row in rows]
    candidates = [at for at, (_, row) in enumerate(rows) if _names_axes(row)] or _above_geometry(rows)
    # A row such as "°W, °S" beneath the headings is no other table.
    candidates = [at for at in candidates if at - 1 not in candidates or not _holds_units(rows[at][1])]
    failed = []
    for at in candidates[:_MOST_CANDIDATES]:
        # Up to the next headings that are not the same.
        end = next((other for other in candidates if other > at and rows[other][1] != rows[at][1]), len(rows))
        if (layout := _layout_at(rows[:end], at)).score:
            return layout
        failed.append(layout)
    return max(failed, key=lambda layout: len(layout.headings), default=None)


def _names_axes(row: list[str]) -> bool:
    # Beside numbers, E and N are hemispheres.
    return all(axis_columns(row, plainly=any(map(COORDINATE.match, row))))


def _above_geometry(rows: list[Row]) -> list[int]:
    cells = ((at, k) for at, (_, row) in enumerate(rows) for k, cell in enumerate(row) if is_point(cell))
    first, column = next(cells, (0, 0))
    above = [at for at in range(first) if len(row := rows[at][1]) > column and row[column].lower() not in BLANKS]
    above = [at for at in above if not re.search(r"(?i)\(\s*[-\d(]|empty$", rows[at][1][column])]
    above = [at for at in above if not any(map(_NUMBER.fullmatch, rows[at][1]))]
    named = [at for at in above if re.search("(?i)wkt|geom", rows[at][1][column])]
    return (named or above)[-1:]


def _layout_at(rows: list[Row], at: int) -> Layout:
    after, written = rows[at]
    titles = [" ".join(filter(None, row)) for _, row in rows[:at]]
    headings, preamble = [written[0].lstrip("#/% "), *written[1:]], [written]
    for line, row in takewhile(lambda numbered: _holds_units(numbered[1]), rows[at + 1 : at + 3]):
        headings, preamble, after = _with_units(headings, row), [*preamble, row], line
    body = [row for line, row in rows if line > after and row not in preamble and not _is_comment(row)]
    usual = Counter(map(len, body)).most_common(1)[0][0] if body else len(headings)
    if written[0] and not headings[0] and usual == len(headings) - 1:  # as in "# x y"
        headings = headings[1:]
    # R leaves out the heading of its row names.
    numbered = [row[0] == str(k) and len(row) == len(headings) + 1 and row[-1] != "" for k, row in enumerate(body, 1)]
    if body and numbered[0] and 2 * sum(numbered) > len(body):
        headings = ["", *headings]
    width = max(usual, len(headings))
    while len(headings) > 1 and not headings[-1] and 2 * sum(any(r[len(headings) - 1 :]) for r in body) <= len(body):
        headings = headings[:-1]
    x, y = axis_columns(headings)
    score = 0
    for row in body:
        if not any(row[len(headings) :]):
            in_axes = all(any(k < len(row) and COORDINATE.match(row[k]) for k in axis) for axis in (x, y))
            score += (in_axes or any(map(is_point, row))) * (1 if len(row) < len(headings) else 3)
    return Layout(headings, titles, preamble, rows[at][0], after, width, score)


def _holds_units(row: list[str]) -> bool:
    """Whether a row holds units, or is the rule of a Markdown table."""
    terms = [terms_of(cell) for cell in row if cell.lower() not in BLANKS and cell.strip("-:=_ ")]
    if any(map(COORDINATE.match, row)) or any(map(is_point, row)):
        return False
    known = sum(bool({*words} & (PLACE_UNITS | TIME_UNITS | {"east", "west", "north", "south"})) for words in terms)
    # A record that has lost its numbers may still have its N and E.
    return 2 * known > len(terms) if terms else any("--" in cell for cell in row)


def _with_units(headings: list[str], units: list[str]) -> list[str]:
    """Headings with the units beneath them. One that is merged over degrees, minutes and seconds covers all three."""
    joined, last = [], ""
    for k in range(max(len(headings), len(units))):
        heading, unit = "".join(headings[k : k + 1]), "".join(units[k : k + 1]).strip("-:=_()[] ")
        last = heading or last
        joined.append(f"{last} ({unit})" if unit else heading)
    return joined


def _is_comment(row: list[str]) -> bool:
    """A record may begin like a comment, but has a cell that is a number."""
    return bool(COMMENT.match(row[0])) and not any(_NUMBER.fullmatch(cell) or is_point(cell) for cell in row[1:])


def assume_layout(rows: list[Row]) -> Layout | None:
    """The layout of a table with no headings: rows of two or three numbers, perhaps after a name."""
    rows = [(line, [cell.strip() for cell in row]) for line, row in rows if not COMMENT.match(row[0])]
    kinds = [tuple(bool(re.fullmatch(r"[-+.,\deE]{0,40}\d\.?", cell)) for cell in row) for _, row in rows]
    if not kinds:
        return None
    kind, score = Counter(kinds).most_common(1)[0]
    # A first row of another kind may be headings that say something else.
    if sum(kind) not in (2, 3) or not all(kind[1:]) or kinds[0] != kind or 2 * score <= len(rows):
        return None
    headings = ["name"] * (not kind[0]) + list("xyz"[: sum(kind)])
    ids = sorted({int(row[0]) for _, row in rows if re.fullmatch("[0-9]{1,9}", row[0])})
    if kind == (True,) * 3 and len(ids) > 1 and ids[0] <= 1 and ids[-1] - ids[0] < len(ids):
        # Circuitscape's focal points are id, x and y. Few surfaces are so narrow that they could be x, y and z.
        second = [float(row[1]) for _, row in rows if len(row) == 3 and is_number(row[1])]
        if not second or max(second) - min(second) < 100 * len(ids):
            raise InputError(
                "It has no headings, and its first column counts up, so its columns may be id, x and y or x, y and z. "
                "Name them in a first line, such as: id x y"
            )
        headings = ["id", "x", "y"]
    return Layout(headings, [], [], 0, 0, len(headings), score, assumed=True)


def gather(rows: Iterable[Row], layout: Layout, separator: str, audit: Audit, *, ragged: bool = False) -> Sheet:
    """The sheet of the rows beneath the headings. With `ragged`, rows end at their last filled cell."""
    count, lines, ordinals, blocks = len(layout.headings), array("q"), array("q"), []
    faults: dict[str, array[int]] = {"of totals": array("q"), "with too few or too many cells": array("q")}
    totals, broken = faults.values()
    block: list[list[str]] = []
    size, remarks = 0, list(layout.titles)
    for ordinal, (line, row) in enumerate(_records(rows, layout, remarks), 1):
        if SUMMARY.fullmatch((row[0] or next(filter(None, row), "")).strip()):
            totals.append(line)
        # Where a cell is lacking or split in two, nothing says which, so the others may be in the wrong columns.
        elif len(row) != count and (
            any(map(str.strip, row[count:])) or not (ragged or count < len(row) <= layout.width)
        ):
            broken.append(line)
        else:
            block.append(row if len(row) == count else (row + [""] * count)[:count])
            lines.append(line)
            ordinals.append(ordinal)
            size += sum(map(len, row))
            if len(block) * count >= _CELLS_IN_BLOCK or size >= _CHARACTERS_IN_BLOCK:
                limits.check_table(cells=len(lines) * count)
                blocks.append([packed(column) for column in zip(*block, strict=True)])
                block, size = [], 0
    if block:
        blocks.append([packed(column) for column in zip(*block, strict=True)])
    remedies = [
        "",
        f"There are {count} columns up to the last heading. Give each its own, as in lat_deg and lat_min."
        if ragged
        else f"There are {count} headings. Put quotes round a cell that holds {separator!r}.",
    ]
    for (cause, found), remedy in zip(faults.items(), remedies, strict=True):
        if found:
            audit.count(len(found), cause, [f"line {line}" for line in found[:3]], remedy)
    stored = np.ones(len(lines), bool)
    return Sheet(layout.headings, remarks, separator, blocks, stored, np.array(lines), np.array(ordinals))


def _records(rows: Iterable[Row], layout: Layout, remarks: list[str]) -> Iterator[Row]:
    """The rows of data, without headings that come again. Comments are added to the `remarks`."""
    for line, row in rows:
        if line <= layout.after:
            continue
        if _is_comment(row):
            if len(remarks) < _MOST_REMARKS:
                remarks.append(" ".join(" ".join(row).split())[:500])
            continue
        if not any(map(NUMBERLIKE.match, row)):
            if (cells := [" ".join(cell.split()) for cell in row]) in layout.preamble or not any(cells):
                continue
            if all(axis_columns(cells, plainly=True)):
                raise InputError(f"Line {line} has the headings of another table. Give each table a file of its own.")
        yield line, row
