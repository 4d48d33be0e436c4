"""The geodesic distance between points: pair by pair, or as a matrix."""

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Bools, Floats, Ints
from meshrange.errors import InputError, LimitError, warn
from meshrange.geodesics.marching_mesh import MarchingMesh
from meshrange.geodesics.methods.exact import HOW_TO_INSTALL, has_exact
from meshrange.geodesics.methods.solve import EXACT_LIMIT, allowed_method, could_be_exact
from meshrange.geodesics.queries.between import NOT_EXACT, RowSolver
from meshrange.geodesics.queries.rows import solve_rows
from meshrange.geodesics.solver import solver_of
from meshrange.limits import affordable, local_cores
from meshrange.surface.mesh.mesh import SurfacePoints
from meshrange.surface.surface import Surface, require_surface

# A matrix is exact under "auto" if that costs no more than this many solves of the largest mesh that is.
_EXACT_SOLVES = 6


def distance(surface: Surface, a: ArrayLike, b: ArrayLike, *, method: str = "auto") -> Floats:
    """The length of the shortest path within the surface from each point of `a` to the same row of `b`.

    With speeds it is the least travel time. The work grows with the number of different points on the side that has
    fewer.

    Args:
        surface: Any surface.
        a: (n, 3) points, or (n, 2) on a height field. One point alone is paired with every row of `b`.
        b: Likewise.
        method: "exact", "marching", "heat" or "auto". That is exact, unless the paths range over more than
            100,000 vertices or pygeodesic is absent: then it marches, and warns that it did. Only marching honours a
            speed that varies.

    Returns:
        (n,) distances; inf between points that no path joins.
    """
    method, on = mesh_for(surface, method)
    first, second = (
        surface.vertex_points if points is surface.vertices else surface.locate(points, f"points of {name}")[0]
        for points, name in ((a, "a"), (b, "b"))
    )
    sizes = len(first.face), len(second.face)
    if sizes[0] != sizes[1] and 1 not in sizes:
        raise InputError(f"a has {sizes[0]} points and b has {sizes[1]}. Give as many of each, or one of either.")
    if not min(sizes):
        return np.empty(0)
    here, there = (
        surface.vertices if points is surface.vertices else surface.position(found)
        for points, found in ((a, first), (b, second))
    )
    if sizes[1] < sizes[0] or (
        1 < sizes[0] == sizes[1] and len(np.unique(here, axis=0)) > len(np.unique(there, axis=0))
    ):
        first, second, here, there = second, first, there, here
    _, chosen, group = np.unique(here, axis=0, return_index=True, return_inverse=True)
    group = np.broadcast_to(group.ravel(), len(there))
    (sources, source_of), (targets, target_of) = (
        on_every_sheet(surface, on, first.take(chosen)),
        on_every_sheet(surface, on, second),
    )

    order = np.argsort(group[target_of], kind="stable")
    columns = np.split(order, np.cumsum(np.bincount(group[target_of]))[:-1])
    rows, result = [(number, columns[own]) for number, own in enumerate(source_of)], np.full(len(there), np.inf)
    for found, (_, own) in zip(
        solve_rows(RowSolver(on, sources, targets, method), rows, local_cores()), rows, strict=True
    ):
        np.minimum.at(result, target_of[own], found)
    return np.where(_same_places(here, there), 0.0, result)


