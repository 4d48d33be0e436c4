"""A mesh with what is worth keeping for marching over it."""

from functools import cached_property

from meshrange.geodesics.methods.marching import Fans, make_fans
from meshrange.surface.mesh.locate import Locator
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.surface import Surface


class MarchingMesh:
    """A mesh, with what it takes to find points on it and to march over it."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh

    @cached_property
    def fans(self) -> Fans:
        return make_fans(self.mesh)

    @cached_property
    def locator(self) -> Locator:
        return self.mesh.locator if isinstance(self.mesh, Surface) else Locator(self.mesh)

    def find(self, surface: Surface, points: SurfacePoints) -> SurfacePoints:
        """Points of the surface, on this mesh."""
        known = self.mesh is surface and len(points.face) == len(surface.vertices) and points is surface.vertex_points
        return points if known else self.locator.nearest(surface.on_own_sheet(points))[0]
