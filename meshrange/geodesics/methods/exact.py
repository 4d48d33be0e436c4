"""Exact distances on a polyhedron: the continuous Dijkstra algorithm of Mitchell, Mount and Papadimitriou (1987).

pygeodesic wraps Kirsanov's implementation (Surazhsky et al. 2005). It is given only meshes that it is known to survive.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from meshrange import limits
from meshrange.arrays import Bools, Floats, Ints
from meshrange.errors import InputError, LimitError
from meshrange.surface.mesh.mesh import Mesh

# The solver takes only points as sources. One this many lengths behind an edge stands for all of that edge; any
# further and its rays are so nearly parallel that the solver slows down severalfold.
_FAR = 200
# Distances from such edges are short by at most this share of the longest of them.
SHORE_ERROR = 1 / (8 * _FAR)
HOW_TO_INSTALL = "run `pip install pygeodesic`, which on Python 3.14 needs a C++ compiler"


def has_exact() -> bool:
    """Whether pygeodesic is installed. It is not brought along where it has no wheel."""
    try:
        import pygeodesic.geodesic  # noqa: F401
    except ImportError:
        return False
    return True


def require_exact() -> None:
    """Refuse the exact method where pygeodesic is absent, and say how to get it."""
    if not has_exact():
        raise InputError(
            f"The exact method needs pygeodesic, which is not installed. Use method='marching', or {HOW_TO_INSTALL}."
        )


def _solver(vertices: Floats, faces: Ints) -> Any:
    from pygeodesic.geodesic import PyGeodesicAlgorithmExact

    return PyGeodesicAlgorithmExact(vertices, faces)


def exact_distances(mesh: Mesh, sources: Bools, shore: bool) -> Floats:
    """(n,) distance from the vertices marked in `sources` (n,), and inf where cut off.

    Args:
        mesh: With no period.
        sources: At least one.
        shore: Whether boundary edges between two sources are sources along their whole length.
    """
    part, original = _reached(mesh, sources)
    values = np.full(len(sources), np.inf)
    values[original] = _propagate(part, sources[original], shore)
    return values


def exact_path(mesh: Mesh, source: int, targets: Ints) -> Floats:
    """(k, 3) the shortest path from a vertex to the nearest of some others; (0, 3) if none can be reached."""
    part, original = _reached(mesh, np.arange(len(mesh.vertices)) == source)
    targets = np.flatnonzero(np.isin(original, targets))
    if not len(targets):
        return np.empty((0, 3))
    _require_room(len(original))
    unit, middle, first = float(part.lengths.mean()), part.vertices.mean(axis=0), int(np.searchsorted(original, source))
    solver = _solver((part.vertices - middle) / unit, part.faces)
    _, path = min((solver.geodesicDistance(first, int(target)) for target in targets), key=lambda found: found[0])
    return np.asarray(np.reshape(path, (-1, 3))[::-1] * unit + middle)


def _reached(mesh: Mesh, sources: Bools) -> tuple[Mesh, Ints]:
    """The part of the mesh that the sources can reach, and its vertices' numbers.

    For a vertex that it does not reach, the solver would read memory that it never wrote.
    """
    inner = np.flatnonzero(mesh.twin.ravel() >= 0)
    size = len(mesh.faces)
    touching = sparse.csr_array((np.ones(len(inner), bool), (inner // 3, mesh.twin.ravel()[inner] // 3)), (size, size))
    sheet = connected_components(touching, directed=False)[1]
    reached = np.isin(sheet, sheet[sources[mesh.faces].any(axis=1)])
    return (mesh, np.arange(len(sources))) if reached.all() else mesh.part(reached)


def bytes_to_solve(vertices: int) -> float:
    """The solver's peak memory. Each edge keeps some √n windows of about 100 bytes."""
    return float(vertices * (1000 + 30 * np.sqrt(vertices)))


def _require_room(n: int) -> None:
    """Refuse a solve that would run out of memory, since that would end the interpreter."""
    if not limits.affordable(1, bytes_to_solve(n)):
        raise LimitError(f"The exact method would run out of memory on {n:,} vertices. Use method='marching'.")


def _propagate(mesh: Mesh, sources: Bools, shore: bool) -> Floats:
    _require_room(n := len(mesh.vertices))
    # Its tolerances are not free of units.
    unit = float(mesh.lengths.mean())
    vertices, faces = (mesh.vertices - mesh.vertices.mean(axis=0)) / unit, mesh.faces
    seeds, lead = np.flatnonzero(sources), 0.0
    edges = np.flatnonzero((mesh.twin.ravel() < 0) & sources[mesh.half_edges].all(axis=1)) if shore else seeds[:0]
    if len(edges):
        tail, head = mesh.half_edges[edges].T
        lengths = mesh.lengths.ravel()[edges] / unit
        lead = _FAR * float(lengths.max())
        height = np.sqrt(lead**2 - lengths**2 / 4)
        tips = (vertices[tail] + vertices[head]) / 2 + height[:, None] * mesh.normals[edges // 3]
        seeds = n + np.arange(len(edges))
        vertices, faces = (
            np.concatenate([vertices, tips]),
            np.concatenate([faces, np.column_stack([head, tail, seeds])]),
        )
    try:
        distances, _ = _solver(vertices, faces).geodesicDistances(seeds, None)
    except OverflowError:  # it lost a vertex all the same; callers fall back on marching, and say so
        return np.full(n, np.inf)
    return np.where(sources, 0.0, np.maximum(distances[:n] - lead, 0) * unit)
