"""Cut faces into convex pieces along lines of a raster's grid, and make a mesh of the pieces.

Faces are cut into slabs between columns, and the slabs between rows. Every new vertex lies on an edge of the step
before, and is given to the pieces on both its sides, so the mesh stays closed and keeps its shape.
"""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.io.habitat.jumps import lines_within
from meshrange.jit import inline, kernel
from meshrange.surface.mesh.mesh import Mesh

# A line that passes a vertex within this share of a cell, or of a shorter edge, is led through it to spare a sliver.
# A river one cell wide then loses at most 1% of its width.
SNAP = 0.005
# Cuts from the two sides of an edge are one if they are this close, as a share of its length.
_SAME = 1e-5


class Pieces(NamedTuple):
    """Convex polygons that tile a mesh. The corners of piece i are rows `first[i]` to `first[i + 1]`.

    Attributes:
        first: (p + 1,)
        vertex: (c,) the vertex at each corner. A pole is two corners in a row, at different longitudes.
        place: (c, 2) its column and row. The pieces on the two sides of a seam differ in that.
        parent: (p,) the face that each piece is part of.
        vertices: (n, 3) the mesh's, and then the new ones.
    """

    first: Ints
    vertex: Ints
    place: Floats
    parent: Ints
    vertices: Floats

    def boxes(self) -> tuple[Floats, Floats]:
        """(p, 2) the lowest column and row of each piece, and the highest."""
        return np.minimum.reduceat(self.place, self.first[:-1]), np.maximum.reduceat(self.place, self.first[:-1])

    def following(self) -> Ints:
        """(c,) the next corner round each piece."""
        after = np.arange(1, len(self.vertex) + 1)
        after[self.first[1:] - 1] = self.first[:-1]
        return after


def whole_faces(mesh: Mesh, corners: Floats, polar: Bools | None = None) -> Pieces:
    """Each face as one piece, from the places (m, 3, 2) of its corners. `polar` (m, 3) marks those at a pole."""
    vertex, place, parent = mesh.faces.ravel().astype(np.int64), corners.reshape(-1, 2), np.arange(len(corners))
    if polar is None or not polar.any():
        return Pieces(np.arange(0, len(vertex) + 1, 3), vertex, place, parent, mesh.vertices)
    # On the map a pole is a line, so its faces have four sides.
    copies = 1 + polar.ravel()
    place, second = np.repeat(place, copies, axis=0), (np.cumsum(copies) - 1)[polar.ravel()]
    place[second - 1, 0] = np.roll(corners[..., 0], 1, axis=1)[polar]
    place[second, 0] = np.roll(corners[..., 0], -1, axis=1)[polar]
    return Pieces(np.r_[0, np.cumsum(3 + polar.sum(axis=1))], np.repeat(vertex, copies), place, parent, mesh.vertices)


def cut(mesh: Mesh, pieces: Pieces, jumps: tuple[Bools, Bools], most: float = np.inf) -> Pieces | None:
    """Cut until no jump lies inside the box of any piece. Gives None if that takes over `most` vertices in all.

    `jumps` marks the cells that have one towards the column before, and towards the row before.
    """
    pieces = pieces._replace(place=_snapped(pieces.place, _slack(pieces)[:, None]))
    for axis in (0, 1):
        first_line, lines = lines_within(*pieces.boxes(), np.ascontiguousarray(jumps[axis]), axis)
        if not len(lines):
            continue
        # A line ends in two vertices, which it shares with a neighbour at best. Some are there already.
        if len(lines) > 2 * most:
            return None
        pieces, steepness = _with_crossings(mesh, pieces, axis, first_line, lines)
        if len(pieces.vertices) > most:
            return None
        first, corner, source = _slabs(pieces.first, pieces.place[:, axis].copy(), first_line, lines)
        pieces = Pieces(first, pieces.vertex[corner], pieces.place[corner], pieces.parent[source], pieces.vertices)
        if axis == 0:
            # A new vertex stands in for a crossing of its own edge nearby. The rows along the edge stay in order.
            pieces.place[:, 1] = _snapped(pieces.place[:, 1], _slack(pieces) * steepness[corner])
    return pieces


