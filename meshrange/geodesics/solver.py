"""The one object that holds what is worth keeping between geodesic queries on a surface."""

from functools import cached_property

from scipy import sparse

from meshrange import checks
from meshrange.errors import warn
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.fields import solve_arrival
from meshrange.geodesics.marching_mesh import MarchingMesh
from meshrange.geodesics.methods.solve import METHODS, longest_edge, method_for
from meshrange.memo import Memo
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.mesh.refine import refine
from meshrange.surface.starts.kinds import Start
from meshrange.surface.starts.source import Source, resolve_start
from meshrange.surface.surface import Surface, require_surface

_RECENT_FIELDS = 4


class GeodesicSolver:
    """Get a surface's own with `solver_of`. Threads may share it."""

    def __init__(self, surface: Surface) -> None:
        self.surface, self.given = surface, MarchingMesh(surface)
        self.fields = Memo(_RECENT_FIELDS)

    @cached_property
    def _refined(self) -> tuple[Mesh, sparse.csr_array]:
        return refine(self.surface, longest_edge(self.surface))

    @cached_property
    def fine(self) -> MarchingMesh:
        """The same surface, with edges short enough for distances to be read between vertices."""
        mesh, _ = self._refined
        return self.given if mesh is self.surface else MarchingMesh(mesh)

    def field(self, source: Source, method: str = "auto", released: bool = False) -> ArrivalField:
        """The arrival field of a source. If there is doubt about its accuracy, every call warns.

        With `released`, any marching is that of 0.2.0, on which the bits of seeded runs depend.
        """
        checks.one_of("method", method, METHODS)

        def will_do(known: ArrivalField) -> bool:
            same = known.source.start == source.start and known.method == method_for(
                method, known.mesh, len(known.parts)
            )
            return same and (known.method != "marching" or released == known.released)

        def solve() -> ArrivalField:
            found = next(filter(will_do, self.fields.values()), None)
            return found or solve_arrival(self.surface, self.fine, self._refined[1], source, method, released)

        field = self.fields.get((source.start, method, released), solve)
        if field.caveat:
            warn(field.caveat)
        return field


def solver_of(surface: Surface) -> GeodesicSolver:
    """The solver that this surface keeps."""
    return require_surface(surface).keep(GeodesicSolver)


def arrival_field(surface: Surface, start: Start | None = None, method: str = "auto") -> ArrivalField:
    """The distance from a start as a user gives it."""
    return solver_of(surface).field(resolve_start(surface, start), method)
