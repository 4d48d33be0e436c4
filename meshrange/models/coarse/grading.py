"""How far apart the coarse sites lie: closest at the start, where sectors are narrowest."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from meshrange.arrays import Floats, Ints
from meshrange.geodesics.arrival import ArrivalField
from meshrange.jit import inline, kernel
from meshrange.models.calibration import COARSE, LATTICE, CoarseLattice
from meshrange.models.coarse.equivalence import FINEST, shortfall
from meshrange.models.domain.domain import Domain, make_domain
from meshrange.models.fluctuations import Fluctuations
from meshrange.surface.mesh.atlas import chart_axes, chart_gradient
from meshrange.surface.mesh.mesh import Mesh

# After a length y, sites are this × a^(1/3) y^(2/3) apart, which puts between three and four across a sector.
_PER_SECTOR = 0.35
# Inside a Patch only the rim matters, so the sites draw apart by this much for each unit of depth.
_INWARDS = 0.3
# The most founders along a start. Where there are several starts, each has fewer, down to the second number.
_MOST_FOUNDERS, _LEAST_FOUNDERS = 200, 100
# Sites as close as the true ones need so much noise that they begin otherwise. So founders lie this many spacings
# apart, unless that would leave fewer than the second number.
_LEAST_APART, _FEW_FOUNDERS = 2, 30
# No piece of the front gets this many times as far as its median, and this many sites further. No sites are laid there.
_LEAD, _MARGIN = 1.3, 12
_STEPS = 2048


class Grading(NamedTuple):
    """The rule for the distance between sites, on each face.

    Attributes:
        spacing: The true spacing that they stand for.
        resolution: The greatest distance.
        finest: (m,) the distance at the start whose rule holds here.
        beyond: (m, 3) the length from that start at the origin of the face's chart, and its gradient.
    """

    spacing: float
    resolution: float
    finest: Floats
    beyond: Floats


@dataclass(frozen=True, eq=False, repr=False)
class CoarseDomain(Domain):
    """A domain whose `length` is the resolution of a coarse lattice.

    Attributes:
        law: How the model that it stands for fluctuates.
        finest: For each part of the source, the distance between its founders.
        horizon: The arrival beyond which no sites are needed.
        caveats: Why the resolution may not do.
    """

    law: Fluctuations
    finest: tuple[float, ...]
    horizon: float
    caveats: tuple[str, ...] = ()
    fitted: CoarseLattice = COARSE

    @property
    def spacing(self) -> float:
        return self.law.spacing

    @property
    def stands_for(self) -> float:
        return stands_for(self.spacing, self.length)

    @property
    def front_speed(self) -> float:
        """The progress that the true lattice makes in a unit of its time."""
        return LATTICE.speed * self.spacing

    @cached_property
    def _closest(self) -> tuple[Ints, Floats]:
        """For each face, the part of the source that asks for the closest sites, and how close."""
        return _closest(self.mesh, self.beyond, self.finest, self.stands_for, self.length)

    @property
    def part(self) -> Ints:
        """(m,) the part of the source whose rule holds on each face."""
        return self._closest[0]

    @property
    def least_size(self) -> Floats:
        """(m,) the least distance between sites on each face."""
        return self._closest[1]

    @cached_property
    def grading(self) -> Grading:
        beyond = np.empty((len(self.part), 3))
        for number, own in enumerate(self.beyond):
            known, here = np.where(np.isfinite(own), own, 0), self.part == number
            beyond[here, 0] = known[self.mesh.faces[here, 0]]
            beyond[here, 1:] = chart_gradient(self.mesh, self.atlas, known)[here]
        return Grading(self.stands_for, self.length, np.array(self.finest)[self.part], beyond)

    @cached_property
    def settled_faces(self) -> Ints:
        """The `open_faces` within the horizon."""
        faces = self.open_faces
        margin = _MARGIN * self.length / self.mesh.speed[faces]
        return np.asarray(faces[self.arrival[self.mesh.faces[faces]].min(axis=1) < self.horizon + margin])

    @cached_property
    def shortfall(self) -> Floats:
        """(parts, k) the true genotypes for each on this lattice, at the `shortfall_lengths`."""
        each, lengths = zip(self.source.parts, self.finest, strict=True), self.shortfall_lengths
        return np.array([shortfall(self.law, part, lengths, self.stands_for, h, self.fitted) for part, h in each])

    @cached_property
    def shortfall_lengths(self) -> Floats:
        """(k,) from 0 to the greatest length from a start, as the fourth power of even steps."""
        greatest = max(float(own[np.isfinite(own)].max()) for own in self.beyond)
        return np.asarray(greatest * np.square(np.square(np.linspace(0, 1, _STEPS))))

    @cached_property
    def cells(self) -> Floats:
        """About how many sites each of the `settled_faces` holds."""
        return np.asarray((self.mesh.face_areas / self.least_size**2)[self.settled_faces])

    @cached_property
    def usual_speed(self) -> float:
        return float(np.median(self.mesh.speed[self.settled_faces]))

    @cached_property
    def frames(self) -> Floats:
        """(m, 3, 3) the origin and the two axes in space of each face's chart."""
        return np.concatenate([self.mesh.corners[:, :1], chart_axes(self.mesh)], axis=1)

    @cached_property
    def slowness(self) -> Floats:
        return np.asarray(1 / self.mesh.speed)

    @cached_property
    def bend(self) -> Floats:
        """(m,) each face's share of the curvature at its corners, whatever its sign."""
        faces = self.mesh.faces
        return np.asarray((np.abs(self.mesh.angle_defect)[faces] / np.bincount(faces.ravel())[faces]).sum(axis=1))


