"""Geodesic discs on a domain, in true lengths whatever the speed. Each costs only as much as the ground it covers."""

from dataclasses import dataclass

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.geodesics.methods.marching import make_fans, march, read_radial
from meshrange.models.domain.domain import LONGEST_EDGE, ChartPoints, Domain
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints


@dataclass(frozen=True, eq=False, repr=False)
class Disc:
    """`mesh` is made of the domain's `faces`, which hold all within `radius`. `values` are lengths to its vertices."""

    radius: float
    faces: Ints
    mesh: Mesh
    values: Floats

    def lengths(self, domain: Domain, places: ChartPoints, rows: Ints) -> Floats:
        """(k,) from the centre to some of the places. Beyond the radius they may be too long, or inf."""
        points = domain.points(places, rows)
        face = np.minimum(np.searchsorted(self.faces, points.face), len(self.faces) - 1)
        within = (self.faces[face] == points.face) & np.isfinite(self.values[self.mesh.faces[face, 0]])
        lengths = np.full(len(rows), np.inf)
        lengths[within] = read_radial(self.mesh, self.values, SurfacePoints(face[within], points.weights[within]))
        return lengths


def make_disc(domain: Domain, centre: SurfacePoints, radius: float) -> Disc:
    """About one point on the domain's mesh."""
    mesh, face, middle = domain.mesh, centre.face[0], domain.mesh.position(centre)
    # No path is shorter than its chord, and no place in a face is further than an edge from a corner.
    close = np.linalg.norm(mesh.shortest(mesh.vertices - middle), axis=1) <= radius + LONGEST_EDGE * domain.length
    keep = close[mesh.faces].any(axis=1)
    keep[face] = True
    part, _ = mesh.part(keep)
    part, faces = Mesh(part.vertices, part.faces, part.period), np.flatnonzero(keep)
    corners = part.faces[np.searchsorted(faces, face)]
    initial = np.linalg.norm(mesh.shortest(part.vertices[corners] - middle), axis=1)
    return Disc(radius, faces, part, march(make_fans(part), corners, True, initial))
