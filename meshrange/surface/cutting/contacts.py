"""Where lines meet the boundary of a plan, and where their loose ends all but meet something."""

from typing import Any

import numpy as np
import shapely

from meshrange.arrays import Floats, Ints
from meshrange.surface.mesh.mesh import Mesh


def boundary_edges(plan: Mesh) -> tuple[Floats, Ints]:
    """The ends (k, 2, 3) of each edge on the boundary, and its face. A periodic plan has three copies of each."""
    face, corner = np.nonzero(plan.twin < 0)
    ends = np.stack([plan.corners[face, corner], plan.corners[face, (corner + 1) % 3]], axis=1)
    shifts = [0.0] if plan.period is None else [0.0, -plan.period, plan.period]
    return np.concatenate([ends + np.array([shift, 0, 0]) for shift in shifts]), np.tile(face, len(shifts))


def entries(segments: Floats, edges: Floats, spherical: bool, within: float) -> tuple[Ints, Ints, Floats]:
    """Every place at which segments (k, 2, 3) cross or graze the boundary's `edges`, and so may enter the mesh.

    Returns the segment, the edge and the point of each.
    """
    segment, edge, (a, b), (p, q) = _near_pairs(segments, edges, spherical, within)
    normal = np.cross(b - a, a if spherical else [0.0, 0.0, 1.0])
    left_p, left_q = _dot(p - a, normal), _dot(q - a, normal)
    crossing = np.divide(left_p, left_p - left_q, out=np.zeros(len(p)), where=left_p * left_q < 0)
    found = np.stack([p + crossing[:, None] * (q - p), p, q, _nearest(a, p, q)])
    gaps = np.linalg.norm(found - _nearest(found, a, b), axis=-1)
    # A start beside the edge needs an entry of its own only if the segment does not cross there.
    gaps[3, (gaps[0] <= within) & (crossing > 0)] = np.inf
    kind, pair = np.nonzero(gaps <= within)
    return segment[pair], edge[pair], found[kind, pair]


def bridges(points: Floats, segments: Ints, edges: Floats, spherical: bool, within: float) -> tuple[Ints, Floats]:
    """Loose ends of lines that stop just short of a line or of the boundary: the point of each, and its goal."""
    both_ways = np.concatenate([segments, segments[:, ::-1]])
    loose = both_ways[np.bincount(segments.ravel(), minlength=len(points))[both_ways[:, 0]] == 1]
    targets = np.concatenate([points[segments], edges])
    end, _, (tip, _), (p, q) = _near_pairs(points[loose[:, [0, 0]]], targets, spherical, within)
    step = _nearest(tip, p, q) - tip
    gap = np.linalg.norm(step, axis=1)
    short = np.flatnonzero((gap <= within) & (_dot(step, tip - points[loose[end, 1]]) > 0) & (gap > 1e-3 * within))
    short = short[np.argsort(gap[short], kind="stable")]
    short = short[np.unique(end[short], return_index=True)[1]]
    return loose[end[short], 0], (tip + step)[short]


def _near_pairs(ours: Floats, theirs: Floats, spherical: bool, within: float) -> tuple[Ints, Ints, Floats, Floats]:
    """Pairs of segments that may come this close: the number of each, and its ends (2, k, 3).

    On a sphere, each pair is projected from the centre onto the plane that touches it at the start of ours.
    """
    if spherical and len(theirs):
        # A chord lies this far below its arc at most.
        within += float((np.diff(theirs, axis=1) ** 2).sum(axis=2).max() / np.linalg.norm(theirs[0, 0]) / 4)
    # Dropping z brings nothing further apart, so no pair is missed.
    j, i = shapely.STRtree(_from_above(ours)).query(_from_above(theirs), "dwithin", within)
    order = np.lexsort((j, i))
    i, j = i[order], j[order]
    if spherical:
        same_side = (np.einsum("ki,kei->ke", ours[i, 0], theirs[j]) > 0).all(axis=1)
        i, j = i[same_side], j[same_side]
    a, b = ours[i].swapaxes(0, 1), theirs[j].swapaxes(0, 1)
    if spherical:
        a, b = (ends * (_dot(a[0], a[0]) / _dot(ends, a[0]))[..., None] for ends in (a, b))
    return i, j, a, b


def _from_above(ends: Floats) -> Any:
    lines, short = shapely.linestrings(ends[..., :2]), (ends[:, 0, :2] == ends[:, 1, :2]).all(axis=1)
    lines[short] = shapely.points(ends[short, 0, :2])
    return lines


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray((a * b).sum(axis=-1))


def _nearest(points: Floats, a: Floats, b: Floats) -> Floats:
    """The nearest place to each point on the segment from a to b."""
    share = _dot(points - a, b - a) / np.maximum(_dot(b - a, b - a), np.finfo(float).tiny)
    return np.asarray(a + share.clip(0, 1)[..., None] * (b - a))
