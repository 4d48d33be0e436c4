"""Rows from delimited text. The file is read a line at a time, since a download may not fit in memory."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator
from typing import IO

from meshrange import limits
from meshrange.errors import InputError, LimitError
from meshrange.io.text import WESTERN_FALLBACK, encoding_of, without_lookalikes

Row = tuple[int, list[str]]

SEPARATORS = ";\t,| "
_LONGEST_LINE = 1 << 20
# A quoted cell may run over this many lines.
_LINES_IN_CELL = 40
# A unit in brackets belongs to the heading before it.
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+(?: [(\[][^\d)\]]{1,30}[)\]])?)')


def count_lines(file: IO[bytes]) -> int:
    """About how many lines a file has. It stops at the limits, long before the rows could have been parsed."""
    feeds = returns = size = 0
    while block := file.read(1 << 22):
        feeds, returns, size = feeds + block.count(b"\n"), returns + block.count(b"\r"), size + len(block)
        limits.check_table(rows=(feeds or returns) - 1, size=size)
    return feeds or returns


def lines_of(file: IO[bytes]) -> Iterator[tuple[int, str]]:
    """The lines that hold more than separators, each with its number."""
    encoding = encoding_of(file.read(400))
    file.seek(0)
    with io.TextIOWrapper(file, encoding, WESTERN_FALLBACK if encoding == "utf-8" else "replace") as text:
        for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
            if number == 1 and "\0" in line:
                raise InputError("It holds binary data where text was expected. Check its suffix, or export it again.")
            if len(line) == _LONGEST_LINE:
                raise LimitError(f"Line {number} has over a million characters. Check that the file is a table.")
            if (line := without_lookalikes(line).rstrip("\n\x1a")).strip(' \t,;|"'):
                yield number, line


def split(line: str, separator: str) -> tuple[list[str], bool]:
    """The cells of a line, and whether it ends inside quotes."""
    if separator == " ":
        return [quoted or bare for quoted, bare in _WORD.findall(line)], False
    if '"' not in line:
        return line.split(separator), False
    try:
        cells = next(csv.reader([line + "\n"], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # a cell beyond the library's limit on length
        return line.split(separator), False
    return [*cells[:-1], cells[-1].rstrip("\n")], cells[-1].endswith("\n")


def rows_of(lines: Iterable[tuple[int, str]], separator: str, width: int | None) -> Iterator[Row]:
    """Split lines into rows. The table's `width`, if known, tells a stray quote from one that opens a cell."""
    source, ahead = iter(lines), deque[tuple[int, str]]()
    while numbered := (ahead.popleft() if ahead else next(source, None)):
        number, line = numbered
        cells, is_open = split(line, separator)
        if is_open:
            while len(ahead) < _LINES_IN_CELL and (more := next(source, None)):
                ahead.append(more)
            cells = _with_line_breaks(line, ahead, separator, width) or _literally(line, separator, width)
        elif separator == "\t" and len(cells) != width and line.count("\t") + 1 == width:
            cells = line.split("\t")  # GBIF quotes nothing, so two quotes in a line are no pair
        yield number, cells


def _with_line_breaks(line: str, ahead: deque[tuple[int, str]], separator: str, width: int | None) -> list[str]:
    """The row whose quoted cell goes on in the lines `ahead`, which are then removed. Empty if there is none."""
    whole = len(_literally(line, separator, width)) == width
    for used, (_, more) in enumerate(ahead, 1):
        # A line that is a row in itself is never swallowed, unless it completes one that is not.
        if (whole or '"' not in more) and width in (more.count(separator) + 1, len(split(more, separator)[0])):
            break
        if len(line := f"{line} {more}") > 100_000:
            break
        if '"' in more:
            cells, is_open = split(line, separator)
            if not is_open:
                if width not in (None, len(cells)):
                    break
                for _ in range(used):
                    ahead.popleft()
                return cells
    return []


def _literally(line: str, separator: str, width: int | None) -> list[str]:
    """The cells of a line whose last opening quote is only a character."""
    cells = split(line, separator)[0]
    first, *rest = cells[-1].split(separator)
    mended = [*cells[:-1], f'"{first}', *rest]
    return mended if len(mended) == width or separator != "\t" else line.split("\t")
