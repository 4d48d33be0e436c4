"""Geodesic discs, in true lengths whatever the speed. Each costs only as much as the ground that it covers."""

from dataclasses import dataclass

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.geodesics.fans import make_fans, read_radial
from meshrange.geodesics.methods.marching.released import released_march
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints


@dataclass(frozen=True, eq=False, repr=False)
class Disc:
    """The `faces` of a larger mesh that hold all within `radius`, as a `mesh` with lengths `values` at its vertices."""

    radius: float
    faces: Ints
    mesh: Mesh
    values: Floats

    def lengths(self, points: SurfacePoints) -> Floats:
        """(k,) from the centre to points on the larger mesh. Beyond the radius they may be too long, or inf."""
        face = np.minimum(np.searchsorted(self.faces, points.face), len(self.faces) - 1)
        within = (self.faces[face] == points.face) & np.isfinite(self.values[self.mesh.faces[face, 0]])
        lengths = np.full(len(face), np.inf)
        lengths[within] = read_radial(self.mesh, self.values, SurfacePoints(face[within], points.weights[within]))
        return lengths


def make_disc(mesh: Mesh, centre: SurfacePoints, radius: float, longest_edge: float) -> Disc:
    """The disc about one point of a mesh whose edges there are no longer than `longest_edge`."""
    face, middle = centre.face[0], mesh.position(centre)
    # No path is shorter than its chord, and no place in a face is further than an edge from a corner.
    close = np.linalg.norm(mesh.shortest(mesh.vertices - middle), axis=1) <= radius + longest_edge
    keep = close[mesh.faces].any(axis=1)
    keep[face] = True
    part, _ = mesh.part(keep)
    part, faces = Mesh(part.vertices, part.faces, part.period), np.flatnonzero(keep)
    corners = part.faces[np.searchsorted(faces, face)]
    initial = np.linalg.norm(mesh.shortest(part.vertices[corners] - middle), axis=1)
    return Disc(radius, faces, part, released_march(make_fans(part), corners, True, initial))
