"""What makes sites h apart stand for a spacing a.

Far above its spacing, a front of the Kardar–Parisi–Zhang class (1986) shows that spacing only in how far its lineages
stray. First-passage percolation is in that class, and strays the less the weaker its noise is. So a coarse lattice with
weak noise grows the sectors of a fine one: noise reduction, as in Wolf and Kertész (1987).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshrange import portable
from meshrange.arrays import Floats
from meshrange.models.calibration import NOISE, CoarseLattice
from meshrange.models.fluctuations import Fluctuations
from meshrange.surface.starts.source import Part

# Once sectors are this many founders wide, nothing is left to make up.
_FORGOTTEN = 16


class Tuning(NamedTuple):
    """For sites that stand for a spacing of `fineness` times their own.

    Attributes:
        noise: The standard deviation of the logarithm of the factor by which a site delays its links.
        speed: Of the front, if no link were made longer to make up for it.
        members: Sites at the front, for each h along it.
        births: Sites on a lineage, for each h along it.
    """

    fineness: Floats
    noise: Floats
    speed: Floats
    members: Floats
    births: Floats


TABLE = Tuning(*np.array(NOISE).T)
# No noise, and links as long as they are.
QUIET = Tuning(np.array([1e-9, 9]), np.zeros(2), *np.ones((3, 2)))
# With no noise at all, the disorder of the sites themselves stands for this spacing.
FINEST = float(TABLE.fineness[0])


def tuning(fineness: Floats, table: Tuning) -> Tuning:
    """The table, read at these ratios of the true spacing to the coarse one."""
    at, known = portable.log(fineness), portable.log(table.fineness)
    return Tuning(fineness, *(np.interp(at, known, column) for column in table[1:]))


def shortfall(
    law: Fluctuations, part: Part, lengths: Floats, tuned: float, finest: float, fitted: CoarseLattice
) -> Floats:
    """The true genotypes for each coarse one, after these lengths from a start whose founders are `finest` apart.

    It is 1 once sectors are some sites wide, unless the lattice is `tuned` to a coarser spacing than the true one.
    The square of a coarse sector's width is that of a founder's, and what the true one's has gained.
    """
    if part.is_point and law.on_lattice:
        return np.ones(len(lengths))
    stand_in = replace(law, unit=law.unit * (tuned / law.spacing))
    width, true = stand_in.sector_width(lengths), law.sector_width(lengths)
    founder = fitted.founder * finest / (fitted.at_wall if part.side else fitted.on_curve if part.two_sided else 1)
    coarse = np.sqrt(founder**2 + np.maximum(width**2 - stand_in.sector_width(np.zeros(1)) ** 2, 0))
    ratio = 1 + (coarse / width - 1) * np.maximum(1 - (width / (_FORGOTTEN * finest)) ** 2, 0)
    if part.two_sided:
        # Where a share s of the founders hold on each side, s (2 − s) hold on one or the other.
        ratio *= (2 - law.sector_width(np.zeros(1)) / true) / (2 - founder / coarse)
    return np.asarray(ratio * (width / true))
