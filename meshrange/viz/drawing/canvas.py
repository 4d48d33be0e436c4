"""Textures in which each pixel shows one point of a surface, so that colour can be finer than the mesh."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from meshrange.arrays import Bools, Floats, Ints, read_only
from meshrange.jit import kernel
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.viz.drawing.sheet import Sheet, unit

# No graphics card that VTK supports refuses a texture of this side.
_LONGEST_SIDE = 8192
# Seen from above, a steeper slope than this gets too few pixels.
_STEEP = 1.5
# For the axis that is looked down: those that point right, up and at the viewer.
AXES = {"z": [0, 1, 2], "x": [1, 2, 0], "y": [2, 0, 1]}


@dataclass(frozen=True, eq=False, repr=False)
class Canvas:
    """Sample points on a sheet's mesh, and the pixels of an image that show them.

    Attributes:
        index: (rows, columns) the sample that each pixel shows, bottom row first; -1 for none.
        uv: (m, 3, 2) where each corner lies in the image, from 0 to 1; None for the view from above.
    """

    mesh: Mesh
    samples: SurfacePoints
    index: Ints
    uv: Floats | None

    @cached_property
    def position(self) -> Floats:
        return self.blend(self.mesh.corners)

    @cached_property
    def filled(self) -> Ints:
        """`index` with each blank showing its nearest sample, so that a texture has no fringe at a boundary."""
        if self.uv is not None or self.index.min() >= 0:
            return self.index
        nearest = ndimage.distance_transform_edt(self.index < 0, return_distances=False, return_indices=True)
        return np.asarray(self.index[tuple(nearest)])

    def blend(self, at_corners: Floats) -> Floats:
        """Interpolate values at the corners of faces (m, 3, c) to the samples, as (samples, c)."""
        # A mesh's own arrays are read-only, and numba would compile the kernel a second time for writable ones.
        values = read_only(np.ascontiguousarray(at_corners, float).view())
        return _blend(values, self.samples.face, self.samples.weights)


def from_above(sheet: Sheet, samples: int, axis: str = "z") -> Canvas:
    """The surface as seen down an axis, in about `samples` pixels over its bounds."""
    return _cached_canvas(sheet, axis, samples)


def in_sight(sheet: Sheet, canvas: Canvas, axis: str, points: Floats) -> Bools:
    """Which points (k, 3), given as right, up and towards the viewer, are not hidden in a view down an axis."""
    if (sheet.height_field and axis == "z") or not len(canvas.position):
        return np.ones(len(points), bool)
    low, high = sheet.mesh.bounds[:, AXES[axis][:2]]
    shape = np.array(canvas.index.shape[::-1])
    column, row = np.clip((points[:, :2] - low) / (high - low) * shape, 0, shape - 1).astype(int).T
    top = sheet.shown(canvas.position[canvas.filled[row, column]])[:, AXES[axis][2]]
    return np.asarray(points[:, 2] > top - 0.008 * sheet.true.diagonal)


def texture_canvas(sheet: Sheet, samples: int) -> Canvas:
    """A canvas that shows all of the surface, with about `samples` samples."""
    return _cached_canvas(sheet, "z" if sheet.height_field and sheet.slope(0.98) < _STEEP else None, samples)


def _cached_canvas(sheet: Sheet, axis: str | None, samples: int) -> Canvas:
    mesh = sheet.mesh
    return sheet.canvases.get(
        (axis, samples),
        lambda: replace(_tiles(mesh, samples) if axis is None else _top(mesh, samples, AXES[axis]), mesh=sheet.true),
    )


def _top(mesh: Mesh, samples: int, axes: list[int]) -> Canvas:
    """Rasterise a mesh in orthographic projection, looking down the last of `axes`."""
    low, high = mesh.bounds[:, axes]
    size = np.maximum(high - low, 1e-9 * mesh.diagonal)
    pixel = max(np.sqrt(size[0] * size[1] / samples), size[:2].max() / _LONGEST_SIDE)
    columns, rows = np.maximum(np.rint(size[:2] / pixel), 1).astype(int)
    face, weights = _rasterise((mesh.corners.take(axes, axis=2) - low) / size * [columns, rows, 1], rows, columns)
    seen = face >= 0
    index = np.where(seen, np.cumsum(seen, dtype=np.int32).reshape(seen.shape) - 1, -1)
    return Canvas(mesh, SurfacePoints(face[seen], weights.reshape(-1, 3).compress(seen.ravel(), axis=0)), index, None)


def _tiles(mesh: Mesh, samples: int) -> Canvas:
    """Make a texture atlas. Each face lies on its longest side in a tile of its own, a pixel clear of its edges."""
    first, number = mesh.lengths.argmax(axis=1), np.arange(len(mesh.faces))
    base = mesh.lengths[number, first]
    pixel = max(np.sqrt(mesh.area / samples), 2 * base.max() / _LONGEST_SIDE)
    a, b, c = (mesh.corners[number, (first + k) % 3] for k in range(3))
    apex = np.einsum("fi,fi->f", c - a, unit(b - a)) / base
    size = np.ceil(np.column_stack([base, 2 * mesh.face_areas / base]) / pixel).astype(np.int64)

    # Shelf packing, with the tallest tiles first.
    order = np.argsort(-size[:, 1], kind="stable")
    width, height = (size[order] + 2).T
    along = np.cumsum(width) - width
    _, leader, shelf = np.unique(along // np.sqrt(width @ height), return_index=True, return_inverse=True)
    origin = np.empty_like(size)
    origin[order] = np.column_stack([along - along[leader][shelf], (np.cumsum(height[leader]) - height[leader])[shelf]])
    columns, rows = (origin + size + 2).max(axis=0)

    uv = np.empty((len(base), 3, 2))
    for k, (x, y) in enumerate([(0 * apex, 0), (0 * apex + 1, 0), (apex, 1)]):
        uv[number, (first + k) % 3] = origin + 1 + np.column_stack([x * size[:, 0], y * size[:, 1]])
    index = np.zeros((rows, columns), np.int32)
    face, weights = _sample_tiles(origin, size, apex, first, index)
    return Canvas(mesh, SurfacePoints(face, weights), index, uv / [columns, rows])


@kernel
def _rasterise(corners: Floats, rows: int, columns: int) -> tuple[Ints, Floats]:
    """The highest face over the middle of each pixel, and the weights there. x and y are in pixels."""
    face, weights = np.full((rows, columns), -1, np.int32), np.zeros((rows, columns, 3), np.float32)
    top = np.full((rows, columns), -1.0)
    for f in range(len(corners)):
        ax, ay, az = corners[f, 0, 0], corners[f, 0, 1], corners[f, 0, 2]
        bx, by, bz = corners[f, 1, 0] - ax, corners[f, 1, 1] - ay, corners[f, 1, 2] - az
        cx, cy, cz = corners[f, 2, 0] - ax, corners[f, 2, 1] - ay, corners[f, 2, 2] - az
        twice = bx * cy - by * cx
        for row in range(int(ay + min(0, by, cy)), min(int(ay + max(0, by, cy)) + 1, rows)):
            for column in range(int(ax + min(0, bx, cx)), min(int(ax + max(0, bx, cx)) + 1, columns)):
                x, y = column + 0.5 - ax, row + 0.5 - ay
                u, v = (x * cy - y * cx) / twice, (bx * y - by * x) / twice
                if u > -1e-9 and v > -1e-9 and u + v < 1 + 1e-9 and az + u * bz + v * cz > top[row, column]:
                    top[row, column], face[row, column] = az + u * bz + v * cz, f
                    weights[row, column, 0], weights[row, column, 1], weights[row, column, 2] = 1 - u - v, u, v
    return face, weights


@kernel
def _sample_tiles(origin: Ints, size: Ints, apex: Floats, first: Ints, index: Ints) -> tuple[Ints, Floats]:
    """Sample each face row by row. The pixels of its tile that lie outside it repeat a sample beside them."""
    face, weights, count = np.empty(index.size, np.int32), np.empty((index.size, 3), np.float32), 0
    for f in range(len(size)):
        width, height, k = size[f, 0], size[f, 1], first[f]
        for row in range(height):
            v = (row + 0.5) / height
            left = int(v * apex[f] * width)
            right = min(int((v * apex[f] + 1 - v) * width), width - 1)
            for column in range(left, right + 1):
                u, i = min(max((column + 0.5) / width - v * apex[f], 0.0), 1 - v), count + column - left
                face[i], weights[i, k], weights[i, (k + 1) % 3], weights[i, (k + 2) % 3] = f, 1 - u - v, u, v
            for y in range(row + (row > 0), row + 2 + (row == height - 1)):
                for x in range(width + 2):
                    index[origin[f, 1] + y, origin[f, 0] + x] = count + min(max(x - 1, left), right) - left
            count += right - left + 1
    return face[:count], weights[:count]


@kernel
def _blend(at_corners: Floats, face: Ints, weights: Floats) -> Floats:
    values = np.empty((len(face), at_corners.shape[2]))
    for i in range(len(face)):
        for c in range(at_corners.shape[2]):
            # From the first corner, because float32 weights would lose metres at map coordinates.
            first = at_corners[face[i], 0, c]
            to_second, to_third = at_corners[face[i], 1, c] - first, at_corners[face[i], 2, c] - first
            values[i, c] = first + weights[i, 1] * to_second + weights[i, 2] * to_third
    return values