def _slack(pieces: Pieces) -> Floats:
    """(c,) how far each corner may move on the map. It is too little for the two ends of an edge to meet."""
    after = pieces.following()
    length = np.hypot(*(pieces.place[after] - pieces.place).T)
    shortest, longest = np.full(len(pieces.vertices), np.inf), np.zeros(len(pieces.vertices))
    for end in (pieces.vertex, pieces.vertex[after]):
        # An upright edge has no length on the map, and its ends move together.
        np.minimum.at(shortest, end, np.where(length > 1e-9, length, np.inf))
        np.maximum.at(longest, end, length)
    return np.asarray(np.minimum(SNAP * np.minimum(longest, 1), shortest / 4)[pieces.vertex])


def _snapped(values: Floats, slack: Floats) -> Floats:
    whole = values.round()
    return np.where(np.abs(values - whole) <= slack + 1e-9, whole, values)


def _with_crossings(mesh: Mesh, pieces: Pieces, axis: int, first_line: Ints, lines: Ints) -> tuple[Pieces, Floats]:
    """The pieces with a corner wherever their own lines, or a neighbour's, cross a side.

    Also returns for each new corner the rows that its side climbs in a unit of length, and 0 for the old corners.
    """
    after, count = pieces.following(), len(pieces.vertices)
    tail, head = pieces.vertex, pieces.vertex[after]
    # Sides that lie within a pole are no edges, and are not shared.
    edge = np.where(tail == head, -1 - np.arange(len(tail)), np.minimum(tail, head) * count + np.maximum(tail, head))
    side, share = _crossings(pieces.first, pieces.place[:, axis].copy(), first_line, lines)
    share = np.where(tail[side] > head[side], 1 - share, share)
    order = np.lexsort((share, edge[side]))
    side, share = side[order], share[order]
    distinct = (np.diff(edge[side], prepend=-len(tail) - 1) != 0) | (np.diff(share, prepend=-1) > _SAME)
    side, share = side[distinct], share[distinct]

    real = edge[side] >= 0
    number = np.where(real, count + np.cumsum(real) - 1, tail[side])
    a, b = pieces.vertices[np.sort([tail[side[real]], head[side[real]]], axis=0)]
    vertices = np.concatenate([pieces.vertices, mesh.wrap(a + share[real, None] * mesh.shortest(b - a))])

    begin, stop = (np.searchsorted(edge[side], edge, end) for end in ("left", "right"))
    start = np.r_[0, np.cumsum(1 + stop - begin)]
    old = np.repeat(np.arange(len(tail)), 1 + stop - begin)
    vertex, place, steepness = tail[old], pieces.place[old], np.zeros(len(old))
    rank = np.arange(len(old)) - start[old]
    new = np.flatnonzero(rank)
    old, rank = old[new], rank[new]
    backwards = tail[old] > head[old]
    crossing = np.where(backwards, stop[old] - rank, begin[old] + rank - 1)
    step = pieces.place[after[old]] - pieces.place[old]
    vertex[new] = number[crossing]
    place[new] += np.where(backwards, 1 - share[crossing], share[crossing])[:, None] * step
    place[new, axis] = _snapped(place[new, axis], 2 * _SAME * np.abs(step[:, axis]))
    steepness[new] = np.abs(step[:, 1]) / np.hypot(*step.T).clip(1e-300)
    return Pieces(start[pieces.first], vertex, place, pieces.parent, vertices), steepness


@kernel
def _crossings(first: Ints, level: Floats, first_line: Ints, lines: Ints) -> tuple[Ints, Floats]:
    """The corner that begins each side that one of its piece's lines crosses, and how far along the side that is."""
    sides, shares = [0][:0], [0.0][:0]
    for piece in range(len(first) - 1):
        for line in lines[first_line[piece] : first_line[piece + 1]]:
            for corner in range(first[piece], first[piece + 1]):
                a, b = level[corner], level[corner + 1 if corner + 1 < first[piece + 1] else first[piece]]
                if min(a, b) < line < max(a, b):
                    sides.append(corner)
                    shares.append((line - a) / (b - a))
    return np.array(sides), np.array(shares)


