"""The front of a particle population.

The paper takes the leading particle in each strip of width δ. Here each particle has a strip of its own, which
runs ahead of it along its geodesic, and it leads if that strip is empty. On a plane that picks as many particles,
as far advanced.
"""

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.jit import inline, kernel
from meshrange.models.competition import Arena, Swarm
from meshrange.models.unfolding import relative, unfold
from meshrange.surface.atlas import Move, walk


@inline
def _occupied(arena: Arena, swarm: Swarm, last: Ints, previous: Ints, p: int, centre: Move, width: float) -> bool:
    """Whether a particle other than p is in the square about `centre`, whose vector is half the width."""
    heading = Move(centre.face, centre.x, centre.y, 2 * centre.dx / width, 2 * centre.dy / width)
    faces, _ = unfold(arena.atlas, heading, width / np.sqrt(2), arena.near)
    for i in range(faces):
        q = last[arena.near.face[i]]
        while q >= 0:
            ahead, left = relative(arena.near, i, swarm.xy[q, 0], swarm.xy[q, 1])
            if (max(abs(ahead), abs(left)) < width / 2) & (q != p):
                return True
            q = previous[q]
    return False


@kernel
def leaders(arena: Arena, swarm: Swarm, count: int, slope: Floats, virgin: Bools, width: float, look: float) -> Ints:
    """The particles whose strip is empty up to a `virgin` face, or for a length `look` in the open."""
    last, previous = np.full(len(virgin), -1, np.int32), np.empty(count, np.int32)
    for p in range(count):
        previous[p], last[swarm.face[p]] = last[swarm.face[p]], p
    found, leading = np.empty(count, np.int64), 0
    for p in range(count):
        face = np.int64(swarm.face[p])
        scale = width / 2 / np.hypot(slope[face, 0], slope[face, 1])
        probe = Move(face, swarm.xy[p, 0], swarm.xy[p, 1], slope[face, 0] * scale, slope[face, 1] * scale)  # type: ignore[arg-type]
        leads = np.isfinite(scale)
        for half_step in range(int(2 * look / width) if leads else 0):
            probe, walled = walk(arena.atlas, probe, False)
            if virgin[probe.face]:
                break
            if walled or (half_step % 2 == 0 and _occupied(arena, swarm, last, previous, p, probe, width)):
                leads = False
                break
        found[leading] = p
        leading += leads
    return found[:leading]
