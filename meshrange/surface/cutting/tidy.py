"""Kernels that finish a cut: remove the needles and caps that it left, and let every slit open."""

import numpy as np

from meshrange.jit import inline, kernel
from meshrange.surface.cutting.triangulation import (
    FACES,
    Triangulation,
    before,
    corner_from,
    first_leaving,
    flip,
    is_full,
    join,
    length,
    next_leaving,
    offset,
    place_of,
    split_edge,
)
from meshrange.surface.mesh.topology import following
from meshrange.surface.repair.slivers import THINNEST


@inline
def _can_move(mesh: Triangulation, vertex: int, to: int) -> bool:
    """Whether no face turns over if a vertex is merged into its neighbour."""
    side = first = first_leaving(mesh, vertex)
    goal, kept = place_of(mesh, to), 0
    while side >= 0:
        if mesh.tail[following(side)] != to and mesh.tail[before(side)] != to:
            ax, ay = corner_from(mesh, goal, following(side))
            bx, by = corner_from(mesh, goal, before(side))
            if ax * by - ay * bx <= 1e-9 * length(ax, ay) * length(bx, by):
                return False
            kept += 1
        side = next_leaving(mesh, side, first)
    return kept > 0


@inline
def _erase(mesh: Triangulation, half_edge: int) -> None:
    """Mark a face as gone, by making its corners -1."""
    for side in (half_edge, following(half_edge), before(half_edge)):
        mesh.tail[side], mesh.twin[side], mesh.on_line[side] = -1, -1, False


@inline
def _drop_face(mesh: Triangulation, collapsed: int) -> None:
    """Join the faces beyond the two long sides of a needle."""
    a, b = mesh.twin[following(collapsed)], mesh.twin[before(collapsed)]
    if max(a, b) >= 0:
        join(mesh, max(a, b), min(a, b), mesh.on_line[following(collapsed)] or mesh.on_line[before(collapsed)])
        kept = max(a, b)
        mesh.leaving[mesh.tail[kept]], mesh.leaving[mesh.tail[following(kept)]] = kept, following(kept)
    _erase(mesh, collapsed)


@kernel
def collapse_short_edges(mesh: Triangulation, old: int) -> int:
    """Merge new vertices, numbered from `old`, into neighbours within the tolerance. Returns how many went.

    Such edges arise where a line crosses two others that are about to meet.
    """
    merged = 0
    for edge in range(3 * mesh.used[FACES]):
        a, b, twin = mesh.tail[edge], mesh.tail[following(edge)], mesh.twin[edge]
        if max(a, b) < old:
            continue
        x, y = corner_from(mesh, place_of(mesh, a), following(edge))
        if length(x, y) >= mesh.tolerance:
            continue
        for vertex, to in ((a, b), (b, a)):
            side = first = first_leaving(mesh, vertex)
            # A vertex on the boundary may only move along it.
            if vertex < old or (mesh.twin[first] < 0 and twin >= 0) or not _can_move(mesh, vertex, to):
                continue
            while side >= 0:
                mesh.tail[side] = to
                side = next_leaving(mesh, side, first)
            _drop_face(mesh, edge)
            if twin >= 0:
                _drop_face(mesh, twin)
            merged += 1
            break
    return merged


@inline
def _thickness(mesh: Triangulation, a: int, b: int, c: int) -> float:
    """A triangle's height over its longest side; negative if it turns clockwise."""
    ax, ay = offset(mesh, place_of(mesh, c), place_of(mesh, a))
    bx, by = offset(mesh, place_of(mesh, c), place_of(mesh, b))
    return (ax * by - ay * bx) / max(length(ax, ay), length(bx, by), length(bx - ax, by - ay)) ** 2


@inline
def _peel(mesh: Triangulation, ab: int) -> bool:
    """Drop a cap whose long side is on the boundary, unless its tip is too, since that would pinch the mesh."""
    if mesh.twin[first_leaving(mesh, mesh.tail[before(ab)])] < 0:
        return False
    for side in (following(ab), before(ab)):
        kept = mesh.twin[side]
        mesh.twin[kept] = -1
        mesh.leaving[mesh.tail[kept]], mesh.leaving[mesh.tail[following(kept)]] = kept, following(kept)
    _erase(mesh, ab)
    return True


@kernel
def flip_caps(mesh: Triangulation, old: int) -> int:
    """Give each new sliver whose tip is all but on its long side to the face beyond that side. Returns how many."""
    flips = 0
    for ab in range(3 * mesh.used[FACES]):
        a, b, c, ba = mesh.tail[ab], mesh.tail[following(ab)], mesh.tail[before(ab)], mesh.twin[ab]
        if max(a, b, c) < old:
            continue
        ax, ay = corner_from(mesh, place_of(mesh, c), ab)
        bx, by = corner_from(mesh, place_of(mesh, c), following(ab))
        if ax * bx + ay * by >= 0 or ax * by - ay * bx > mesh.tolerance * length(bx - ax, by - ay):
            continue
        thickness = _thickness(mesh, a, b, c)
        if thickness > THINNEST:
            continue
        if ba < 0:
            flips += _peel(mesh, ab)
            continue
        d = mesh.tail[before(ba)]
        if min(_thickness(mesh, c, a, d), _thickness(mesh, d, b, c)) <= max(2 * thickness, 0):
            continue
        # A line along the long side now runs over the tip.
        for side in (following(ab), before(ab)):
            join(mesh, side, mesh.twin[side], mesh.on_line[side] or mesh.on_line[ab])
        mesh.parent[ab // 3] = mesh.parent[ba // 3]
        flip(mesh, ab)
        flips += 1
    return flips


@kernel
def halve_lone_edges(mesh: Triangulation) -> bool:
    """Give each line of one edge a middle, since a slit cannot open at its tips. Returns whether there was room."""
    half_edges = 3 * mesh.used[FACES]
    lines_at = np.zeros(len(mesh.leaving), np.int64)
    for side in range(half_edges):
        lines_at[mesh.tail[side]] += mesh.on_line[side]
    for side in range(half_edges):
        if mesh.on_line[side] and lines_at[mesh.tail[side]] == 1 and lines_at[mesh.tail[following(side)]] == 1:
            if is_full(mesh):
                return False
            split_edge(mesh, side, 0.5)
    return True
