"""Group replicates into batches that share a lattice.

The schedule does not depend on how many replicates are asked for, so an ensemble can be extended later.
"""

from typing import NamedTuple

from meshrange.models.protocol import Model


class Batch(NamedTuple):
    """Replicates that run on one lattice. A batch is not `whole` if the ensemble ends before it does."""

    number: int
    replicates: range
    whole: bool


def schedule(model: Model, replicates: int) -> list[Batch]:
    """Divide an ensemble's replicates into batches.

    Batches begin with one replicate and grow, so that no lattice carries over a fifth of an ensemble of five or more.
    """
    batches: list[Batch] = []
    first = 0
    while first < replicates:
        end = first + min(max(first // 4, 1), model.largest_batch)
        batches.append(Batch(len(batches), range(first, min(end, replicates)), end <= replicates))
        first = end
    return batches
