"""Slow ground that is narrower than a model's length, which births and moves step over."""

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.jit import kernel
from meshrange.models.domain.domain import Domain
from meshrange.surface.mesh.atlas import Atlas, TangentVector, to_chart, walk
from meshrange.surface.mesh.mesh import SurfacePoints

# Enough steps that some dozens cross one river, on a map a thousand lengths long.
_STEPS = 50_000
# Arrival is linear in each face, and may be this much steeper there than its speed allows.
_SLACK = 1.25
_TOLERATED = 0.02


def thin_ground_warning(domain: Domain, distance: float) -> str | None:
    """What to warn of if births would skip slow ground.

    Steps of the model's length are drawn at random. One skips ground if the arrival time rises by more along it than
    the speeds at its two ends account for.
    """
    mesh, rng = domain.mesh, np.random.default_rng(0)
    faces = np.flatnonzero(domain.arrival[mesh.faces].min(axis=1) < distance)
    face = rng.choice(faces, _STEPS, p=mesh.face_areas[faces] / mesh.face_areas[faces].sum())
    tail = domain.places(face, to_chart(domain.atlas, SurfacePoints(face, rng.dirichlet(np.ones(3), _STEPS))))
    head = domain.places(*_step(domain.atlas, face, tail.xy, rng.uniform(0, 2 * np.pi, _STEPS), domain.length))
    gain = np.abs(np.clip(head.arrival, 0, distance) - np.clip(tail.arrival, 0, distance))
    speed = mesh.speed
    skipped = np.maximum(gain - _SLACK * domain.length / np.minimum(speed[tail.face], speed[head.face]), 0)
    if not skipped.sum() > _TOLERATED * gain.sum():
        return None
    return (
        f"Some slow ground is narrower than the model's length, {domain.length:.4g}, so the population steps over "
        f"it and may arrive about {skipped.sum() / gain.sum():.0%} early. Use a finer spacing or range, or speed 0 "
        "for a barrier."
    )


@kernel
def _step(atlas: Atlas, face: Ints, xy: Floats, angle: Floats, length: float) -> tuple[Ints, Floats]:
    to_face, to_xy = np.empty_like(face), np.empty_like(xy)
    for i in range(len(face)):
        move = TangentVector(face[i], xy[i, 0], xy[i, 1], length * np.cos(angle[i]), length * np.sin(angle[i]))
        end, _ = walk(atlas, move, False)
        to_face[i], to_xy[i, 0], to_xy[i, 1] = end.face, end.x, end.y
    return to_face, to_xy
