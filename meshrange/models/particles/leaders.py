"""The front of a particle population.

The paper takes the leading particle in each strip of width δ. Here each particle has a strip of its own, which
runs ahead of it along its geodesic, and it leads if that strip is empty. On a plane that picks as many particles,
as far advanced.
"""

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.jit import inline, kernel
from meshrange.models.particles.competition import Competition, ParticleTable
from meshrange.surface.mesh.atlas import TangentVector, walk
from meshrange.surface.mesh.unfolding import relative, unfold


@inline
def _occupied(
    competition: Competition,
    particles: ParticleTable,
    last: Ints,
    previous: Ints,
    p: int,
    centre: TangentVector,
    width: float,
) -> bool:
    """Whether a particle other than p is in the square about `centre`, whose vector is half the width."""
    heading = TangentVector(centre.face, centre.x, centre.y, 2 * centre.dx / width, 2 * centre.dy / width)
    faces, _ = unfold(competition.atlas, heading, width / np.sqrt(2), competition.near)
    for i in range(faces):
        q = last[competition.near.face[i]]
        while q >= 0:
            ahead, left = relative(competition.near, i, particles.xy[q, 0], particles.xy[q, 1])
            if (max(abs(ahead), abs(left)) < width / 2) & (q != p):
                return True
            q = previous[q]
    return False


@kernel
def _by_face(particles: ParticleTable, count: int, faces: int) -> tuple[Ints, Ints]:
    """Linked lists: the last particle in each face, and the one before each particle."""
    last, previous = np.full(faces, -1, np.int32), np.empty(count, np.int32)
    for p in range(count):
        previous[p], last[particles.face[p]] = last[particles.face[p]], p
    return last, previous


@kernel
def unoccupied(competition: Competition, particles: ParticleTable, places: ParticleTable, width: float) -> Bools:
    """Which places have no particle in a square of this width about them."""
    last, previous = _by_face(particles, len(particles.face), len(competition.strength))
    free = np.empty(len(places.face), np.bool_)
    for i in range(len(free)):
        centre = TangentVector(np.int64(places.face[i]), places.xy[i, 0], places.xy[i, 1], width / 2, 0.0)  # type: ignore[arg-type]
        free[i] = not _occupied(competition, particles, last, previous, -1, centre, width)
    return free


@kernel
def leaders(
    competition: Competition,
    particles: ParticleTable,
    count: int,
    slope: Floats,
    uncolonised: Bools,
    width: float,
    look: float,
) -> Ints:
    """The particles whose strip is empty up to an `uncolonised` face, or for a length `look` in the open."""
    last, previous = _by_face(particles, count, len(uncolonised))
    found, leading = np.empty(count, np.int64), 0
    for p in range(count):
        face = np.int64(particles.face[p])
        scale = width / 2 / np.hypot(slope[face, 0], slope[face, 1])
        dx, dy = slope[face, 0] * scale, slope[face, 1] * scale
        probe = TangentVector(face, particles.xy[p, 0], particles.xy[p, 1], dx, dy)  # type: ignore[arg-type]
        leads = np.isfinite(scale)
        for half_step in range(int(2 * look / width) if leads else 0):
            probe, walled = walk(competition.atlas, probe, False)
            if uncolonised[probe.face]:
                break
            if walled or (half_step % 2 == 0 and _occupied(competition, particles, last, previous, p, probe, width)):
                leads = False
                break
        found[leading] = p
        leading += leads
    return found[:leading]
