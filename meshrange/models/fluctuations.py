"""How a model's lineages wander and its sectors merge on a plane: all that a forecast needs to know of it.

Fronts of the Kardar–Parisi–Zhang class (1986) have lineages that stray as y^(2/3), and sectors that widen as fast.
"""

from dataclasses import dataclass

import numpy as np

from meshrange import portable
from meshrange.arrays import Floats
from meshrange.models.calibration import LATTICE, TrueLattice


@dataclass(frozen=True, kw_only=True)
class Fluctuations:
    """Far from the start there are `sectors` × y^(−2/3) genotypes in each unit of front. Lengths are in `unit`s.

    Attributes:
        wandering: A lineage of length y strays sideways by this × y^(2/3).
        settling: Nearer the start, the number of genotypes is (1 + (`settling` / y)^`fading`) times as great.
        founders: Genotypes in each unit of the first front, which the law joins by a mean of power `joining`.
        on_lattice: Whether a Patch of no radius has just one founder, and births go at the mother's speed.
        caveat: Why these numbers may not hold.
    """

    unit: float
    wandering: float
    sectors: float
    settling: float
    fading: float
    founders: float
    joining: float
    on_lattice: bool = False
    caveat: str | None = None

    def viscosity(self, length: Floats) -> Floats:
        """ε: the variance that a lineage of this length gains in each unit of length, on average."""
        return np.asarray(self.wandering**2 * self.unit * np.cbrt(length / self.unit))

    def sector_width(self, length: Floats) -> Floats:
        """The front's length for each genotype, once it has gone this far."""
        y, power = np.maximum(length / self.unit, 1e-12), self.joining
        law = portable.power(y, 2 / 3) / (self.sectors * (1 + portable.power(self.settling / y, self.fading)))
        return self.unit * portable.power(portable.power(law, power) + self.founders**-power, 1 / power)

    @property
    def spacing(self) -> float:
        """That of the lattice that has as many founders."""
        return self.unit * (of_lattice(1).founders / self.founders)

    def spacing_at(self, length: Floats) -> Floats:
        """The spacing of a lattice whose sectors widen as these do after this length: as √spacing, to the power 3/2."""
        lattice = of_lattice(self.spacing)
        if lattice == self:
            return np.full(len(length), self.spacing)
        length = np.maximum(length, 2 * self.spacing)
        own, known = (
            law.sector_width(1.01 * length) ** 1.5 - law.sector_width(length) ** 1.5 for law in (self, lattice)
        )
        return np.asarray(self.spacing * (own / known) ** 2)


def of_lattice(spacing: float, fitted: TrueLattice = LATTICE) -> Fluctuations:
    """The stepping-stone model's."""
    return Fluctuations(
        unit=spacing,
        wandering=fitted.wandering,
        sectors=fitted.sectors,
        settling=fitted.settling,
        fading=0.5,
        founders=fitted.founders,
        joining=fitted.joining,
        on_lattice=True,
    )
