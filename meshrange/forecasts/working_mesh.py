"""Choose the forecast's mesh: the ground that the start can reach, fine enough, and numbered in order of arrival."""

import numpy as np
from scipy import sparse

from meshrange.arrays import Floats
from meshrange.forecasts.elements import Elements
from meshrange.forecasts.ground import Ground
from meshrange.geodesics.arrival import ArrivalField
from meshrange.models.fluctuations import Fluctuations
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.mesh.refine import refine_where

# No edge is longer than this many times ε, or than this share of the distance; mean edges are about half of that.
_VISCOSITIES, _SHARE_OF_DISTANCE = 3.0, 1 / 40
# Nor is the ground that the front crosses refined to more than about this many vertices.
_MOST_VERTICES = 100_000
# Refining stops this many times the distance from the start.
_BEYOND = 1.2


def _typical_speed(mesh: Mesh, arrival: Floats, distance: float) -> float:
    """The mean by area, over the ground that the front crosses."""
    crossed = arrival[mesh.faces].min(axis=1) <= distance
    return float(np.average(mesh.speed, weights=mesh.face_areas * crossed))


def make_ground(field: ArrivalField, distance: float, law: Fluctuations) -> Ground:
    """The mesh and the fields for a forecast that goes this far."""
    viscosity = float(law.viscosity(np.array(distance * _typical_speed(field.mesh, field.values, distance))))
    reached = np.isfinite(field.values[field.mesh.faces[:, 0]])
    whole, original = (field.mesh, np.arange(len(field.values))) if reached.all() else field.mesh.part(reached)
    mesh, prolong = _refined(whole, field.values[original], distance, viscosity)
    arrival = prolong @ field.values[original]
    for own in field.parts:
        if delay := own.part.delay:  # rounding would break the level inside of a late Patch into many dead ends
            depth = prolong @ np.minimum(own.values[original], 0)
            arrival += 1e-3 * depth * (arrival > delay * (1 - 1e-9))

    order = np.argsort(arrival, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    faces = np.argsort(rank[mesh.faces[:, 0]], kind="stable")
    vertex, face = np.full(len(field.values), -1), np.full(len(reached), -1)
    vertex[original] = rank[: len(original)]
    if unsplit := mesh is whole:
        face[np.flatnonzero(reached)[faces]] = np.arange(len(faces))
    mesh, arrival = mesh.renumbered(order, faces), arrival[order]
    elements = Elements(mesh, np.array(mesh.speed))
    prolong = prolong[order]
    far = 2 * field.furthest + 1  # in place of inf, which cannot be interpolated
    each = np.array([prolong @ np.minimum(own.values[original], far) for own in field.parts])
    first = np.argmin([part.delayed(own) for part, own in zip(field.source.parts, each, strict=True)], axis=0)
    beyond_start = each[first, np.arange(len(first))]
    start = beyond_start <= 1e-6 * elements.edge * elements.slowness
    from_surface = prolong @ field.prolong[original]
    return Ground(
        mesh,
        elements,
        arrival,
        start,
        vertex,
        face if unsplit else None,
        from_surface,
        distance,
        field.parts,
        beyond_start,
    )


def _refined(mesh: Mesh, arrival: Floats, distance: float, viscosity: float) -> tuple[Mesh, sparse.csr_array]:
    def away(corners: Floats) -> Floats:
        """How far each face is from the ground that the front crosses."""
        a, b, c = corners.T
        return np.asarray(
            np.maximum(np.minimum(np.minimum(a, b), c) - _BEYOND * distance, -np.maximum(np.maximum(a, b), c))
        )

    speed = _typical_speed(mesh, arrival, distance)
    crossed = float(mesh.face_areas[away(arrival[mesh.faces]) <= 0].sum())
    longest = max(
        min(_VISCOSITIES * viscosity, _SHARE_OF_DISTANCE * distance * speed), 1.6 * np.sqrt(crossed / _MOST_VERTICES)
    )

    def wanted(fine: Mesh, prolong: sparse.csr_array) -> Floats:
        return np.asarray(longest + np.maximum(away((prolong @ arrival)[fine.faces]), 0) * speed / 2)[:, None]

    return refine_where(mesh, wanted)
