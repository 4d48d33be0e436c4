"""The account of reading a table: which columns were taken, what was assumed, and which rows were left out."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from meshrange.arrays import Bools, Ints
from meshrange.errors import InputError, warn
from meshrange.io.refusals import within
from meshrange.io.terrain.elevation import Notes

_INFINITY = re.compile(r"(?i)[+-]?(inf(inity)?|∞|1\.#inf\d*|[\d.,]+e\+?(30[89]|3[1-9]\d|[4-9]\d\d|[1-9]\d{3,}))")


class Audit(Notes):
    """Notes on a table, with a tally of its rows.

    Attributes:
        kept: Which of the rows under `follow` have not been left out.
        left_out: How many rows were left out for each cause.
    """

    def __init__(self) -> None:
        super().__init__()
        self.left_out = Counter[str]()
        self._omissions: list[str] = []
        self.follow(np.empty(0, int))

    def follow(self, lines: Ints, noun: str = "line") -> None:
        """Begin on the rows that stand on these lines of the file."""
        self._lines, self._noun = lines, noun
        self.kept: Bools = np.ones(len(lines), bool)

    def cite(self, row: int, cells: Sequence[str] = ()) -> str:
        """A row and its cell for a message, as in "line 4 ('>40000')"."""
        return f"{self._noun} {self._lines[row]}" + (f" ({cells[row][:40]!r})" if cells and cells[row] else "")

    def leave_out(self, rows: Bools | np.bool, cause: str, cells: Sequence[str] = (), remedy: str = "") -> None:
        """Leave out rows, each for the first `cause` that is found. That follows "3 rows", as "with no place" does."""
        if (new := np.flatnonzero(rows & self.kept)).size:
            self.kept[new] = False
            self.count(len(new), cause, [self.cite(row, cells) for row in new[:3]], remedy)

    def count(self, rows: int, cause: str, examples: list[str], remedy: str = "") -> None:
        """Record that some rows were left out, and warn of it."""
        self.left_out[cause] += rows
        more = f" and {rows - len(examples):,} more" * (rows > len(examples))
        sentence = f"Left out {rows:,} row{'s' * (rows > 1)} {cause}: {', '.join(examples)}{more}. {remedy}".strip()
        self._omissions.append(sentence)
        self.add(sentence, warn=True)

    def refuse_infinities(self, unread: Bools, cells: Sequence[str]) -> None:
        """Raise InputError if one of the `unread` cells is infinite. That is the mark of a calculation gone wrong."""
        for row in np.flatnonzero(unread).tolist():
            if len(cells[row]) < 80 and _INFINITY.fullmatch(cells[row]):
                raise InputError(f"It has an infinity on {self.cite(row, cells)}. Correct it, or leave the cell empty.")

    def require_rows(self) -> None:
        """Raise InputError, with the causes, if every row was left out."""
        if not self.kept.any():
            raise InputError(f"No row can be used. {' '.join(self._omissions[:4]) or 'Give a line for each point.'}")


@contextmanager
def auditing(name: str) -> Iterator[Audit]:
    """Yield an `Audit` of a file. Errors, and at the end its caveats as warnings, begin with the file's name."""
    audit = Audit()
    with within(name):
        yield audit
    for caveat in audit.caveats:
        warn(f"{name}: {caveat}")
