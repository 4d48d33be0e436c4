"""Turn the cells of a table into numbers, whichever way its country writes them."""

import re

import numpy as np

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.io.tables.cells import MISSING, Table
from meshrange.io.terrain.elevation import Notes

_NUMBER = r"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
_WITH = {mark: re.compile(_NUMBER.format(mark=mark, group=group), re.ASCII) for mark, group in (".,", ",.")}


def numbers_in(table: Table, which: list[int], notes: Notes) -> Floats:
    """Parse the columns `which` as numbers (rows, len(which)), with NaN for cells that are empty or marked missing."""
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
        # Every mark has three digits after it. Beside 815, 1.386 may well be over a thousand.
        mark = "," if "," in cells[k] else "."
        whole = any(mark not in cells[other] and len(cells[other]) > 2 for other in filled)
        if (table.separator == ";" and whole) or (table.separator != ";" and mark == ","):
            raise InputError(
                f"{place(k)}, whose {mark!r} may mark decimals or thousands. "
                "Save the table with commas between cells, decimal points and no thousands separators."
            )
        if table.separator == ";":
            notes.add(f"Assumed that the {mark!r} in {cells[k]} is a decimal mark, not one of thousands.", warn=True)
    plain = str.maketrans({" ": "", "'": "", ".": "", ",": ""} | {mark: "."})
    values = np.full(len(cells), np.nan)
    values[filled] = [float(cells[k].translate(plain)) for k in filled]
    return values.reshape(-1, len(which))
