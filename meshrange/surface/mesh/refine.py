"""Make a mesh finer without changing its shape: longest-edge bisection (Rivara 1984), with Delaunay flips."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from meshrange.arrays import Bools, Floats, Ints
from meshrange.jit import inline, kernel
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.mesh.topology import following

# Faces that meet at less than this angle lie in one plane, up to the rounding of a file's coordinates.
_COPLANAR = 1e-5


def refine(mesh: Mesh, longest: float) -> tuple[Mesh, sparse.csr_array]:
    """The same surface with no edge longer than `longest`. Old vertices keep their numbers.

    Also returns the (new, old) matrix that carries a field on the old vertices to the new ones.
    """
    if longest == np.inf:
        return mesh, sparse.eye_array(len(mesh.vertices), format="csr")
    return refine_where(mesh, lambda *_: longest)


def refine_where(
    mesh: Mesh, longest: Callable[[Mesh, sparse.csr_array], Floats | float]
) -> tuple[Mesh, sparse.csr_array]:
    """As `refine`, with a limit (m, 1) for each face that is worked out afresh from the mesh and matrix so far."""
    prolong = sparse.eye_array(len(mesh.vertices), format="csr")
    while (long := mesh.lengths > longest(mesh, prolong)).any():
        # Longest first, with flips between: otherwise each sliver of a CAD mesh breeds thousands.
        long &= mesh.lengths > 0.6 * mesh.lengths[long].max()
        # Creases before the edges between them, which a flip may then shorten: a thin strip stays one face wide.
        creases = long & (crease_edges(mesh) | (mesh.twin < 0))
        mesh, ends = split_edges(mesh, creases if creases.any() else long)
        prolong = sparse.vstack([prolong, (prolong[ends[:, 0]] + prolong[ends[:, 1]]) / 2], format="csr")
        mesh = flip_to_delaunay(mesh, crease_edges(mesh))
    return mesh, prolong


def crease_edges(mesh: Mesh) -> Bools:
    """(m, 3) the edges across which the surface bends or the speed changes."""
    bent = np.linalg.norm(mesh.normals[mesh.twin // 3] - mesh.normals[:, None], axis=2) > _COPLANAR
    return np.asarray(bent | mesh.metric.borders(mesh.twin))


def split_edges(mesh: Mesh, marked: Bools) -> tuple[Mesh, Ints]:
    """Halve the edges marked (m, 3). New vertices come last; the ends (k, 2) of their edges are returned too."""
    twin = mesh.twin.ravel()
    marked = marked.ravel() | (marked.ravel()[twin] & (twin >= 0))
    first = np.flatnonzero(marked & (twin < np.arange(len(twin))))
    middle: Ints = np.full(len(twin), -1)
    middle[first] = len(mesh.vertices) + np.arange(len(first))
    inner = first[twin[first] >= 0]
    middle[twin[inner]] = middle[inner]
    ends = mesh.half_edges[first]
    tail, head = mesh.vertices[ends.T]
    vertices = np.concatenate([mesh.vertices, mesh.wrap(tail + mesh.shortest(head - tail) / 2)])

    # Bisect each face at its longest marked side, and then its halves at the sides they inherit.
    faces, middle, priority, done = mesh.faces, middle.reshape(-1, 3), mesh.lengths, []
    parent, parents = np.arange(len(faces)), []
    while len(faces):
        whole = (middle < 0).all(axis=1)
        done.append(faces[whole])
        parents.append(parent[whole])
        parent = np.tile(parent[~whole], 2)
        faces, middle, priority = faces[~whole], middle[~whole], priority[~whole]
        turn = (np.argmax(np.where(middle >= 0, priority, -1), axis=1)[:, None] + np.arange(3)) % 3
        (a, b, c), (ab, bc, ca) = (np.take_along_axis(array, turn, axis=1).T for array in (faces, middle))
        none = np.full(len(a), -1)
        faces = np.block([[a, ab], [ab, b], [c, c]]).T
        middle = np.block([[none, none], [none, bc], [ca, none]]).T
        priority = np.ones(faces.shape)
    return Mesh(vertices, np.concatenate(done), mesh.period, metric=mesh.metric.on(np.concatenate(parents))), ends


def flip_to_delaunay(mesh: Mesh, fixed: Bools, upright: bool = False) -> Mesh:
    """Flip edges not `fixed` (m, 3) until opposite angles sum to π at most. `upright` keeps a height field one."""
    faces, twin = np.array(mesh.faces, np.int64, order="C"), mesh.twin.ravel().astype(np.int64)
    _flip(np.array(mesh.vertices), mesh.period or 0.0, faces.reshape(-1), twin, fixed.ravel().copy(), upright)
    return Mesh(mesh.vertices, faces, mesh.period, twin.astype(np.int32).reshape(-1, 3), mesh.metric)


@inline
def _corner(vertices: Floats, period: float, at: int, a: int, b: int) -> tuple[float, float]:
    """The cotangent of the angle at `at` from a to b, and its sine as seen from above."""
    ax, ay, az = vertices[a, 0] - vertices[at, 0], vertices[a, 1] - vertices[at, 1], vertices[a, 2] - vertices[at, 2]
    bx, by, bz = vertices[b, 0] - vertices[at, 0], vertices[b, 1] - vertices[at, 1], vertices[b, 2] - vertices[at, 2]
    if period:
        ax, bx = ax - period * np.rint(ax / period), bx - period * np.rint(bx / period)
    up = ax * by - ay * bx
    across = np.sqrt(up**2 + (ay * bz - az * by) ** 2 + (az * bx - ax * bz) ** 2)
    return (ax * bx + ay * by + az * bz) / across, up / np.sqrt((ax**2 + ay**2) * (bx**2 + by**2))


@inline
def _joined(tail: Ints, twin: Ints, leaving: int, vertex: int) -> bool:
    """Whether the tail of half-edge `leaving` has an edge to `vertex`."""
    h = leaving
    while h >= 0:
        if tail[following(h)] == vertex or tail[following(following(h))] == vertex:
            return True
        h = twin[following(following(h))]
        if h == leaving:
            return False
    h = leaving
    while twin[h] >= 0:
        h = following(twin[h])
        if tail[following(h)] == vertex:
            return True
    return False


@kernel
def _flip(vertices: Floats, period: float, tail: Ints, twin: Ints, fixed: Bools, upright: bool) -> None:
    stale = np.ones(len(tail), np.bool_)
    for _ in range(200):  # flips that change the shape can cycle
        flips = 0
        for ab in range(len(tail)):
            ba = twin[ab]
            if ba < ab or fixed[ab] or fixed[ba] or not (stale[ab] or stale[ba]):
                continue
            stale[ab] = stale[ba] = False
            bc, ad = following(ab), following(ba)
            ca, db = following(bc), following(ad)
            a, b, c, d = tail[ab], tail[ba], tail[ca], tail[db]
            before = _corner(vertices, period, c, a, b)[0] + _corner(vertices, period, d, b, a)[0]
            if not before < -1e-6:
                continue
            (cot_a, up_a), (cot_b, up_b) = _corner(vertices, period, a, d, c), _corner(vertices, period, b, c, d)
            if not cot_a + cot_b > before or (upright and min(up_a, up_b) < 1e-3) or _joined(tail, twin, ca, d):
                continue
            # Faces abc and bad become dbc and cad.
            tail[ab], tail[ba] = d, c
            for new, old in ((ab, db), (ba, ca)):
                twin[new], fixed[new] = twin[old], fixed[old]
                if twin[new] >= 0:
                    twin[twin[new]] = new
            twin[ca], twin[db], fixed[ca], fixed[db] = db, ca, False, False
            stale[ab] = stale[ba] = stale[bc] = stale[ad] = True
            flips += 1
        if not flips:
            break
