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

# α. It is 3/2 if a sector's past does not matter, and 2 if its width does not; 1.6 fits fronts from a Patch.
POWER = 1.6


@dataclass(frozen=True, eq=False)
class Early:
    """Tables against the length travelled, for the early front.

    They blend from the closed form to the finite-element solution as sectors grow wider than an edge. So the equation
    on the mesh starts with only those boundaries that would be left by then.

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


def early_law(ground: Ground, number: int, length: Floats, law: Fluctuations, handover: float) -> Early:
    """The closed form for one part of the source, tabulated along `length`. It hands over at about `handover`."""
    field = ground.parts[number]
    part, outline, angle = field.part, float(ground.shore @ (ground.first == number)), 0.0
    if part.radial:
        outline, angle = _circle(ground, number, handover)
        outline += angle * law.band * law.unit
    front, clock = outline + angle * length, law.sector_width(length) ** POWER
    steps = np.diff(clock) * (front[1:] * front[:-1]) ** (-POWER / 2)
    if part.is_point and law.lone_founder:
        ones = np.ones(len(length))
        return Early(ones, ones, front, 0 * ones, angle / front)
    ramp = np.clip(length / handover - 0.5, 0, 1)
    ramp = ramp**2 * (3 - 2 * ramp)
    true = clock[0] * outline**-POWER + np.concatenate([[0], np.cumsum(steps)])
    waiting = np.append(np.cumsum((steps * (1 - (ramp[1:] + ramp[:-1]) / 2))[::-1])[::-1], 0)
    genotypes, carried = true ** (-1 / POWER), (true + waiting) ** (-1 / POWER)
    if part.two_sided:
        # The two sides of a curve share their founders, and one may survive on both.
        founders = float(field.outline.lengths(field.mesh).sum()) / float(law.sector_width(np.zeros(1))[0])
        both = np.clip(genotypes[0] - founders, 0, founders)
        genotypes = genotypes - both * (genotypes / genotypes[0]) ** 2
    return Early(genotypes, carried, front, ramp * np.gradient(clock, length) / POWER, angle / front)


def _circle(ground: Ground, number: int, handover: float) -> tuple[float, float]:
    """A Patch's outline and the angle through which it turns. A wall or a summit makes them less than a circle's."""
    part, is_first = ground.parts[number].part, ground.first == number
    own, elements, radius = ground.start & is_first, ground.elements, part.radius
    edge, speed = float(elements.edge[own].mean()), float(np.median(1 / elements.slowness[own]))
    far = min(1.5 * handover, speed * (ground.geodesic[-1] - part.delay) / 2)
    lines = cut(ground.mesh, ground.own_arrival[number], np.array([0, far / speed]))
    first, later = lines.total(is_first[ground.mesh.faces[lines.middle.face]].any(axis=1) * 1.0 if part.delay else 1.0)
    if radius > 2 * edge and far > 0:
        return first, max((later - first) / far, 0)
    angle = later / (radius + far) if later else 2 * np.pi
    return angle * radius, angle
