"""Paths of steepest descent or ascent in a distance field: down to the start, or up along caustics."""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.fans import Fans, squared_span
from meshrange.jit import inline
from meshrange.surface.mesh.mesh import Mesh, SurfacePoint

_TINY = 1e-9


class Flow(NamedTuple):
    """A field ready to be followed.

    Attributes:
        drift: (m, 3) minus the gradient in each face, as a change of barycentric weights. With `radial` it is
            instead the weights of the point from which the front seems to come.
        values: (n,) the distance from the start, or with `radial` from its centre.
    """

    fans: Fans
    twin: Ints
    drift: Floats
    values: Floats
    radial: bool


def make_flow(field: ArrivalField) -> Flow:
    """An arrival field, ready to be followed."""
    return flow_of(field.mesh, field.fans, field.guide + field.radius, field.radial)


def flow_of(mesh: Mesh, fans: Fans, values: Floats, radial: bool) -> Flow:
    """Any field of times on the vertices, ready to be followed."""
    squares = mesh.side_times**2
    at_corners = np.where(np.isfinite(values), values, 0.0)[mesh.faces]
    if radial:
        at_corners = (at_corners**2 - np.column_stack([0 * squares[:, 0], squares[:, 0], squares[:, 2]])) / 2
    to_b, to_c = (at_corners[:, 1:] - at_corners[:, :1]).T
    dot, determinant = (squares[:, 0] + squares[:, 2] - squares[:, 1]) / 2, 4 * mesh.timed_areas**2
    b, c = (dot * to_c - squares[:, 2] * to_b) / determinant, (dot * to_b - squares[:, 0] * to_c) / determinant
    return Flow(fans, mesh.twin, np.column_stack([radial - b - c, b, c]), values, radial)


@inline
def value_at(flow: Flow, place: SurfacePoint) -> float:
    """The field at a place."""
    face, a, b, c = place
    faces = flow.fans.faces
    u, v, w = flow.values[faces[face, 0]], flow.values[faces[face, 1]], flow.values[faces[face, 2]]
    if flow.radial:
        return float(np.sqrt(max(a * u**2 + b * v**2 + c * w**2 + squared_span(flow.fans.lengths, face, a, b, c), 0.0)))
    return float(a * u + b * v + c * w)


@inline
def span(flow: Flow, here: SurfacePoint, there: SurfacePoint) -> float:
    """The distance between two places in one face."""
    return float(
        np.sqrt(abs(squared_span(flow.fans.lengths, here.face, there.a - here.a, there.b - here.b, there.c - here.c)))
    )


@inline
def _turned(face: int, k: int, first: float, second: float) -> SurfacePoint:
    """The place with weight `first` on corner k and `second` on the next."""
    if k == 0:
        return SurfacePoint(face, first, second, 0.0)
    return SurfacePoint(face, 0.0, first, second) if k == 1 else SurfacePoint(face, second, 0.0, first)


@inline
def at_vertex(fans: Fans, vertex: int, which: int = 0) -> SurfacePoint:
    """A vertex as a place in one of its faces."""
    corner = fans.corner[fans.first[vertex] + which]
    return _turned(corner // 3, corner % 3, 1.0, 0.0)


@inline
def nearest_corner(flow: Flow, place: SurfacePoint) -> int:
    """The vertex with the greatest weight at a place."""
    face, a, b, c = place
    return int(flow.fans.faces[face, 0 if a >= max(b, c) else 1 if b >= c else 2])


@inline
def _across(flow: Flow, here: SurfacePoint, sign: float) -> SurfacePoint:
    """Where the steepest way from `here` leaves its face; `here` again if it leaves at once."""
    face, a, b, c = here
    da = sign * (flow.drift[face, 0] - flow.radial * a)
    db = sign * (flow.drift[face, 1] - flow.radial * b)
    dc = sign * (flow.drift[face, 2] - flow.radial * c)
    time = 1.0 if flow.radial and sign > 0 else np.inf
    for weight, change in ((a, da), (b, db), (c, dc)):
        if change < 0:
            time = min(time, -weight / change)
    if not 0 < time < np.inf:
        return here
    a, b, c = a + time * da, b + time * db, c + time * dc
    a, b, c = a * (a > _TINY), b * (b > _TINY), c * (c > _TINY)
    return SurfacePoint(face, a / (a + b + c), b / (a + b + c), c / (a + b + c))


@inline
def step(flow: Flow, place: SurfacePoint, sign: float) -> tuple[SurfacePoint, SurfacePoint]:
    """The next stretch down (`sign` 1) or up (-1), as two places in one face. They are equal if there is none."""
    fans, (face, a, b, c) = flow.fans, place
    vertex, zeros = nearest_corner(flow, place), (a == 0) + (b == 0) + (c == 0)
    k = 0 if c == 0 else 1 if a == 0 else 2
    ways = fans.first[vertex + 1] - fans.first[vertex] if zeros == 2 else 1 + (zeros == 1 and flow.twin[face, k] >= 0)
    level, steepest, best = value_at(flow, place), _TINY, (place, place)
    # Through a face if there is a way, and otherwise along an edge: a valley, a ridge or a boundary.
    for along_edges in (False, True):
        for way in range(ways):
            here = place
            if zeros == 2:
                here = at_vertex(fans, vertex, way)
            elif way:
                twin = np.int64(flow.twin[face, k])
                here = _turned(twin // 3, twin % 3, (b, c, a)[k], (a, b, c)[k])  # type: ignore[arg-type]
            for corner in range(3 if along_edges else 1):
                there = _turned(here.face, corner, 1.0, 0.0) if along_edges else _across(flow, here, sign)
                length = span(flow, here, there)
                slope = sign * (level - value_at(flow, there)) / length
                if length > 0 and slope > steepest:
                    steepest, best = slope, (here, there)
        if steepest > _TINY:
            break
    return best