def stands_for(spacing: float, resolution: float) -> float:
    """The spacing that a lattice of this resolution is tuned to: the true one, if it can do one so fine.

    Otherwise it keeps half of its noise apart from that of its sites, so that replicates can share them.
    """
    return spacing if spacing >= FINEST * resolution else 2 * FINEST * resolution


def coarse_domain(field: ArrivalField, law: Fluctuations, resolution: float, distance: float) -> CoarseDomain:
    """The ground for a coarse lattice on which the front goes this far, which may be inf."""
    tuned, parts = stands_for(law.spacing, resolution), field.parts
    founders = max(_MOST_FOUNDERS / len(parts) ** 0.5, _LEAST_FOUNDERS)

    def between_founders(start: ArrivalField) -> float:
        if start.part.is_point and law.on_lattice:  # who has no sectors to resolve
            return resolution
        length = start_length(start)
        return min(max(length / founders, min(_LEAST_APART * tuned, length / _FEW_FOUNDERS), tuned), resolution)

    finest = tuple(map(between_founders, parts))

    def least_size(mesh: Mesh, prolong: sparse.csr_array) -> Floats:
        return _closest(mesh, tuple(prolong @ own.true_lengths for own in parts), finest, tuned, resolution)[1][:, None]

    domain = make_domain(field, resolution, cropped=True, local=least_size)
    shared = {one.name: getattr(domain, one.name) for one in fields(Domain)}
    return CoarseDomain(**shared, law=law, finest=finest, horizon=_LEAD * distance)


def start_length(start: ArrivalField) -> float:
    """The length of a start, rounded so that the last digit of a sum does not decide where the sites fall."""
    length = 2 * np.pi * start.part.radius if start.radial else start.outline.lengths(start.mesh).sum()
    return float(f"{length:.6g}")


def _closest(
    mesh: Mesh, beyond: tuple[Floats, ...], finest: tuple[float, ...], spacing: float, resolution: float
) -> tuple[Ints, Floats]:
    part, least = np.zeros(len(mesh.faces), np.int32), np.full(len(mesh.faces), np.inf)
    nearest = least.copy()
    for number, (own, at_start) in enumerate(zip(beyond, finest, strict=True)):
        a, b, c = own[mesh.faces.T]
        length = np.clip(0, np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c))
        size = _sizes(length, at_start, spacing, resolution)
        better = (size < least) | ((size == least) & (length < nearest))
        part[better], least[better], nearest[better] = number, size[better], length[better]
    return part, least


def graded_size(spacing: float, length: Floats) -> Floats:
    """The distance between sites that the width of the sectors asks for, after these lengths."""
    return _sizes(np.maximum(length, 0), 0.0, spacing, np.inf)


@kernel
def _sizes(length: Floats, finest: float, spacing: float, resolution: float) -> Floats:
    sizes = np.empty(len(length))
    for i in range(len(length)):
        sizes[i] = _size(length[i], finest, spacing, resolution)
    return sizes


@inline
def _size(length: float, finest: float, spacing: float, resolution: float) -> float:
    wanted = _PER_SECTOR * (spacing * length * length) ** (1 / 3) if length > 0 else -_INWARDS * length
    return float(min(max(wanted, finest), resolution))


@inline
def length_at(grading: Grading, face: int, x: float, y: float) -> float:
    """The length from the start to a place in a face's chart; negative inside a Patch."""
    return float(grading.beyond[face, 0] + grading.beyond[face, 1] * x + grading.beyond[face, 2] * y)


@inline
def size_at(grading: Grading, face: int, x: float, y: float) -> float:
    """The distance between sites at a place in a face's chart."""
    return _size(length_at(grading, face, x, y), grading.finest[face], grading.spacing, grading.resolution)
