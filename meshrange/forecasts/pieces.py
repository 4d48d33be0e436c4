"""Genotypes from sector boundaries, piece by piece of a front that splits.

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

# A mean of this power with 1 follows the exact count of coalescing random walks on a ring within 2%.
_FLOOR = 8
_NONE = 1e-12


class Pieces:
    """Branch 0 is the last to end, and each other ends before its `parent`, which it leaves at the vertex `saddle`.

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
        """At each of the front's levels, from the boundaries lost at each vertex and those of `late` starts.

        n^(−`power`) grows evenly.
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
        carried = np.maximum(np.cumsum(lost[:, :0:-1], axis=1)[:, ::-1], _NONE)

        total, rows, true = np.zeros(steps), np.ones((branches, steps)), np.maximum(entering, _NONE)
        for branch in range(branches):
            count, plain, first = true[branch], max(entering[branch], _NONE), max(self._split[branch], 0)
            row = np.zeros(steps)
            for child in sorted(children[branch], key=self._split.__getitem__):
                split = self._split[child]
                row[first:split] = _thinned(count, plain, carried[branch, first:split], power)
                before = carried[branch, split - 1] if split > first else plain
                count = float(_thinned(count, plain, before, power))
                true[child] = max(count * min(entering[child] / before, 1), _NONE)
                count = max(count - true[child] + _any(true[child]), _NONE)
                plain, first = max(before - entering[child], _NONE), max(split, first)
            row[first:] = _thinned(count, plain, carried[branch, first:], power)
            rows[branch] = (row**_FLOOR + 1) ** (1 / _FLOOR)
            if (parent := self._parent[branch]) < 0:
                total += rows[branch]
                continue
            total += np.maximum(row - _any(true[branch]), 0)
            # A piece shares a genotype or two with its parent, and may keep them after the parent has lost them.
            alive = slice(self._split[branch], self._last[branch])
            if len(own := rows[branch, alive]):
                total[alive] += (
                    (1 + _any(true[branch]))
                    * own
                    / own[0]
                    * np.maximum(1 - rows[parent, alive] / rows[parent, alive][0], 0)
                )
        return total


def _thinned(count: float, before: float, after: Floats | float, power: float) -> Floats:
    """What is left of `count` boundaries over a stretch on which the equation goes from `before` to `after`."""
    return np.asarray(
        (count**-power + np.maximum(np.power(after, -power) - before**-power, 0)) ** (-1 / power)
        + np.maximum(after - before, 0)
    )


def _any(expected: float) -> float:
    """The chance that a stretch holds a boundary, from the gaps of coalescing random walks."""
    return float(erf(np.sqrt(np.pi) / 2 * expected))


@kernel
def _merge_tree(first: Ints, link: Ints, order: Ints, branch: Ints, parent: Ints, saddle: Ints, root: Ints) -> int:
    """Take the vertices from the last to the first, joining branches by union–find. The elder of two goes on."""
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
