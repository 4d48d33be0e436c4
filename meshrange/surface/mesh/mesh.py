"""A triangle mesh that is known to be sound, with its geometry derived lazily."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from meshrange import portable
from meshrange.arrays import Bools, Floats, Ints, read_only
from meshrange.memo import read_only_property
from meshrange.surface.mesh.geometry import Triangles, find_centres, measure, triangles_of
from meshrange.surface.mesh.topology import pair_half_edges
from meshrange.surface.metric.metric import PLAIN_DISTANCE, Metric


class SurfacePoints(NamedTuple):
    """Points on a mesh: a face (n,) and barycentric weights in it (n, 3)."""

    face: Ints
    weights: Floats

    def take(self, rows: Ints | Bools | slice) -> "SurfacePoints":
        """Some of the points."""
        return SurfacePoints(self.face[rows], self.weights[rows])


class SurfacePoint(NamedTuple):
    """One of `SurfacePoints`, as kernels hold it: a face and the weights of its corners."""

    face: int
    a: float
    b: float
    c: float


class Mesh:
    """A manifold, consistently wound mesh with no unused vertices. Nothing is checked here; `Surface` does that.

    With a `period`, x and x + period are one place: vertices lie in [0, period), and faces join across the seam.
    Half-edge 3f + k runs from corner k of face f to corner k + 1. The `metric` turns lengths into times.
    """

    def __init__(
        self,
        vertices: Floats,
        faces: Ints,
        period: float | None = None,
        twin: Ints | None = None,
        metric: Metric = PLAIN_DISTANCE,
    ) -> None:
        self.vertices, self.faces, self.period, self.metric = vertices, faces, period, metric
        if twin is not None:  # known already, which saves a sort
            self.twin = read_only(twin)

    def __getstate__(self) -> dict[str, Any]:
        # What is derived is quicker to work out again than to send.
        derived = (name for name in vars(self) if isinstance(getattr(type(self), name, None), cached_property))
        return {name: vars(self)[name] for name in vars(self).keys() - set(derived)}

    def shortest(self, offsets: Floats) -> Floats:
        """Offsets (..., 2 or 3) between nearby points, taken across the seam where that is shorter."""
        if self.period is not None:
            offsets = offsets.copy()
            offsets[..., 0] -= self.period * np.round(offsets[..., 0] / self.period)
        return offsets

    def wrap(self, points: Floats) -> Floats:
        """Points (..., 2 or 3) with x brought into [0, period)."""
        if self.period is not None:
            points = points.copy()
            x = points[..., 0] % self.period
            points[..., 0] = np.where(x < self.period, x, 0.0)
        return points

    @read_only_property
    def speed(self) -> Floats:
        """(m,) the speed of a front on each face. It is 1 unless `with_speed` has set it."""
        return self.metric.speeds(len(self.faces))

    @read_only_property
    def side_times(self) -> Floats:
        """(m, 3) the travel time along each half-edge. The two sides of an edge may differ."""
        return self.metric.side_times(self.lengths)

    @read_only_property
    def timed_areas(self) -> Floats:
        """(m,) each face's area if its sides were as long as their travel times."""
        return self.metric.timed_areas(self.face_areas)

    @property
    def metric_arrays(self) -> dict[str, Floats]:
        """The arrays on the faces that describe the metric, by name. Plain distance has none."""
        return self.metric.arrays(len(self.faces))

    @read_only_property
    def corners(self) -> Floats:
        """(m, 3, 3) the corners of each face. A face on the seam is whole, and reaches to x ≥ period."""
        return self._corners_of(self.faces)

    def _corners_of(self, faces: Ints) -> Floats:
        corners = self.vertices.take(faces, axis=0)
        if self.period is not None:
            x = corners[..., 0]
            x += self.period * (np.maximum(np.maximum(x[:, :1], x[:, 1:2]), x[:, 2:]) - x > self.period / 2)
        return corners

    @read_only_property
    def twin(self) -> Ints:
        """(m, 3) the half-edge that runs the other way in the next face; -1 on a boundary."""
        return pair_half_edges(self.faces)

    @read_only_property
    def half_edges(self) -> Ints:
        """(3m, 2) the vertices at the tail and head of each half-edge."""
        return np.stack([self.faces, np.roll(self.faces, -1, axis=1)], axis=2).reshape(-1, 2)

    @read_only_property
    def lengths(self) -> Floats:
        """(m, 3) the length of each half-edge."""
        return self._measures[0]

    @read_only_property
    def graph(self) -> sparse.csr_array:
        """(n, n) symmetric, with the length of each edge."""
        once = self.twin.ravel() < np.arange(self.twin.size)
        n = len(self.vertices)
        one_way = sparse.csr_array((self.lengths.ravel()[once], tuple(self.half_edges[once].T)), shape=(n, n))
        return one_way + one_way.T

    @read_only_property
    def longest_edges(self) -> Floats:
        """(n,) the longest edge at each vertex."""
        return np.asarray(np.maximum.reduceat(self.graph.data, self.graph.indptr[:-1]))

    @read_only_property
    def area_vectors(self) -> Floats:
        """(m, 3) each face's normal times its area."""
        a, b, c = np.moveaxis(self.corners, 1, 0)
        return np.cross(b - a, c - a) / 2

    @read_only_property
    def face_areas(self) -> Floats:
        return self._measures[1]

    @read_only_property
    def plan_areas(self) -> Floats:
        """(m,) each face's area as seen from above; negative if it faces down."""
        return self._measures[2]

    @read_only_property
    def _measures(self) -> tuple[Floats, Floats, Floats]:
        measures = np.empty(self.faces.shape), np.empty(len(self.faces)), np.empty(len(self.faces))
        measure(self.triangles, *measures)
        return measures

    @property
    def triangles(self) -> Triangles:
        """The mesh as kernels take it."""
        return triangles_of(self.vertices, self.faces, self.period)

    @property
    def centres(self) -> Floats:
        """(m, 3) the centre of each face. On the seam it may have x ≥ period."""
        find_centres(self.triangles, centres := np.empty(self.faces.shape))
        return centres

    @read_only_property
    def normals(self) -> Floats:
        return self.area_vectors / self.face_areas[:, None]

    @read_only_property
    def area(self) -> float:
        """The area within the surface."""
        return float(self.face_areas.sum())

    @read_only_property
    def vertex_areas(self) -> Floats:
        """(n,) a third of the area of the faces around each vertex."""
        return self.sum_at_vertices(np.repeat(self.face_areas / 3, 3))

    @read_only_property
    def angles(self) -> Floats:
        """(m, 3) the angle at each corner."""
        sides = np.roll(self.corners, -1, axis=1) - self.corners
        cosines = -np.einsum("fki,fki->fk", sides, np.roll(sides, 1, axis=1))
        return portable.arctan2(2 * self.face_areas[:, None], cosines)

    @read_only_property
    def on_boundary(self) -> Bools:
        """(n,) whether each vertex lies on a boundary."""
        marks = np.zeros(len(self.vertices), bool)
        marks[self.faces[self.twin < 0]] = True
        return marks

    @read_only_property
    def angle_defect(self) -> Floats:
        """(n,) Gaussian curvature integrated around each vertex: 2π less its angles, and 0 on a boundary."""
        return np.where(self.on_boundary, 0.0, 2 * np.pi - self.sum_at_vertices(self.angles))

    @read_only_property
    def gaussian_curvature(self) -> Floats:
        """(n,) the angle defect per unit area, over each vertex's mixed Voronoi cell (Meyer et al. 2003)."""
        by_side = self.lengths**2 / np.tan(np.roll(self.angles, 1, axis=1)) / 8
        voronoi = by_side + np.roll(by_side, 1, axis=1)
        obtuse = self.angles > np.pi / 2
        shares = np.where(obtuse.any(axis=1, keepdims=True), self.face_areas[:, None] * (1 + obtuse) / 4, voronoi)
        return self.angle_defect / self.sum_at_vertices(shares)

    @read_only_property
    def piece(self) -> Ints:
        """(n,) the connected piece of each vertex, numbered from the largest by area."""
        labels = connected_components(self.graph, directed=False)[1]
        order = np.argsort(-np.bincount(labels, self.vertex_areas), kind="stable")
        return np.asarray(np.argsort(order)[labels])

    @property
    def euler(self) -> int:
        """The Euler characteristic."""
        return len(self.vertices) - (self.twin.size + int((self.twin < 0).sum())) // 2 + len(self.faces)

    @read_only_property
    def bounds(self) -> Floats:
        """(2, 3) the lowest and highest coordinates."""
        bounds = np.array([(axis.min(), axis.max()) for axis in self.vertices.T]).T.copy()
        if self.period is not None:
            bounds[:, 0] = 0, self.period
        return bounds

    @property
    def diagonal(self) -> float:
        return float(np.linalg.norm(self.bounds[1] - self.bounds[0]))

    def sum_at_vertices(self, per_corner: Floats) -> Floats:
        """(n,) values (m, 3) summed over the corners at each vertex."""
        return np.asarray(np.bincount(self.faces.ravel(), per_corner.ravel(), len(self.vertices)), float)

    def mean_at_vertices(self, per_face: Floats) -> Floats:
        """(n,) the mean by area of values (m,) on the faces around each vertex."""
        return self.sum_at_vertices(np.repeat(per_face * self.face_areas / 3, 3)) / self.vertex_areas

    def position(self, points: SurfacePoints) -> Floats:
        """(n, 3) where the points are in space."""
        known = vars(self).get("corners")
        corners = self._corners_of(self.faces[points.face]) if known is None else known[points.face]
        position = corners[:, 0].copy()
        for k in (1, 2):
            position += points.weights[:, k, None] * (corners[:, k] - corners[:, 0])
        return self.wrap(position)

    def points_at(self, vertices: Ints) -> SurfacePoints:
        """Some vertices, each as a corner of one of its faces."""
        corner = _last_corners(np.ascontiguousarray(self.faces, np.int64).ravel(), len(self.vertices))[vertices]
        return SurfacePoints(corner // 3, np.eye(3).take(corner % 3, axis=0))

    def interpolate(self, field: Floats, points: SurfacePoints) -> Floats:
        """(n,) a field on the vertices, read linearly at the points. Where it is infinite it stays so."""
        values = field[self.faces[points.face]]
        return np.asarray(np.einsum("nk,nk->n", np.where(points.weights > 0, values, 0.0), points.weights))

    def deposit(self, amounts: Floats | Ints, points: SurfacePoints) -> Floats:
        """(n,) amounts at the points, shared among the corners of their faces. The total is kept."""
        shares = points.weights * amounts[:, None]
        return np.asarray(np.bincount(self.faces[points.face].ravel(), shares.ravel(), len(self.vertices)), float)

    def part(self, keep: Bools) -> tuple["Mesh", Ints]:
        """The mesh of the faces marked in `keep` (m,), and the number that each of its vertices has here."""
        used = np.zeros(len(self.vertices), bool)
        used[self.faces[keep]] = True
        faces = (np.cumsum(used) - 1)[self.faces[keep]]
        return Mesh(self.vertices[used], faces, self.period, metric=self.metric.on(keep)), np.flatnonzero(used)

    def renumbered(self, vertices: Ints, faces: Ints) -> "Mesh":
        """The same mesh, with its vertices and faces in the given orders."""
        vertex, face = np.empty_like(vertices), np.empty_like(faces)
        vertex[vertices], face[faces] = np.arange(len(vertices)), np.arange(len(faces))
        twin = self.twin[faces]
        twin = np.where(twin < 0, -1, 3 * face[twin // 3] + twin % 3).astype(np.int32)
        return Mesh(self.vertices[vertices], vertex[self.faces[faces]], self.period, twin, self.metric.on(faces))

    def tiled(self, low: float, high: float) -> tuple["Mesh", Ints]:
        """A plain mesh of the copies of all faces centred at low ≤ x < high, and the original of each vertex.

        Speeds are left behind. `tiled(0, period)` cuts the seam open.
        A mesh with no period comes back as it is.
        """
        n = len(self.vertices)
        if self.period is None:
            return Mesh(self.vertices, self.faces), np.arange(n)
        x = self.corners[..., 0]
        keys = self.faces + n * (x - self.vertices[self.faces, 0] > self.period / 2)
        centre = x.mean(axis=1)
        copies = range(int(low // self.period) - 1, int(high // self.period) + 1)
        inside = [(low <= centre + copy * self.period) & (centre + copy * self.period < high) for copy in copies]
        used, faces = np.unique(
            np.concatenate([keys[keep] + n * copy for copy, keep in zip(copies, inside, strict=True)]),
            return_inverse=True,
        )
        shift, original = np.divmod(used, n)
        return Mesh(self.vertices[original] + np.outer(shift, [self.period, 0, 0]), faces.reshape(-1, 3)), original


def _last_corners(vertex_of_corner: Ints, count: int) -> Ints:
    corner = np.empty(count, np.int64)
    corner[vertex_of_corner] = np.arange(len(vertex_of_corner))
    return corner
