"""Split a table of numbers into cells."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from meshrange.arrays import Floats
from meshrange.readers.text import numbers


@dataclass
class Table:
    names: list[str]
    values: Floats

    @property
    def width(self) -> int:
        return self.values.shape[1]

    def columns(self, which: Iterable[int]) -> Floats:
        return self.values[:, list(which)]


def parse_cells(text: str) -> Table:
    lines = [line.replace(",", " ") for line in text.split("\n") if line.strip()]
    names = lines.pop(0).split() if lines[0].strip()[0].isalpha() else []
    return Table(names, np.reshape(numbers(" ".join(lines), "The cells"), (len(lines), -1)))
