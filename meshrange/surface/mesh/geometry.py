"""Lengths and areas of faces, each in one pass over the mesh with no copy of its corners.

Seeded runs depend on their last bits, so the sums are taken in the order that NumPy's einsum and norm took them.
"""

import numpy as np

from meshrange.arrays import Floats, Ints, read_only
from meshrange.jit import inline, kernel

Vector = tuple[float, float, float]
# The vertices (n, 3), the faces (m, 3), and the period or 0.
Triangles = tuple[Floats, Ints, float]


def triangles_of(vertices: Floats, faces: Ints, period: float | None) -> Triangles:
    """A mesh in the one type that kernels are compiled for."""
    arrays = np.ascontiguousarray(vertices, np.float64).view(), np.ascontiguousarray(faces, np.int64).view()
    return (*read_only(arrays), float(period or 0))


@inline
def corners_of(triangles: Triangles, face: int) -> tuple[Vector, Vector, Vector]:
    """The corners of a face. One on the seam is whole, and reaches to x ≥ period."""
    vertices, faces, period = triangles
    a, b, c = np.uint64(faces[face, 0]), np.uint64(faces[face, 1]), np.uint64(faces[face, 2])
    ax, bx, cx = vertices[a, 0], vertices[b, 0], vertices[c, 0]
    if period:
        east = max(ax, bx, cx)
        ax, bx = ax + period * (east - ax > period / 2), bx + period * (east - bx > period / 2)
        cx += period * (east - cx > period / 2)
    return (
        (ax, vertices[a, 1], vertices[a, 2]),
        (bx, vertices[b, 1], vertices[b, 2]),
        (cx, vertices[c, 1], vertices[c, 2]),
    )


@inline
def _length(a: Vector, b: Vector) -> float:
    return float(np.sqrt(((b[0] - a[0]) ** 2 + (b[2] - a[2]) ** 2) + (b[1] - a[1]) ** 2))


@inline
def _area_vector(a: Vector, b: Vector, c: Vector) -> Vector:
    ux, uy, uz, vx, vy, vz = b[0] - a[0], b[1] - a[1], b[2] - a[2], c[0] - a[0], c[1] - a[1], c[2] - a[2]
    return (uy * vz - uz * vy) / 2, (uz * vx - ux * vz) / 2, (ux * vy - uy * vx) / 2


@kernel
def measure(triangles: Triangles, lengths: Floats, areas: Floats, upward: Floats) -> None:
    """Fill in each face's side `lengths` (m, 3), its area (m,), and the z of its normal times that area (m,)."""
    for face in range(len(areas)):
        a, b, c = corners_of(triangles, face)
        lengths[face, 0], lengths[face, 1], lengths[face, 2] = _length(a, b), _length(b, c), _length(c, a)
        x, y, z = _area_vector(a, b, c)
        areas[face], upward[face] = np.sqrt(x * x + y * y + z * z), z


@kernel
def find_centres(triangles: Triangles, centres: Floats) -> None:
    """Fill in the centre (m, 3) of each face."""
    for face in range(len(centres)):
        a, b, c = corners_of(triangles, face)
        for axis in range(3):
            centres[face, axis] = (a[axis] + b[axis] + c[axis]) / 3


@kernel
def mean_defect(faces: Ints, lengths: Floats, areas: Floats, count: int, every: int) -> float:
    """The mean size of the angle defect, over one of the `count` vertices in `every`. It is 0 on a boundary."""
    chosen = np.zeros(count, np.bool_)
    chosen[::every] = True
    angle, unpaired = np.zeros(count // every + 1), np.zeros(count // every + 1, np.int64)
    for face in range(len(faces)):
        for k, after, before in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            if chosen[np.uint64(faces[face, k])]:
                row, dot = (
                    faces[face, k] // every,
                    lengths[face, k] ** 2 + lengths[face, before] ** 2 - lengths[face, after] ** 2,
                )
                angle[row] += np.arctan2(4 * areas[face], dot)
                # Round an inner vertex, each neighbour comes once after it and once before.
                unpaired[row] += faces[face, after] - faces[face, before]
    total, rows = 0.0, (count - 1) // every + 1
    for row in range(rows):
        total += 0.0 if unpaired[row] else abs(2 * np.pi - angle[row])
    return total / rows
