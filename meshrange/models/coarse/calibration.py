"""What makes sites h apart stand for a spacing a, as fitted on a plane by tests/accuracy/coarse_planes.py.

Far above its spacing, a front of the Kardar–Parisi–Zhang class (1986) shows that spacing only in how far its lineages
stray. First-passage percolation is in that class, and strays the less the weaker its noise is. So a coarse lattice with
weak noise grows the sectors of a fine one: noise reduction, as in Wolf and Kertész (1987).
"""

from typing import NamedTuple

import numpy as np

from meshrange import portable
from meshrange.arrays import Floats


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
            (0.006, 0.0, 0.99, 1.2, 0.65),
            (0.04, 0.055, 0.99, 1.2, 0.65),
            (0.17, 0.17, 1.05, 1.2, 0.65),
            (0.35, 0.32, 1.1, 1.2, 0.65),
            (1.0, 0.73, 1.4, 1.2, 0.65),
        ]
    ).T
)
# With no noise at all, the disorder of the sites themselves stands for this spacing.
FINEST = float(TABLE.fineness[0])
# The same three for the true lattice, in spacings; its speed is for each unit of its own time.
TRUE_SPEED, TRUE_MEMBERS, TRUE_BIRTHS = 1.35, 1.8, 1.1


def tuning(fineness: Floats, table: Tuning = TABLE) -> Tuning:
    """The table, read at these ratios of the true spacing to the coarse one."""
    at, known = portable.log(fineness), portable.log(table.fineness)
    return Tuning(fineness, *(np.interp(at, known, column) for column in table[1:]))


def shortfall(length: Floats, finest: float, spacing: float) -> Floats:
    return np.ones(len(length))
