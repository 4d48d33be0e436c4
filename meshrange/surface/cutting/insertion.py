"""Kernels that make points into vertices, and the straight lines between them into edges.

Lines are laid by walking from vertex to vertex, as in a constrained Delaunay triangulation (Sloan 1993). Each step
follows an edge, so a line has no gap however its points were rounded. Whatever passes within the tolerance of a vertex
is led through it, which keeps faces from vanishing.
"""

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.jit import inline, kernel
from meshrange.surface.cutting.triangulation import (
    Point,
    Triangulation,
    before,
    corner_from,
    first_leaving,
    flip,
    is_free,
    is_full,
    join,
    length,
    next_leaving,
    offset,
    place_of,
    settle,
    split_edge,
    split_face,
)
from meshrange.surface.mesh.topology import following

# How laying a line can end.
LAID, NO_ROOM, LOST = 0, 1, 2
# Only a walk that rounding has caught in a loop comes near this.
_MOST_STEPS = 1_000_000


@kernel
def walk_to(mesh: Triangulation, face: int, point: Point) -> int:
    """The face that holds a point, found from one nearby; or the face at which a boundary is in the way."""
    for _ in range(_MOST_STEPS):
        onward, deepest = -1, -1e-3 * mesh.tolerance
        for side in range(3 * face, 3 * face + 3):
            (ax, ay), (bx, by) = corner_from(mesh, point, side), corner_from(mesh, point, following(side))
            depth = (ax * by - ay * bx) / length(bx - ax, by - ay)
            if depth < deepest and mesh.twin[side] >= 0:
                onward, deepest = mesh.twin[side] // 3, depth
        if onward < 0:
            break
        face = onward
    return face


@kernel
def insert_point(mesh: Triangulation, face: int, point: Point) -> int:
    """The vertex at a point in or beside a face, added unless one is there; -1 if the point is off the mesh."""
    vertex, to_vertex = -1, mesh.tolerance
    edge, to_edge, share = -1, mesh.tolerance, 0.0
    for side in range(3 * face, 3 * face + 3):
        (ax, ay), (bx, by) = corner_from(mesh, point, side), corner_from(mesh, point, following(side))
        along = min(max((ax * (ax - bx) + ay * (ay - by)) / ((bx - ax) ** 2 + (by - ay) ** 2), 0.0), 1.0)
        gap = length(ax + along * (bx - ax), ay + along * (by - ay))
        if gap < to_edge:
            edge, to_edge, share = side, gap, along
        # The corner beyond a side may be nearer than those of the face itself.
        beyond = before(mesh.twin[side]) if mesh.twin[side] >= 0 else side
        for corner in (side, beyond):
            x, y = corner_from(mesh, point, corner)
            if length(x, y) / 2 < to_vertex:
                vertex, to_vertex = mesh.tail[corner], length(x, y) / 2
    if vertex >= 0:
        return vertex
    if edge >= 0:
        vertex = split_edge(mesh, edge, share)
    else:
        (ax, ay), (bx, by) = corner_from(mesh, point, 3 * face), corner_from(mesh, point, 3 * face + 1)
        cx, cy = corner_from(mesh, point, 3 * face + 2)
        a, b, c = bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx
        if min(a, b, c) <= 0:
            return -1
        vertex = split_face(mesh, face, b / (a + b + c), c / (a + b + c))
    settle(mesh)
    return vertex


@kernel
def insert_points(mesh: Triangulation, points: Floats, near: Ints, order: Ints) -> Ints:
    """The vertex of each point, or -1, given a face `near` each. There must be room for all."""
    vertex = np.full(len(points), -1, np.int64)
    for i in order:
        point = points[i, 0], points[i, 1], points[i, 2]
        vertex[i] = insert_point(mesh, walk_to(mesh, near[i], point), point)
    return vertex


@inline
def _look_ahead(mesh: Triangulation, vertex: int, east: float, north: float, reach: float) -> tuple[int, int, float]:
    """What a line meets that leaves a vertex with a unit heading, and ends after `reach`.

    Returns an edge that it follows, or -1; else an edge that it crosses, or -1; and the share of that edge at which.
    """
    here, first = place_of(mesh, vertex), first_leaving(mesh, vertex)
    followed, nearest, crossed, share = -1, reach + mesh.tolerance, -1, 0.0
    side = first
    while side >= 0:
        (ax, ay), (bx, by) = corner_from(mesh, here, following(side)), corner_from(mesh, here, before(side))
        a_ahead, a_left = ax * east + ay * north, ay * east - ax * north
        b_ahead, b_left = bx * east + by * north, by * east - bx * north
        for edge, ahead, left in ((side, a_ahead, a_left), (before(side), b_ahead, b_left)):
            # Each step must come closer to the end, or the walk might never stop.
            if abs(left) <= mesh.tolerance and ahead < nearest and length(reach - ahead, left) < reach:
                followed, nearest = edge, ahead
        if a_left < 0 < b_left:
            at = a_left / (a_left - b_left)
            if a_ahead + at * (b_ahead - a_ahead) <= reach + 2 * mesh.tolerance:
                crossed, share = following(side), at
        side = next_leaving(mesh, side, first)
    return followed, crossed, share


@inline
def _flips_cleanly(mesh: Triangulation, ab: int) -> bool:
    """Whether an edge may be flipped, and would leave no face thinner than the tolerance."""
    if not is_free(mesh, ab):
        return False
    c = place_of(mesh, mesh.tail[before(ab)])
    (ax, ay), (bx, by) = corner_from(mesh, c, ab), corner_from(mesh, c, following(ab))
    dx, dy = corner_from(mesh, c, before(mesh.twin[ab]))
    return min(ax * dy - ay * dx, dx * by - dy * bx) > mesh.tolerance * length(dx, dy)


@kernel
def _lay_line(mesh: Triangulation, vertex: int, end: int, goal: Point) -> int:
    """Lay a line from a vertex to the vertex `end`, or towards `goal` if that is -1. It stops at a boundary."""
    goal = place_of(mesh, end) if end >= 0 else goal
    for _ in range(_MOST_STEPS):
        if vertex == end:
            return LAID
        x, y = offset(mesh, place_of(mesh, vertex), goal)
        reach, on_boundary = length(x, y), mesh.twin[first_leaving(mesh, vertex)] < 0
        # The end may be this vertex's double, on the other side of a slit.
        if reach <= 2 * mesh.tolerance and (on_boundary or end < 0):
            return LAID
        edge, crossed, share = _look_ahead(mesh, vertex, x / reach, y / reach, reach)
        if edge < 0:
            if crossed < 0:
                return LAID if on_boundary else LOST
            if _flips_cleanly(mesh, crossed):
                flip(mesh, crossed)
                continue
            if is_full(mesh):
                return NO_ROOM
            split_edge(mesh, crossed, share)
            edge = following(crossed)
        join(mesh, edge, mesh.twin[edge], True)
        vertex = mesh.tail[edge] + mesh.tail[following(edge)] - vertex
        settle(mesh)
    return LOST


@kernel
def lay_lines(mesh: Triangulation, points: Floats, vertex: Ints, segments: Ints) -> tuple[int, int]:
    """Lay segments (k, 2) between points whose `vertex` is known. Returns how that ended, and at which segment."""
    for i in range(len(segments)):
        start, end = segments[i, 0], segments[i, 1]
        if vertex[start] >= 0:
            outcome = _lay_line(mesh, vertex[start], vertex[end], (points[end, 0], points[end, 1], points[end, 2]))
            if outcome != LAID:
                return outcome, i
    return LAID, 0
