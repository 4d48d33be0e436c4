"""Find the borders between a raster's cells across which the speed jumps.

Places are (column, row), counted from the first cell's outer corner, so the borders lie at whole numbers.
"""

import math

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.jit import kernel

# Neighbouring cells whose speeds differ by more than this factor have a jump between them.
JUMP = 1.5
# Between classes, or beside even ground, a far smaller step is one too.
STEP = 1.02
# A map with no more different speeds than this is one of classes.
_MOST_CLASSES = 32


def jump_sizes(speeds: Floats, under: Bools) -> tuple[Floats, Floats]:
    """The factor by which the speed jumps on each cell's near side: from the column before, and from the row before.

    It is inf on the shore of a barrier, and 0 where there is no jump. `under` marks the cells under the surface.
    """
    classes = len(np.unique(speeds)) <= _MOST_CLASSES
    return _from_column_before(speeds, under, classes), _from_column_before(speeds.T, under.T, classes).T


def _from_column_before(speeds: Floats, under: Bools, classes: bool) -> Floats:
    before, after = speeds[:, :-1], speeds[:, 1:]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        factor = np.maximum(before, after) / np.minimum(before, after)
    # Cells beyond the surface may be copies of the map's last, and so seem even.
    even = np.pad((before == after) & under[:, :-1] & under[:, 1:], ((0, 0), (1, 1)))
    sizes = np.zeros(speeds.shape)
    np.copyto(sizes[:, 1:], factor, where=factor > np.where(even[:, :-2] | even[:, 2:] | classes, STEP, JUMP))
    return sizes


@kernel
def lines_within(low: Floats, high: Floats, jumps: Bools, axis: int) -> tuple[Ints, Ints]:
    """The grid lines across `axis` that have a jump strictly inside each box from `low` to `high` (k, 2).

    Those of box i are `lines[first[i] : first[i + 1]]`, in order. Returns `first` and `lines`.
    """
    size, other = (jumps.shape[1], jumps.shape[0]), 1 - axis
    first, lines = np.zeros(len(low) + 1, np.int64), [0][:0]
    for box in range(len(low)):
        begin = math.floor(low[box, other])
        stop = max(math.ceil(high[box, other]), begin + 1)
        for line in range(max(math.floor(low[box, axis]) + 1, 0), min(math.ceil(high[box, axis]), size[axis])):
            for along in range(max(begin, 0), min(stop, size[other])):
                if jumps[line, along] if axis else jumps[along, line]:
                    lines.append(line)
                    break
        first[box + 1] = len(lines)
    return first, np.array(lines)


@kernel
def contrast_within(low: Floats, high: Floats, speeds: Floats) -> Floats:
    """(k,) the highest speed in each box over the lowest: inf on a shore, and 1 within a barrier or off the map."""
    contrast = np.ones(len(low))
    for box in range(len(low)):
        least, most = np.inf, 0.0
        for row in range(max(math.floor(low[box, 1]), 0), min(math.ceil(high[box, 1]), speeds.shape[0])):
            for column in range(max(math.floor(low[box, 0]), 0), min(math.ceil(high[box, 0]), speeds.shape[1])):
                least, most = min(least, speeds[row, column]), max(most, speeds[row, column])
        if most > 0:
            contrast[box] = most / least
    return contrast
