"""A surface and a start, prepared for a model of a given length."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from meshrange.arrays import Floats, Ints
from meshrange.geodesics.arrival import ArrivalField
from meshrange.jit import kernel
from meshrange.progress import doing
from meshrange.surface.mesh.atlas import Atlas, chart_gradient, from_chart, make_atlas
from meshrange.surface.mesh.locate import Locator, z_order
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.mesh.refine import refine_where
from meshrange.surface.metric.metric import Metric
from meshrange.surface.starts.source import Source

# In length scales. Models search face by face, so a face must hold only a few individuals.
LONGEST_EDGE = 8
# Cells this wide tell pieces of a front apart once they lie about ten length scales from each other.
CELL = 5
# Ground out of reach is refined with the rest while it is the smaller part, or makes no more faces than about this.
# The order of splits depends on it, and with that the numbers that a seed gives.
_IDLE_FACES = 300_000


class ChartPoints(NamedTuple):
    """Points in a domain: a face (n,), coordinates in its chart (n, 2), and distance from the start (n,)."""

    face: Ints
    xy: Floats
    arrival: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Domain:
    """What every model needs, for a `length`: a lattice's spacing, or the range over which particles compete.

    Attributes:
        mesh: The surface, refined to suit the length. The surface's vertices come first.
        prolong: (vertices here, the surface's vertices), which carries a field to `mesh`.
        arrival: (n,) geodesic distance from the start; negative inside a Patch, inf where cut off. With speeds it is
            travel time, and with several starts the earliest, delays included.
        open_faces: The faces that can be reached, with neighbours in space close together.
        slope: (m, 2) the gradient of `arrival` in each chart.
        cell: (m,) which cell each face is in. Cells are connected and a few length scales across.
        cell_graph: The distances between the centres of cells that touch.
        beyond: For each part of the source, (n,) how far each vertex lies from it as a true length; negative
            inside a Patch.
        cropped: Whether the ground out of reach was left unrefined.
    """

    length: float
    source: Source
    mesh: Mesh
    atlas: Atlas
    prolong: sparse.csr_array
    arrival: Floats
    open_faces: Ints
    slope: Floats
    cell: Ints
    cell_graph: sparse.csr_array
    beyond: tuple[Floats, ...]
    cropped: bool

    @cached_property
    def top_speed(self) -> float:
        """The highest speed within reach."""
        return self.metric.top_speed

    @cached_property
    def metric(self) -> Metric:
        """The metric of the `open_faces`."""
        return self.mesh.metric.on(self.open_faces)

    @cached_property
    def rate(self) -> Floats:
        """(m,) the speed on each face as a share of the highest, which is what multiplies a model's rates there."""
        return self.mesh.speed / self.top_speed

    @property
    def longest_edge(self) -> float:
        return LONGEST_EDGE * self.length

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.mesh)

    @property
    def farthest(self) -> float:
        return float(self.arrival[np.isfinite(self.arrival)].max())

    def places(self, face: Ints, xy: Floats) -> ChartPoints:
        """Places in the charts of these faces, with the arrival at each."""
        return ChartPoints(face, xy, _read(self.arrival[self.mesh.faces[:, 0]], self.slope, face, xy))

    def points(self, places: ChartPoints, rows: Ints | slice) -> SurfacePoints:
        """Some of the places, with barycentric weights."""
        return from_chart(self.atlas, places.face[rows], places.xy[rows])

    def position(self, places: ChartPoints, rows: Ints) -> Floats:
        """(k, 3) some of the places, in space."""
        position = np.empty((len(rows), 3))
        for first in range(0, len(rows), 100_000):  # in parts, to spare memory
            position[first : first + 100_000] = self.mesh.position(self.points(places, rows[first : first + 100_000]))
        return position

    def from_part(self, number: int, places: ChartPoints, rows: Ints) -> Floats:
        """(k,) how far some of the places lie from one part of the source, as true lengths."""
        if self.beyond[number] is self.arrival:
            return places.arrival[rows]
        return self.mesh.interpolate(self.beyond[number], self.points(places, rows))

    def nearest(self, places: ChartPoints, candidates: Ints, reach: float) -> Ints:
        """For each vertex of the surface, the index in `candidates` of a nearest place; -1 if none is in `reach`."""
        found, gap = _nearest_in_faces(self.mesh.faces, self.atlas, places, candidates, len(self.arrival))
        wanted = slice(self.prolong.shape[1])
        lost = (found[wanted] < 0) & np.isfinite(self.arrival[wanted])
        if lost.any() and (found >= 0).any():
            seeds = np.flatnonzero(found >= 0)
            further, _, seed = dijkstra(
                self.mesh.graph, indices=seeds, min_only=True, return_predecessors=True, limit=reach
            )
            found, gap = found[np.maximum(seed, 0)], further + gap[np.maximum(seed, 0)]
        return np.where(gap <= reach, found, -1)[wanted]


