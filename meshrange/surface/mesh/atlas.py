"""Each face laid flat in a chart of its own, and straight walks from chart to chart.

A chart has corner 0 at its origin and corner 1 on its x axis. Charts use edge lengths alone, so creases,
folds and the periodic seam need no special care. A straight walk is a straightest geodesic (Polthier and Schmies
1998).
"""

from typing import NamedTuple

import numpy as np

from meshrange import portable
from meshrange.arrays import Floats, Ints
from meshrange.jit import inline
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints

# Only a walk caught circling one vertex by rounding comes near this.
_MOST_CROSSINGS = 100_000


class Atlas(NamedTuple):
    """`side[f, k]` is (x, y) of corner k, then the unit vector along half-edge 3f + k. `twin` is the mesh's."""

    side: Floats
    twin: Ints


class TangentVector(NamedTuple):
    """A place (x, y) in the chart of a face, and a vector (dx, dy) there."""

    face: int
    x: float
    y: float
    dx: float
    dy: float


def make_atlas(mesh: Mesh) -> Atlas:
    """Lay each face of a mesh flat, in a chart of its own."""
    side = np.zeros((len(mesh.faces), 3, 4))
    side[:, 1, 0] = mesh.lengths[:, 0]
    side[:, 2, 0] = mesh.lengths[:, 2] * portable.cos(mesh.angles[:, 0])
    side[:, 2, 1] = 2 * mesh.face_areas / mesh.lengths[:, 0]
    along = np.roll(side[..., :2], -1, axis=1) - side[..., :2]
    side[..., 2:] = along / np.linalg.norm(along, axis=2, keepdims=True)
    return Atlas(side, mesh.twin)


def chart_axes(mesh: Mesh) -> Floats:
    """(m, 2, 3) the directions in space of each chart's x and y."""
    x_axis = (mesh.corners[:, 1] - mesh.corners[:, 0]) / mesh.lengths[:, :1]
    return np.stack([x_axis, np.cross(mesh.normals, x_axis)], axis=1)


def to_chart(atlas: Atlas, points: SurfacePoints) -> Floats:
    """(n, 2) the points in the charts of their faces."""
    return np.asarray(np.einsum("nk,nki->ni", points.weights, atlas.side[points.face, :, :2]))


def from_chart(atlas: Atlas, face: Ints, xy: Floats) -> SurfacePoints:
    """The reverse of `to_chart`. A place that rounding has put outside its face is moved onto it."""
    v = np.clip(xy[:, 1] / atlas.side[face, 2, 1], 0, 1)
    u = np.clip((xy[:, 0] - v * atlas.side[face, 2, 0]) / atlas.side[face, 1, 0], 0, 1 - v)
    return SurfacePoints(face, np.column_stack([1 - v - u, u, v]))


def chart_gradient(mesh: Mesh, atlas: Atlas, field: Floats) -> Floats:
    """(m, 2) the gradient in each chart of a finite field on the vertices."""
    a, b, c = field[mesh.faces].T
    along_x = (b - a) / atlas.side[:, 1, 0]
    return np.column_stack([along_x, (c - a - along_x * atlas.side[:, 2, 0]) / atlas.side[:, 2, 1]])


@inline
def depth(atlas: Atlas, face: int, k: int, x: float, y: float) -> float:
    """How far (x, y) lies inside side k of a face; negative beyond it."""
    side = atlas.side
    return float(side[face, k, 2] * (y - side[face, k, 1]) - side[face, k, 3] * (x - side[face, k, 0]))


@inline
def first_exit(atlas: Atlas, move: TangentVector) -> tuple[int, float]:
    """The side by which a move leaves its face and the share of the move made by then; (-1, 1) if it stays."""
    exit_side, share = -1, 1.0
    for k in range(3):
        outwards = atlas.side[move.face, k, 3] * move.dx - atlas.side[move.face, k, 2] * move.dy
        room = max(depth(atlas, move.face, k, move.x, move.y), 0.0)
        if room < share * outwards:
            exit_side, share = k, room / outwards
    return exit_side, share


@inline
def cross(atlas: Atlas, move: TangentVector, k: int) -> TangentVector:
    """The same place and vector in the chart across side k, which is not a boundary."""
    side, face = atlas.side, move.face
    other, j = divmod(atlas.twin[face, k], 3)
    tx, ty, ux, uy = side[face, k, 2], side[face, k, 3], side[other, j, 2], side[other, j, 3]
    cos, sin = -(tx * ux + ty * uy), ty * ux - tx * uy
    x, y = move.x - side[face, k, 0], move.y - side[face, k, 1]
    head = (j + 1) % 3
    return TangentVector(
        np.int64(other),  # type: ignore[arg-type]
        side[other, head, 0] + cos * x - sin * y,
        side[other, head, 1] + sin * x + cos * y,
        cos * move.dx - sin * move.dy,
        sin * move.dx + cos * move.dy,
    )


@inline
def walk(atlas: Atlas, move: TangentVector, reflect: bool) -> tuple[TangentVector, bool]:
    """Go straight by (dx, dy), turning back at boundaries if `reflect` and stopping there if not.

    Returns the end, with the whole vector carried along to it, and whether a boundary was met.
    """
    left, met = 1.0, False
    for _ in range(_MOST_CROSSINGS):
        face, x, y, dx, dy = move
        k, share = first_exit(atlas, TangentVector(face, x, y, left * dx, left * dy))
        move = TangentVector(face, x + share * left * dx, y + share * left * dy, dx, dy)
        if k < 0:
            break
        left *= 1 - share
        if atlas.twin[face, k] >= 0:
            move = cross(atlas, move, k)
            continue
        met = True
        if not reflect:
            break
        tx, ty = atlas.side[face, k, 2], atlas.side[face, k, 3]
        along = 2 * (dx * tx + dy * ty)
        move = TangentVector(face, move.x, move.y, along * tx - dx, along * ty - dy)
    return move, met
