"""Find the nearest place on a mesh, in space or seen from above.

Faces are sorted along a Z-order curve (Morton 1966) into a bounding volume hierarchy.
"""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints, read_only
from meshrange.jit import inline, kernel
from meshrange.surface.mesh.geometry import Triangles, Vector, corners_of, find_centres, triangles_of
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints

_LEAF = 4


class _Tree(NamedTuple):
    """A binary heap of boxes (low x, y, z; high x, y, z). Leaf i holds faces order[_LEAF * i : _LEAF * (i + 1)]."""

    boxes: Floats
    order: Ints
    triangles: Triangles


class Locator:
    """Nearest places on one mesh. `from_above` ignores z."""

    def __init__(self, mesh: Mesh, from_above: bool = False) -> None:
        self.mesh = mesh
        self._axes = np.array([1.0, 1.0, 0.0 if from_above else 1.0])
        triangles = triangles_of(mesh.vertices * self._axes, mesh.faces, mesh.period) if from_above else mesh.triangles
        find_centres(triangles, centres := np.empty(mesh.faces.shape))
        order = z_order(centres)
        del centres
        leaves = 1 << ((len(order) - 1) // _LEAF).bit_length()
        boxes = np.empty((2 * leaves, 6))
        _fill_boxes(triangles, order, boxes)
        self._tree = read_only(_Tree(boxes, order, triangles))

    def spread_faces(self, count: int) -> Ints:
        """About this many faces from all over the mesh, each near the one before."""
        return self._tree.order[:: 1 + len(self._tree.order) // count]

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
    keys = np.empty(len(points), np.int64)
    _morton_keys(np.ascontiguousarray(points), keys)
    order = np.argsort(keys)
    # NumPy's stable sort is several times as slow, and is only needed for ties.
    tied = np.flatnonzero(np.diff(keys[order]) == 0)
    tied = np.union1d(tied, tied + 1)
    order[tied] = order[tied][np.lexsort([order[tied], keys[order[tied]]])]
    return order


@kernel
def _morton_keys(points: Floats, keys: Ints) -> None:
    """Interleave the bits of the three coordinates, each taken to 21 bits."""
    low, extent = np.empty(3), 0.0
    for axis in range(3):
        least = most = points[0, axis]
        for i in range(len(points)):
            least, most = min(least, points[i, axis]), max(most, points[i, axis])
        low[axis], extent = least, max(extent, most - least)
    scale = (2**21 - 1) / (extent or 1.0)
    for i in range(len(points)):
        key = 0
        for axis in range(3):
            cell = int((points[i, axis] - low[axis]) * scale)
            cell = (cell | cell << 32) & 0x1F00000000FFFF
            cell = (cell | cell << 16) & 0x1F0000FF0000FF
            cell = (cell | cell << 8) & 0x100F00F00F00F00F
            cell = (cell | cell << 4) & 0x10C30C30C30C30C3
            key |= ((cell | cell << 2) & 0x1249249249249249) << axis
        keys[i] = key


@kernel
def _fill_boxes(triangles: Triangles, order: Ints, boxes: Floats) -> None:
    leaves = len(boxes) // 2
    for leaf in range(leaves):
        x0 = y0 = z0 = np.inf
        x1 = y1 = z1 = -np.inf
        for slot in range(_LEAF * leaf, min(_LEAF * (leaf + 1), len(order))):
            for x, y, z in corners_of(triangles, order[slot]):
                x0, y0, z0, x1, y1, z1 = min(x0, x), min(y0, y), min(z0, z), max(x1, x), max(y1, y), max(z1, z)
        for column, value in enumerate((x0, y0, z0, x1, y1, z1)):
            boxes[leaves + leaf, column] = value
    for node in range(leaves - 1, 0, -1):
        for axis in range(3):
            boxes[node, axis] = min(boxes[2 * node, axis], boxes[2 * node + 1, axis])
            boxes[node, 3 + axis] = max(boxes[2 * node, 3 + axis], boxes[2 * node + 1, 3 + axis])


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
def _on_triangle(triangles: Triangles, face: int, p: Vector) -> tuple[float, float, float]:
    """Squared distance from p to a face, and the weights of corners 1 and 2 at the nearest place."""
    a, b, c = corners_of(triangles, face)
    ab, ac = _step(b, -1.0, a), _step(c, -1.0, a)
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
        squared += max(tree.boxes[node, axis] - p[axis], p[axis] - tree.boxes[node, 3 + axis], 0.0) ** 2
    return squared


@kernel
def _search(tree: _Tree, points: Floats, images: Floats) -> tuple[Ints, Floats, Floats]:
    n, leaves = len(points), len(tree.boxes) // 2
    faces, weights, gaps = np.zeros(n, np.int32), np.zeros((n, 3)), np.empty(n)
    stack = np.empty(128, np.int64)
    for i in range(n):
        # Points mostly come in order, so the last answer makes a good bound.
        faces[i] = faces[max(i - 1, 0)]
        best, u, v = _on_triangle(tree.triangles, faces[i], (points[i, 0], points[i, 1], points[i, 2]))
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
                    squared, u, v = _on_triangle(tree.triangles, tree.order[slot], p)
                    if squared < best:
                        best, faces[i] = squared, tree.order[slot]
                        weights[i, 0], weights[i, 1], weights[i, 2] = max(1 - u - v, 0.0), u, v
        gaps[i] = np.sqrt(best)
    return faces, weights, gaps
