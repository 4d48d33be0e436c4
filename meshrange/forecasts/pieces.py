"""Count genotypes from sector boundaries, on a front that may split into separate pieces.

The pieces are the branches of the merge tree of the arrival (Carr, Snoeyink and Axen 2003). When a piece closes in a
dead end, such as a summit or a leg, all but one of its boundaries vanish with the sectors between them. The outermost
two sectors live on, side by side, so one boundary goes back to the piece that it split from. A front that is left
with no boundary still has one genotype.
"""

import numpy as np
from scipy.special import erf

from meshrange.arrays import Floats, Ints
from meshrange.forecasts.mean_front import MeanFront
from meshrange.jit import kernel

# With this power p, (n^p + 1)^(1/p) follows the exact count of coalescing random walks on a ring within 2%.
_FLOOR_POWER = 8
_ALMOST_ZERO = 1e-12


class Pieces:
    """The pieces into which a front splits, as the branches of the merge tree of its arrival time.

    Branch 0 is the last to end. Each other branch leaves its parent at a saddle vertex, and ends before the parent
    does.

    Attributes:
        branch: (n,) the branch of each vertex.
        ends: (n,) whether a branch ends at each vertex.
    """

    def __init__(self, front: MeanFront) -> None:
        links, u = front.ground.elements.matrix(front.jacobian), front.u
        order, self._levels = np.argsort(-u, kind="stable"), front.fronts.levels
        self.branch, parent, saddle = np.full((3, len(u)), -1)
        count = _merge_tree(links.indptr, links.indices, order, self.branch, parent, saddle, np.arange(len(u)))
        self._parent, self._step = parent[:count], np.searchsorted(self._levels, u)
        self._split = np.where(self._parent < 0, -1, self._step[saddle[:count]])
        last = np.full(count, -np.inf)
        np.maximum.at(last, self.branch, u)
        self.ends, self._last = u >= last[self.branch], np.searchsorted(self._levels, last)

    def genotypes(self, loss: Floats, late: Floats, power: float) -> Floats:
        """Return the number of genotypes at each of the front's levels, summed over its pieces.

        `loss` (n,) is the number of sector boundaries lost at each vertex, and `late` (n,) the number that delayed
        starts add there. As boundaries coalesce, their number n falls so that n^(−`power`) grows at a steady rate.
        """
        steps, branches = len(self._levels), len(self._parent)
        lost = np.bincount(self.branch * (steps + 1) + self._step, loss - late, branches * (steps + 1)).reshape(
            branches, -1
        )
        entering, children = lost.sum(axis=1), [list[int]() for _ in range(branches)]
        for child in reversed(range(branches)):
            if (parent := self._parent[child]) >= 0:
                entering[parent] += entering[child]
                lost[parent, self._split[child]] += entering[child]
                children[parent].append(child)
        # What the equation carries through each level, with no boundary ever given back.
        carried = np.maximum(np.cumsum(lost[:, :0:-1], axis=1)[:, ::-1], _ALMOST_ZERO)

        total, rows, true = np.zeros(steps), np.ones((branches, steps)), np.maximum(entering, _ALMOST_ZERO)
        for branch in range(branches):
            count, plain, first = true[branch], max(entering[branch], _ALMOST_ZERO), max(self._split[branch], 0)
            row = np.zeros(steps)
            for child in sorted(children[branch], key=self._split.__getitem__):
                split = self._split[child]
                row[first:split] = _boundaries_left(count, plain, carried[branch, first:split], power)
                before = carried[branch, split - 1] if split > first else plain
                count = float(_boundaries_left(count, plain, before, power))
                true[child] = max(count * min(entering[child] / before, 1), _ALMOST_ZERO)
                count = max(count - true[child] + _chance_of_boundary(true[child]), _ALMOST_ZERO)
                plain, first = max(before - entering[child], _ALMOST_ZERO), max(split, first)
            row[first:] = _boundaries_left(count, plain, carried[branch, first:], power)
            rows[branch] = (row**_FLOOR_POWER + 1) ** (1 / _FLOOR_POWER)
            if (parent := self._parent[branch]) < 0:
                total += rows[branch]
                continue
            total += np.maximum(row - _chance_of_boundary(true[branch]), 0)
            # A piece shares a genotype or two with its parent, and may keep them after the parent has lost them.
            alive = slice(self._split[branch], self._last[branch])
            if len(own := rows[branch, alive]):
                total[alive] += (
                    (1 + _chance_of_boundary(true[branch]))
                    * own
                    / own[0]
                    * np.maximum(1 - rows[parent, alive] / rows[parent, alive][0], 0)
                )
        return total


def _boundaries_left(count: float, before: float, after: Floats | float, power: float) -> Floats:
    """What is left of `count` boundaries over a stretch on which the equation goes from `before` to `after`."""
    return np.asarray(
        (count**-power + np.maximum(np.power(after, -power) - before**-power, 0)) ** (-1 / power)
        + np.maximum(after - before, 0)
    )


def _chance_of_boundary(expected: float) -> float:
    """Return the chance that a stretch with `expected` boundaries has any, for coalescing random walks."""
    return float(erf(np.sqrt(np.pi) / 2 * expected))


@kernel
def _merge_tree(first: Ints, link: Ints, order: Ints, branch: Ints, parent: Ints, saddle: Ints, root: Ints) -> int:
    """Build the merge tree by union–find, taking vertices from the last reached to the first.

    Where two branches meet, the one that was found first goes on (the elder rule). Returns the number of branches.
    """
    count = 0
    for vertex in order:
        elder = count
        for k in range(first[vertex], first[vertex + 1]):
            other = branch[link[k]]
            if other < 0:
                continue
            while root[other] != other:
                root[other] = root[root[other]]
                other = root[other]
            if elder != count and other != elder:
                younger = max(other, elder)
                root[younger] = parent[younger] = min(other, elder)
                saddle[younger] = vertex
            elder = min(other, elder)
        branch[vertex] = elder
        count += elder == count
    return count
