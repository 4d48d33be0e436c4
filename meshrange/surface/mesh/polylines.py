"""Polylines on a surface. With a period, x is wrapped into [0, period) and a line over the seam is still one line."""

import numpy as np

from meshrange.arrays import Floats
from meshrange.surface.mesh.mesh import Mesh


def break_at_seam(polyline: Floats, period: float | None) -> list[Floats]:
    """The pieces of a polyline between its crossings of the seam, each carried right up to x = 0 or x = period.

    Args:
        polyline: (k, c) with x in the first column. The other columns, however many, are interpolated.
        period: The surface's period, or None.
    """
    if period is None:
        return [polyline]
    pieces, lead, first = [], polyline[:0], 0
    for i in np.flatnonzero(np.abs(np.diff(polyline[:, 0])) > period / 2):
        before, after = polyline[i], polyline[i + 1]
        side = period if before[0] > after[0] else 0.0
        near, far = abs(side - before[0]), abs(period - side - after[0])
        crossing = before + (after - before) * (near / (near + far) if near else 0.0)
        pieces.append(np.vstack([lead, polyline[first : i + 1], [side, *crossing[1:]]]))
        lead, first = np.array([[period - side, *crossing[1:]]]), int(i) + 1
    return [*pieces, np.vstack([lead, polyline[first:]])]


def segments_of(mesh: Mesh, polylines: list[Floats]) -> tuple[Floats, Floats]:
    """The tail (k, 3) of every segment of the polylines, and the step (k, 3) to its head."""
    tails = np.concatenate([np.empty((0, 3)), *(line[:-1] for line in polylines)])
    heads = np.concatenate([np.empty((0, 3)), *(line[1:] for line in polylines)])
    return tails, mesh.shortest(heads - tails)
