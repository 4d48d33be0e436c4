"""The heat method (Crane, Weischedel and Wardetzky 2013) of potpourri3d, kept clear of the ways in which it fails."""

import numpy as np
import potpourri3d
from scipy.sparse.csgraph import dijkstra

from meshrange.arrays import Bools, Floats
from meshrange.surface.mesh import Mesh

# Heat falls by e over each diffusion length, and its square underflows after some 350 of them.
_MOST_LENGTHS = 300


def heat_distances(mesh: Mesh, sources: Bools) -> Floats:
    """(n,) distance from the vertices marked in `sources` (n,), and inf where cut off. The mesh has no period."""
    values = np.full(len(mesh.vertices), np.inf)
    # Piece by piece: the solver makes up values for a piece with no source, and shifts all pieces by one constant.
    for piece in np.unique(mesh.piece[sources]):
        part, original = mesh.part(mesh.piece[mesh.faces[:, 0]] == piece)
        seeds = np.flatnonzero(sources[original])
        unit = float(part.graph.data.mean())
        reach = dijkstra(part.graph, indices=seeds, min_only=True).max() / unit
        vertices = (part.vertices - part.vertices.mean(axis=0)) / unit
        solver = potpourri3d.MeshHeatMethodDistanceSolver(vertices, part.faces, max(1.0, (reach / _MOST_LENGTHS) ** 2))
        values[original] = unit * solver.compute_distance_multisource(seeds.tolist())
    return np.where(sources, 0.0, np.maximum(values, 0))