def worth_cropping(field: ArrivalField, length: float) -> bool:
    """Whether so much ground is out of reach that it should be left unrefined."""
    longest, areas = LONGEST_EDGE * length, field.mesh.face_areas
    idle = ~np.isfinite(field.values[field.mesh.faces[:, 0]])
    return bool(
        areas[idle].sum() > max(areas[~idle].sum(), _IDLE_FACES * longest**2 / 6)
        and field.mesh.lengths[idle].max() > longest
    )


@doing("Refining the mesh for the model")
def make_domain(
    field: ArrivalField,
    length: float,
    cropped: bool = False,
    local: Callable[[Mesh, sparse.csr_array], Floats] | None = None,
) -> Domain:
    """Refine the field's mesh to suit a model's length. If `cropped`, ground out of reach is left as it is.

    Where the length varies, `local` gives it (m, 1) on the faces of the mesh so far, as for `refine_where`.
    """
    cut_off = ~np.isfinite(field.values)

    def limit(mesh: Mesh, prolong: sparse.csr_array) -> Floats | float:
        longest = LONGEST_EDGE * (local(mesh, prolong) if local else length)
        return np.where((prolong @ cut_off)[mesh.faces[:, :1]] > 0, np.inf, longest) if cropped else longest

    def carried(values: Floats) -> Floats:
        reached = np.isfinite(values)
        return np.where(prolong @ ~reached > 0, np.inf, prolong @ np.where(reached, values, 0))

    mesh, prolong = refine_where(field.mesh, limit)
    arrival = carried(field.values)
    beyond = tuple(
        arrival if own is field.values else carried(own) for own in (part.true_lengths for part in field.parts)
    )
    atlas = make_atlas(mesh)
    centres = mesh.corners.mean(axis=1)
    order = z_order(centres)
    open_faces = order[np.isfinite(arrival[mesh.faces[order, 0]])]
    slope = chart_gradient(mesh, atlas, np.where(np.isfinite(arrival), arrival, 0))
    cell, cell_graph = _cells(mesh, centres, CELL * length)
    onto = prolong @ field.prolong
    return Domain(
        length, field.source, mesh, atlas, onto, arrival, open_faces, slope, cell, cell_graph, beyond, cropped
    )


def _cells(mesh: Mesh, centres: Floats, size: float) -> tuple[Ints, sparse.csr_array]:
    """Cut the mesh with a grid of cubes. Two sheets in one cube are two cells."""
    cube = np.floor((centres - mesh.bounds[0]) / size + 0.25)
    face, side = np.nonzero((mesh.twin >= 0) & (cube[mesh.twin // 3] == cube[:, None]).all(axis=2))
    joins = sparse.coo_array((np.ones(len(face), bool), (face, mesh.twin[face, side] // 3)), shape=(len(cube),) * 2)
    cell = connected_components(joins, directed=False)[1]
    corners = sparse.csr_array((np.ones(mesh.faces.size), (np.repeat(cell, 3), mesh.faces.ravel())))
    touching = (corners @ corners.T).tocoo()
    middle = np.column_stack([np.bincount(cell, axis) for axis in centres.T]) / np.bincount(cell)[:, None]
    apart = np.linalg.norm(mesh.shortest(middle[touching.row] - middle[touching.col]), axis=1)
    return cell, sparse.csr_array((apart + 1e-9 * size, (touching.row, touching.col)))


@kernel
def _read(at_origin: Floats, slope: Floats, face: Ints, xy: Floats) -> Floats:
    values = np.empty(len(face), np.float32)
    for i in range(len(face)):
        values[i] = at_origin[face[i]] + slope[face[i], 0] * xy[i, 0] + slope[face[i], 1] * xy[i, 1]
    return values


@kernel
def _nearest_in_faces(
    faces: Ints, atlas: Atlas, places: ChartPoints, candidates: Ints, count: int
) -> tuple[Ints, Floats]:
    found, squared = np.full(count, -1), np.full(count, np.inf)
    for i, place in enumerate(candidates):
        face, x, y = places.face[place], places.xy[place, 0], places.xy[place, 1]
        for k in range(3):
            gap = (x - atlas.side[face, k, 0]) ** 2 + (y - atlas.side[face, k, 1]) ** 2
            if gap < squared[faces[face, k]]:
                found[faces[face, k]], squared[faces[face, k]] = i, gap
    return found, np.sqrt(squared)
