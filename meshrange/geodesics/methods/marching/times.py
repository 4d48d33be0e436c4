"""Travel times from a point, a line or a disc, and the paths that take them."""

from dataclasses import dataclass

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.errors import ConvergenceError
from meshrange.geodesics.methods.marching.backtrack import Record, follow, interpolate, make_record, read_in_rings
from meshrange.geodesics.methods.marching.buckets import FULL, make_queue
from meshrange.geodesics.methods.marching.front import Front, Origins, advance
from meshrange.geodesics.methods.marching.stencil import JUMP, PARTS, Stencil
from meshrange.surface.mesh.mesh import SurfacePoints

_NONE = np.empty(0, np.int64)
_NO_CIRCLES = 0.0, -1.0
_NO_ORIGINS = Origins(_NONE, np.empty((0, 3)), np.empty((0, 3)), 0.0)


@dataclass(frozen=True, eq=False, repr=False)
class Times:
    """The outcome of one march over a mesh."""

    stencil: Stencil
    front: Front
    origins: Origins

    @property
    def at_vertices(self) -> Floats:
        """(n,) inf where the front has not come."""
        return self.front.time[: len(self.stencil.first) - 1]

    def at(self, points: SurfacePoints) -> Floats:
        """(k,) the times at any points."""
        faces, weights = points.face.astype(np.int64), np.array(points.weights, np.float64, order="C")
        times = interpolate(self.stencil, self.front, faces, weights)
        if len(self.stencil.ring):
            read_in_rings(self.stencil, self.front, self.origins, faces, weights, times)
        return times

    def record(self, nodes: Ints) -> Record:
        """How these nodes were reached. Vertices are the first nodes."""
        return make_record(self.stencil, self.front, self.origins, nodes.astype(np.int64))

    def path(self, twin: Ints, end: SurfacePoints) -> SurfacePoints:
        """The quickest way to a point that the front has reached, with a point on each edge. `twin` is the mesh's."""
        stencil = self.stencil._replace(twin=twin)
        rows, weights = np.empty((1024, 4)), np.array(end.weights[0], np.float64)
        while not (count := follow(stencil, self.front, self.origins, int(end.face[0]), weights, rows)):
            if len(rows) > 4 * self.stencil.nodes + 1024:
                raise ConvergenceError("The path goes round in circles on this mesh. Remesh it with better triangles.")
            rows = np.empty((4 * len(rows), 4))
        return SurfacePoints(rows[count - 1 :: -1, 0].astype(np.int64), rows[count - 1 :: -1, 1:])


def from_points(stencil: Stencil, points: SurfacePoints, wanted: Ints = _NONE, horizon: float = np.inf) -> Times:
    """March from one point, or from its copies on sheets that touch.

    Times are right up to the `horizon` and no further. Given some faces that are `wanted`, they are right only there.
    """
    order = np.argsort(points.face, kind="stable")
    weights = np.array(points.weights[order], np.float64, order="C")
    origins = Origins(points.face[order].astype(np.int64), weights, weights, 0.0)
    circles = float(stencil.speed[points.face].min()), np.inf
    return _march(stencil, _NONE, 0.0, origins, True, circles, wanted.astype(np.int64), horizon)


def from_line(stencil: Stencil, vertices: Ints) -> Times:
    """March from some vertices, and from the edges that join each to the next."""
    count, side = len(stencil.first), stencil.edge_sides[:, 0].astype(np.int64)
    tail, head = stencil.faces[side // 3, side % 3], stencil.faces[side // 3, (side + 1) % 3]
    one, other = vertices[:-1].astype(np.int64), vertices[1:].astype(np.int64)
    edges = np.flatnonzero(np.isin(tail * count + head, np.concatenate([one * count + other, other * count + one])))
    between = count - 1 + edges[:, None] * (PARTS - 1) + np.arange(PARTS - 1)
    return _march(stencil, np.concatenate([vertices, between.ravel()]).astype(np.int64), 0.0, _NO_ORIGINS, False)


def from_rim(stencil: Stencil, beyond: Floats, slowness: Floats, radius: float) -> Times:
    """March from the rim of a disc, at the time `radius`.

    Args:
        beyond: (n,) how far each vertex lies outside the disc, as a true length.
        slowness: (n,) the time for a unit of length about each vertex.
    """
    inside = (beyond <= 0)[stencil.faces]
    cut, divided = inside.any(axis=1) & ~inside.all(axis=1), stencil.divided >= 0
    # Where the speed is smooth, the corners of the faces on the rim have the times of a circle.
    smooth = np.setdiff1d(stencil.faces[cut], stencil.faces[divided])
    # Near a jump the front sets out from the chord of the rim in each face, and from the corners behind that.
    face = np.flatnonzero(cut & divided)
    own, rows = beyond[stencil.faces[face]], np.arange(len(face))
    alone = np.argmax(inside[face] == (inside[face].sum(axis=1, keepdims=True) == 1), axis=1)
    ends = np.zeros((2, len(face), 3))
    for end, other in zip(ends, ((alone + 1) % 3, (alone + 2) % 3), strict=True):
        share = own[rows, alone] / (own[rows, alone] - own[rows, other])
        end[rows, alone], end[rows, other] = 1 - share, share
    behind = np.setdiff1d(stencil.faces[cut][inside[cut]], smooth)
    times = np.append(np.maximum(radius + beyond[smooth] * slowness[smooth], 0), np.full(len(behind), radius))
    # On ground of one speed, the front is the circle that a point at the centre would give.
    speeds = stencil.speed[inside.any(axis=1)]
    circles = (float(speeds.min()), np.inf) if speeds.max() < JUMP * speeds.min() else _NO_CIRCLES
    return _march(stencil, np.append(smooth, behind), times, Origins(face, ends[0], ends[1], radius), True, circles)


def _march(
    stencil: Stencil,
    seeds: Ints,
    times: Floats | float,
    origins: Origins,
    radial: bool,
    circles: tuple[float, float] = _NO_CIRCLES,
    wanted: Ints = _NONE,
    horizon: float = np.inf,
) -> Times:
    nodes = stencil.nodes
    room, rings = nodes + 1024, True if len(stencil.ring) else None
    while True:
        slope = np.zeros(nodes - len(stencil.first) + 1)
        front = Front(np.full(nodes, np.inf), np.full(nodes, -1, np.int32), slope, radial, np.array(circles))
        front.time[seeds] = times
        advance(
            stencil,
            front,
            queue := make_queue(nodes, stencil.width, room),
            seeds,
            origins,
            wanted,
            float(horizon),
            rings,
        )
        if not queue.state[FULL]:
            return Times(stencil, front, origins)
        room *= 4