@kernel
def _slabs(first: Ints, level: Floats, first_line: Ints, lines: Ints) -> tuple[Ints, Ints, Ints]:
    """Part pieces at their lines. Returns the new `first`, the old row of each corner, and each slab's old piece."""
    count = len(first) - 1 + len(lines)
    starts, source = np.zeros(count + 1, np.int64), np.empty(count, np.int64)
    corners = np.empty(len(level) + 2 * len(lines), np.int64)
    slab = filled = 0
    for piece in range(len(first) - 1):
        begin, size = first[piece], first[piece + 1] - first[piece]
        for line in range(first_line[piece], first_line[piece + 1] + 1):
            low = lines[line - 1] if line > first_line[piece] else -np.inf
            high = lines[line] if line < first_line[piece + 1] else np.inf
            for k in range(size):
                here = level[begin + k]
                beside = min(level[begin + (k + 1) % size], level[begin + (k + size - 1) % size])
                # Where several corners in a row are on a line, the sides between them go to the slab above.
                if low <= here < high or (here == high and beside < high):
                    if filled == len(corners):
                        raise AssertionError("A piece is not convex.")
                    corners[filled] = begin + k
                    filled += 1
            source[slab], starts[slab + 1] = piece, filled
            slab += 1
    return starts, corners[:filled], source


def triangulated(mesh: Mesh, pieces: Pieces) -> tuple[Mesh, Ints]:
    """The mesh of the pieces, with the metric of the `mesh` that they were cut from, and the piece of each face."""
    faces, piece = _clip_ears(pieces.first, pieces.vertex, np.array(pieces.vertices), mesh.period or 0.0)
    return Mesh(pieces.vertices, faces, mesh.period, metric=mesh.metric.on(pieces.parent[piece])), piece


@inline
def _measure(vertices: Floats, period: float, a: int, b: int, c: int) -> tuple[float, float, float]:
    """Twice the area of a triangle, the sum of the squares of its sides, and the square of the side from a to c."""
    ux, uy, uz = vertices[b, 0] - vertices[a, 0], vertices[b, 1] - vertices[a, 1], vertices[b, 2] - vertices[a, 2]
    vx, vy, vz = vertices[c, 0] - vertices[a, 0], vertices[c, 1] - vertices[a, 1], vertices[c, 2] - vertices[a, 2]
    if period:
        ux, vx = ux - period * np.rint(ux / period), vx - period * np.rint(vx / period)
    area = np.sqrt((ux * vy - uy * vx) ** 2 + (uy * vz - uz * vy) ** 2 + (uz * vx - ux * vz) ** 2)
    chord = vx * vx + vy * vy + vz * vz
    return area, chord + ux * ux + uy * uy + uz * uz + (ux - vx) ** 2 + (uy - vy) ** 2 + (uz - vz) ** 2, chord


@kernel
def _clip_ears(first: Ints, vertex: Ints, vertices: Floats, period: float) -> tuple[Ints, Ints]:
    """Triangulate by ear clipping. Corners may lie in a line, so neither the ear nor what is left may be flat."""
    room = len(vertex) - 2 * (len(first) - 1)
    faces, source, ring = np.empty((room, 3), np.int64), np.empty(room, np.int64), np.empty(len(vertex), np.int64)
    count = 0
    for piece in range(len(first) - 1):
        size, last = 0, vertex[first[piece + 1] - 1]
        for corner in range(first[piece], first[piece + 1]):
            if vertex[corner] != last:
                ring[size] = last = vertex[corner]
                size += 1
        left = 0.0
        for k in range(2, size):
            left += _measure(vertices, period, ring[0], ring[k - 1], ring[k])[0]
        while size >= 3:
            ear, best, taken = 1, -np.inf, 0.0
            for k in range(size * (size > 3)):
                area, sides, chord = _measure(
                    vertices, period, ring[(k + size - 1) % size], ring[k], ring[(k + 1) % size]
                )
                shape = min(area / sides, (left - area) / chord)
                if shape > best:
                    ear, best, taken = k, shape, area
            for k in range(3):
                faces[count, k] = ring[(ear + size - 1 + k) % size]
            source[count] = piece
            for k in range(ear, size - 1):
                ring[k] = ring[k + 1]
            count, size, left = count + 1, size - 1, left - taken
    return faces[:count], source[:count]
