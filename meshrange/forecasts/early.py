"""Sectors near the start, where they are narrower than the mesh and the front is still a line or a circle.

A front that has been stretched by ξ keeps its boundaries, so ℓ/ξ grows by chance alone. For n = 1/ℓ:

    d(nξ)^(−α) = ξ^(−α) dℓ₀^α,    with ℓ₀ the width of a sector on a plane after the same distance.
"""

from dataclasses import dataclass

import numpy as np

from meshrange.arrays import Floats
from meshrange.forecasts.fronts import cut
from meshrange.forecasts.ground import Ground
from meshrange.models.fluctuations import Fluctuations
from meshrange.surface.starts import Curve, Patch, Start

# α. It is 3/2 if a sector's past does not matter, and 2 if its width does not; 1.6 fits fronts from a Patch.
POWER = 1.6


@dataclass(frozen=True, eq=False)
class Early:
    """Tables along `length`. The equation on the mesh takes over by degrees, and begins with what would be left then.

    Attributes:
        genotypes: The true number.
        carried: The number that the equation on the mesh carries, which is the same once it has taken over.
        front: The front's length.
        rate: Boundaries are lost on the mesh at this × n^(1 + α).
        bend: The front's curvature.
    """

    length: Floats
    genotypes: Floats
    carried: Floats
    front: Floats
    rate: Floats
    bend: Floats

    def at(self, table: Floats, length: Floats) -> Floats:
        return np.asarray(np.interp(length, self.length, table))


def early_law(ground: Ground, start: Start, outline: float, law: Fluctuations, handover: float, far: float) -> Early:
    """`outline` is the length of front that sets out. The mesh takes over at about `handover`."""
    length = np.concatenate([[0], np.geomspace(0.01 * law.unit, max(far, 2 * handover), 600)])
    angle = 0.0
    if isinstance(start, Patch):
        outline, angle = _circle(ground, start.radius, handover)
        outline += angle * law.band * law.unit
    front, clock = outline + angle * length, law.sector_width(length) ** POWER
    steps = np.diff(clock) * (front[1:] * front[:-1]) ** (-POWER / 2)
    if isinstance(start, Patch) and start.radius == 0 and law.lone_founder:
        ones = np.ones(len(length))
        return Early(length, ones, ones, front, 0 * ones, angle / front)
    ramp = np.clip(length / handover - 0.5, 0, 1)
    ramp = ramp**2 * (3 - 2 * ramp)
    true = clock[0] * outline**-POWER + np.concatenate([[0], np.cumsum(steps)])
    waiting = np.append(np.cumsum((steps * (1 - (ramp[1:] + ramp[:-1]) / 2))[::-1])[::-1], 0)
    genotypes, carried = true ** (-1 / POWER), (true + waiting) ** (-1 / POWER)
    if isinstance(start, Curve):
        # The two sides of a curve share their founders, and one may survive on both.
        founders = ground.start_length / float(law.sector_width(np.zeros(1))[0])
        both = np.clip(genotypes[0] - founders, 0, founders)
        genotypes = genotypes - both * (genotypes / genotypes[0]) ** 2
    return Early(length, genotypes, carried, front, ramp * np.gradient(clock, length) / POWER, angle / front)


def _circle(ground: Ground, radius: float, handover: float) -> tuple[float, float]:
    """A Patch's outline and the angle through which it turns. A wall or a summit makes them less than a circle's."""
    edge, far = float(ground.elements.edge[ground.start].mean()), min(1.5 * handover, ground.geodesic[-1] / 2)
    first, later = cut(ground.mesh, ground.geodesic, np.array([0, far])).total()
    if radius > 2 * edge:
        return first, max((later - first) / far, 0)
    return later * radius / (radius + far), later / (radius + far)
