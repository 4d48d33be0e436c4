"""Borders, where the speed jumps, and what they do to a ray: Snell's law, and Coddington's equation for its spread.

A border that was laid on a mesh askew zigzags along the edges, and each tooth would scatter rays like a prism. So a
ray refracts where it meets the jump, but about the normal of the border with its zigzag smoothed out. A border that
is straight, or turns only one way, is left as it is.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from meshrange.arrays import Floats, Ints
from meshrange.geodesics.optics.speed_gradient import BORDER_STEP, log_steps
from meshrange.jit import inline
from meshrange.surface.mesh.atlas import Atlas, TangentVector
from meshrange.surface.mesh.mesh import Mesh

# Rounds of averaging along a border: to find where it zigzags, and to smooth it there over about five edges each way.
_NEARBY, _ROUNDS = 8, 50
# The mean turn at a vertex, in radians and not counting a steady bend, from which a border is smoothed in full.
_ZIGZAG = 0.02
# From this mean turn on, a border has teeth of full size, which reach this many edges from the smoothed line.
_TOOTHED, _TOOTH = 0.1, 1.0


class Borders(NamedTuple):
    """The half-edges across which the speed jumps.

    Attributes:
        row: (m, 3) each half-edge's row in the other arrays; -1 if it is no border.
        tangent: (b, 2, 2) the smoothed border's direction at the tail and at the head: along the edge and to its left.
        curvature: (b,) its turn to the left per unit length.
        roughness: (b,) about how far the edges stray from it.
    """

    row: Ints
    tangent: Floats
    curvature: Floats
    roughness: Floats


def find_borders(surface: Mesh, mesh: Mesh, prolong: sparse.csr_array) -> Borders:
    """The borders of `mesh`, smoothed on the `surface` of which it is a refinement. `prolong` carries values to it."""
    steps = log_steps(mesh)
    face, k = np.nonzero(np.abs(steps) > BORDER_STEP)
    row = np.full(steps.shape, -1, np.int32)
    row[face, k] = np.arange(len(face))
    ends = np.column_stack([mesh.faces[face, k], mesh.faces[face, (k + 1) % 3]])
    vertices, smoothed = _smoothed(surface)
    at_ends = (prolong[ends.ravel()][:, vertices] @ smoothed).reshape(-1, 2, 7)
    along = mesh.shortest(mesh.vertices[ends[:, 1]] - mesh.vertices[ends[:, 0]]) / mesh.lengths[face, k, None]
    left = np.cross(mesh.normals[face], along)
    tangent = np.einsum("bei,abi->bea", at_ends[..., :3], [along, left]) * -np.sign(steps[face, k, None, None])
    # On a crease the two faces see different curvatures, and the difference is already in the surface's K.
    left = (left + np.cross(mesh.normals[mesh.twin[face, k] // 3], along)) / 2
    middle = at_ends.mean(axis=1)
    return Borders(row, np.ascontiguousarray(tangent), (middle[:, 3:6] * left).sum(axis=1), middle[:, 6].copy())


def _smoothed(mesh: Mesh) -> tuple[Ints, Floats]:
    """The vertices (v,) on borders, and (v, 7) for each its tangent and curvature vector in space, and its roughness.

    Tangents have the faster ground on their left.
    """
    falls = -log_steps(mesh)
    face, k = np.nonzero(falls > BORDER_STEP)
    vertices, ends = np.unique(np.append(mesh.faces[face, k], mesh.faces[face, (k + 1) % 3]), return_inverse=True)
    tail, head = ends.reshape(2, -1)
    sides, lengths = mesh.shortest(mesh.vertices[vertices[head]] - mesh.vertices[vertices[tail]]), mesh.lengths[face, k]
    # From edges to vertices, by the size of the jump: where borders meet, the strongest counts most.
    edges, weight = np.tile(np.arange(len(face)), 2), np.tile(falls[face, k], 2)
    weight, shape = weight / np.bincount(ends, weight)[ends], (len(vertices), len(face))
    mean = sparse.csr_array((weight, (ends, edges)), shape=shape)
    outwards = sparse.csr_array((weight * np.repeat([2, -2], len(face)), (ends, edges)), shape=shape)

    def averaged(values: Floats, rounds: int, rate: Floats | float = 1.0) -> Floats:
        for _ in range(rounds):
            values = values + rate * (mean @ ((values[tail] + values[head]) / 2) - values)
        return values

    def size(vectors: Floats) -> Floats:
        return np.asarray(np.linalg.norm(vectors, axis=1, keepdims=True))

    # The turns of a zigzag cancel one another. Those of a corner or a bend do not.
    turn = (outwards @ (sides / lengths[:, None])) * (np.bincount(ends) > 1)[:, None]
    zigzag = np.maximum(averaged(size(turn), _NEARBY) - size(averaged(turn, _NEARBY)), 0)
    edge, rate = mean @ lengths[:, None], np.minimum(zigzag / _ZIGZAG, 1)
    stride = averaged(mean @ sides, _ROUNDS, rate)
    # Round a speck of a few faces, the sides cancel and leave no direction.
    spacing = np.maximum(size(stride), 0.05 * edge)
    tangent = stride / spacing
    curvature = averaged(mean @ (tangent[head] - tangent[tail]) / spacing, 2)
    # A border that ends in open ground is a piece of a steep slope in speed, and its direction is only that of an edge.
    loose = (np.bincount(ends) == 1) & ~mesh.on_boundary[vertices]
    teeth = np.where(loose[:, None], 1.0, np.minimum(zigzag / _TOOTHED, 1))
    return vertices, np.hstack([tangent, curvature, _TOOTH * edge * teeth])


@inline
def border_normal(atlas: Atlas, borders: Borders, move: TangentVector, k: int, length: float) -> tuple[float, float]:
    """The unit normal of the smoothed border, pointing out of the face, at a place on its side k of this length."""
    face, side, tangent, row = move.face, atlas.side, borders.tangent, borders.row[move.face, k]
    tx, ty = side[face, k, 2], side[face, k, 3]
    share = ((move.x - side[face, k, 0]) * tx + (move.y - side[face, k, 1]) * ty) / length
    along = (1 - share) * tangent[row, 0, 0] + share * tangent[row, 1, 0]
    left = (1 - share) * tangent[row, 0, 1] + share * tangent[row, 1, 1]
    size = np.sqrt(along**2 + left**2)
    if size < 0.1:  # the smoothed border has no direction here, so the edge's own will do
        return ty, -tx
    return (along * ty + left * tx) / size, (left * ty - along * tx) / size


@inline
def refract(
    cos: float, sin: float, spread: float, rate: float, ratio: float, curvature: float, near: complex, far: complex
) -> tuple[float, float, float, float]:
    """A ray beyond a border at which the speed grows by `ratio`; past the critical angle, the reflected ray.

    Snell's law keeps sin θ ÷ speed. Its derivative along the border gives ξ', which between two constant speeds is
    Coddington's equation for the tangential focus.

    Args:
        cos, sin: Of the angle θ from the border's normal to the ray, which is under a right angle.
        spread, rate: ξ and ξ'.
        ratio: The speed beyond ÷ the speed before.
        curvature: The turn of the normal per unit length along the border.
        near, far: The gradient of log speed before and beyond, as its part along the normal + i × that to the left.

    Returns:
        The new cos, sin, spread and rate. A reflected ray has a negative cos.
    """
    reflected = abs(ratio * sin) >= 1
    if reflected:
        ratio, far = 1.0, near
    new_sin = ratio * sin
    new_cos = -cos if reflected else np.sqrt(1 - new_sin**2)
    # The neighbouring ray meets the border this far along it, having bent a little more or less on the way.
    along = spread / cos
    bend, new_bend = near.real * sin - near.imag * cos, far.real * new_sin - far.imag * new_cos
    change = ratio * (cos * (rate + (bend * sin - curvature) * along) - sin * near.imag * along)
    new_rate = (change + new_sin * far.imag * along) / new_cos - (new_bend * new_sin - curvature) * along
    return new_cos, new_sin, abs(new_cos) * along, -new_rate if reflected else new_rate
