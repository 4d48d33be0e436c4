"""Split polygons into triangles."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from meshrange import limits
from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError


class Polygons(NamedTuple):
    """A mesh as a file has it. Polygon i has `sizes[i]` corners, and `corners` lists their vertices end to end.

    Attributes:
        on_vertices: The file's named arrays that have a number for each vertex.
        on_faces: Those that have one for each polygon.
        y_up: Whether the format prescribes that y points up.
    """

    vertices: Floats
    corners: Ints | Floats
    sizes: Ints
    notes: tuple[str, ...] = ()
    caveat: str | None = None
    on_vertices: Mapping[str, Floats] = {}
    on_faces: Mapping[str, Floats] = {}
    y_up: bool = False

    @classmethod
    def of_triangles(cls, vertices: Floats, faces: Ints, notes: tuple[str, ...] = ()) -> "Polygons":
        """Make polygons from vertices (n, 3) and triangles (m, 3)."""
        return cls(np.asarray(vertices, float), np.ravel(faces), np.full(len(faces), 3), notes)


def triangulate(polygons: Polygons) -> Ints:
    """Split polygons, concave ones included, into triangles (m, 3), keeping their order."""
    vertices, corners, sizes = polygons[:3]
    _check(polygons)
    corners = corners.astype(np.int64, copy=False)
    if (sizes == 3).all():
        return corners.reshape(-1, 3)
    limits.check_faces(int((sizes - 2).sum()))
    start, first = np.cumsum(sizes) - sizes, np.cumsum(sizes - 2) - (sizes - 2)
    faces, owner = fans(corners, sizes)

    # A fan from the first corner is right unless one of its triangles faces backwards.
    a = vertices[faces[:, 0]]
    areas = np.cross(vertices[faces[:, 1]] - a, vertices[faces[:, 2]] - a)
    normals = np.add.reduceat(areas, first)
    concave = np.logical_or.reduceat(np.einsum("fi,fi->f", areas, normals[owner]) < 0, first)
    quads = np.flatnonzero(concave & (sizes == 4))
    for k, other_diagonal in enumerate([(1, 2, 3), (1, 3, 0)]):
        faces[first[quads] + k] = corners[start[quads, None] + other_diagonal]
    for i in np.flatnonzero(concave & (sizes > 4)):
        ring = corners[start[i] : start[i] + sizes[i]]
        faces[first[i] : first[i] + sizes[i] - 2] = ring[_clip_ears(vertices[ring], normals[i])]
    return faces


def fans(corners: Ints, sizes: Ints) -> tuple[Ints, Ints]:
    """Split each polygon into a fan of triangles from its first corner, which is right if it is convex.

    Returns the triangles (m, 3), and the polygon that each comes from.
    """
    start, first = np.cumsum(sizes) - sizes, np.cumsum(sizes - 2) - (sizes - 2)
    owner = np.repeat(np.arange(len(sizes)), sizes - 2)
    second = start[owner] + np.arange(len(owner)) - first[owner] + 1
    return np.stack([corners[start[owner]], corners[second], corners[second + 1]], axis=1), owner


def _check(polygons: Polygons) -> None:
    vertices, corners, sizes = polygons[:3]
    if not len(vertices):
        raise InputError("It holds no mesh. Check that its suffix matches its format, or export it again.")
    if not len(sizes):
        raise InputError(
            f"It has {len(vertices):,} points but no faces: it is a point cloud, or is cut short. "
            "Mesh a point cloud first, in MeshLab for example."
        )
    if not (finite := np.isfinite(vertices).all(axis=1)).all():
        raise InputError(
            f"Vertex {np.argmin(finite) + 1} of {len(vertices):,} has a NaN or infinite coordinate. Remove or mend it."
        )
    if sizes.min() < 3:
        raise InputError(
            f"Face {np.argmin(sizes) + 1} has {sizes.min()} corners. The file is cut short or damaged: export it again."
        )
    if not (valid := (corners >= 0) & (corners < len(vertices)) & (corners == np.floor(corners))).all():
        face = np.searchsorted(np.cumsum(sizes), np.argmin(valid), side="right")
        raise InputError(
            f"Face {face + 1} uses a vertex that is not among the {len(vertices):,} given. "
            "The file is cut short or damaged: export it again."
        )


def _clip_ears(ring: Floats, normal: Floats) -> Ints:
    """Triangulate one polygon (k, 3) by ear clipping. Returns (k - 2, 3) indices into its corners."""
    axis = int(np.argmax(np.abs(normal)))
    # As complex numbers, anticlockwise: the cross product of u and v is then (conj(u) v).imag.
    z = ring[:, (axis + 1) % 3] + 1j * np.sign(normal[axis]) * ring[:, (axis + 2) % 3]
    left = list(range(len(z)))
    ears, at, misses = [], 0, 0
    while len(left) > 2:
        at %= len(left)
        ear = [left[at - 1], left[at], left[(at + 1) % len(left)]]
        a, b, c = z[ear]
        if ((b - a).conjugate() * (c - a)).imag >= 0:
            rest = z[left]
            inside = (rest != a) & (rest != b) & (rest != c)
            for p, q in ((a, b), (b, c), (c, a)):
                inside &= ((q - p).conjugate() * (rest - p)).imag >= 0
            if not inside.any():
                ears.append(ear)
                del left[at]
                at, misses = at + 1, 0
                continue
        at, misses = at + 1, misses + 1
        if misses > len(left):
            raise InputError(f"A polygon of {len(z)} corners crosses itself. Export the mesh as triangles.")
    return np.array(ears)
