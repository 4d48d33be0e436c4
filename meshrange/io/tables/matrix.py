"""A matrix with names on its rows and columns, as CSV."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.files import atomic

_MONTH = (
    "(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|(nov|dec)(ember)?)"
)
# What a spreadsheet would run as a formula, or turn into a number, a date, a time or a truth value.
_NOT_TEXT = re.compile(
    rf"\s*([=+\-@].*|true|false|[\d\s.,:/%$€£()+-]*\d[\d\s.,:/%$€£()+-]*(e[+-]?\d+|[ap]m)?"
    rf"|{_MONTH}[\s./-]*\d[\d\s,./-]*|\d+[\s./-]*{_MONTH}[\d\s,./-]*)\s*",
    re.IGNORECASE | re.DOTALL,
)


def as_text(name: str) -> str:
    """Escape a name for a CSV cell, with a leading apostrophe if a spreadsheet would change it or run it.

    Quotes round a cell do not prevent that.
    """
    unchanged = re.fullmatch("0|[1-9][0-9]{0,10}", name) or not _NOT_TEXT.fullmatch(name[:200])
    return name if unchanged else f"'{name}"


def write_matrix(path: Path, matrix: Floats, rows: Sequence[str], columns: Sequence[str] | None = None) -> None:
    """Write (n, m) numbers with a name before each row and above each column. By default the columns are the rows."""
    columns = rows if columns is None else columns
    if np.shape(matrix) != (len(rows), len(columns)):
        raise InputError(f"A matrix of shape {np.shape(matrix)} cannot have {len(rows)} × {len(columns)} names.")
    # Without the byte-order mark, Excel reads UTF-8 as a Western encoding.
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["name", *map(as_text, columns)])
        for name, values in zip(rows, matrix, strict=True):
            writer.writerow([as_text(name), *(f"{value:.12g}" for value in values.tolist())])


def write_rows(path: Path, headings: Sequence[str], columns: Sequence[Sequence[object]]) -> None:
    """Write columns under their headings. The first holds names, and the others numbers or dates."""
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(headings)
        writer.writerows(zip((as_text(str(name)) for name in columns[0]), *columns[1:], strict=True))
