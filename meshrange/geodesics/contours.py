"""Level lines of a distance field, by marching triangles."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from meshrange.arrays import Floats, Ints
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints

# The most points in a loop that may be only a crumb of the front beside it.
_CRUMB = 60


class Segments(NamedTuple):
    """Straight stretches in order along a line, each within one face (k,) from weights `tail` to `head` (k, 3)."""

    face: Ints
    tail: Floats
    head: Floats

    def steps(self, mesh: Mesh) -> Floats:
        """(k, 3) from tail to head, in space."""
        corners = mesh.corners[self.face]
        return np.asarray(np.einsum("nk,nki->ni", self.head - self.tail, corners - corners[:, :1]))

    def lengths(self, mesh: Mesh) -> Floats:
        """(k,) the true length of each segment."""
        return np.asarray(np.linalg.norm(self.steps(mesh), axis=1))

    def at(self, rows: Ints, shares: Floats) -> SurfacePoints:
        """The points that lie `shares` of the way along the segments `rows`."""
        return SurfacePoints(self.face[rows], self.tail[rows] + shares[:, None] * (self.head - self.tail)[rows])

    def spaced(self, mesh: Mesh, count: int) -> tuple[Ints, Floats]:
        """The rows and shares of the centres of `count` equal stretches."""
        lengths = self.lengths(mesh)
        ends = np.cumsum(lengths)
        along = (np.arange(count) + 0.5) / count * ends[-1]
        rows = np.searchsorted(ends, along)
        return rows, np.clip(1 - (ends[rows] - along) / lengths[rows], 0, 1)

    def polyline(self, mesh: Mesh) -> Floats:
        """(k + 1, 3) or fewer: the ends of the segments, without repeats."""
        tails = mesh.position(SurfacePoints(self.face, self.tail))
        last = mesh.position(SurfacePoints(self.face[-1:], self.head[-1:]))
        rounding = 1e-9 * mesh.lengths[self.face].max()
        closed = np.linalg.norm(mesh.shortest(last - tails[0])) <= rounding
        tails = tails[self.lengths(mesh) > rounding]
        return np.concatenate([tails, tails[:1] if closed and len(tails) else last])


def joined(pieces: list[Segments]) -> Segments:
    """Several lines as one list of segments."""
    return Segments(*(np.concatenate(column) for column in zip(*pieces, strict=True)))


def along_half_edges(half_edges: Ints) -> Segments:
    """The segments that run along these half-edges."""
    return Segments(half_edges // 3, np.eye(3)[half_edges % 3], np.eye(3)[(half_edges + 1) % 3])


def without_crumbs(mesh: Mesh, values: Floats, level: float, pieces: list[Segments]) -> list[Floats]:
    """The pieces of a front as polylines, less the crumbs into which vertices break a gap narrower than an edge."""
    lines = [piece.polyline(mesh) for piece in pieces]
    if len(lines) < 2:
        return lines
    owner = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    tree, longest, kept = KDTree(np.concatenate(lines)), max(lines, key=len), []
    for i, (piece, line) in enumerate(zip(pieces, lines, strict=True)):
        edge, time = mesh.lengths[piece.face].max(), mesh.side_times[piece.face].max()
        thin = len(line) < _CRUMB and values[mesh.faces[piece.face]].max() < level + time / 2
        crumb = thin and line is not longest and (line[0] == line[-1]).all()
        if not (crumb and any((owner[near] != i).any() for near in tree.query_ball_point(line, 4 * edge))):
            kept.append(line)
    return kept


def level_lines(mesh: Mesh, values: Floats, level: float, radial: bool) -> list[Segments]:
    """The connected pieces of the line where `values` (n,) pass `level`, with the lower values on their right.

    `radial` says that the values are distances from a point, which are not linear along an edge.
    """
    # A front that lies on the far boundary, give or take rounding, is still there.
    behind = (values <= level * (1 - 1e-9))[mesh.faces]
    face = np.flatnonzero((behind[:, 0] != behind[:, 1]) | (behind[:, 0] != behind[:, 2]))
    behind, next_behind = behind[face], np.roll(behind[face], -1, axis=1)
    enter, leave = (~behind & next_behind).argmax(axis=1), (behind & ~next_behind).argmax(axis=1)

    def crossing(side: Ints, low: Ints, high: Ints) -> Floats:
        a, b, length = values[mesh.faces[face, low]], values[mesh.faces[face, high]], mesh.side_times[face, side]
        if radial:
            foot = ((a - b) * (a + b) + length**2) / (2 * length)
            share = np.clip((foot + np.sqrt(foot**2 + (level - a) * (level + a))) / length, 0, 1)
        else:
            share = np.minimum((level - a) / (b - a), 1)
        return np.asarray(np.eye(3)[low] * (1 - share[:, None]) + np.eye(3)[high] * share[:, None])

    tail, head = crossing(enter, (enter + 1) % 3, enter), crossing(leave, leave, (leave + 1) % 3)
    beyond = mesh.twin[face, leave]
    following = np.where(beyond < 0, -1, np.searchsorted(face, beyond // 3)).tolist()
    pieces, seen = [], [False] * len(face)
    # Open pieces first, from the boundary where they begin. What is left is loops.
    for row in [*np.flatnonzero(mesh.twin[face, enter] < 0).tolist(), *range(len(face))]:
        rows = []
        while row >= 0 and not seen[row]:
            seen[row] = True
            rows.append(row)
            row = following[row]
        if rows:
            pieces.append(Segments(face[rows], tail[rows], head[rows]))
    return pieces
