"""Elevation data as a file has it: a grid or scattered points, in the file's own coordinates."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrange.arrays import Floats
from meshrange.checks import MARKERS, is_marked
from meshrange.errors import InputError
from meshrange.io.options import Options


@dataclass
class Notes:
    """A log of what was done to the input. `caveats` are the notes that the user is also warned of.

    `of` is what a grid's values are, for the wording of messages.
    """

    all: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    of: str = "heights"

    def add(self, sentence: str, *, warn: bool = False) -> None:
        """Record a note. With `warn`, the user is warned of it too."""
        self.all.append(sentence)
        if warn:
            self.caveats.append(sentence)


@dataclass(frozen=True, kw_only=True)
class Stated:
    """What a file says of its own coordinates.

    Attributes:
        down: Whether values grow downwards; None if they are called depths but that is not said.
        rises: Whether the format says that they grow upwards, whatever its CRS does.
        unknown_unit: A unit of the values that is no length we know.
    """

    crs: str | None = None
    units: str | None = None
    height_units: str | None = None
    down: bool | None = False
    rises: bool = False
    unknown_unit: str | None = None


@dataclass(frozen=True)
class Grid(Stated):
    """Heights at the centres of cells, read a window at a time so that a large raster need not fit in memory.

    Attributes:
        read: From slices of rows and columns to the values stored there, with NaN for declared no-data.
        shape: Rows and columns.
        transform: (2, 3) takes (column, row, 1), counted from the first cell's outer corner, to x and y.
            None where the file does not place its cells.
        scale: Heights are stored values times `scale`, plus `offset`.
        band: Which of a raster's bands it is, from 1; 0 for any other source.
        paletted: Whether the values stand for colours.
        categories: The names of values that stand for classes.
    """

    read: Callable[[slice, slice], Floats]
    shape: tuple[int, int]
    transform: Floats | None = None
    scale: float = 1.0
    offset: float = 0.0
    band: int = 0
    paletted: bool = False
    categories: dict[float, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Points(Stated):
    """Scattered elevation points: `xyz` (n, 3) holds x, y and height, in no order. A height may be NaN."""

    xyz: Floats


def grid_of(heights: NDArray[Any], transform: Floats | None = None, **stated: Any) -> Grid:
    """Wrap a 2D array of heights as a Grid. The array may be masked or memory-mapped."""
    if heights.ndim != 2 or heights.dtype.kind not in "iuf":
        raise InputError(
            f"Heights must be a 2D array of real numbers, not one of shape {heights.shape} and type {heights.dtype}."
        )

    def read(rows: slice, columns: slice) -> Floats:
        return np.asarray(np.ma.filled(heights[rows, columns].astype(float), np.nan))

    return Grid(read, (heights.shape[0], heights.shape[1]), transform, **stated)


def grid_or_points(array: NDArray[Any], options: Options) -> Grid | Points:
    """Interpret an array as a grid or, if it has three columns and no cell size is given, as x, y and z."""
    grid = grid_of(array)
    if array.shape[1] == 3 and len(array) > 3 and options.cell_size is None:
        return Points(grid.read(slice(None), slice(None)))
    return grid


class Blanks:
    """Detects no-data values, declared or not. Pass all stored values to `survey`, then call `settle`."""

    def __init__(self, options: Options, down: bool, scale: float = 1.0, offset: float = 0.0) -> None:
        self._options, self._scale, self._offset, self._sign = options, scale, offset, -1 if down else 1
        self._markers = [] if options.nodata is None else [options.nodata]
        self._seen = dict.fromkeys(MARKERS if options.nodata is None else (), 0)
        self._low, self._high = np.inf, -np.inf

    def survey(self, values: Floats) -> None:
        """Count the customary no-data markers among some stored values, and note the range of the others."""
        ordinary = np.abs(values) < 1e30
        low, high = values.min(where=ordinary, initial=np.inf), values.max(where=ordinary, initial=-np.inf)
        for marker in self._seen:
            if low - 1e-7 * abs(marker) <= marker <= high + 1e-7 * abs(marker):
                found = ordinary & is_marked(values, marker)
                self._seen[marker] += int(found.sum())
                ordinary &= ~found
        self._low = values.min(where=ordinary, initial=self._low)
        self._high = values.max(where=ordinary, initial=self._high)

    def settle(self, notes: Notes) -> None:
        """Decide which customary markers mean no data, and warn of each.

        One does only if it lies far outside the other values, since the sea floor may really be at -9999.
        """
        for marker, count in self._seen.items():
            if count and max(self._low - marker, marker - self._high) > min(abs(marker), 9999) / 10:
                self._markers.append(marker)
                notes.add(
                    f"Assumed that the height {marker:.10g} means no data, in {count:,} places. "
                    f"Give nodata={marker:.10g} to confirm that, or nodata=nan to keep them.",
                    warn=True,
                )

    def heights(self, values: Floats) -> Floats:
        """Heights, or depths, from stored values: NaN where there is no data or, given a sea level, no land."""
        blank = ~(np.abs(values) < 1e30)
        for marker in self._markers:
            blank |= is_marked(values, marker)
        heights = np.where(blank, np.nan, values) * self._scale + self._offset
        if self._options.sea_level is not None:
            heights[self._sign * heights <= self._options.sea_level] = np.nan
        return heights
