"""The geodesic distance between points."""

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.errors import InputError, warn
from meshrange.geodesics.insert import insert_points
from meshrange.geodesics.methods.marching import make_fans, march, march_between, read_radial
from meshrange.geodesics.methods.solve import (
    METHODS,
    choose_method,
    cross_check,
    heat_warning,
    marching_warning,
    solve_exact,
    solve_heat,
)
from meshrange.geodesics.solver import solver_of
from meshrange.surface.mesh import Mesh, SurfacePoints
from meshrange.surface.surface import Surface, require_surface

# Up to this many targets, each narrows down the part of the mesh to solve on by itself.
_FEW = 32


def distance(surface: Surface, a: ArrayLike, b: ArrayLike, *, method: str = "auto") -> Floats:
    """The length of the shortest path within the surface from each point of `a` to the same row of `b`.

    The work grows with the number of different points on the side that has fewer.

    Args:
        surface: Any surface.
        a: (n, 3) points, or (n, 2) on a height field. One point alone is paired with every row of `b`.
        b: Likewise.
        method: "exact", "marching", "heat" or "auto". That is exact, unless the paths range over more than
            100,000 vertices: then it marches, and warns that it did.

    Returns:
        (n,) distances; inf between points that no path joins.
    """
    checks.one_of("method", method, METHODS)
    first, second = on_surface(surface, a, "a"), on_surface(surface, b, "b")
    if len(first) != len(second) and 1 not in (len(first), len(second)):
        raise InputError(f"a has {len(first)} points and b has {len(second)}. Give as many of each, or one of either.")
    first, second = np.broadcast_arrays(first, second)
    if len(np.unique(first, axis=0)) > len(np.unique(second, axis=0)):
        first, second = second, first
    sources, group = np.unique(first, axis=0, return_inverse=True)

    # The exact method needs no finer mesh, since it makes vertices of both ends.
    solver = solver_of(surface)
    on = solver.given if method in ("auto", "exact") else solver.fine
    mesh, fans, origins, ends = on.mesh, on.fans, on.locator.nearest(sources)[0], on.locator.nearest(second)[0]
    result, caveat = np.full(len(first), np.inf), marching_warning(mesh) if method == "marching" else None
    order = np.argsort(group.ravel(), kind="stable")
    for i, rows in enumerate(np.split(order, np.cumsum(np.bincount(group.ravel()))[:-1])):
        source = origins.take(slice(i, i + 1))
        rows = rows[mesh.piece[mesh.faces[ends.face[rows], 0]] == mesh.piece[mesh.faces[source.face, 0]]]
        if not len(rows):
            continue
        targets = ends.take(rows)
        result[rows] = marched = march_between(fans, source, targets)
        if method == "heat":
            result[rows], latest = _by_heat(mesh, source, targets)
            caveat = caveat or latest
        elif method != "marching":
            exact = exact_between(mesh, source, targets, marched, method)
            if exact is None:
                caveat = (
                    "These paths range over too many vertices for the exact method to be quick, so distances are by "
                    "marching. Choose method='marching' to accept that, or method='exact' to wait."
                )
            else:
                result[rows], latest = cross_check("exact", exact, marched, float(mesh.lengths.max()))
                caveat = caveat or latest
    if caveat:
        warn(caveat)
    return np.where((first == second).all(axis=1), 0.0, result)


def on_surface(surface: Surface, points: ArrayLike, name: str) -> Floats:
    """(n, 3) a user's points, moved onto the surface."""
    return require_surface(surface).position(surface.locate(points, name)[0])


def exact_between(
    mesh: Mesh, source: SurfacePoints, targets: SurfacePoints, guess: Floats, method: str
) -> Floats | None:
    """(k,) exact distances from one point to targets on its piece; None if `method` is "auto" and that is too slow.

    A path no longer than U stays where the straight distances to its two ends add up to U at most. So that part
    of the mesh is enough, with U a little over `guess` (k,), if the result turns out no greater than U.
    """
    ends = mesh.position(targets)
    to_source = np.linalg.norm(mesh.shortest(mesh.vertices - mesh.position(source)), axis=1)
    edge, bound = mesh.lengths.max(axis=1), 1.003 * guess
    both = SurfacePoints(np.concatenate([source.face, targets.face]), np.concatenate([source.weights, targets.weights]))
    while True:
        if len(ends) > _FEW:
            keep = to_source[mesh.faces].min(axis=1) <= bound.max() + edge
            bound = np.full(len(ends), bound.max())
        else:
            spare = np.full(len(to_source), -np.inf)
            for end, most in zip(ends, bound, strict=True):
                spare = np.maximum(spare, most - to_source - np.linalg.norm(mesh.shortest(mesh.vertices - end), axis=1))
            # No point of a face is further than its longest edge over √3 from a corner.
            keep = spare[mesh.faces].max(axis=1) >= -1.2 * edge
        keep[both.face] = True
        part, _ = mesh.part(keep)
        if choose_method(method, len(part.vertices)) != "exact":
            return None
        part, vertices, _ = insert_points(part, SurfacePoints((np.cumsum(keep) - 1)[both.face], both.weights))
        found = solve_exact(part, vertices[:1])[vertices[1:]]
        if (found <= bound).all() or keep.all():
            return found
        bound = np.where(np.isfinite(found), np.maximum(found * (1 + 1e-6), bound), 2 * bound + edge.mean())


def _by_heat(mesh: Mesh, source: SurfacePoints, targets: SurfacePoints) -> tuple[Floats, str | None]:
    finer, vertex, _ = insert_points(mesh, source)
    marched = march(make_fans(finer), vertex, radial=True)
    values, caveat = cross_check("heat", solve_heat(finer, vertex), marched, float(mesh.lengths.max()))
    return read_radial(mesh, values, targets), caveat or heat_warning(finer, values, marched)
