"""The particles that each start sets down."""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.models.domain.domain import Domain
from meshrange.models.heredity import Selection
from meshrange.models.particles.competition import ParticleTable
from meshrange.surface.mesh.atlas import to_chart
from meshrange.surface.mesh.mesh import SurfacePoints


class Cohort(NamedTuple):
    """The founders of all the starts that have one delay."""

    delay: float
    founders: ParticleTable
    strain: Ints
    fitness: Floats


def founding_cohorts(
    domain: Domain, density: float, rng: np.random.Generator, selection: Selection | None
) -> list[Cohort]:
    """The founders, in order of delay. The first cohort has a delay of 0, and may be empty."""
    each, parts = [], domain.source.parts
    for number, part in enumerate(parts):
        points = _scatter(domain, number, density, rng)
        # Where starts overlap, they are no denser.
        for other, beyond in zip(parts[:number], domain.beyond, strict=False):
            if other.delay == part.delay:
                shared = other.holds(domain.mesh.interpolate(beyond, points), domain.length)
                points = points.take(~shared)
        each.append(points)
    points = SurfacePoints(*map(np.concatenate, zip(*each, strict=True)))
    delays = np.repeat([part.delay for part in parts], [len(one.face) for one in each])
    xy, rows = to_chart(domain.atlas, points), np.arange(len(delays))
    strain: Ints = np.full(len(rows), -1)
    fitness: Floats = np.ones(len(rows))
    if selection is not None:
        strain, fitness = selection.found(domain.places(points.face, xy), rows)

    def cohort(delay: float) -> Cohort:
        own = delays == delay
        founders = ParticleTable(points.face[own], xy[own], np.arange(own.sum(), dtype=np.int32))
        return Cohort(delay, founders, strain[own], fitness[own])

    return [cohort(delay) for delay in sorted({0.0, *delays.tolist()})]


def _scatter(domain: Domain, number: int, density: float, rng: np.random.Generator) -> SurfacePoints:
    """Founders for one part of the source, at the bulk's density: in a Patch, or in a band of width δ."""
    mesh, beyond = domain.mesh, domain.beyond[number]
    corners = beyond[mesh.faces]
    near = np.flatnonzero(corners.min(axis=1) < domain.length)
    face = np.repeat(near, rng.poisson(density * mesh.face_areas[near]))
    # One more on the start itself, for a start too small to have caught any.
    spare, corner = np.unravel_index(np.argmin(corners), mesh.faces.shape)
    weights = np.vstack([rng.dirichlet(np.ones(3), len(face)), 0.97 * np.eye(3)[corner] + 0.01])
    points = SurfacePoints(np.append(face, spare).astype(np.int32), weights)
    chosen = domain.source.parts[number].holds(mesh.interpolate(beyond, points), domain.length)
    chosen[-1] = not chosen[:-1].any()
    return points.take(chosen)
