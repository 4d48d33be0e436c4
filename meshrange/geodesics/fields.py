"""Solve for the arrival field of a start: lay it on the mesh, take a method, and check what that returns."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from meshrange.arrays import Floats, Ints, read_only
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.marching_mesh import MarchingMesh
from meshrange.geodesics.methods.exact import SHORE_ERROR
from meshrange.geodesics.methods.marching.times import from_points
from meshrange.geodesics.methods.solve import (
    cross_check,
    heat_warning,
    march_from_part,
    method_for,
    patch_too_large,
    solve_exact,
    solve_heat,
)
from meshrange.progress import doing
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.starts.placing import locate_start
from meshrange.surface.starts.source import Part, Source
from meshrange.surface.surface import Surface


@doing("Solving for geodesics")
def solve_arrival(
    surface: Surface, fine: MarchingMesh, prolong: sparse.csr_array, source: Source, method: str, released: bool
) -> ArrivalField:
    """The arrival field of a source.

    Args:
        fine: The surface, refined if it is coarse.
        prolong: Carries values from the surface to that.
        released: Whether to march as 0.2.0 did, for a seeded run that must keep its bits.
    """
    mesh, laid = fine.mesh, []
    for part in source.parts:
        mesh, vertices, onto = part.lay(surface, mesh)
        laid.append(vertices)
        prolong = prolong if onto is None else onto @ prolong
    # Each part takes a solve of its own.
    method, on = method_for(method, mesh, len(laid)), fine if mesh is fine.mesh else MarchingMesh(mesh)
    # Beside the libraries the old march costs nothing, and one field then serves both a run and its geodesics.
    released |= method != "marching"
    fields = [
        _solve(surface, fine, on, prolong, source.alone(part), vertices, method, released)
        for part, vertices in zip(source.parts, laid, strict=True)
    ]
    if not source.listed:
        return fields[0]
    return replace(
        fields[0],
        source=source,
        values=read_only(np.min([own.part.delayed(own.values) for own in fields], axis=0)),
        guide=np.min([own.part.delayed(own.guide) for own in fields], axis=0),
        sources=np.concatenate([own.sources for own in fields]),
        shore=np.concatenate([own.shore for own in fields]),
        caveat=next((own.caveat for own in fields if own.caveat), None),
        radius=0.0,
        times=None,
        separate=tuple(fields),
    )


def _solve(
    surface: Surface,
    fine: MarchingMesh,
    on: MarchingMesh,
    prolong: sparse.csr_array,
    source: Source,
    sources: Ints,
    method: str,
    released: bool,
) -> ArrivalField:
    """The field of a source that has one part, which has been laid on the vertices `sources` unless it is a side."""
    mesh, (part,) = on.mesh, source.parts
    if len(shore := part.shore(surface, mesh)):
        ends = mesh.half_edges[shore].ravel()
        sources = ends[np.diff(ends, prepend=-1) != 0]
    if not released and _only_centre_was_added(surface, fine, mesh, part, sources):
        # Marching can set out from within a face, which saves laying out the whole mesh again for one more vertex.
        marched = np.append(from_points(fine.stencil, locate_start(surface, part.points)).at_vertices, 0.0)
        radius, times, on_which = 0.0, None, fine
    else:
        (marched, radius, times), on_which = march_from_part(on, part, sources, released), on
    if method == "marching":
        values, caveat = marched, on_which.caveat
    else:
        values, caveat = _by_library(mesh, part, sources, marched, method)
    values = read_only(values - radius)
    guide = marched - radius if method == "heat" else values.copy()
    if part.radius and not (np.isfinite(guide) & (guide > 0)).any():
        raise patch_too_large(part.radius, (guide[np.isfinite(guide)].max() + radius) * mesh.metric.top_speed)
    return ArrivalField(source, method, on, prolong, values, guide, sources, caveat, shore, radius, released, times)


def _only_centre_was_added(surface: Surface, fine: MarchingMesh, mesh: Mesh, part: Part, sources: Ints) -> bool:
    """Whether `mesh` is the surface with one more vertex, which is a point source on ground with no jumps."""
    count = len(surface.vertices)
    added = part.is_point and fine.mesh is surface and len(mesh.vertices) == count + 1 and sources.tolist() == [count]
    return added and not len(fine.stencil.ring)


def _by_library(mesh: Mesh, part: Part, sources: Ints, marched: Floats, method: str) -> tuple[Floats, str | None]:
    """Times by the exact or the heat method, checked against those by marching. Both libraries work in lengths."""
    speed = mesh.metric.top_speed
    marched = marched * speed
    values = solve_heat(mesh, sources) if method == "heat" else solve_exact(mesh, sources, bool(part.side))
    values, caveat = cross_check(method, values, marched, float(mesh.lengths.max()))
    if method == "heat":
        return values / speed, caveat or heat_warning(mesh, values, marched)
    # The exact solver starts from points in place of the line, which pins the distance between two close
    # bounds. Within them marching, which starts from whole edges, knows better.
    if part.two_sided:
        gap = np.linalg.norm(mesh.shortest(np.diff(mesh.vertices[sources], axis=0)), axis=1).max()
        values = np.clip(marched, np.sqrt(np.maximum(values**2 - gap**2 / 4, 0)), values)
    elif part.side:
        values = np.clip(marched, values, values + SHORE_ERROR * mesh.graph[sources][:, sources].max())
    return values / speed, caveat
