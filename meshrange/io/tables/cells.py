"""Find the table in a text file: its separator, the rows above it, and its columns."""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.io.text import is_number

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "nodata"}
NUMBERLIKE = re.compile(r"[(+-]?[.,]?\d")
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|//|%|```|sep=)+\s*")
_WORD = re.compile(r'"[^"]*"|\S+(?:\s*[(\[][^\d)\]]*[)\]])?')


class Table(NamedTuple):
    """Cells, column by column: as numbers if the whole table is plain numbers, and otherwise as text.

    Attributes:
        above: The rows above the data: titles, names and units.
        lines: The line of the file that each row is on.
        gaps: Lines between rows that hold separators only.
    """

    separator: str
    above: list[list[str]]
    columns: Sequence[Floats | list[str]]
    lines: list[int]
    gaps: list[int]


def find_table(text: str) -> Table:
    """Find the table of numbers in a text, detecting its separator and skipping comments and titles."""
    lines = text.split("\n")
    comments = {k: line[mark.end() :] for k, line in enumerate(lines) if (mark := _COMMENT.match(line))}
    kept = [k for k, line in enumerate(lines) if line.strip(' \t,;|"') and k not in comments]
    sample = [lines[k] for k in kept[len(kept) // 2 :: 1 + len(kept) // 40]]
    separator = next((mark for mark in ";\t,|" if _separates(mark, sample)), " ")
    split = sorted((_split(line, separator) for line in sample), key=len) or [[]]
    typical = split[(len(split) - 1) // 2]
    width = len(typical)
    rows = (_split(lines[k], separator) for k in kept)
    first = next((at for at, row in enumerate(rows) if _is_data(row, typical)), None)
    if first is None:
        raise InputError(
            "It holds no table of numbers. Give rows of x, y and z or a grid of heights, "
            "separated by commas, semicolons, tabs or spaces."
        )
    heading = sorted(kept[:first] + [k for k in comments if k < kept[first]])
    above = [_split(comments.get(k, lines[k]), separator) for k in heading]
    kept = kept[first:]
    gaps = [k + 1 for k in sorted(set(range(kept[0], kept[-1])).difference(kept, comments)) if lines[k].strip(" ")]

    # In a table with semicolons, the point in 1.234 may separate thousands, so its cells are kept as text.
    if separator != ";":
        try:
            plain = np.loadtxt([lines[k] for k in kept], delimiter=separator.strip(" ") or None, comments=None, ndmin=2)
            return Table(separator, above, list(plain.T), [k + 1 for k in kept], gaps)
        except ValueError:
            pass
    numbered = list(_rows(lines, kept, separator, width))
    columns = [[row[k] for _, row in numbered] for k in range(width)]
    return Table(separator, above, columns, [line for line, _ in numbered], gaps)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        raise InputError(f"The quotes in {line[:40]!r} do not close. Correct that line.") from None


def _separates(mark: str, sample: list[str]) -> bool:
    """Whether a mark splits most lines into numbers. The commas in `1,5 2,5 3,5` do not."""
    grouping = "[.,']" if mark == "," else "[.,' ]"
    good = 0
    for line in sample:
        cells = _split(line, mark)
        fits = [cell.lower() in MISSING or is_number(re.sub(grouping, "", cell.strip("()-"))) for cell in cells]
        good += sum(fits) >= 3 or (len(fits) == 2 and all(fits))
    return 2 * good > len(sample)


def _is_numeric(cell: str) -> bool:
    return bool(NUMBERLIKE.match(cell)) or (cell != "" and cell.lower() in MISSING)


def _is_data(row: list[str], typical: list[str]) -> bool:
    """Return whether a row belongs to the table. One that is short or has a bad cell does, so that it is reported."""
    numeric = sum(map(_is_numeric, row))
    words = sum(map(bool, row)) - numeric
    if not words:
        return numeric >= 2 or (numeric == 1 and len(row) == len(typical))
    if len(row) != len(typical):
        return numeric > words + 1
    misplaced = sum(
        bool(cell) and not _is_numeric(cell) for cell, like in zip(row, typical, strict=True) if _is_numeric(like)
    )
    return numeric >= 2 and (misplaced <= 1 or numeric > words + 1)


def _rows(lines: list[str], kept: list[int], separator: str, width: int) -> Iterator[tuple[int, list[str]]]:
    rest = iter(kept)
    for k in rest:
        line = lines[k]
        # A quoted cell may hold a line break.
        while len(row := _split(line, separator)) < width and line.count('"') % 2 and len(line) < 10_000:
            if (more := next(rest, None)) is None:
                break
            line += " " + lines[more]
        if len(row) < width or any(row[width:]):
            raise InputError(f"Line {k + 1} has {len(row)} cells where most have {width}. Complete or remove it.")
        yield k + 1, row[:width]
