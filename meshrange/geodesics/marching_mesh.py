"""A mesh with what is worth keeping for marching over it."""

from functools import cached_property

import numpy as np

from meshrange.arrays import Floats
from meshrange.geodesics.fans import Fans, make_fans
from meshrange.geodesics.methods.marching.stencil import Stencil, make_stencil
from meshrange.geodesics.methods.marching.times import from_points
from meshrange.surface.mesh.geometry import mean_defect
from meshrange.surface.mesh.locate import Locator
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.surface import Surface

# The mean angle defect at which marching is out by about 1% of the greatest distance.
_CRUMPLED = 0.1


class MarchingMesh:
    """A mesh, with what it takes to find points on it and to march over it. Each is made when it is first needed."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh

    @cached_property
    def stencil(self) -> Stencil:
        return make_stencil(self.mesh)

    @cached_property
    def fans(self) -> Fans:
        return make_fans(self.mesh)

    @cached_property
    def locator(self) -> Locator:
        return self.mesh.locator if isinstance(self.mesh, Surface) else Locator(self.mesh)

    @cached_property
    def longest_time(self) -> float:
        """The longest that any side of a face takes."""
        return float(self.mesh.side_times.max())

    @cached_property
    def caveat(self) -> str | None:
        """What to warn of if the mesh is too crumpled for marching, which takes fronts to be smooth along edges."""
        mesh, count = self.mesh, len(self.mesh.vertices)
        defect = mean_defect(mesh.triangles[1], mesh.lengths, mesh.face_areas, count, 1 + count // 100_000 * 2)
        if defect <= _CRUMPLED:
            return None
        return (
            f"This mesh is crumpled (its mean angle defect is {defect:.2g}), so marching may be out by several per "
            "cent. With one speed, use method='exact', which is quick on such meshes. Otherwise smooth or subdivide it."
        )

    def find(self, surface: Surface, points: SurfacePoints) -> SurfacePoints:
        """Points of the surface, on this mesh."""
        return points if self.mesh is surface else self.locator.nearest(surface.on_own_sheet(points))[0]

    def between(self, source: SurfacePoints, targets: SurfacePoints, horizon: float = np.inf) -> Floats:
        """(k,) the time from one point to each target, marching no further than the last of them or the horizon."""
        # It is no saving to watch as many faces as there are vertices.
        wanted = targets.face if len(targets.face) < len(self.mesh.vertices) // 2 else targets.face[:0]
        return from_points(self.stencil, source, wanted, horizon).at(targets)
