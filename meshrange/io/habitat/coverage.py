"""Exact sums over the cells of a raster that lie under each piece of a mesh.

The area of a cell within a triangle is a sum over its three sides, by Green's theorem, as in font rasterisers.
"""

import math

import numpy as np

from meshrange.arrays import Bools, Floats
from meshrange.io.habitat.pieces import Pieces
from meshrange.jit import inline, kernel

# The columns of what `of_pieces` returns. The first five are shares of the face, or such shares times a value.
OPEN, BARRED, NO_DATA, SLOWNESS, SPEED, FASTEST, SEVERED = range(7)
# A smaller share of a cell or a face is the rounding of a side that runs along the border between cells.
NOISE = 1e-6


def of_pieces(pieces: Pieces, speeds: Floats) -> tuple[Floats, Bools]:
    """(p, 7) sums for pieces, and which cells lie under any. `speeds` are NaN where unknown."""
    if len(pieces.vertex) == 3 * len(pieces.parent):
        return _of_triangles(np.ascontiguousarray(pieces.place).reshape(-1, 3, 2), speeds)
    piece = np.repeat(np.arange(len(pieces.parent)), np.diff(pieces.first) - 2)
    last = np.arange(len(piece)) + 2 * piece + 2
    fans = pieces.place[np.column_stack([pieces.first[piece], last - 1, last])]
    (ax, ay), (bx, by) = (fans[:, 1] - fans[:, 0]).T, (fans[:, 2] - fans[:, 0]).T
    areas = np.abs(ax * by - ay * bx) + 1e-300
    shares = areas / np.bincount(piece, areas)[piece]
    # Three corners in a line, perhaps along a border, would read the cell on its other side.
    piece, fans, shares = piece[shares > NOISE], fans[shares > NOISE], shares[shares > NOISE]
    each, under = _of_triangles(fans, speeds)
    first = np.searchsorted(piece, np.arange(len(pieces.parent)))
    each[:, :FASTEST] *= (shares / np.bincount(piece, shares)[piece])[:, None]
    return np.hstack([np.add.reduceat(each[:, :FASTEST], first), np.maximum.reduceat(each[:, FASTEST:], first)]), under


@inline
def _ramp(u: float) -> float:
    """The integral up to u of a ramp that rises from 0 at 0 to 1 at 1."""
    return 0.0 if u <= 0 else u * u / 2 if u < 1 else u - 0.5


@inline
def _left_of(x0: float, y0: float, x1: float, y1: float) -> float:
    """The part of the unit square that lies left of a segment, with the sign of the segment's rise."""
    low, high = min(max(y0, 0.0), 1.0), min(max(y1, 0.0), 1.0)
    if low == high:
        return 0.0
    slope = (x1 - x0) / (y1 - y0)
    a, b = x0 + (low - y0) * slope, x0 + (high - y0) * slope
    if min(a, b) >= 1 or abs(b - a) < 1e-7:
        return (high - low) * min(max(a, 0.0), 1.0)
    return (high - low) * (_ramp(b) - _ramp(a)) / (b - a)


@inline
def _is_barred(speeds: Floats, row: int, column: int) -> bool:
    return bool(0 <= row < speeds.shape[0] and 0 <= column < speeds.shape[1] and speeds[row, column] == 0)


@inline
def _crosses_barrier(speeds: Floats, x0: float, y0: float, x1: float, y1: float) -> bool:
    """Whether a side meets a barrier that holds neither of its ends. Cells that touch at a corner bar the way."""
    if (x1, y1) < (x0, y0):  # so that the faces on its two sides agree
        x0, y0, x1, y1 = x1, y1, x0, y0
    steps = int(min(2 * max(abs(x1 - x0), abs(y1 - y0)), 1e6)) + 1
    row, column = math.floor(y0), math.floor(x0)
    dry, wet_since = not _is_barred(speeds, row, column), False
    for step in range(1, steps + 1):
        r, c = math.floor(y0 + (y1 - y0) * step / steps), math.floor(x0 + (x1 - x0) * step / steps)
        if _is_barred(speeds, r, c):
            wet_since = dry
        elif wet_since or (dry and _is_barred(speeds, r, column) and _is_barred(speeds, row, c)):
            return True
        else:
            dry = True
        row, column = r, c
    return False


@inline
def _add(out: Floats, face: int, share: float, speed: float) -> None:
    if speed > 0:
        out[face, OPEN] += share
        out[face, SLOWNESS] += share / speed
        out[face, SPEED] += share * speed
        out[face, FASTEST] = max(out[face, FASTEST], speed)
    else:
        out[face, BARRED if speed == 0 else NO_DATA] += share


@kernel
def _of_triangles(corners: Floats, speeds: Floats) -> tuple[Floats, Bools]:
    """(m, 7) sums for triangles (m, 3, 2) given in columns and rows, and which cells lie under any.

    `speeds` are NaN where unknown. A face is SEVERED if a barrier holds two of its corners or passes between two.
    Without those faces no way leads across an unbroken barrier, however thin, while a wide one keeps its area.
    """
    rows, columns = speeds.shape
    out, touched = np.zeros((len(corners), 7)), np.zeros(speeds.shape, np.bool_)
    for face in range(len(corners)):
        x, y = corners[face, :, 0], corners[face, :, 1]
        area = ((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])) / 2
        if not np.isfinite(area):
            continue
        west, east, top, bottom = x.min(), x.max(), y.min(), y.max()
        # An upright face has no area from above, and takes the cell under its middle.
        upright = abs(area) <= 1e-9 * ((east - west) ** 2 + (bottom - top) ** 2)
        if upright:
            west, east, top, bottom = x.mean(), x.mean(), y.mean(), y.mean()
        west, east = min(max(west, 0.0), float(columns)), min(max(east, -1.0), columns - 1.0)
        for row in range(int(min(max(top, 0.0), float(rows))), math.floor(min(max(bottom, -1.0), rows - 1.0)) + 1):
            for column in range(math.floor(west), math.floor(east) + 1):
                part = 0.0
                for k in range(3):
                    part += _left_of(x[k - 1] - column, y[k - 1] - row, x[k] - column, y[k] - row)
                if upright or abs(part) > NOISE * min(abs(area), 1.0):
                    touched[row, column] = True
                    _add(out, face, 1.0 if upright else part / area, speeds[row, column])
        if out[face, BARRED] > 0:
            wet = 0
            for k in range(3):
                wet += _is_barred(speeds, math.floor(y[k]), math.floor(x[k]))
                wet += 2 * _crosses_barrier(speeds, x[k - 1], y[k - 1], x[k], y[k])
            out[face, SEVERED] = wet >= 2
    return out, touched
