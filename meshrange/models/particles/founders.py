"""The particles that each start sets down."""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.models.domain.domain import Domain, Origin
from meshrange.models.heredity import Selection
from meshrange.models.particles.competition import ParticleTable
from meshrange.surface.mesh.atlas import to_chart
from meshrange.surface.mesh.mesh import SurfacePoints


class Party(NamedTuple):
    """The founders of all the starts that have one delay."""

    delay: float
    founders: ParticleTable
    strain: Ints
    fitness: Floats


def founding_parties(
    domain: Domain, density: float, rng: np.random.Generator, selection: Selection | None
) -> list[Party]:
    """In order of delay. The first has none, and may be empty."""
    each = []
    for number, origin in enumerate(domain.origins):
        points = _scatter(domain, origin, density, rng)
        # Where starts overlap, they are no denser.
        for other in domain.origins[:number]:
            if other.delay == origin.delay:
                shared = other.holds(domain.mesh.interpolate(other.beyond, points), domain.length)
                points = points.take(~shared)
        each.append(points)
    points = SurfacePoints(*map(np.concatenate, zip(*each, strict=True)))
    delays = np.repeat([origin.delay for origin in domain.origins], [len(one.face) for one in each])
    xy, rows = to_chart(domain.atlas, points), np.arange(len(delays))
    strain: Ints = np.full(len(rows), -1)
    fitness: Floats = np.ones(len(rows))
    if selection is not None:
        strain, fitness = selection.found(domain.places(points.face, xy), rows)

    def party(delay: float) -> Party:
        own = delays == delay
        founders = ParticleTable(points.face[own], xy[own], np.arange(own.sum(), dtype=np.int32))
        return Party(delay, founders, strain[own], fitness[own])

    return [party(delay) for delay in sorted({0.0, *delays.tolist()})]


def _scatter(domain: Domain, origin: Origin, density: float, rng: np.random.Generator) -> SurfacePoints:
    """At the bulk's density, within a Patch or in a band of width δ along the start."""
    mesh, corners = domain.mesh, origin.beyond[domain.mesh.faces]
    near = np.flatnonzero(corners.min(axis=1) < domain.length)
    face = np.repeat(near, rng.poisson(density * mesh.face_areas[near]))
    # One more on the start itself, for a start too small to have caught any.
    spare, corner = np.unravel_index(np.argmin(corners), mesh.faces.shape)
    weights = np.vstack([rng.dirichlet(np.ones(3), len(face)), 0.97 * np.eye(3)[corner] + 0.01])
    points = SurfacePoints(np.append(face, spare).astype(np.int32), weights)
    chosen = origin.holds(mesh.interpolate(origin.beyond, points), domain.length)
    chosen[-1] = not chosen[:-1].any()
    return points.take(chosen)
