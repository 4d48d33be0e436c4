"""Make a mesh follow the jumps in a raster of speeds, within a budget of vertices."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meshrange import limits
from meshrange.arrays import Bools, Floats, Ints
from meshrange.io.habitat.jumps import JUMP, contrast_within, jump_sizes, lines_within
from meshrange.io.habitat.pieces import Pieces, cut, triangulated, whole_faces
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.mesh.refine import crease_edges, flip_to_delaunay, split_edges

# The most vertices that one map adds. It is the same on every machine, so that the mesh is too.
BUDGET = 1_000_000
# If all jumps need more, only those by more than the next of these factors are followed. The last leaves barriers.
_FACTORS = (1.0, JUMP, 2.0, 4.0, 10.0, 100.0, 1e300)
# A face whose box holds more cells than this is halved before it is cut, since each cut runs right across it.
_MOST_CELLS = 16
# It is also halved if the speed under it varies by more than this factor, however smoothly.
_MOST_CONTRAST = 2.0


class Followed(NamedTuple):
    """A mesh in pieces.

    Attributes:
        mesh: The mesh that the pieces were cut from, refined where it was too coarse.
        pieces: Its pieces.
        above: Jumps by more than this factor are followed. It is 1 if all are, and inf if not even barriers are.
    """

    mesh: Mesh
    pieces: Pieces
    above: float

    def with_speeds(self, speeds: Floats) -> tuple[Mesh, Floats]:
        """The mesh of the pieces, and the speed of each of its faces from that of each piece."""
        if len(self.pieces.vertices) == len(self.mesh.vertices) and len(speeds) == len(self.mesh.faces):
            return self.mesh, speeds
        mesh, piece = triangulated(self.mesh, self.pieces)
        speeds, parent, beyond = speeds[piece], self.pieces.parent[piece], mesh.twin // 3
        whole = np.bincount(parent)[parent] == 1
        fixed = crease_edges(mesh) | (speeds[beyond] != speeds[:, None]) | (whole[beyond] & whole[:, None])
        return flip_to_delaunay(mesh, fixed), speeds


def follow(mesh: Mesh, on_map: Callable[[Mesh], Pieces], speeds: Floats, under: Bools) -> Followed:
    """Refine and cut a mesh so that no piece has a jump in it, or none of the sharpest.

    Args:
        mesh: Its vertices keep their numbers.
        on_map: Gives the faces of this mesh, or of a finer one, as pieces.
        speeds: (rows, columns) with 0 for a barrier.
        under: Which of those cells lie under the mesh.
    """
    sizes, faces, most, failed = jump_sizes(speeds, under), on_map(mesh), len(mesh.vertices) + BUDGET, np.inf
    for factor in _FACTORS:
        jumps = sizes[0] > factor, sizes[1] > factor
        count = sum(int((marked & under).sum()) for marked in jumps)
        # A try takes seconds, and is not made where it has no prospect. Jumps may lie along edges, and cost nothing.
        if count > 2 * most or (count > 0.8 * failed > 0 and factor != _FACTORS[-1]):
            continue
        refined = _refined(mesh, faces, on_map, speeds, jumps, max(factor, _MOST_CONTRAST), most)
        if refined and not count:
            return Followed(*refined, factor)
        if refined and mesh.period:
            refined = _cut_at_seam(*refined, on_map)
        if refined and (pieces := cut(*refined, jumps, most)):
            limits.check_vertices(len(pieces.vertices))
            return Followed(refined[0], pieces, factor)
        failed = count
    return Followed(mesh, faces, np.inf)


def _refined(
    mesh: Mesh,
    faces: Pieces,
    on_map: Callable[[Mesh], Pieces],
    speeds: Floats,
    jumps: tuple[Bools, Bools],
    contrast: float,
    most: int,
) -> tuple[Mesh, Pieces] | None:
    """Longest-edge bisection (Rivara 1984) of the faces that are too coarse; None if it takes over `most` vertices."""
    while len(mesh.vertices) <= most:
        low, high = faces.boxes()
        wide = np.flatnonzero((high - low).prod(axis=1) > _MOST_CELLS * (1 + 1e-6))
        low, high = low[wide], high[wide]
        coarse = contrast_within(low, high, speeds) > contrast
        for axis in (0, 1):
            coarse |= np.diff(lines_within(low, high, np.ascontiguousarray(jumps[axis]), axis)[0]) > 0
        if not coarse.any():
            return mesh, faces
        mesh, _ = split_edges(mesh, _longest_sides(mesh, wide[coarse]))
        faces = on_map(mesh)
    return None


def _longest_sides(mesh: Mesh, faces: Ints) -> Bools:
    """(m, 3) the longest side of these faces, and of each face beyond such a side, so that angles stay wide."""
    longest, marked = mesh.lengths.argmax(axis=1), np.zeros(mesh.faces.shape, bool)
    while len(faces):
        marked[faces, longest[faces]] = True
        beyond = mesh.twin[faces, longest[faces]]
        faces = np.unique(beyond[beyond >= 0] // 3)
        faces = faces[~marked[faces, longest[faces]]]
    return marked


def _cut_at_seam(mesh: Mesh, faces: Pieces, on_map: Callable[[Mesh], Pieces]) -> tuple[Mesh, Pieces]:
    """A face across the seam of a periodic mesh lies on two far parts of the map, which need not match."""
    assert mesh.period
    laps = mesh.corners[..., :2] / mesh.period
    laps[..., 1] = 0.5
    pieces = cut(mesh, whole_faces(mesh, laps), (np.array([[False, True]]), np.zeros((1, 2), bool)))
    if pieces is None or len(pieces.parent) == len(mesh.faces):
        return mesh, faces
    mesh, _ = triangulated(mesh, pieces)
    return mesh, on_map(mesh)
