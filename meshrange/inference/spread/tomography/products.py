"""Products with a Jacobian whose first columns are dense, and whose others, those of the shared errors, are sparse."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from meshrange.arrays import Bools, Floats, Ints
from meshrange.jit import kernel


class Jacobian(NamedTuple):
    """`dense` (n, d), with `shared` (n, q) to its right."""

    dense: Floats
    shared: sparse.csr_array

    def take(self, rows: Ints | Bools) -> "Jacobian":
        """Some of its rows."""
        return Jacobian(self.dense[rows], self.shared[rows])

    def times(self, parameters: Floats) -> Floats:
        """J x."""
        split = self.dense.shape[1]
        return np.asarray(self.dense @ parameters[:split] + self.shared @ parameters[split:])

    def back(self, forces: Floats) -> Floats:
        """f J, for f of shape (n,) or (k, n)."""
        return np.concatenate([forces @ self.dense, forces @ self.shared], axis=-1)

    def gram(self, weight: Floats) -> Floats:
        """Jᵀ W J, for a diagonal W."""
        weighted = self.dense * weight[:, None]
        across = self.shared.T @ weighted
        return np.block([[self.dense.T @ weighted, across.T], [across, _gram(self._arrays(), weight, len(across))]])

    def spread(self, covariance: Floats) -> tuple[Floats, Floats]:
        """The diagonal (n,) of J C Jᵀ, and the dense columns (n, d) of J C."""
        split = self.dense.shape[1]
        across = self.shared @ np.ascontiguousarray(covariance[split:, :split])
        left = self.dense @ covariance[:split, :split] + across
        own = _quadratic(self._arrays(), np.ascontiguousarray(covariance[split:, split:], float))
        return np.maximum(np.einsum("ij,ij->i", left + across, self.dense) + own, 0), left

    def _arrays(self) -> tuple[Ints, Ints, Floats]:
        shared = self.shared
        return shared.indptr.astype(np.uint32), shared.indices.astype(np.uint32), shared.data.astype(float)


@kernel
def _gram(matrix: tuple[Ints, Ints, Floats], weight: Floats, size: int) -> Floats:
    (first, column, value), half = matrix, np.zeros((size, size))
    for row in range(len(weight)):
        for i in range(first[row], first[row + 1] if weight[row] > 0 else first[row]):
            line, own = half[column[i]], weight[row] * value[i]
            line[column[i]] += own * value[i] / 2
            for j in range(first[row], i):
                line[column[j]] += own * value[j]
    for a in range(size):
        for b in range(a + 1):
            half[a, b] = half[b, a] = half[a, b] + half[b, a]
    return half


@kernel
def _quadratic(matrix: tuple[Ints, Ints, Floats], covariance: Floats) -> Floats:
    first, column, value = matrix
    totals = np.zeros(len(first) - 1)
    for row in range(len(totals)):
        for i in range(first[row], first[row + 1]):
            line = covariance[column[i]]
            total = line[column[i]] * value[i] / 2
            for j in range(first[row], i):
                total += line[column[j]] * value[j]
            totals[row] += 2 * total * value[i]
    return totals
