"""Shortest paths as polylines: exact, or by steepest descent of a marched distance."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import dijkstra

from meshrange.arrays import Floats, Ints
from meshrange.errors import ConvergenceError, warn
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.marching_mesh import MarchingMesh
from meshrange.geodesics.methods.exact import exact_path
from meshrange.geodesics.methods.marching import march, march_between
from meshrange.geodesics.methods.solve import choose_method, marching_warning
from meshrange.geodesics.optics.flow import Flow, descend, flow_of
from meshrange.geodesics.queries.between import NOT_EXACT, with_points, within_reach
from meshrange.geodesics.queries.distance import mesh_for, on_every_sheet
from meshrange.surface.mesh.insert import insert_points
from meshrange.surface.mesh.mesh import Mesh, SurfacePoint, SurfacePoints
from meshrange.surface.points import inside, one_point
from meshrange.surface.surface import Surface, require_surface


def shortest_path(surface: Surface, a: ArrayLike, b: ArrayLike, *, method: str = "auto") -> Floats:
    """The shortest path within the surface, or with speeds the quickest, between two points.

    Args:
        surface: Any surface.
        a: One point, (3,) or on a height field (2,).
        b: Another.
        method: As for `distance`. "heat" gives marching's path, since heat rounds off the corners that paths go round.

    Returns:
        (k, 3) from a to b, with a point on each edge crossed; (0, 3) if there is none. On a periodic surface x is
        wrapped into [0, period).
    """
    first, second = (require_surface(surface).locate(one_point(point, name))[0] for point, name in ((a, "a"), (b, "b")))
    return next(paths_from(surface, first, second, method))


def paths_from(surface: Surface, source: SurfacePoints, targets: SurfacePoints, method: str) -> Iterator[Floats]:
    """From one point of the surface to each of some others."""
    method, on = mesh_for(surface, method)
    (starts, _), (ends, end_of) = on_every_sheet(surface, on, source), on_every_sheet(surface, on, targets)
    marched = np.array([march_between(on.fans, starts.take(slice(i, i + 1)), ends) for i in range(len(starts.face))])
    descent: _Descent | None = None
    for row in range(len(targets.face)):
        own = np.flatnonzero(end_of == row)
        i, j = np.unravel_index(np.argmin(marched[:, own]), (len(marched), len(own)))
        start, end, guess = starts.take(slice(i, i + 1)), ends.take(own[j : j + 1]), marched[i, own[j]]
        if not np.isfinite(guess):
            yield np.empty((0, 3))
            continue
        path = (
            _exact(on.mesh, start, end, guess * on.mesh.metric.top_speed, method)
            if method in ("auto", "exact")
            else None
        )
        if path is None:
            if caveat := NOT_EXACT if method == "auto" else marching_warning(on.mesh):
                warn(caveat)
            descent = descent or _Descent(on, starts)
            path = descent.to(on.mesh, end)
        yield path


def path_from_start(surface: Surface, field: ArrivalField, flow: Flow, end: SurfacePoints) -> Floats:
    """To a place on the field's mesh that its one start can reach."""
    mesh, last = field.mesh, field.mesh.position(end)
    if field.at(end)[0] <= 0:
        return last
    rows = _descend(mesh, flow, _home(mesh, field.sources), end, field.radius)
    path = mesh.position(rows)[::-1]
    if field.radius and len(path) > 1:  # the last step ends inside the Patch
        inner, outer = field.read(field.guide, rows.take(np.array([-1, -2])))
        path[0] = mesh.wrap(path[0] + inner / (inner - outer) * mesh.shortest(path[1] - path[0]))
    if field.method != "exact":
        return _tidy(mesh, path)
    # Descent has found where the path sets out, and the exact method now finds the way from there.
    foot = surface.locator.nearest(mesh.vertices[field.sources[:1]] if field.from_point else path[:1])[0]
    found = next(paths_from(surface, foot, surface.locator.nearest(last)[0], "exact"))
    return found if len(found) else _tidy(mesh, path)


class _Descent:
    """Paths down to one point, which may be on several sheets."""

    def __init__(self, on: MarchingMesh, starts: SurfacePoints) -> None:
        mesh, vertices, _ = insert_points(on.mesh, starts)
        self._on = on if mesh is on.mesh else MarchingMesh(mesh)
        self._flow = flow_of(mesh, self._on.fans, march(self._on.fans, vertices, True), True)
        self._home = _home(mesh, vertices)

    def to(self, mesh: Mesh, end: SurfacePoints) -> Floats:
        own = self._on.mesh
        if own is not mesh:
            end = self._on.locator.nearest(mesh.position(inside(end)))[0]
        return _tidy(own, own.position(_descend(own, self._flow, self._home, end, 0.0))[::-1])


def _home(mesh: Mesh, sources: Ints) -> Ints:
    return np.asarray(dijkstra(mesh.graph, indices=sources, min_only=True, return_predecessors=True)[1])


def _descend(mesh: Mesh, flow: Flow, home: Ints, end: SurfacePoints, floor: float) -> SurfacePoints:
    place, rows = SurfacePoint(int(end.face[0]), *end.weights[0].tolist()), np.empty((1024, 4))
    floor += 1e-7 * float(flow.fans.lengths[place.face].min())
    while not (count := descend(flow, home, place, floor, rows)):
        if len(rows) > 100 * len(mesh.faces) + 1024:
            raise ConvergenceError("The path goes round in circles on this mesh. Use method='exact', or remesh it.")
        rows = np.empty((4 * len(rows), 4))
    return SurfacePoints(rows[:count, 0].astype(np.int64), rows[:count, 1:])


def _exact(mesh: Mesh, source: SurfacePoints, target: SurfacePoints, guess: float, method: str) -> Floats | None:
    """None if `method` is "auto" and it would be too slow."""
    bound = 1.003 * guess
    while True:
        keep, _ = within_reach(mesh, source, target, np.array([bound]))
        part, (first, last) = with_points(mesh, keep, source, target)
        if choose_method(method, len(part.vertices)) != "exact":
            return None
        if first == last:
            return part.vertices[[first, last]]
        x, margin = part.vertices[first, 0], bound + 2 * part.lengths.max()
        window, original = part.tiled(x - margin, x + margin)
        copies = np.flatnonzero(original == first)
        path = exact_path(
            window, copies[np.argmin(np.abs(window.vertices[copies, 0] - x))], np.flatnonzero(original == last)
        )
        length = np.linalg.norm(np.diff(path, axis=0), axis=1).sum() if len(path) else np.inf
        if length <= bound or (keep.all() and mesh.period is None):
            return _tidy(mesh, mesh.wrap(path))
        bound = length * (1 + 1e-6) if np.isfinite(length) else 2 * bound + mesh.lengths.mean()


def _tidy(mesh: Mesh, path: Floats) -> Floats:
    """Without repeated points, but with both ends."""
    steps = np.linalg.norm(mesh.shortest(np.diff(path, axis=0)), axis=1)
    return np.vstack([path[:1], path[1:-1][steps[:-1] > 1e-12 * mesh.diagonal], path[-1:]])
