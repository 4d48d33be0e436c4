"""The flat medium in which fronts move as a height field's do when seen from above."""

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.surface.surface import Surface, require_surface


def projected_speed(surface: Surface, points: ArrayLike, directions: ArrayLike, *, of: str = "ray") -> Floats:
    """The speed, seen from above, of what moves over a height field z = f(x, y) at speed 1.

    A flat habitat with this speed at each place and in each direction has the same fronts. Along the contours of
    the terrain it is 1, and straight up or down a slope of angle φ it is cos φ.

    Args:
        surface: A height field.
        points: (n, 2) or (n, 3). One point alone is paired with every direction.
        directions: (n, 2) vectors u in the xy plane, of any length. One alone is paired with every point.
        of: "ray" for the speed of travel along u, 1 / √(1 + (∇f · u)²). "front" for the speed of a front whose
            normal in the xy plane is u, √(1 − (∇f · u)² / (1 + |∇f|²)).

    Returns:
        (n,) speeds in (0, 1], times the surface's own speed there.
    """
    checks.one_of("of", of, ("ray", "front"))
    if not require_surface(surface).is_height_field:
        raise InputError(
            "This surface is no height field, so it has no flat counterpart. Use wavefront on it as it is."
        )
    faces = surface.locate(points)[0].face
    normals = surface.normals[faces]
    heading = np.atleast_2d(checks.measurements("directions", directions))
    if heading.ndim != 2 or heading.shape[1] != 2 or not heading.any(axis=1).all():
        raise InputError(
            f"directions must be non-zero vectors of shape (n, 2), such as (0, 1), not {directions!r:.80}."
        )
    if len(normals) != len(heading) and 1 not in (len(normals), len(heading)):
        raise InputError(
            f"There are {len(normals)} points and {len(heading)} directions. Give as many of each, or one of either."
        )
    tilt = (normals[:, :2] * heading).sum(axis=1) / np.hypot(*heading.T)
    return np.asarray(
        surface.speed[faces] * (np.sqrt(1 - tilt**2) if of == "front" else 1 / np.hypot(1, tilt / normals[:, 2]))
    )
