"""Read the part of a grid that is wanted, at no more than a given number of points."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from meshrange import limits
from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.io.options import Options
from meshrange.io.terrain.elevation import Blanks, Grid, Notes
from meshrange.io.terrain.frame import holds_depths

DEFAULT_VERTICES = 300_000
_STRIP_CELLS = 2_000_000


class Samples(NamedTuple):
    """Heights (r, c), at rows (r,) and columns (c,) of the grid that are whole numbers unless it was resampled."""

    heights: Floats
    rows: Floats
    columns: Floats


def window(shape: tuple[int, int], transform: Floats, crop: tuple[float, ...] | None) -> tuple[slice, slice]:
    """The rows and columns of the cells whose centres lie within the crop."""
    if min(shape) < 2:
        raise InputError(f"A grid needs at least 2 × 2 cells, not {shape[0]} × {shape[1]}.")
    if crop is None:
        return slice(0, shape[0]), slice(0, shape[1])
    box = np.array([(x, y) for x in crop[::2] for y in crop[1::2]])
    cells = np.linalg.solve(transform[:, :2], (box - transform[:, 2]).T)[::-1] - 0.5
    first = np.ceil(cells.min(axis=1) - 1e-6).clip(0, shape).astype(int).tolist()
    stop = (np.floor(cells.max(axis=1) + 1e-6) + 1).clip(0, shape).astype(int).tolist()
    if stop[0] - first[0] < 2 or stop[1] - first[1] < 2:
        corners = np.array([(column, row, 1) for column in (0, shape[1]) for row in (0, shape[0])]) @ transform.T
        raise outside_crop(corners)
    return slice(first[0], stop[0]), slice(first[1], stop[1])


def outside_crop(points: Floats) -> InputError:
    """Return the error for a crop that misses the data, quoting the extent of its `points`."""
    whole = ", ".join(f"{value:.9g}" for value in (*points.min(axis=0)[:2], *points.max(axis=0)[:2]))
    return InputError(f"The crop leaves almost nothing. Choose (west, south, east, north) within ({whole}).")


def sample(grid: Grid, rows: slice, columns: slice, options: Options, notes: Notes) -> Samples:
    """The heights in a window, averaged over larger cells if there are too many."""
    shape = rows.stop - rows.start, columns.stop - columns.start
    limits.check_raster(*shape)
    blanks = Blanks(options, holds_depths(grid, options), grid.scale, grid.offset)

    def strips() -> Iterator[tuple[slice, Floats]]:
        step = max(_STRIP_CELLS // shape[1], 1)
        for first in range(0, shape[0], step):
            stop = min(first + step, shape[0])
            yield slice(first, stop), grid.read(slice(rows.start + first, rows.start + stop), columns)

    for _, values in strips():
        blanks.survey(values)
    blanks.settle(notes)
    land = sum(int(np.isfinite(blanks.heights(values)).sum()) for _, values in strips())
    if blank := shape[0] * shape[1] - land:
        sea = "" if options.sea_level is None else f" or at or below the sea level of {options.sea_level:g}"
        if not land:
            raise InputError(f"Every cell is without data{sea}. Check the file, and any crop, nodata or sea_level.")
        notes.add(f"Left out {blank:,} of {blank + land:,} cells, which are without data{sea}.")

    most = options.max_vertices or DEFAULT_VERTICES
    # The sea takes memory too, though far less than land.
    factor = np.sqrt(max(land / most, (land + blank) / (4 * limits.most_vertices())))
    if factor <= 1:
        heights = np.concatenate([blanks.heights(values) for _, values in strips()])
        return Samples(heights, rows.start + np.arange(shape[0], dtype=float), columns.start + np.arange(shape[1]))

    while True:
        down, across = (_averages(size, max(int(size / factor), 2)) for size in shape)
        total, share = np.zeros((2, down.shape[0], across.shape[0]))
        for strip, values in strips():
            heights = blanks.heights(values)
            total += down[:, strip] @ (np.nan_to_num(heights) @ across.T)
            share += down[:, strip] @ (np.isfinite(heights) @ across.T)
        if (kept := int((share >= 0.5).sum())) <= most:
            break
        factor *= 1.001 * np.sqrt(kept / most)
    notes.add(
        f"Resampled {shape[0]:,} × {shape[1]:,} cells to {len(total):,} × {total.shape[1]:,} by averaging, which "
        "smooths slopes. For more detail, crop it or raise max_vertices.",
        warn=options.max_vertices is None,
    )
    heights = np.divide(total, share, out=np.full_like(total, np.nan), where=share >= 0.5)
    return Samples(heights, rows.start + down @ np.arange(shape[0]), columns.start + across @ np.arange(shape[1]))


def _averages(size: int, count: int) -> sparse.csc_array:
    """Return the weights (count, size) that average cells about evenly spaced points.

    The first and last points stay where they are, so the extent does not change.
    """
    centres, step = np.linspace(0, size - 1, count, retstep=True)
    reach = np.minimum(step / 2, np.minimum(centres, size - 1 - centres) + 0.5)[:, None]
    cells = np.floor(centres[:, None] - reach + 0.5).astype(int) + np.arange(int(step) + 2)
    overlap = np.minimum(cells + 0.5, centres[:, None] + reach) - np.maximum(cells - 0.5, centres[:, None] - reach)
    point, slot = np.nonzero(overlap > 1e-9)
    weights = overlap[point, slot] / np.bincount(point, overlap[point, slot])[point]
    return sparse.csc_array((weights, (point, cells[point, slot])), (count, size))
