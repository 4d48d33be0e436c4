"""The heat method (Crane, Weischedel and Wardetzky 2013) of potpourri3d, kept clear of the ways in which it fails."""

from typing import Any

import numpy as np
import potpourri3d
from scipy.sparse.csgraph import dijkstra

from meshrange.arrays import Bools, Floats, Ints
from meshrange.surface.mesh.mesh import Mesh

# Heat falls by e over each diffusion length, and its square underflows after some 350 of them.
_MOST_LENGTHS = 300


class HeatSolver:
    """Factorises each piece of a mesh with no period when it is first needed, and keeps that.

    The diffusion time suits the first sources, or with `anywhere` any that may follow.
    """

    def __init__(self, mesh: Mesh, anywhere: bool = False) -> None:
        self._mesh, self._anywhere = mesh, anywhere
        self._pieces: dict[int, tuple[Any, Ints, float]] = {}

    def distances(self, sources: Bools) -> Floats:
        """(n,) distance from the vertices marked in `sources` (n,), and inf where cut off."""
        values = np.full(len(sources), np.inf)
        # Piece by piece: the solver makes up values for a piece with no source, and shifts all pieces by one constant.
        for piece in np.unique(self._mesh.piece[sources]).tolist():
            if piece not in self._pieces:
                self._pieces[piece] = self._factorise(piece, sources)
            solver, original, unit = self._pieces[piece]
            values[original] = unit * solver.compute_distance_multisource(np.flatnonzero(sources[original]).tolist())
        return np.where(sources, 0.0, np.maximum(values, 0))

    def _factorise(self, piece: int, sources: Bools) -> tuple[Any, Ints, float]:
        mesh = self._mesh
        part, original = (
            mesh.part(mesh.piece[mesh.faces[:, 0]] == piece) if mesh.piece.any() else (mesh, np.arange(len(sources)))
        )
        unit, along_edges = (
            float(part.graph.data.mean()),
            dijkstra(part.graph, indices=np.flatnonzero(sources[original]), min_only=True),
        )
        if self._anywhere:
            along_edges = dijkstra(part.graph, indices=int(along_edges.argmax()))
        vertices, time = (
            (part.vertices - part.vertices.mean(axis=0)) / unit,
            (along_edges.max() / unit / _MOST_LENGTHS) ** 2,
        )
        return potpourri3d.MeshHeatMethodDistanceSolver(vertices, np.array(part.faces), max(1.0, time)), original, unit
