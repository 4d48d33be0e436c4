"""Turn the cells of a table into numbers, whichever way its country writes them."""

import math
import re
from collections import Counter
from typing import SupportsFloat

import numpy as np

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.io.tables.audit import Audit
from meshrange.io.tables.cells import MISSING, Table
from meshrange.io.terrain.elevation import Notes

_NUMBER = r"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
_WITH = {mark: re.compile(_NUMBER.format(mark=mark, group=group), re.ASCII) for mark, group in (".,", ",.")}
_PLAIN = {mark: str.maketrans({" ": "", "'": "", ".": "", ",": ""} | {mark: "."}) for mark in _WITH}
_OTHER = {".": ",", ",": "."}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_UNDECIDED = "Save the table with commas between cells, decimal points and no thousands separators."
# A number in either style, for patterns that take a cell apart.
NUMBER = r"[+-]?(?:\d(?:[\d.,']| (?=\d{3}))*|[.,]\d+)(?:e[+-]?\d+)?"


def numbers_in(table: Table, which: list[int], notes: Notes, *, finite: bool) -> Floats:
    """Parse the columns `which` as numbers (rows, len(which)), with NaN for cells that are empty or marked missing.

    With `finite`, an infinity is refused.
    """
    values = _parsed(table, which, notes)
    if finite and (infinite := np.isinf(values).any(axis=1)).any():
        raise InputError(f"It has an infinity on line {table.lines[infinite.argmax()]}. Correct it, or write NaN.")
    return values


def _parsed(table: Table, which: list[int], notes: Notes) -> Floats:
    columns = [table.columns[k] for k in which]
    if isinstance(columns[0], np.ndarray):
        return np.column_stack(columns)
    cells = [str(cell) for row in zip(*columns, strict=True) for cell in row]
    filled = [k for k, cell in enumerate(cells) if cell.lower() not in MISSING]

    def place(k: int) -> str:
        return f"Line {table.lines[k // len(which)]} has {cells[k][:40]!r}"

    misfit = {mark: next((k for k in filled if not _WITH[mark].fullmatch(cells[k])), None) for mark in _WITH}
    marks = [mark for mark in _WITH if misfit[mark] is None]
    if not marks:
        raise InputError(
            f"{place(max(k or 0 for k in misfit.values()))}, which is no number, or is not written like the others. "
            "Correct it, or write NaN where there is none."
        )
    mark = marks[0]
    if len(marks) == 2 and (k := next((k for k in filled if re.search("[.,]", cells[k])), None)) is not None:
        mark = "," if "," in cells[k] else "."
        if _is_undecided(mark, table.separator, [cells[other] for other in filled]):
            raise InputError(f"{place(k)}, whose {mark!r} may mark decimals or thousands. {_UNDECIDED}")
        if table.separator == ";":
            notes.add(f"Assumed that the {mark!r} in {cells[k]} is a decimal mark, not one of thousands.", warn=True)
    values = np.full(len(cells), np.nan)
    values[filled] = [float(cells[k].translate(_PLAIN[mark])) for k in filled]
    return values.reshape(-1, len(which))


def _is_undecided(mark: str, separator: str, cells: list[str]) -> bool:
    """Whether a mark that always has three digits after it may be either. Beside 815, 1.386 may be over a thousand."""
    return any(mark not in cell and len(cell) > 2 for cell in cells) if separator == ";" else mark == ","


def unmistakable(value: SupportsFloat) -> str:
    """A number as text. With a fourth decimal, the point in 1.234 cannot be taken for a separator of thousands."""
    text = str(value).removesuffix(".0")
    return text + "0" * bool(_EITHER.fullmatch(text))


def decimal_marks(cells: list[str]) -> Counter[str]:
    """How many cells are numbers with each decimal mark, and with that one only."""
    marked = (cell for cell in cells if ("." in cell or "," in cell) and not _EITHER.fullmatch(cell))
    return Counter(next((mark for mark in _WITH if _WITH[mark].fullmatch(cell)), "") for cell in marked)


def read_numbers(cells: list[str], separator: str, elsewhere: Counter[str], audit: Audit) -> Floats:
    """The numbers in a column of records, with NaN for each cell that is no finite number.

    Only a cell such as 1,234 depends on the others, or failing those on the `decimal_marks` found `elsewhere`.
    """
    values, unsure = np.full(len(cells), np.nan), {mark: list[int]() for mark in _WITH}
    for row, cell in enumerate(cells):
        if either := _EITHER.fullmatch(cell):
            unsure[either[1]].append(row)
        elif mark := "." if _WITH["."].fullmatch(cell) else "," if _WITH[","].fullmatch(cell) else "":
            values[row] = value if math.isfinite(value := float(cell.translate(_PLAIN[mark]))) else np.nan
    for mark, rows in unsure.items():
        if rows and (decimal := _decimal_mark(mark, rows, cells, separator, elsewhere, audit)):
            values[rows] = [float(cells[row].translate(_PLAIN[decimal])) for row in rows]
    return values


def _decimal_mark(
    mark: str, rows: list[int], cells: list[str], separator: str, elsewhere: Counter[str], audit: Audit
) -> str | None:
    """The decimal mark of the `rows` that have `mark` before their last three digits. None if they are left out."""
    other, own, where = _OTHER[mark], decimal_marks(cells), audit.cite(rows[0], cells)
    seen = own if own[mark] or own[other] else elsewhere
    if seen[mark] and not seen[other] and (seen is own or not _is_undecided(mark, ";", cells)):
        return mark
    if seen[other] and not seen[mark]:
        if not any(mark in cell and not _EITHER.fullmatch(cell) and _WITH[other].fullmatch(cell) for cell in cells):
            audit.add(f"Assumed that the {mark!r} on {where} separates thousands. {_UNDECIDED}", warn=True)
        return other
    if seen[mark] > 10 * seen[other] > 0 or not (seen[other] or _is_undecided(mark, separator, cells)):
        if separator == ";" or seen[other]:
            audit.add(f"Assumed that the {mark!r} on {where} is a decimal mark, not one of thousands.", warn=True)
        return mark
    if len(rows) > max(1, len(cells) / 10):
        raise InputError(f"The {mark!r} on {where} may mark decimals or thousands. {_UNDECIDED}")
    cause = f"whose {mark!r} may mark decimals or thousands"
    audit.leave_out(np.isin(np.arange(len(cells)), rows), cause, cells, _UNDECIDED)
    return None
