"""Data whose x goes round the globe, and so may be counted from anywhere and may cross the antimeridian."""

from dataclasses import replace

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.io.terrain.elevation import Grid
from meshrange.surface.ellipsoid import middle_longitude, near

Box = tuple[float, float, float, float]


def eastwards(crop: Box | None, turn: float | None) -> Box | None:
    """Return a crop with east greater than west. As in GeoJSON, one from 170 to -170 crosses the antimeridian."""
    if crop is None or crop[0] < crop[2]:
        return crop
    # One that would go more than half way round has more likely had its sides swapped.
    if turn is None or not 0 < crop[2] + turn - crop[0] <= turn / 2:
        raise InputError(
            f"crop must be (west, south, east, north), with west < east and south < north, not {crop!r}. "
            "Only across the antimeridian may east be the lesser."
        )
    return crop[0], crop[1], crop[2] + turn, crop[3]


def columns_in_a_turn(transform: Floats, turn: float | None) -> int | None:
    """How many columns go once round the globe, if the grid's rows are parallels."""
    if turn is None or transform[0, 1] or transform[1, 0] or not 1 <= turn / abs(transform[0, 0]) < 1e12:
        return None
    return round(turn / abs(float(transform[0, 0])))


def facing_crop(grid: Grid, crop: Box, turn: float) -> tuple[Grid, Box, Ints | None]:
    """Bring a grid and a crop to the same range of longitude, such as 0 to 360 or -180 to 180.

    Returns both and, if columns had to be reordered, the file's column for each new one.
    """
    assert grid.transform is not None
    width, (step, _, first) = grid.shape[1], grid.transform[0]
    if columns_in_a_turn(grid.transform, turn) is None or width > 10**8:
        shift = turn * round((grid.transform[0] @ [width / 2, grid.shape[0] / 2, 1] - (crop[0] + crop[2]) / 2) / turn)
        return grid, (crop[0] + shift, crop[1], crop[2] + shift, crop[3]), None
    x, slack = first + step * (np.arange(width) + 0.5), 1e-6 * abs(step)
    laps = np.floor((x - crop[0] + slack) / turn)
    wanted = np.flatnonzero(x - turn * laps <= crop[2] + slack)
    if ((x[wanted] >= crop[0] - slack) & (x[wanted] <= crop[2] + slack)).all():
        return grid, crop, None
    if crop[2] - crop[0] >= turn:
        return grid, (x.min(), crop[1], x.max(), crop[3]), None
    if not np.ptp(laps[wanted]):
        shift = turn * laps[wanted[0]]
        return grid, (crop[0] + shift, crop[1], crop[2] + shift, crop[3]), None

    moved = (x - turn * laps)[wanted]
    place = (moved - moved.min()) / abs(step)
    if np.abs(place - place.round()).max() > 0.05:
        raise InputError("Its columns do not line up across its own edge. Crop on one side, or regrid with gdalwarp.")
    source = np.full(int(place.max().round()) + 1, -1)
    source[place.round().astype(int)[::-1]] = wanted[::-1]

    def read(rows: slice, columns: slice) -> Floats:
        part = source[columns]
        values = np.full((rows.stop - rows.start, len(part)), np.nan)
        breaks = np.flatnonzero((np.abs(np.diff(part)) > 1) | np.diff(part < 0))
        for run in np.split(np.arange(len(part)), breaks + 1):
            if (low := int(part[run].min())) >= 0:
                values[:, run] = grid.read(rows, slice(low, int(part[run].max()) + 1))[:, part[run] - low]
        return values

    transform = np.array([[abs(step), 0, moved.min() - abs(step) / 2], grid.transform[1]])
    return replace(grid, read=read, shape=(grid.shape[0], len(source)), transform=transform), crop, source


def in_one_stretch(x: Floats, turn: float) -> Floats:
    """Unwrap longitudes across the antimeridian: 179 and -179 become 179 and 181, if most of the globe is empty."""
    middle, gap = middle_longitude(x, turn)
    return near(x, middle + turn * (middle < -turn / 4), turn) if np.ptp(x) > turn / 2 < gap else x
