"""Distances from one point to some others, by each method."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.geodesics.fans import read_radial
from meshrange.geodesics.marching_mesh import MarchingMesh
from meshrange.geodesics.methods.marching.times import from_points
from meshrange.geodesics.methods.solve import (
    choose_method,
    cross_check,
    heat_from_any_vertex,
    heat_warning,
    solve_exact,
    solve_heat,
)
from meshrange.surface.mesh.insert import insert_points
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints

# Up to this many targets, each narrows down the part of the mesh to solve on by itself.
_FEW = 150
NOT_EXACT = (
    "These paths range over too many vertices for the exact method to be quick, so they are by marching. "
    "Choose method='marching' to accept that, or method='exact' to wait."
)


class RowSolver:
    """Solves for a distance matrix row by row: from one of `sources` to some of `targets`.

    With "auto", a row is exact if that is quick enough.
    """

    def __init__(
        self, on: MarchingMesh, sources: SurfacePoints, targets: SurfacePoints, method: str, horizon: float = np.inf
    ) -> None:
        self.on, self.sources, self.targets, self.method, self.horizon = on, sources, targets, method, horizon

    def __reduce__(self) -> tuple[type["RowSolver"], tuple[object, ...]]:
        return RowSolver, (MarchingMesh(self.on.mesh), self.sources, self.targets, self.method, self.horizon)

    def row(self, number: int, columns: Ints) -> tuple[Floats, str | None]:
        """The distances from one source to some of the targets, and what to warn of. They are inf past the horizon."""
        mesh, source = self.on.mesh, self.sources.take(slice(number, number + 1))
        found, caveat = np.full(len(columns), np.inf), None
        if self.method == "marching":
            found = self.on.between(source, self.targets.take(columns), self.horizon + 2 * self.on.longest_time)
            return np.where(found <= self.horizon, found, np.inf), self.on.caveat
        near = np.flatnonzero(self._piece[self.targets.face[columns]] == self._piece[source.face])
        if len(near) and self.method == "heat":
            found[near], caveat = self._by_heat(number, self.targets.take(columns[near]))
        elif len(near):
            # Marching is out by a few per cent at worst, and is read from the corners of a target's face.
            reach = 1.1 * self.horizon + 2 * self.on.longest_time
            found[near] = self.on.between(source, self.targets.take(columns[near]), reach)
            near = near[found[near] < reach - self.on.longest_time]
            if len(near):
                speed = mesh.metric.top_speed  # the exact method is only taken where there is one speed
                exact = exact_between(mesh, source, self.targets.take(columns[near]), found[near] * speed, self.method)
                found[near], caveat = (
                    (found[near], NOT_EXACT)
                    if exact is None
                    else cross_check("exact", exact / speed, found[near], self.on.longest_time)
                )
        return np.where(found <= self.horizon, found, np.inf), caveat

    @cached_property
    def _piece(self) -> Ints:
        return self.on.mesh.piece[self.on.mesh.faces[:, 0]]

    @cached_property
    def _heat(self) -> tuple[MarchingMesh, Ints, Callable[[int], Floats]]:
        """The mesh with every source as a vertex, those vertices, and the solver."""
        finer, vertices, _ = insert_points(self.on.mesh, self.sources)
        solve = heat_from_any_vertex(finer) if len(vertices) > 1 else lambda _: solve_heat(finer, vertices)
        return self.on if finer is self.on.mesh else MarchingMesh(finer), vertices, solve

    def _by_heat(self, number: int, targets: SurfacePoints) -> tuple[Floats, str | None]:
        finer, vertices, solve = self._heat
        with ThreadPoolExecutor(1) as beside:  # the library holds the GIL, and marching does not need it
            checking = beside.submit(from_points, finer.stencil, finer.mesh.points_at(vertices[number : number + 1]))
            values, marched = solve(int(vertices[number])) / finer.mesh.metric.top_speed, checking.result().at_vertices
        values, caveat = cross_check("heat", values, marched, self.on.longest_time)
        return read_radial(self.on.mesh, values, targets), caveat or heat_warning(finer.mesh, values, marched)


def exact_between(
    mesh: Mesh, source: SurfacePoints, targets: SurfacePoints, guess: Floats, method: str
) -> Floats | None:
    """(k,) exact lengths from one point to targets on its piece; None if `method` is "auto" and that is too slow."""
    bound = 1.003 * guess
    while True:
        keep, bound = within_reach(mesh, source, targets, bound)
        if choose_method(method, len(np.unique(mesh.faces[keep])) if method == "auto" else 0) != "exact":
            return None
        part, vertices = with_points(mesh, keep, source, targets)
        found = solve_exact(part, vertices[:1])[vertices[1:]]
        if (found <= bound).all() or keep.all():
            return found
        bound = np.where(
            np.isfinite(found), np.maximum(found * (1 + 1e-6), bound), 2 * bound + mesh.lengths.max(axis=1).mean()
        )


def within_reach(mesh: Mesh, source: SurfacePoints, targets: SurfacePoints, bound: Floats) -> tuple[Bools, Floats]:
    """The faces that hold every path no longer than `bound` (k,) to each target, and the bounds that they allow.

    A path no longer than U stays where the straight distances to its two ends add up to U at most.
    """

    def straight(end: Floats) -> Floats:
        offsets = mesh.shortest(mesh.vertices - end)
        return np.asarray(np.sqrt(np.einsum("ni,ni->n", offsets, offsets)))

    to_source, edge = straight(mesh.position(source)[0]), mesh.lengths.max(axis=1)
    if len(bound) > _FEW:
        keep, bound = to_source[mesh.faces].min(axis=1) <= bound.max() + edge, np.full(len(bound), bound.max())
    else:
        spare = np.full(len(to_source), -np.inf)
        for end, most in zip(mesh.position(targets), bound, strict=True):
            spare = np.maximum(spare, most - to_source - straight(end))
        # No point of a face is further than its longest edge over √3 from a corner.
        keep = spare[mesh.faces].max(axis=1) >= -1.2 * edge
    keep[source.face] = keep[targets.face] = True
    return keep, bound


def with_points(mesh: Mesh, keep: Bools, source: SurfacePoints, targets: SurfacePoints) -> tuple[Mesh, Ints]:
    """The part of the mesh that is kept, with the source and then the targets as vertices."""
    faces, weights = np.concatenate([source.face, targets.face]), np.concatenate([source.weights, targets.weights])
    part, vertices, _ = insert_points(mesh.part(keep)[0], SurfacePoints((np.cumsum(keep) - 1)[faces], weights))
    return part, vertices
