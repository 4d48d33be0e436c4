"""Rows from the sheets of an Excel workbook, as text."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

from meshrange import limits
from meshrange.errors import LimitError
from meshrange.io.refusals import reading_as
from meshrange.io.tables.decimals import unmistakable
from meshrange.io.tables.files.delimited import Row
from meshrange.io.text import without_lookalikes

# The library holds these parts of a workbook in memory, at many times their size.
_LARGEST_PARTS = {"xl/worksheets/": limits.MAX_TABLE_BYTES, "xl/sharedStrings": 200_000_000}
_LARGEST_OTHER_PART = 30_000_000


def is_workbook(names: list[str]) -> bool:
    """Whether the members of a zip file are those of an .xlsx file."""
    return "xl/workbook.xml" in names


@contextmanager
def sheets_of(path: Path) -> Iterator[dict[str, Iterator[Row]]]:
    """Yield the rows of each sheet by its name. A formula gives the value that was saved with it."""
    import openpyxl  # slow to load

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions, which are not read
        with reading_as("an .xlsx workbook"):
            _check_sizes(zipfile.ZipFile(file))
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            yield {sheet.title: _rows(sheet) for sheet in book.worksheets}


def _check_sizes(archive: zipfile.ZipFile) -> None:
    for part in archive.infolist():
        most = next((size for name, size in _LARGEST_PARTS.items() if part.filename.startswith(name)), None)
        unread = part.filename.startswith(("xl/media/", "xl/pivotCache/", "xl/calcChain", "xl/embeddings/"))
        if not unread and part.file_size > (most or _LARGEST_OTHER_PART):
            raise LimitError(f"Its part {part.filename:.60} is too large to read. Save the sheet as CSV.")


def _rows(sheet: Any) -> Iterator[Row]:
    with reading_as("an .xlsx workbook"):
        sheet.reset_dimensions()  # some programs state them wrongly, and rows beyond them would be lost
        seen = 0
        for number, cells in enumerate(sheet.iter_rows(), 1):
            limits.check_table(rows=number - 1, cells=(seen := seen + len(cells)))
            row = ["" if cell.value is None else _text(cell.value, cell.number_format) for cell in cells]
            while row and not row[-1]:
                row.pop()
            if row:
                yield number, row


def _text(value: object, style: str) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, datetime.timedelta):  # the usual way to show degrees, minutes and seconds
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(without_lookalikes(str(value)).split())
    words, signed = _shown_with(style, value < 0)
    return f"{unmistakable(value if signed else abs(value))} {words}".strip()


@lru_cache(256)
def _shown_with(style: str, negative: bool) -> tuple[str, bool]:
    """The words that a format such as 0.0"°S" shows with a number, and whether it shows the number's sign."""
    sections = style.split(";")
    section = sections[1] if negative and len(sections) > 1 else sections[0]
    words = "".join(quoted or escaped for quoted, escaped in re.findall(r'"([^"]*)"|\\(.)', section)).strip()
    if not any(map(str.isalpha, words)):
        return "", True
    return words.lstrip("-"), len(sections) == 1 or "-" in section
