"""Derivatives of travel times, in one sweep along marching's own record: the tangent of the discrete solver.

A vertex's time is a function of the times at the two ends of the side that it was reached through, and of the slowness
of that face. Where the side is crossed is a minimum, so by Fermat's principle it needs no derivative.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from meshrange.arrays import Floats, Ints
from meshrange.geodesics.methods.marching.backtrack import Record
from meshrange.geodesics.methods.marching.front import Front, virtual_lead
from meshrange.geodesics.methods.marching.stencil import Stencil
from meshrange.geodesics.methods.marching.times import Times
from meshrange.jit import kernel

_NEW, _OPEN, _DONE = range(3)


class Basis(NamedTuple):
    """The log slowness of each face is linear in some parameters.

    Attributes:
        on_faces: (m, k) float32, for the first k.
        on_vertices: (n, p) float32, for the rest. A face takes the mean of its corners.
    """

    on_faces: Floats
    on_vertices: sparse.csr_array

    @property
    def size(self) -> int:
        return int(self.on_faces.shape[1] + self.on_vertices.shape[1])

    def log_slowness(self, faces: Ints, parameters: Floats) -> Floats:
        """(m,) for these values of the parameters."""
        k = self.on_faces.shape[1]
        smooth = self.on_vertices @ parameters[k:] / 3
        return np.asarray(self.on_faces @ parameters[:k] + sum(smooth[corner] for corner in faces.T))


def derivatives(times: Times, basis: Basis, wanted: Ints, first: tuple[Ints, Floats], lead: float = 0.0) -> Floats:
    """(n, parameters + j) the derivatives of the times at the vertices `wanted`, and on the ways to them.

    Args:
        times: From a stencil whose edges are whole.
        first: Some vertices (i,) that are reached straight from the origin, and their derivatives (i, j) by any more
            parameters, such as the origin's place.
        lead: The time at which the front set out.
    """
    stencil, count = times.stencil, len(times.at_vertices)
    record = times.record(np.arange(count))
    rows = np.zeros((count, basis.size + first[1].shape[1]), np.float32)
    direct = record.ends[first[0], 0] < 0
    rows[first[0][direct], basis.size :] = first[1][direct]
    shares, own = _partials(stencil, times.front, record, lead)
    field = basis.on_vertices
    sparse_rows = field.indptr.astype(np.int32, copy=False), field.indices.astype(np.int32, copy=False), field.data
    _sweep(stencil, record, shares, own, basis.on_faces, sparse_rows, wanted.astype(np.int64), rows)
    return rows


@kernel
def _partials(stencil: Stencil, front: Front, record: Record, lead: float) -> tuple[Floats, Floats]:
    """The derivatives of each time by those at its two ends (n, 2), and by the log slowness of its face (n,)."""
    shares, own = np.zeros((len(front.time), 2)), np.zeros(len(front.time))
    for node in range(len(own)):
        a, b, w, face = record.ends[node, 0], record.ends[node, 1], record.weight[node], record.face[node]
        if a < 0:
            own[node] = max(front.time[node] - lead, 0.0) if front.time[node] < np.inf else 0.0
            continue
        here, there, to_a, to_b = front.time[a], front.time[b] if w > 0 else 0.0, 1 - w, w
        if front.radial and 0 < w < 1:
            # The front is a circle, whose radius where the way crosses the side follows from Stewart's theorem.
            k = 0 if stencil.faces[face, 0] == a else 1 if stencil.faces[face, 1] == a else 2
            extra = virtual_lead(front, here, stencil.speed[face])
            squared = (
                to_a * (here + extra) ** 2 + w * (there + extra) ** 2 - to_a * w * stencil.side_times[face, k] ** 2
            )
            if squared > 0:
                to_a, to_b = to_a * (here + extra) / np.sqrt(squared), w * (there + extra) / np.sqrt(squared)
        # Times scale with the slowness, so by Euler's theorem the rest is this face's.
        shares[node, 0], shares[node, 1], own[node] = to_a, to_b, front.time[node] - to_a * here - to_b * there
    return shares, own


@kernel
def _sweep(
    stencil: Stencil,
    record: Record,
    shares: Floats,
    own: Floats,
    dense: Floats,
    field: tuple[Ints, Ints, Floats],
    wanted: Ints,
    rows: Floats,
) -> None:
    """Fill `rows` by the chain rule, depth first: behind an obtuse corner an end may be later than its node."""
    state, stack = np.zeros(len(own), np.int8), np.empty(len(own), np.int64)
    (first, column, value), k = field, dense.shape[1]
    for target in wanted:
        stack[0], depth = target, int(state[target] == _NEW)
        while depth:
            node = stack[depth - 1]
            state[node] = _OPEN
            a, b, to_a, to_b = record.ends[node, 0], record.ends[node, 1], shares[node, 0], shares[node, 1]
            if (to_a > 0 and state[a] == _NEW) or (to_b > 0 and state[b] == _NEW):
                stack[depth], depth = a if to_a > 0 and state[a] == _NEW else b, depth + 1
                continue
            row = rows[node]
            if a >= 0:
                # Two neighbours may each lean a little on the other. The loop is cut by leaning on the other end.
                one, other = rows[a if state[a] == _DONE else b], rows[b if state[b] == _DONE else a]
                x, y = np.float32(to_a), np.float32(to_b)
                for j in range(len(row)):
                    row[j] = x * one[j] + y * other[j]
            face = record.face[node] if record.face[node] >= 0 else stencil.ends[stencil.first[node], 2] // 3
            for j in range(k):
                row[j] += own[node] * dense[face, j]
            for corner in stencil.faces[face]:
                for at in range(first[corner], first[corner + 1]):
                    row[k + column[at]] += own[node] / 3 * value[at]
            state[node], depth = _DONE, depth - 1
