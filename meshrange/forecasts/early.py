"""Sectors near the start, where they are narrower than the mesh and the front is still a line or a circle.

A front that has been stretched by ξ keeps its boundaries, so ℓ/ξ grows by chance alone. For n = 1/ℓ:

    d(nξ)^(−α) = ξ^(−α) dℓ₀^α,    with ℓ₀ the width of a sector on a plane after the same distance.
"""

from dataclasses import dataclass

import numpy as np

from meshrange.arrays import Floats
from meshrange.forecasts.fronts import cut
from meshrange.forecasts.ground import Founding, Ground
from meshrange.models.fluctuations import Fluctuations
from meshrange.surface.starts.kinds import Curve, Patch

# α. It is 3/2 if a sector's past does not matter, and 2 if its width does not; 1.6 fits fronts from a Patch.
POWER = 1.6


@dataclass(frozen=True, eq=False)
class Early:
    """Tables along the length gone. The mesh takes over by degrees, beginning with what would be left by then.

    Attributes:
        genotypes: The true number.
        carried: The number that the equation on the mesh carries, which is the same once it has taken over.
        front: The front's length.
        rate: Boundaries are lost on the mesh at this × n^(1 + α).
        bend: The front's curvature.
    """

    genotypes: Floats
    carried: Floats
    front: Floats
    rate: Floats
    bend: Floats


def early_law(ground: Ground, one: Founding, length: Floats, law: Fluctuations, handover: float) -> Early:
    """Tables along `length`, for a start that founds something. The mesh takes over at about `handover`."""
    start, outline, angle = one.start, float(ground.shore @ one.first), 0.0
    if isinstance(start, Patch):
        outline, angle = _circle(ground, one, start.radius, handover)
        outline += angle * law.band * law.unit
    front, clock = outline + angle * length, law.sector_width(length) ** POWER
    steps = np.diff(clock) * (front[1:] * front[:-1]) ** (-POWER / 2)
    if isinstance(start, Patch) and start.radius == 0 and law.lone_founder:
        ones = np.ones(len(length))
        return Early(ones, ones, front, 0 * ones, angle / front)
    ramp = np.clip(length / handover - 0.5, 0, 1)
    ramp = ramp**2 * (3 - 2 * ramp)
    true = clock[0] * outline**-POWER + np.concatenate([[0], np.cumsum(steps)])
    waiting = np.append(np.cumsum((steps * (1 - (ramp[1:] + ramp[:-1]) / 2))[::-1])[::-1], 0)
    genotypes, carried = true ** (-1 / POWER), (true + waiting) ** (-1 / POWER)
    if isinstance(start, Curve):
        # The two sides of a curve share their founders, and one may survive on both.
        founders = one.length / float(law.sector_width(np.zeros(1))[0])
        both = np.clip(genotypes[0] - founders, 0, founders)
        genotypes = genotypes - both * (genotypes / genotypes[0]) ** 2
    return Early(genotypes, carried, front, ramp * np.gradient(clock, length) / POWER, angle / front)


def _circle(ground: Ground, one: Founding, radius: float, handover: float) -> tuple[float, float]:
    """A Patch's outline and the angle through which it turns. A wall or a summit makes them less than a circle's."""
    own, elements = ground.start & one.first, ground.elements
    edge, speed = float(elements.edge[own].mean()), float(np.median(1 / elements.slowness[own]))
    far = min(1.5 * handover, speed * (ground.geodesic[-1] - one.delay) / 2)
    lines = cut(ground.mesh, one.arrival, np.array([0, far / speed]))
    first, later = lines.total(one.first[ground.mesh.faces[lines.middle.face]].any(axis=1) * 1.0 if one.delay else 1.0)
    if radius > 2 * edge and far > 0:
        return first, max((later - first) / far, 0)
    angle = later / (radius + far) if later else 2 * np.pi
    return angle * radius, angle
