"""What makes sites h apart stand for a spacing a, as fitted on a plane by tests/accuracy/coarse_planes.py.

Far above its spacing, a front of the Kardar–Parisi–Zhang class (1986) shows that spacing only in how far its lineages
stray. First-passage percolation is in that class, and strays the less the weaker its noise is. So a coarse lattice with
weak noise grows the sectors of a fine one: noise reduction, as in Wolf and Kertész (1987).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshrange import portable
from meshrange.arrays import Floats
from meshrange.models.fluctuations import Fluctuations
from meshrange.surface.starts.source import Part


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


TABLE = Tuning(
    *np.array(
        [
            (0.00536, 0, 0.9902, 1.448, 0.687),
            (0.0124, 0.02, 0.9961, 1.404, 0.702),
            (0.0254, 0.04, 1.0078, 1.362, 0.707),
            (0.0499, 0.07, 1.0303, 1.312, 0.713),
            (0.0909, 0.11, 1.0658, 1.271, 0.720),
            (0.159, 0.17, 1.1270, 1.241, 0.730),
            (0.27, 0.25, 1.2202, 1.240, 0.743),
            (0.44, 0.36, 1.3683, 1.286, 0.761),
            (0.673, 0.5, 1.5887, 1.411, 0.782),
            (1.05, 0.7, 1.9688, 1.726, 0.811),
        ]
    ).T
)
# No noise, and links as long as they are.
QUIET = Tuning(np.array([1e-9, 9]), np.zeros(2), *np.ones((3, 2)))
# With no noise at all, the disorder of the sites themselves stands for this spacing.
FINEST = float(TABLE.fineness[0])
# The same three for the true lattice, in spacings; its speed is for each unit of its own time.
TRUE_SPEED, TRUE_MEMBERS, TRUE_BIRTHS = 1.369, 1.560, 1.338


def tuning(fineness: Floats, table: Tuning = TABLE) -> Tuning:
    """The table, read at these ratios of the true spacing to the coarse one."""
    at, known = portable.log(fineness), portable.log(table.fineness)
    return Tuning(fineness, *(np.interp(at, known, column) for column in table[1:]))


class Early(NamedTuple):
    """The square of a coarse sector's width is that of a founder's, and what the true one has gained.

    Attributes:
        founder: The front of each founder, in sites. Sites crowd `at_wall` times as closely along a side.
        shared: A Curve's founders set out both ways. The share that holds on both sides is that which holds on one, to
            the power 1 + this.
    """

    founder: float
    at_wall: float
    shared: float


EARLY = Early(0.977, 1.184, 0.59)
# Sectors merge too fast while they are at their fewest sites wide, so the noise is then for this much less of a spacing.
GRADED = 0.11
# Once sectors are this many founders wide, nothing is left to make up.
_FORGOTTEN = 16


def shortfall(
    law: Fluctuations, part: Part, lengths: Floats, tuned: float, finest: float, early: Early = EARLY
) -> Floats:
    """The true genotypes for each coarse one, after these lengths from a start whose founders are `finest` apart.

    It is 1 once sectors are some sites wide, unless the lattice is `tuned` to a coarser spacing than the true one.
    """
    if part.is_point and law.lone_founder:
        return np.ones(len(lengths))
    stand_in = replace(law, unit=law.unit * (tuned / law.spacing))
    width, true = stand_in.sector_width(lengths), law.sector_width(lengths)
    founder = early.founder * finest / (early.at_wall if part.side else 1)
    coarse = np.sqrt(founder**2 + np.maximum(width**2 - stand_in.sector_width(np.zeros(1)) ** 2, 0))
    ratio = 1 + (coarse / width - 1) * np.maximum(1 - (width / (_FORGOTTEN * finest)) ** 2, 0)
    if part.two_sided:
        holding = law.sector_width(np.zeros(1)) / true, founder / coarse
        ratio *= np.divide(*(2 - portable.power(share, early.shared) for share in holding))
    return np.asarray(ratio * (width / true))
