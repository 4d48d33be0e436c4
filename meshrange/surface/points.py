"""The one rule for users' points: each goes to the nearest place, and one that had far to go draws a warning."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Bools, Floats, Ints
from meshrange.errors import InputError
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints

# Far is this share of the surface's diagonal: more than rounding, or than the gap between a mesh and its smooth shape.
_FAR = 0.02
# A point within this share of an edge of the shore is on it.
_ASHORE = 1e-3
_CONVERT = "convert them with meshrange.readers.from_file_coordinates(surface, points)"


def one_point(point: ArrayLike, name: str) -> Floats:
    """A user's single point, as an array of shape (1, 2) or (1, 3)."""
    if len(array := checks.points(name, point)) != 1:
        raise InputError(f"{name} must be one point, not {len(array)}. Call this once for each.")
    return array


def is_far(surface: Mesh, gap: Floats) -> Bools:
    """Which points, that lay `gap` from a surface, are not on it."""
    return np.asarray(gap > _FAR * surface.diagonal)


def misplaced(
    surface: Mesh,
    provenance: dict[str, Any],
    is_height_field: Callable[[], bool],
    given: Floats,
    gap: Floats,
    name: str,
) -> str | None:
    """What to warn of, for points (n, 2 or 3) that lay `gap` from a surface that was made as `provenance` says."""
    if _in_degrees(provenance, given):
        return (
            f"These {name} look like longitude and latitude, but this surface's coordinates are metres from its "
            "centre. "
            f"If they are, {_CONVERT}."
        )
    if not (far := is_far(surface, gap)).any():
        return None
    worst, (low, high) = int(np.argmax(gap)), surface.bounds
    outside = (given[worst] < low[: given.shape[1]] - gap[worst] / 2) | (
        given[worst] > high[: given.shape[1]] + gap[worst] / 2
    )
    outside[0] &= surface.period is None
    if not outside[:2].any():
        cause = "It may lie over a hole, the sea or a barrier."
        cause += " If its height is wrong, give x and y alone." * (given.shape[1] == 3 and is_height_field())
    elif provenance.get("frame"):
        cause = f"If the points are in the file's own coordinates, {_CONVERT}."
    else:
        cause = (
            f"Check their units: the surface spans x from {low[0]:.6g} to {high[0]:.6g}, and y from {low[1]:.6g} to "
            f"{high[1]:.6g}."
        )
    where = ", ".join(f"{value:.8g}" for value in given[worst])
    return (
        f"{far.sum():,} of the {len(gap):,} {name} lay far from the surface and moved onto it: ({where}) by "
        f"{gap[worst]:.4g}. {cause}"
    )


def in_barriers(surface: Mesh, given: Floats, found: SurfacePoints, name: str) -> str | None:
    """What to warn of, for points (n, 2 or 3) that went to `found` on a surface from which barriers were removed."""
    used = found.weights > 1e-9
    at_vertex = (used.sum(axis=1) == 1) & (used & surface.on_boundary[surface.faces[found.face]]).any(axis=1)
    on_side = ((surface.twin[found.face] < 0) & ~np.roll(used, 1, axis=1)).any(axis=1)
    if not len(rows := np.flatnonzero(at_vertex | on_side)):
        return None
    face = found.face[rows]
    moves = surface.shortest(surface.position(found.take(rows))[:, : given.shape[1]] - given[rows])
    if given.shape[1] == 3:  # a wrong height alone is no barrier
        moves -= surface.normals[face] * np.einsum("ni,ni->n", moves, surface.normals[face])[:, None]
    moved = np.linalg.norm(moves, axis=1)
    if not (inside := moved > _ASHORE * surface.lengths[face].max(axis=1)).any():
        return None
    worst = int(np.argmax(moved * inside))
    return (
        f"{inside.sum():,} of the {len(given):,} {name} lay inside a barrier, or beyond the edge of the ground, and "
        f"moved to the nearest shore: ({', '.join(f'{value:.8g}' for value in given[rows[worst]])}) by "
        f"{moved[worst]:.4g}. That may be the wrong side. Move such points onto open ground, or give the barrier a "
        "small speed."
    )


def _in_degrees(provenance: dict[str, Any], given: Floats) -> bool:
    """Whether all points lie within the extent of the surface's file, if they are read as the degrees it is in."""
    frame, grid, extent = provenance.get("frame", {}), provenance.get("grid"), provenance.get("extent")
    if frame.get("longitude") is None or not given[:, :2].any():
        return False
    if grid is None:
        return extent is not None and bool(((extent[0] <= given[:, :2]) & (given[:, :2] <= extent[1])).all())
    transform = np.array(grid["transform"])
    offsets = given[:, :2] - transform[:, 2]
    cells = np.linalg.solve(transform[:, :2], offsets.T).T
    return bool(((cells >= 0) & (cells <= grid["shape"][::-1])).all())


def touching(mesh: Mesh) -> Ints:
    """(n,) a number shared by the vertices that lie at one place; -1 for the rest."""
    # Sorting one number rules out nearly all, far sooner than sorting rows would.
    x, y, z = mesh.vertices.T
    ordered = np.sort(key := x + y * np.sqrt(2) + z * np.sqrt(3))
    place, suspects = np.full(len(key), -1), np.flatnonzero(np.isin(key, ordered[1:][ordered[1:] == ordered[:-1]]))
    _, key, count = np.unique(mesh.vertices[suspects] + 0.0, axis=0, return_inverse=True, return_counts=True)
    place[suspects] = np.where(count[key.ravel()] > 1, key.ravel(), -1)
    return place


def on_other_sheets(mesh: Mesh, place: Ints, points: SurfacePoints) -> tuple[Ints, SurfacePoints]:
    """Where sheets touch at a vertex or along an edge: the rows of points that lie there, and each on another sheet."""
    if place.max() < 0:
        return np.empty(0, int), points.take(slice(0))
    corners, used = mesh.faces[points.face], points.weights > 1e-9
    rows, faces, weights = [], [], []
    shared = np.flatnonzero(((place[corners] >= 0) | ~used).all(axis=1))
    near = np.flatnonzero((place[mesh.faces] >= 0).any(axis=1)) if len(shared) else shared
    for row in shared:
        own = corners[row, used[row]]
        same = place[mesh.faces[near], None] == place[own]
        holding = np.flatnonzero(same.any(axis=1).all(axis=1))
        copies = np.take_along_axis(mesh.faces[near[holding]], same[holding].argmax(axis=1), axis=1)
        for first in np.unique(copies, axis=0, return_index=True)[1]:
            if (copies[first] != own).any():
                rows.append(row)
                faces.append(near[holding[first]])
                weights.append(same[holding[first]] @ points.weights[row, used[row]])
    return np.array(rows, int), SurfacePoints(np.array(faces, int), np.reshape(weights, (-1, 3)))


def inside(points: SurfacePoints) -> SurfacePoints:
    """The same points, moved a hair into their faces, so that their positions tell which sheet they are on."""
    return SurfacePoints(points.face, points.weights + 1e-9 * (1 / 3 - points.weights))
