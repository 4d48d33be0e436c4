"""Curves and trees as segments (k, 2, 3), the one form in which they are drawn."""

from collections.abc import Iterable

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.surface import Surface

# Shares of the surface's diagonal: the longest chord that is drawn straight, and the length of a dash.
_CHORD, _DASH = 1 / 300, 1 / 110


def joined(mesh: Mesh, tails: Floats, heads: Floats) -> Floats:
    """Join `tails` to `heads` by straight segments, the shorter way round a periodic surface.

    A segment that crosses the seam becomes two, which end on its two sides.
    """
    tails = mesh.wrap(tails)
    segments = np.stack([tails, tails + mesh.shortest(heads - tails)], axis=1)
    if mesh.period is None:
        return segments
    crossing = np.flatnonzero((segments[:, 1, 0] < 0) | (segments[:, 1, 0] > mesh.period))
    tail, head = segments[crossing].swapaxes(0, 1)
    side = np.where(head[:, :1] < 0, 0.0, mesh.period)
    segments[crossing, 1] = seam = tail + (head - tail) * (side - tail[:, :1]) / (head - tail)[:, :1]
    shift = (mesh.period - 2 * side) * [1, 0, 0]
    return np.insert(segments, crossing + 1, np.stack([seam + shift, head + shift], axis=1), axis=0)


def along(mesh: Mesh, polylines: Iterable[Floats], dashed: bool = False) -> Floats:
    """The segments of polylines (k, 3) that lie on the surface."""
    lines = [dash for line in polylines for dash in (_dashes(mesh, line) if dashed else [line])]
    tails, heads = (np.concatenate([np.empty((0, 3)), *(line[part] for line in lines)]) for part in np.s_[:-1, 1:])
    return joined(mesh, tails, heads)


def laid_on(surface: Surface, points: Floats) -> Floats:
    """Lay a polyline (k, 2 or 3) on the surface, adding points so that it neither cuts hills nor spans valleys."""
    between, _ = _divided(surface, points[:-1], points[1:])
    return surface.project(np.vstack([between, points[-1:]]))


def draped(surface: Surface, tails: Floats, heads: Floats) -> Floats:
    """Segments between points on the surface, with long ones bent to follow it."""
    points, step = _divided(surface, tails, heads)
    inner = np.flatnonzero(step[1:] == step[:-1]) + 1
    ends = heads[step]
    if len(inner):
        points[inner] = ends[inner - 1] = surface.project(points[inner])
    return joined(surface, points, ends)


def _divided(mesh: Mesh, tails: Floats, heads: Floats) -> tuple[Floats, Ints]:
    """Points at short even intervals from each tail up to but without its head, and which step each is on."""
    steps = mesh.shortest(heads - tails)
    parts = np.clip(np.ceil(np.linalg.norm(steps, axis=1) / (_CHORD * mesh.diagonal)), 1, 1 / _CHORD).astype(int)
    step = np.repeat(np.arange(len(steps)), parts)
    share = (np.arange(len(step)) - (np.cumsum(parts) - parts)[step]) / parts[step]
    return tails[step] + share[:, None] * steps[step], step


def _dashes(mesh: Mesh, line: Floats) -> list[Floats]:
    steps = mesh.shortest(np.diff(line, axis=0, prepend=line[:1]))
    unwrapped, arc = line[:1] + np.cumsum(steps, axis=0), np.cumsum(np.linalg.norm(steps, axis=1))
    dash = _DASH * mesh.diagonal
    stations: list[Floats] = [
        np.concatenate([[first], arc[(arc > first) & (arc < first + dash)], [first + dash]])
        for first in np.arange(0, arc.max(initial=0), 1.7 * dash)
    ]
    return [np.column_stack([np.interp(at, arc, axis) for axis in unwrapped.T]) for at in stations]
