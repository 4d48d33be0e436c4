"""Sites and the links between them."""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Ints
from meshrange.jit import kernel
from meshrange.models.domain.domain import ChartPoints

# Sites per square spacing on a hexagonal lattice.
DENSITY = 2 / np.sqrt(3)
BYTES_PER_SITE = 250
# A site's empty neighbours fit in one byte.
SLOTS = 8
# The `acceptance` of a link that is one spacing long.
CERTAIN = 0xFFFF


class Lattice(NamedTuple):
    """Sites, each with up to eight links.

    Attributes:
        links: (n, 8) 8 × the neighbour + the slot of its link back. An unused slot points at itself.
        used: (n,) a bit for each slot in use.
        acceptance: (n, 8) spacing ÷ length of each link, in units of 1 / CERTAIN; (0, 8) if all count as equal.
    """

    sites: ChartPoints
    links: Ints
    used: Ints
    acceptance: Ints


def link(sites: ChartPoints, *batches: Ints) -> Lattice:
    """Join the pairs (k, 2) of each batch in turn, as long as both sites have a slot free."""
    n = len(sites.face)
    links, degree = np.arange(SLOTS * n, dtype=np.uint32).reshape(n, SLOTS), np.zeros(n, np.uint8)
    for pairs in batches:
        _join(pairs, links, degree)
    used = (0xFF >> (SLOTS - degree)).astype(np.uint8)
    return Lattice(sites, links, used, np.empty((0, SLOTS), np.uint16))


@kernel
def _join(pairs: Ints, links: Ints, degree: Ints) -> None:
    for pair in range(len(pairs)):
        i, j = pairs[pair, 0], pairs[pair, 1]
        if degree[i] < SLOTS and degree[j] < SLOTS:
            links[i, degree[i]], links[j, degree[j]] = SLOTS * j + degree[j], SLOTS * i + degree[i]
            degree[i] += 1
            degree[j] += 1
