"""Solve for the arrival field of a start: lay it on the mesh, take a method, and check what that returns."""

import numpy as np
from scipy import sparse

from meshrange.arrays import Floats, Ints, read_only
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.marching_mesh import MarchingMesh
from meshrange.geodesics.methods.exact import SHORE_ERROR
from meshrange.geodesics.methods.marching import Fans, make_fans, march, plain_fans
from meshrange.geodesics.methods.solve import (
    cross_check,
    heat_warning,
    march_from_part,
    marching_warning,
    method_for,
    patch_too_large,
    solve_exact,
    solve_heat,
)
from meshrange.progress import doing
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.starts.source import Part, Source
from meshrange.surface.surface import Surface


@doing("Solving for geodesics")
def solve_arrival(
    surface: Surface, fine: MarchingMesh, prolong: sparse.csr_array, source: Source, method: str
) -> ArrivalField:
    """The arrival field of a source. `fine` is the refined surface, and `prolong` carries values to it."""
    mesh, laid = fine.mesh, []
    for part in source.parts:
        mesh, vertices, onto = part.lay(surface, mesh)
        laid.append(vertices)
        prolong = prolong if onto is None else onto @ prolong
    # Each part takes a solve of its own.
    method, fans = method_for(method, mesh, len(laid)), fine.fans if mesh is fine.mesh else make_fans(mesh)
    fields = []
    for part, vertices in zip(source.parts, laid, strict=True):
        if len(shore := part.shore(surface, mesh)):
            ends = mesh.half_edges[shore].ravel()
            vertices = ends[np.diff(ends, prepend=-1) != 0]
        values, guide, radius, caveat = _solve(mesh, fans, part, vertices, method)
        fields.append(
            ArrivalField(
                source.alone(part), method, mesh, prolong, values, guide, vertices, fans, caveat, shore, radius
            )
        )
    if not source.listed:
        return fields[0]
    values = read_only(np.min([own.part.delayed(own.values) for own in fields], axis=0))
    guide = np.min([own.part.delayed(own.guide) for own in fields], axis=0)
    vertices, shore = np.concatenate([own.sources for own in fields]), np.concatenate([own.shore for own in fields])
    caveat = next((own.caveat for own in fields if own.caveat), None)
    return ArrivalField(source, method, mesh, prolong, values, guide, vertices, fans, caveat, shore, 0.0, tuple(fields))


def true_lengths(field: ArrivalField) -> Floats:
    """(n,) the distance from one part of a source as if the speed were 1."""

    def measure() -> Floats:
        return march(plain_fans(field.mesh, field.fans), field.sources, field.radial) - field.part.radius

    return field.mesh.metric.lengths(field.values, measure)


def _solve(mesh: Mesh, fans: Fans, part: Part, sources: Ints, method: str) -> tuple[Floats, Floats, float, str | None]:
    """An `ArrivalField`'s values, guide, radius and caveat."""
    marched, radius = march_from_part(mesh, fans, part, sources)
    if method == "marching":
        values, caveat = marched, marching_warning(mesh)
    else:
        values, caveat = _by_library(mesh, part, sources, marched, method)
    values, guide = values - radius, (marched if method == "heat" else values) - radius
    if part.radius and not (np.isfinite(guide) & (guide > 0)).any():
        raise patch_too_large(part.radius, (guide[np.isfinite(guide)].max() + radius) * mesh.metric.top_speed)
    return read_only(values), guide, radius, caveat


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
