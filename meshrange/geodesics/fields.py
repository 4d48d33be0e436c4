"""Solve for the arrival field of a start: lay it on the mesh, take a method, and check what that returns."""

import numpy as np
from scipy import sparse

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.geodesics.arrival import ArrivalField, delayed
from meshrange.geodesics.marching_mesh import MarchingMesh
from meshrange.geodesics.methods.exact import SHORE_ERROR
from meshrange.geodesics.methods.marching import Fans, make_fans, march
from meshrange.geodesics.methods.solve import (
    cross_check,
    heat_warning,
    marching_warning,
    method_for,
    solve_exact,
    solve_heat,
)
from meshrange.progress import doing
from meshrange.surface.mesh.insert import insert_points
from meshrange.surface.mesh.locate import Locator
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.starts.curve import lay_curve
from meshrange.surface.starts.kinds import (
    Curve,
    Edge,
    Patch,
    Single,
    Start,
    Starts,
    dated,
    edge_half_edges,
    locate_start,
)
from meshrange.surface.surface import Surface


@doing("Solving for geodesics")
def solve_arrival(
    surface: Surface, fine: MarchingMesh, prolong: sparse.csr_array, start: Start, method: str
) -> ArrivalField:
    """`fine` is the surface, refined if it is coarse, and `prolong` carries values to it."""
    mesh, singles, laid = fine.mesh, [single for single, _ in dated(start)], {}
    for number, single in enumerate(singles):
        if not isinstance(single, Edge):
            mesh, laid[number], onto = _lay(surface, mesh, single)
            prolong = onto @ prolong
    # Each start takes a solve of its own.
    method, fans = method_for(method, mesh, len(singles)), fine.fans if mesh is fine.mesh else make_fans(mesh)
    parts = [
        _solve(surface, mesh, prolong, fans, single, laid.get(number), method) for number, single in enumerate(singles)
    ]
    if not isinstance(start, Starts):
        return parts[0]
    values, guide = (
        np.min(
            [delayed(getattr(part, name), delay) for part, (_, delay) in zip(parts, dated(start), strict=True)], axis=0
        )
        for name in ("values", "guide")
    )
    values.flags.writeable = False
    sources, shore = (np.concatenate([getattr(part, name) for part in parts]) for name in ("sources", "shore"))
    caveat = next((part.caveat for part in parts if part.caveat), None)
    return ArrivalField(start, method, mesh, prolong, values, guide, sources, fans, caveat, shore, parts=tuple(parts))


def _lay(surface: Surface, mesh: Mesh, start: Patch | Curve) -> tuple[Mesh, Ints, sparse.csr_array]:
    """The mesh with the start's points as vertices, their numbers, and the matrix that carries fields to it."""
    if isinstance(start, Curve):
        points = lay_curve(mesh, np.array(start.points))
    else:
        points = locate_start(surface, np.array([start.center]))
        _, others = surface.other_sheets(points)
        if len(others) or mesh.faces is not surface.faces:
            points, _ = Locator(mesh).nearest(np.vstack([surface.on_own_sheet(points), others]))
    mesh, sources, onto = insert_points(mesh, points)
    sources = sources[np.diff(sources, prepend=-1) != 0]
    if isinstance(start, Curve) and len(sources) < 2:
        raise InputError("Laid on the surface, this Curve is a single point. Use Patch to start from one point.")
    return mesh, sources, onto


def _solve(
    surface: Surface,
    mesh: Mesh,
    prolong: sparse.csr_array,
    fans: Fans,
    start: Single,
    sources: Ints | None,
    method: str,
) -> ArrivalField:
    shore = edge_half_edges(mesh, start, surface) if isinstance(start, Edge) else np.empty(0, np.int64)
    if sources is None:
        ends = mesh.half_edges[shore].ravel()
        sources = ends[np.diff(ends, prepend=-1) != 0]
    size, speed = start.radius if isinstance(start, Patch) else 0.0, mesh.even_speed
    if size and speed is None:
        values, radius = _from_rim(mesh, fans, sources, size)
        marched, caveat = values, marching_warning(mesh)
    else:
        marched, radius = march(fans, sources, isinstance(start, Patch)), size / (speed or 1)
        values, caveat = marched, marching_warning(mesh) if method == "marching" else None
    if method != "marching" and speed is not None:
        values, caveat = _by_library(mesh, start, sources, marched * speed, method)
        values = values / speed

    values, guide = values - radius, (marched if method == "heat" else values) - radius
    if size and not (np.isfinite(guide) & (guide > 0)).any():
        raise _too_large(size, (guide[np.isfinite(guide)].max() + radius) * (speed or 1))
    values.flags.writeable = False
    return ArrivalField(start, method, mesh, prolong, values, guide, sources, fans, caveat, shore, radius)


def _too_large(radius: float, furthest: float) -> InputError:
    return InputError(
        f"A Patch of radius {radius:g} covers all that can be reached from its centre. Choose a radius under "
        f"{furthest:.4g}."
    )


def _by_library(mesh: Mesh, start: Single, sources: Ints, marched: Floats, method: str) -> tuple[Floats, str | None]:
    """Lengths by the exact or the heat method, held against those by marching."""
    values = solve_heat(mesh, sources) if method == "heat" else solve_exact(mesh, sources, isinstance(start, Edge))
    values, caveat = cross_check(method, values, marched, float(mesh.lengths.max()))
    if method == "heat":
        return values, caveat or heat_warning(mesh, values, marched)
    # The exact solver starts from points in place of the line, which pins the distance between two close
    # bounds. Within them marching, which starts from whole edges, knows better.
    if isinstance(start, Curve):
        gap = np.linalg.norm(mesh.shortest(np.diff(mesh.vertices[sources], axis=0)), axis=1).max()
        values = np.clip(marched, np.sqrt(np.maximum(values**2 - gap**2 / 4, 0)), values)
    elif isinstance(start, Edge):
        values = np.clip(marched, values, values + SHORE_ERROR * mesh.graph[sources][:, sources].max())
    return values, caveat


def _from_rim(mesh: Mesh, fans: Fans, centre: Ints, size: float) -> tuple[Floats, float]:
    """Times from the rim of a disc whose radius `size` is a true length, plus that radius as a time; and the latter."""
    beyond = (
        march(fans._replace(lengths=np.ascontiguousarray(mesh.lengths), areas=mesh.face_areas), centre, True) - size
    )
    within = (beyond <= 0)[mesh.faces]
    rim = np.unique(mesh.faces[within.any(axis=1) & ~within.all(axis=1)])
    if not len(rim):
        raise _too_large(size, beyond[np.isfinite(beyond)].max() + size)
    pace = mesh.mean_at_vertices(mesh.timed.lengths[:, 0] / mesh.lengths[:, 0])
    radius = size * float(np.median(pace[rim]))
    near = np.maximum(radius + beyond * pace, 0)
    return np.where(beyond <= 0, near, np.maximum(march(fans, rim, True, near[rim]), radius * (1 + 1e-9))), radius