def distance_matrix(
    surface: Surface,
    a: ArrayLike,
    b: ArrayLike | None = None,
    *,
    method: str = "auto",
    max_distance: float | None = None,
    workers: int | None = None,
) -> Floats:
    """The distance within the surface, or with speeds the travel time, from every point of `a` to every point of `b`.

    Args:
        surface: Any surface.
        a: (n, 3) points, or (n, 2) on a height field.
        b: (m, 3) or (m, 2). None takes `a` again, and the matrix is then symmetric with a zero diagonal.
        method: "exact", "marching", "heat" or "auto". That is exact if the whole matrix takes under about a minute
            and pygeodesic is installed; otherwise it marches, and warns that it did. Only marching honours a speed
            that varies.
        max_distance: Look no further than this, which saves time.
        workers: How many cores to use; by default all.

    Returns:
        (n, m) distances; inf beyond `max_distance`, and between points that no path joins.
    """
    horizon = np.inf if max_distance is None else checks.non_negative("max_distance", max_distance)
    workers = local_cores() if workers is None else checks.whole("workers", workers, 1)
    sizes = len(checks.points("a", a)), len(checks.points("b", a if b is None else b))
    if sizes[0] * sizes[1] > (most := affordable(1 << 62, 3 * 8)):
        raise LimitError(
            f"A matrix of {sizes[0]:,} × {sizes[1]:,} distances will not fit: this machine has room for {most:,}. "
            "Take a few rows at a time, as distance_matrix(surface, a[:1000], a)."
        )
    if allowed_method(method, require_surface(surface)) == "auto":
        reach = min(np.pi * (horizon * surface.metric.top_speed) ** 2 / surface.area, 1)
        if min(sizes) * (reach * len(surface.vertices) / EXACT_LIMIT) ** 1.5 > _EXACT_SOLVES:
            warn(NOT_EXACT)
            method = "marching"
    method, on = mesh_for(surface, method)
    first = surface.locate(a, "points of a")[0]
    second = first if b is None else surface.locate(b, "points of b")[0]
    if flipped := sizes[1] < sizes[0]:
        first, second = second, first
    (sources, source_of), (targets, target_of) = on_every_sheet(surface, on, first), on_every_sheet(surface, on, second)

    result, columns = np.full(sorted(sizes), np.inf), np.arange(len(target_of))
    rows = [(number, columns) for number in range(len(source_of))]
    if one_way := b is None and method in ("auto", "exact") and len(rows) > 0:
        # From the outside in, so that the part of the mesh that the remaining paths can cross keeps shrinking.
        places = on.mesh.position(sources)
        order = np.argsort(-np.linalg.norm(places - places.mean(axis=0), axis=1), kind="stable")
        rows = [(int(order[i]), order[i + 1 :]) for i in range(len(order) - 1)]
    for found, (number, own) in zip(
        solve_rows(RowSolver(on, sources, targets, method, horizon), rows, workers), rows, strict=True
    ):
        np.minimum.at(result[source_of[number]], target_of[own], found)
    there = surface.position(second)
    for row, place in zip(result, surface.position(first), strict=True):
        row[_same_places(there, place)] = 0
    if b is None:
        return np.asarray(np.minimum(result, result.T) if one_way else (result + result.T) / 2)
    return result.T.copy() if flipped else result


def _same_places(a: Floats, b: Floats) -> Bools:
    return np.asarray((a[..., 0] == b[..., 0]) & (a[..., 1] == b[..., 1]) & (a[..., 2] == b[..., 2]))


def mesh_for(surface: Surface, method: str) -> tuple[str, MarchingMesh]:
    """The method, which stays "auto" if it may be exact, and the mesh to take it on."""
    solver, asked, method = solver_of(surface), method, allowed_method(method, surface)
    if asked == "auto" and could_be_exact(surface) and not has_exact():
        warn(
            "pygeodesic is not installed, so these paths are by marching and not exact. Choose method='marching' to "
            f"accept that, or {HOW_TO_INSTALL}."
        )
    # The exact method needs no finer mesh, since it makes vertices of both ends.
    return method, solver.given if method in ("auto", "exact") else solver.fine


def on_every_sheet(surface: Surface, on: MarchingMesh, points: SurfacePoints) -> tuple[SurfacePoints, Ints]:
    """Points of the surface on a mesh, followed by copies of those where sheets touch; and the row of each."""
    found, (rows, others) = on.find(surface, points), surface.other_sheets(points)
    if len(rows):
        more, _ = on.locator.nearest(others)
        found = SurfacePoints(np.concatenate([found.face, more.face]), np.concatenate([found.weights, more.weights]))
    return found, np.concatenate([np.arange(len(points.face)), rows])
