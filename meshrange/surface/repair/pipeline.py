"""Check a user's mesh and make it sound. A mesh that is sound already comes back unchanged."""

from collections import Counter

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks, limits
from meshrange.arrays import Bools, Floats, Ints
from meshrange.errors import InputError
from meshrange.surface.mesh.topology import pair_and_check
from meshrange.surface.repair.manifold import make_manifold, turn_islands
from meshrange.surface.repair.slivers import collapse_needles, flip_caps, is_sliver
from meshrange.surface.repair.weld import coincident, first_of_equal_rows, weld

# Mending slivers can make new ones. Those still there after this many rounds are dropped.
_ROUNDS = 12
_REPORTS = {
    "unused": "Dropped {} unused {vertices}.",
    "welded": "Welded {} duplicate {vertices} along seams.",
    "collapsed": "Dropped {} collapsed {faces}.",
    "duplicate": "Dropped {} duplicate {faces}.",
    "needles": "Collapsed {} {edges} of almost no length.",
    "caps": "Merged {} {faces} of almost no area into the surface around.",
    "slivers": "Dropped {} {faces} of almost no area that could not be merged, which may leave slits.",
    "branching": "Cut {} non-manifold {edges}, where more than two faces met.",
    "one-sided": "Cut {} {edges} of a one-sided (non-orientable) piece. Nothing spreads across the cut.",
    "split": "Split {} {vertices} where sheets were pinched together or cut apart.",
    "turned": "Reversed the winding of {} {faces}.",
}


def repair(vertices: ArrayLike, faces: ArrayLike) -> tuple[Floats, Ints, Ints, tuple[str, ...]]:
    """Check a mesh, weld its seams, make it manifold and remove its slivers.

    Returns vertices, faces, the new number of each old vertex (-1 if dropped), and a sentence for each repair.

    No vertex moves. Vertices and faces that remain keep their order, and copies of split vertices come last.
    """
    points, triangles = _checked(vertices, faces)
    n = len(points)
    done = Counter(unused=n - int(_used(triangles, n).sum()))
    # What each old vertex has been merged into, by its row in `points`.
    merged: Ints = np.arange(n)

    place = coincident(points)
    twin, manifold = pair_and_check(triangles)
    # Most meshes need no repair, and finding that out is several times as quick as going through them all.
    if manifold := manifold and bool((place == merged).all()):
        target = weld(points, triangles, place, np.flatnonzero(twin.ravel() < 0))
    else:
        triangles = _distinct(triangles, place, done)
        target = weld(points, triangles, place)
    del twin
    done["welded"] = int((target != merged).sum())
    if done["welded"]:
        merged, triangles = target, _distinct(target[triangles], merged, done)

    for round_ in range(2 * _ROUNDS):
        if round_ or done["welded"] or not manifold:
            triangles, copied = make_manifold(points, triangles, done)
            points = np.concatenate([points, points[copied]])
            place = np.concatenate([place, place[copied]])
        thin = is_sliver(points, triangles)
        if not thin.any():
            break
        if round_ >= _ROUNDS:
            done["slivers"] += int(thin.sum())
            triangles = triangles[~thin]
        else:
            target = collapse_needles(points, triangles[thin])
            if moved := int((target != np.arange(len(points))).sum()):
                done["needles"] += moved
                merged, triangles = target[merged], target[triangles]
            else:
                triangles = flip_caps(points, triangles, thin, done)
        triangles = _distinct(triangles, np.arange(len(points)), done)

    triangles = turn_islands(points, triangles, done)
    used = _used(triangles, len(points))
    if used.all() and not done.total():
        return points, triangles, merged, ()
    number = np.where(used, np.cumsum(used) - 1, -1)
    # A vertex whose only faces were duplicates lives on in its twin at the same place.
    at_place = np.full(n, -1)
    at_place[place[used]] = number[used]
    vertex_map = np.where(used[merged], number[merged], at_place[place[merged]])
    return points[used], number[triangles], vertex_map, _sentences(done)


def _checked(vertices: ArrayLike, faces: ArrayLike) -> tuple[Floats, Ints]:
    if isinstance(vertices, np.ndarray) and vertices.ndim == 2:
        limits.check_vertices(len(vertices))
    points = checks.numbers("vertices", vertices)
    whole = isinstance(faces, np.ndarray) and faces.dtype.kind in "iu" and not np.ma.is_masked(faces)
    numbers = np.asarray(faces) if whole else checks.numbers("faces", faces)
    if points.ndim != 2 or points.shape[1] != 3:
        raise InputError(f"vertices must have shape (n, 3), a row of x, y and z each, not {points.shape}.")
    limits.check_vertices(len(points))
    if not numbers.size:
        raise InputError("There are no faces: a point cloud is not a surface. Mesh it first, in MeshLab for example.")
    if numbers.ndim != 2 or numbers.shape[1] != 3:
        raise InputError(f"faces must have shape (m, 3), not {numbers.shape}. Split polygons into triangles first.")
    limits.check_faces(len(numbers))
    if numbers.dtype.kind == "f" and (numbers % 1).any():
        raise InputError("faces must be whole vertex numbers. Check that vertices come first and faces second.")
    low, high = int(numbers.min()), int(numbers.max())
    if low < 0 or high >= len(points):
        remedy = "Count from 0: subtract 1." if (low, high) == (1, len(points)) else "Check that the mesh is complete."
        raise InputError(
            f"A face uses vertex {low if low < 0 else high}, but vertices run from 0 to {len(points) - 1}. {remedy}"
        )
    triangles = np.array(numbers, np.int64)
    used = points.compress(_used(triangles, len(points)), axis=0)
    # Squared areas take fourth powers of lengths, which must neither overflow nor vanish.
    if np.abs(used).max() > 1e30 or 0 < max(map(np.ptp, used.T)) < 1e-30:
        raise InputError(
            f"Coordinates reach {np.abs(used).max():.3g}, and a mesh must be between 1e-30 and 1e30 across. "
            "Rescale it, or remove the vertices that mark missing data."
        )
    return points, triangles


def _used(faces: Ints, n: int) -> Bools:
    used = np.zeros(n, bool)
    used[faces] = True
    return used


def _distinct(faces: Ints, place: Ints, done: Counter[str]) -> Ints:
    """Drop collapsed faces, which repeat a vertex, and duplicates, which lie at the same places as an earlier face."""
    whole = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    if not len(whole):
        raise InputError("No face has any area: the mesh is a point or a line. Check its coordinates.")
    places = np.sort(place[whole], axis=1)
    # Faces with two corners at one place hold their neighbours together until the edge between is collapsed.
    needle = (np.diff(places, axis=1) == 0).any(axis=1)
    places[needle] = np.sort(whole[needle], axis=1) + len(place)
    distinct = whole[first_of_equal_rows(places) == np.arange(len(whole))]
    done["collapsed"] += len(faces) - len(whole)
    done["duplicate"] += len(whole) - len(distinct)
    return np.asarray(distinct)


def _sentences(done: Counter[str]) -> tuple[str, ...]:
    one = {"vertices": "vertex", "faces": "face", "edges": "edge"}
    many = {word: word for word in one}
    return tuple(
        report.format(f"{done[kind]:,}", **(one if done[kind] == 1 else many))
        for kind, report in _REPORTS.items()
        if done[kind]
    )
