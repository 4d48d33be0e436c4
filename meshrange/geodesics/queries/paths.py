"""Shortest paths as polylines: exact, or back along the record of a march."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from meshrange.arrays import Floats
from meshrange.errors import warn
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.methods.exact import exact_path
from meshrange.geodesics.methods.marching.times import from_points
from meshrange.geodesics.methods.solve import choose_method, march_from_part
from meshrange.geodesics.queries.between import NOT_EXACT, with_points, within_reach
from meshrange.geodesics.queries.distance import mesh_for, on_every_sheet
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.points import one_point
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
    """The path from one point of the surface to each of some others."""
    method, on = mesh_for(surface, method)
    (starts, _), (ends, end_of) = on_every_sheet(surface, on, source), on_every_sheet(surface, on, targets)
    # A point where sheets touch is on each of them, and a path takes the pair of copies that lie nearest.
    marches = [from_points(on.stencil, starts.take(slice(i, i + 1)), ends.face) for i in range(len(starts.face))]
    marched = np.array([times.at(ends) for times in marches])
    for row in range(len(targets.face)):
        own = np.flatnonzero(end_of == row)
        i, j = np.unravel_index(np.argmin(marched[:, own]), (len(marched), len(own)))
        start, end, guess = starts.take(slice(i, i + 1)), ends.take(own[j : j + 1]), marched[i, own[j]]
        if not np.isfinite(guess):
            yield np.empty((0, 3))
            continue
        exact = method in ("auto", "exact")
        path = _exact(on.mesh, start, end, guess * on.mesh.metric.top_speed, method) if exact else None
        if path is None:
            if caveat := NOT_EXACT if method == "auto" else on.caveat:
                warn(caveat)
            path = _tidy(on.mesh, on.mesh.position(marches[i].path(on.mesh.twin, end)))
        yield path


def path_from_start(surface: Surface, field: ArrivalField, end: SurfacePoints) -> Floats:
    """The path from one part of a source to a place on its field's mesh that it can reach."""
    mesh, last = field.mesh, field.mesh.position(end)
    if field.at(end)[0] <= 0:
        return last
    times = field.times or march_from_part(field.on, field.part, field.sources).times
    assert times is not None
    rows = times.path(mesh.twin, end)
    path, along = mesh.position(rows), times.at(rows) - field.radius
    if field.radius and (outside := int(np.argmax(along > 0))):  # it begins inside the Patch
        path, (inner, outer) = path[outside - 1 :], along[outside - 1 : outside + 1]
        path[0] = mesh.wrap(path[0] + inner / (inner - outer) * mesh.shortest(path[1] - path[0]))
    if field.method != "exact":
        return _tidy(mesh, path)
    # Marching has found where the path sets out, and the exact method now finds the way from there.
    foot = surface.locator.nearest(mesh.vertices[field.sources[:1]] if field.from_point else path[:1])[0]
    found = next(paths_from(surface, foot, surface.locator.nearest(last)[0], "exact"))
    return found if len(found) else _tidy(mesh, path)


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
