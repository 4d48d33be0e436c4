"""Find a start on a surface, or refuse it."""

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.starts.coast import SIDES, side_half_edges
from meshrange.surface.starts.kinds import Edge, Patch, Single
from meshrange.surface.surface import Surface


def default_start(surface: Surface) -> Single:
    """The south edge or, lacking one, a small patch at the lowest y of the largest piece."""
    if len(side_half_edges(surface, "south")):
        return Edge("south")
    largest = surface.piece == 0
    vertex = np.argmin(np.where(largest, surface.vertices[:, 1], np.inf))
    lowest = surface.vertices[vertex]
    if (surface.vertices[~largest] == lowest).all(axis=1).any():  # a cut: the place is on another piece too
        lowest = surface.corners[np.argmax(surface.face_areas * (surface.faces == vertex).any(axis=1))].mean(axis=0)
    return Patch(tuple(lowest), 0.04 * float(np.sqrt(surface.vertex_areas[largest].sum())))


def edge_half_edges(mesh: Mesh, side: str, surface: Surface) -> Ints:
    """The boundary half-edges of an Edge, in order along the boundary. `mesh` is `surface`, perhaps refined."""
    half_edges = side_half_edges(mesh, side, surface)
    if not len(half_edges):
        axis, sign = SIDES[side]
        extreme = _show(mesh.vertices[np.argmin(sign * mesh.vertices[:, axis])])
        raise InputError(
            f"This surface has no {side} edge: its largest piece is closed, periodic or cut off there. "
            f"Start from a patch instead, such as Patch({extreme})."
        )
    return half_edges


def locate_start(surface: Surface, points: Floats) -> SurfacePoints:
    """Points of a start on the surface. Unlike queries, they are refused if they are far from it."""
    found, gap = surface.locate(points, "Start points", quietly=True)
    worst = int(np.argmax(gap))
    # Heights are guessed more roughly than places on a map.
    if gap[worst] > (0.05 if points.shape[1] == 3 else 0.005) * surface.diagonal:
        nearest = surface.position(found)[worst, : points.shape[1]]
        raise InputError(
            f"The start {_show(points[worst])} is {gap[worst]:.4g} off the surface. "
            f"The nearest place on it is {_show(nearest)}."
        )
    return found


def _show(point: Floats) -> str:
    return f"({', '.join(f'{value:.8g}' for value in point)})"
