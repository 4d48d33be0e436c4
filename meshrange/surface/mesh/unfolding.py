"""The surface around a point, laid flat: distances within the surface, which no fold or gap can shorten.

Unfolding faces across their edges gives a discrete exponential map.
"""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.jit import inline
from meshrange.surface.mesh.atlas import Atlas, TangentVector, cross, depth


class Unfolding(NamedTuple):
    """Scratch space for `unfold`.

    Entry i is a face near the point, with the image (x, y, dx, dy) of the point and its heading in that face's
    chart. `walls` are boundary edges nearby, as (ahead, left) of both ends.
    """

    face: Ints
    image: Floats
    walls: Floats
    seen: Bools


def make_unfolding(atlas: Atlas) -> Unfolding:
    """Scratch space with room for the whole mesh. Each thread needs its own."""
    m = len(atlas.twin)
    return Unfolding(np.empty(m, np.int32), np.empty((m, 4)), np.empty((3 * m, 4)), np.zeros(m, np.bool_))


@inline
def relative(near: Unfolding, i: int, x: float, y: float) -> tuple[float, float]:
    """How far a place in the i-th face lies ahead of the point, and to its left."""
    x, y = x - near.image[i, 0], y - near.image[i, 1]
    return x * near.image[i, 2] + y * near.image[i, 3], y * near.image[i, 2] - x * near.image[i, 3]


@inline
def _record(near: Unfolding, i: int, point: TangentVector) -> None:
    near.face[i], near.seen[point.face] = point.face, True
    near.image[i, 0], near.image[i, 1], near.image[i, 2], near.image[i, 3] = point.x, point.y, point.dx, point.dy


@inline
def unfold(atlas: Atlas, point: TangentVector, radius: float, near: Unfolding) -> tuple[int, int]:
    """Lay out the faces within `radius` of a point with a unit heading. Returns how many faces and walls."""
    _record(near, 0, point)
    faces, walls, i = 1, 0, 0
    while i < faces:
        face, x, y = near.face[i], near.image[i, 0], near.image[i, 1]
        for k in range(3):
            inside = depth(atlas, face, k, x, y)
            # Lines of sight only ever lead away from the point.
            if not -1e-9 * radius <= inside < radius:
                continue
            ax, ay, tx, ty = (
                atlas.side[face, k, 0],
                atlas.side[face, k, 1],
                atlas.side[face, k, 2],
                atlas.side[face, k, 3],
            )
            bx, by = atlas.side[face, (k + 1) % 3, 0], atlas.side[face, (k + 1) % 3, 1]
            past_end = max((ax - x) * tx + (ay - y) * ty, (x - bx) * tx + (y - by) * ty, 0.0)
            if inside**2 + past_end**2 >= radius**2:
                continue
            if atlas.twin[face, k] < 0:
                near.walls[walls, 0], near.walls[walls, 1] = relative(near, i, ax, ay)
                near.walls[walls, 2], near.walls[walls, 3] = relative(near, i, bx, by)
                walls += 1
            elif not near.seen[atlas.twin[face, k] // 3]:
                _record(near, faces, cross(atlas, TangentVector(face, x, y, near.image[i, 2], near.image[i, 3]), k))
                faces += 1
        i += 1
    for i in range(faces):
        near.seen[near.face[i]] = False
    return faces, walls


@inline
def in_sight(near: Unfolding, walls: int, i: int, x: float, y: float) -> bool:
    """Whether the straight line from the point to a place in the i-th face crosses no boundary."""
    ahead, left = relative(near, i, x, y)
    for w in range(walls):
        ax, ay, bx, by = near.walls[w, 0], near.walls[w, 1], near.walls[w, 2], near.walls[w, 3]
        between = ax * left - ay * ahead >= 0 and ahead * by - left * bx >= 0
        if between and (bx - ax) * (left - ay) - (by - ay) * (ahead - ax) < 0:
            return False
    return True
