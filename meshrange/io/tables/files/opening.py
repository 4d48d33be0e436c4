"""Open a table of places, whether it is text, a workbook, or either in an archive."""

import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import chain
from pathlib import Path
from typing import IO, TypeVar

from meshrange import limits
from meshrange.errors import InputError
from meshrange.io.archives import is_archive, unpacked
from meshrange.io.refusals import reading_as, refuse_impostors, within
from meshrange.io.tables.audit import Audit
from meshrange.io.tables.files.delimited import SEPARATORS, count_lines, lines_of, rows_of, split
from meshrange.io.tables.files.layout import Layout, assume_layout, find_layout, gather
from meshrange.io.tables.files.workbook import is_workbook, sheets_of
from meshrange.io.tables.sheet import Sheet

# Headings are looked for among this many rows, or fewer if they hold this many characters or cells.
_FIRST_ROWS, _FIRST_SIZE = 300, 300_000
# The records in a Darwin Core archive, beside which verbatim.txt has them as they were sent in.
_OCCURRENCES = "occurrence.txt"
_ADVICE = (
    "Give a line of headings, such as name,x,y or name,longitude,latitude or name,WKT, and then a line for each point. "
    "Split any column that holds both coordinates."
)

_Cells = TypeVar("_Cells", str, list[str])


def open_sheet(path: Path, name: str | None, audit: Audit) -> tuple[Sheet, bool]:
    """The table in a file, or on its sheet `name`; and whether it has no headings, so that they were assumed."""
    members: list[str] = []
    with suppress(zipfile.BadZipFile, NotImplementedError, ValueError), zipfile.ZipFile(path) as archive:
        members = archive.namelist()
    if is_workbook(members):
        return _from_workbook(path, name, audit), False
    if name is not None:
        raise InputError(f"It is no .xlsx workbook, so it has no sheets. Leave out |layername={name}.")
    with ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(path.open("rb"))
        if _OCCURRENCES in members:
            stack.enter_context(reading_as("an archive that can be opened"))
            stack.enter_context(within(_OCCURRENCES))
            return _from_text(stack.enter_context(zipfile.ZipFile(file).open(_OCCURRENCES)), audit)
        if is_archive(file.read(8), path):
            path = stack.enter_context(unpacked(path))
            stack.enter_context(within(path.name))
            file = stack.enter_context(path.open("rb"))
        refuse_impostors(path)
        limits.check_table(size=path.stat().st_size)
        return _from_text(file, audit)


def _first(rows: Iterator[tuple[int, _Cells]]) -> list[tuple[int, _Cells]]:
    first, size = [], 0
    for row in rows:
        first.append(row)
        if len(first) >= _FIRST_ROWS or ((size := size + len(row[1])) >= _FIRST_SIZE and len(first) >= 3):
            break
    return first


def _best(layouts: Iterable[tuple[str, Layout | None]]) -> tuple[str, Layout] | None:
    found = [(separator, layout) for separator, layout in layouts if layout]
    # Spaces split any table somehow, so they lose a tie.
    return max(found, key=lambda one: (one[1].score, one[0] != " "), default=None)


def _from_text(file: IO[bytes], audit: Audit) -> tuple[Sheet, bool]:
    file.seek(0)
    count = count_lines(file)
    file.seek(0)
    first = _first(lines := lines_of(file))
    rows = {mark: [(number, split(line, mark)[0] or [""]) for number, line in first] for mark in SEPARATORS}
    readings = list(rows.items())
    if any(line.count('"') % 2 for _, line in first):  # a cell may hold a line break, or the quote may be stray
        readings = [(mark, list(rows_of(first, mark, None))) for mark in SEPARATORS] + readings
    best = _best((mark, find_layout(cells)) for mark, cells in readings)
    best = best or _best((mark, assume_layout(cells)) for mark, cells in rows.items())
    if best is None:
        begins = f", and begins {first[0][1][:80]!r}" if first else ""
        raise InputError(f"It holds no table of points{begins}. {_ADVICE}")
    separator, layout = best
    limits.check_table(cells=count * len(layout.headings))
    body = (line for line in chain(first, lines) if line[0] >= layout.line)
    return gather(rows_of(body, separator, layout.width), layout, separator, audit), layout.assumed


def _from_workbook(path: Path, name: str | None, audit: Audit) -> Sheet:
    with sheets_of(path) as sheets:
        if name is not None and name not in sheets:
            raise InputError(f"It has no sheet {name!r}. Choose one of {', '.join(map(repr, sheets)):.400}.")
        first = {title: _first(rows) for title, rows in sheets.items() if name in (None, title)}
        found = {title: layout for title, rows in first.items() if (layout := find_layout(rows))}
        found = {title: layout for title, layout in found.items() if layout.score} or found
        if not found:
            raise InputError(f"It holds no table of points on {', '.join(map(repr, first)):.400}. {_ADVICE}")
        (title, layout), *others = found.items()
        if others:
            raise InputError(
                f"It has places on the sheets {', '.join(map(repr, found)):.400}. "
                f"Choose one, as in '{path.name}|layername={title}'."
            )
        if len(sheets) > 1:
            audit.add(f"The sheet is {title!r}.")
        return gather(chain(first[title], sheets[title]), layout, ",", audit, ragged=True)
