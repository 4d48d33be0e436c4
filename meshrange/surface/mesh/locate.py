"""Find the nearest place on a mesh, in space or seen from above.

Faces are sorted along a Z-order curve (Morton 1966) into a bounding volume hierarchy.
"""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints, read_only
from meshrange.jit import inline, kernel
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints

_LEAF = 4


class _Tree(NamedTuple):
    """Bounding boxes as a binary heap. Leaf i holds the faces order[_LEAF * i : _LEAF * (i + 1)]."""

    low: Floats
    high: Floats
    order: Ints
    corners: Floats


class Locator:
    """Nearest places on one mesh. `from_above` ignores z."""

    def __init__(self, mesh: Mesh, from_above: bool = False) -> None:
        self.mesh = mesh
        self._axes = np.array([1.0, 1.0, 0.0 if from_above else 1.0])
        corners = mesh.corners * self._axes if from_above else mesh.corners
        order = z_order(corners.mean(axis=1))
        leaves = 1 << int(np.ceil(np.log2(max(len(order) / _LEAF, 1))))
        low, high = np.full((2 * leaves, 3), np.inf), np.full((2 * leaves, 3), -np.inf)
        firsts = np.arange(0, len(order), _LEAF)
        for box, extreme in ((low, np.minimum), (high, np.maximum)):
            of_faces = extreme(extreme(corners[:, 0], corners[:, 1]), corners[:, 2])
            box[leaves : leaves + len(firsts)] = extreme.reduceat(of_faces.take(order, axis=0), firsts)
            level = leaves
            while level := level // 2:
                box[level : 2 * level] = extreme(box[2 * level : 4 * level : 2], box[2 * level + 1 : 4 * level : 2])
        self._tree = read_only(_Tree(low, high, order, corners))

    def nearest(self, points: Floats) -> tuple[SurfacePoints, Floats]:
        """The nearest places to points (n, 3), or (n, 2) from above, and how far off each point was."""
        query = np.zeros((len(points), 3))
        query[:, : points.shape[1]] = self.mesh.wrap(points)
        period = self.mesh.period
        images = np.array([0.0] if period is None else [0.0, period, -period])
        face, weights, gap = _search(self._tree, query * self._axes, images)
        return SurfacePoints(face, weights), gap


def z_order(points: Floats) -> Ints:
    """An order of points (n, 3) that keeps neighbours in space close together."""
    offsets = points - points.min(axis=0)
    cells = (offsets * ((2**21 - 1) / (offsets.max() or 1.0))).astype(np.int64)
    for shift, mask in (
        (32, 0x1F00000000FFFF),
        (16, 0x1F0000FF0000FF),
        (8, 0x100F00F00F00F00F),
        (4, 0x10C30C30C30C30C3),
        (2, 0x1249249249249249),
    ):
        cells = (cells | cells << shift) & mask
    return np.argsort(cells[:, 0] | cells[:, 1] << 1 | cells[:, 2] << 2, kind="stable")


Vector = tuple[float, float, float]


@inline
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def _step(a: Vector, t: float, b: Vector) -> Vector:
    return a[0] + t * b[0], a[1] + t * b[1], a[2] + t * b[2]


@inline
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def _on_segment(offset: Vector, side: Vector) -> tuple[float, float]:
    squared = _dot(side, side)
    t = min(max(_dot(offset, side) / squared, 0.0), 1.0) if squared > 0 else 0.0
    miss = _step(offset, -t, side)
    return _dot(miss, miss), t


@inline
def _on_triangle(corners: Floats, face: int, p: Vector) -> tuple[float, float, float]:
    """Squared distance from p to a face, and the weights of corners 1 and 2 at the nearest place."""
    a = corners[face, 0, 0], corners[face, 0, 1], corners[face, 0, 2]
    ab = _step((corners[face, 1, 0], corners[face, 1, 1], corners[face, 1, 2]), -1.0, a)
    ac = _step((corners[face, 2, 0], corners[face, 2, 1], corners[face, 2, 2]), -1.0, a)
    ap = _step(p, -1.0, a)
    normal = _cross(ab, ac)
    squared = _dot(normal, normal)
    u, v = _dot(_cross(ap, ac), normal) / squared, _dot(_cross(ab, ap), normal) / squared
    if u >= 0 and v >= 0 and u + v <= 1:
        return _dot(ap, normal) ** 2 / squared, u, v
    to_ab, u = _on_segment(ap, ab)
    to_ac, v = _on_segment(ap, ac)
    to_bc, t = _on_segment(_step(ap, -1.0, ab), _step(ac, -1.0, ab))
    if to_bc < min(to_ab, to_ac):
        return to_bc, 1 - t, t
    return (to_ab, u, 0.0) if to_ab <= to_ac else (to_ac, 0.0, v)


@inline
def _to_box(tree: _Tree, node: int, p: Vector) -> float:
    squared = 0.0
    for axis in range(3):
        squared += max(tree.low[node, axis] - p[axis], p[axis] - tree.high[node, axis], 0.0) ** 2
    return squared


@kernel
def _search(tree: _Tree, points: Floats, images: Floats) -> tuple[Ints, Floats, Floats]:
    n, leaves = len(points), len(tree.low) // 2
    faces, weights, gaps = np.zeros(n, np.int32), np.zeros((n, 3)), np.empty(n)
    stack = np.empty(128, np.int64)
    for i in range(n):
        # Points mostly come in order, so the last answer makes a good bound.
        faces[i] = faces[max(i - 1, 0)]
        best, u, v = _on_triangle(tree.corners, faces[i], (points[i, 0], points[i, 1], points[i, 2]))
        weights[i, 0], weights[i, 1], weights[i, 2] = max(1 - u - v, 0.0), u, v
        for image in images:
            p = points[i, 0] + image, points[i, 1], points[i, 2]
            stack[0], top = 1, 1
            while top:
                top -= 1
                node = stack[top]
                if _to_box(tree, node, p) >= best:
                    continue
                if node < leaves:
                    nearer = 2 * node + (_to_box(tree, 2 * node + 1, p) < _to_box(tree, 2 * node, p))
                    stack[top], stack[top + 1] = nearer ^ 1, nearer
                    top += 2
                    continue
                for slot in range(_LEAF * (node - leaves), min(_LEAF * (node - leaves + 1), len(tree.order))):
                    squared, u, v = _on_triangle(tree.corners, tree.order[slot], p)
                    if squared < best:
                        best, faces[i] = squared, tree.order[slot]
                        weights[i, 0], weights[i, 1], weights[i, 2] = max(1 - u - v, 0.0), u, v
        gaps[i] = np.sqrt(best)
    return faces, weights, gaps
