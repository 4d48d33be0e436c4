"""Contour lines of a field at many levels at once, as unordered segments, by marching triangles."""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints


class Fronts(NamedTuple):
    """The segments of contour lines, one for each face that a level crosses.

    Each has the index of its `level` among `levels`, its `middle` and its `length`.
    """

    levels: Floats
    level: Ints
    middle: SurfacePoints
    length: Floats

    def total(self, values: Floats | float = 1.0) -> Floats:
        """Integrate along each contour the `values` given at the middles of the segments."""
        return np.asarray(np.bincount(self.level, self.length * values, len(self.levels)), float)

    def median(self, values: Floats) -> Floats:
        """Return the length-weighted median along each contour of `values` at the middles; NaN for an empty one."""
        spread = float(np.ptp(values)) or 1.0
        order = np.argsort(2 * spread * self.level + (values - values.min()), kind="stable")
        totals, length = self.total(), self.length[order]
        middles = np.interp(np.cumsum(totals) - totals / 2, np.cumsum(length) - length / 2, values[order])
        return np.where(totals > 0, middles, np.nan)


def cut(mesh: Mesh, field: Floats, levels: Floats) -> Fronts:
    """Return the contours of a field on the vertices, at `levels` in increasing order."""
    passed = np.searchsorted(levels, field)[mesh.faces]
    first = np.minimum(np.minimum(passed[:, 0], passed[:, 1]), passed[:, 2])
    counts = np.maximum(np.maximum(passed[:, 0], passed[:, 1]), passed[:, 2]) - first
    face = np.repeat(np.arange(len(counts)), counts)
    rows = np.arange(len(face))
    level = first[face] + rows - (np.cumsum(counts) - counts)[face]
    above = field[mesh.faces[face]] - levels[level, None]
    ahead = above > 0
    # One corner is alone on its side of the line, which crosses the two sides that meet there.
    alone = np.where(ahead[:, 0] == ahead[:, 1], 2, np.where(ahead[:, 0] == ahead[:, 2], 1, 0))
    after, before, here = (alone + 1) % 3, (alone + 2) % 3, above[rows, alone]
    s, t = here / (here - above[rows, after]), here / (here - above[rows, before])
    a, b, c = (mesh.lengths[face, side] ** 2 for side in (alone, before, after))
    weights = np.empty((len(face), 3))
    weights[rows, alone], weights[rows, after], weights[rows, before] = 1 - (s + t) / 2, s / 2, t / 2
    length = np.sqrt(np.maximum(s * s * a + t * t * b - s * t * (a + b - c), 0))
    return Fronts(levels, level, SurfacePoints(face, weights), length)
