"""The cells of a table of records, under their headings."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress, islice
from typing import Self

import numpy as np

from meshrange.arrays import Bools, Ints
from meshrange.io.tables.cells import MISSING

# What stands in a cell of a record that has no value.
BLANKS = MISSING | {
    *("-", "--", "—", ".", "?", "nd", "n.d.", "n.a.", "n/d", "nat", "<na>", "\\n", "unknown", "missing", "no data"),
}
_SAMPLE = 200


@dataclass(frozen=True)
class Sheet:
    """Columns of text. They are kept compressed, since a download has hundreds of which a few are read.

    Attributes:
        remarks: The lines above the headings, and the first comments beneath them.
        separator: What stood between the cells.
        blocks: For each block of rows, what `packed` made of each column.
        stored: Which of the rows in the blocks are in the sheet.
        lines: The line of the file that each row is on.
        noun: What `lines` counts.
        ordinals: Each row's number from 1, in a count that includes the rows that were left out.
    """

    headings: list[str]
    remarks: list[str]
    separator: str
    blocks: list[list[bytes]]
    stored: Bools
    lines: Ints
    ordinals: Ints
    noun: str = "line"

    def cells(self, column: int) -> list[str]:
        """The cells of a column, with single spaces. Those that say that there is no value are empty."""
        return [cell if cell.lower() not in BLANKS else "" for cell in self.typed(column)]

    def typed(self, column: int) -> Iterator[str]:
        """As `cells`, but with such words as NA, which may be a name."""
        cells = (cell for block in self.blocks for cell in _unpacked(block[column]).split("\n"))
        return (" ".join(cell.split()) for cell in compress(cells, self.stored))

    def sample(self, column: int) -> list[str]:
        """The first cells of a column that hold anything, to tell what kind of column it is."""
        cells = (cell.strip() for block in self.blocks for cell in _unpacked(block[column]).strip().split("\n"))
        return list(islice((cell for cell in cells if cell.lower() not in BLANKS), _SAMPLE))

    def take(self, rows: Bools) -> Self:
        """The sheet with only some of its rows."""
        stored = np.zeros_like(self.stored)
        stored[self.stored] = rows
        return replace(self, stored=stored, lines=self.lines[rows], ordinals=self.ordinals[rows])

    def rows_in(self, part: Self) -> Bools:
        """Which rows are still in a `part` that was taken from the sheet."""
        return part.stored[self.stored]

    def named(self, columns: Sequence[int]) -> str:
        """Some columns for a message, as in "'x' and 'y'"."""
        names = [repr(self.headings[k][:60]) if self.headings[k] else f"column {k + 1}" for k in columns[:12]]
        names += [f"{len(columns) - 12:,} more"] * (len(columns) > 12)
        return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def packed(cells: Sequence[str]) -> bytes:
    """Compress cells that hold no line breaks."""
    return zlib.compress("\n".join(cells).encode(errors="replace"), 1)


def _unpacked(block: bytes) -> str:
    return zlib.decompress(block).decode()
