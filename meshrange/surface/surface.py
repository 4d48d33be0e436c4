"""The one type that every solver and model takes."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Bools, Floats, Ints, read_only
from meshrange.errors import InputError, warn
from meshrange.memo import Memo, read_only_property
from meshrange.surface.ellipsoid import radii_of
from meshrange.surface.mesh.curvature import outwards, principal_curvatures
from meshrange.surface.mesh.locate import Locator
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.metric.speeds import speed_of_faces, without_barriers
from meshrange.surface.points import in_barriers, inside, is_far, misplaced, on_other_sheets, touching
from meshrange.surface.repair.pipeline import repair

if TYPE_CHECKING:
    from pyvista import PolyData
    from trimesh import Trimesh

Kept = TypeVar("Kept")
_BARRED, NO_GROUND = "faces of speed 0", "are without data, and so no ground"


class Surface(Mesh):
    """A habitat as a triangle mesh: checked, repaired and immutable.

    Args:
        vertices: (n, 3) coordinates.
        faces: (m, 3) vertex numbers, counted from 0.

    Attributes:
        vertices: (n, 3) after repair.
        faces: (m, 3) after repair. On a periodic landscape they join across the seam.
        period: The width of a periodic landscape; otherwise None.
        repairs: One sentence for each change that was made to the input, and each assumption about it.
        vertex_map: For each vertex of the input, its number here, or -1 if it was dropped.
        crs: The coordinate reference system of x and y as WKT, for terrain that has one; otherwise None.
    """

    repairs: tuple[str, ...]
    vertex_map: Ints
    crs: str | None
    # How the surface was made, as plain JSON values. Results store it.
    provenance: dict[str, Any]

    def __init__(self, vertices: ArrayLike, faces: ArrayLike) -> None:
        vertices, faces, vertex_map, repairs = repair(vertices, faces)
        for axis in vertices.T:
            markers = axis[checks.no_data(axis) & checks.plain_markers(axis)]
            # Where many have it, it is a side of the shape, such as a box from -999 to 999.
            if 4 * len(markers) < len(axis):
                checks.refuse_markers("vertices", markers)
        self._fill(Mesh(vertices, faces), repairs, vertex_map, None, {})

    @classmethod
    def from_sound_mesh(
        cls,
        mesh: Mesh,
        repairs: tuple[str, ...] = (),
        vertex_map: Ints | None = None,
        crs: str | None = None,
        provenance: dict[str, Any] | None = None,
    ) -> "Surface":
        """A surface from a mesh that is already sound."""
        surface = cls.__new__(cls)
        unchanged = np.arange(len(mesh.vertices))
        Surface._fill(surface, mesh, repairs, unchanged if vertex_map is None else vertex_map, crs, provenance or {})
        return surface

    def _fill(
        self, mesh: Mesh, repairs: tuple[str, ...], vertex_map: Ints, crs: str | None, provenance: dict[str, Any]
    ) -> None:
        given = {
            "vertices": np.array(mesh.vertices, np.float64, order="C"),
            "faces": np.array(mesh.faces, np.int64, order="C"),
            "vertex_map": np.array(vertex_map, np.int64),
            "metric": mesh.metric,
            "period": mesh.period,
            "repairs": tuple(repairs),
            "crs": crs,
            "provenance": provenance,
        }
        self.__setstate__(given | ({"twin": mesh.twin} if "twin" in vars(mesh) else {}))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: read_only(value) for name, value in state.items()})

    def __setattr__(self, name: str, value: object = None) -> None:
        raise AttributeError("A Surface cannot be changed. Make a new one with Surface(vertices, faces).")

    __delattr__ = __setattr__

    def __repr__(self) -> str:
        return f"<Surface of {len(self.vertices):,} vertices and {len(self.faces):,} faces, area {self.area:.6g}>"

    @read_only_property
    def is_height_field(self) -> bool:
        """Whether there is at most one z for each (x, y)."""
        if radii_of(self):
            return False
        up = self.plan_areas / self.face_areas
        if up.min() < 1e-9 and up.max() > -1e-9:
            return False
        # Faces that all look up can still lie above one another, as on a spiral ramp or in stacked sheets.
        sample = self._from_above.spread_faces(50_000)
        found, _ = self._from_above.nearest(self._corners_of(self.faces[sample]).mean(axis=1))
        return bool((found.face == sample).all())

    def with_speed(self, speed: "Speed") -> "Surface":
        """The same surface as a habitat in which fronts move at this speed, times any that it has already.

        Every distance on it is then a travel time: the distance that speed 1 would cover. Faces of speed 0 are removed.

        Args:
            speed: A number; one for each face, or for each vertex; a function of points (n, 3), which is read at the
                centres of the faces; a `SlopeSpeed`; or a `SpeedMap` or `SpeedShapes`, along which faces are cut.
        """
        cut, given, notes = speed.lay(self) if isinstance(speed, SpeedSource) else (self, speed, [])
        values = speed_of_faces(cut, given, doubt_markers=not isinstance(speed, SpeedSource))
        mesh, number = without_barriers(cut, values * cut.speed)
        if removed := len(cut.faces) - len(mesh.faces):
            notes = [
                *notes,
                f"Removed {removed:,} {_BARRED}, {cut.face_areas[values == 0].sum() / self.area:.2%} of the area.",
            ]
        vertex_map = np.where(self.vertex_map < 0, -1, number[self.vertex_map])
        return Surface.from_sound_mesh(mesh, (*self.repairs, *notes), vertex_map, self.crs, dict(self.provenance))

    @read_only_property
    def principal_curvatures(self) -> Floats:
        """(n, 2) the greatest and least curvature at each vertex. They are positive on a sphere and on a hilltop."""
        signed = principal_curvatures(self) * outwards(self)[:, None]
        return np.sort(signed, axis=1)[:, ::-1]

    @read_only_property
    def mean_curvature(self) -> Floats:
        """(n,) the mean of the two principal curvatures."""
        return np.asarray(self.principal_curvatures.mean(axis=1))

    def to_pyvista(self) -> "PolyData":
        """A copy for PyVista, with `speed` on its cells if there is one. A periodic surface is cut open."""
        from pyvista import PolyData

        mesh = self._cut_open()
        data = PolyData(np.array(mesh.vertices, float), np.insert(mesh.faces, 0, 3, axis=1).ravel())
        for name, values in self.metric_arrays.items():
            data.cell_data[name] = values.copy()
        return data

    def to_trimesh(self) -> "Trimesh":
        """A copy for trimesh, with `speed` among its face attributes if there is one.

        A periodic surface is cut open.
        """
        from trimesh import Trimesh

        mesh = self._cut_open()
        attributes: dict[str, Any] = {name: values.copy() for name, values in self.metric_arrays.items()}
        return Trimesh(mesh.vertices.copy(), mesh.faces.copy(), face_attributes=attributes, process=False)

    def _cut_open(self) -> Mesh:
        """The same faces in the same order. Those on the seam get copies of vertices, which come last."""
        moved = self.corners[..., 0] != self.vertices[self.faces, 0]
        copied, copy = np.unique(self.faces[moved], return_inverse=True)
        faces = self.faces.copy()
        faces[moved] = len(self.vertices) + copy
        return Mesh(np.vstack([self.vertices, self.vertices[copied] + [self.period or 0, 0, 0]]), faces)

    def project(self, points: ArrayLike) -> Floats:
        """(n, 3) the nearest places on the surface to points (n, 3), or (n, 2) on a height field.

        Unlike the rest of meshrange, it moves points however far without a warning.
        """
        return self.position(self.locate(points, quietly=True)[0])

    def place(self, points: ArrayLike, name: str = "points") -> Floats:
        """As `project`, for points that ought to be on the surface already. It warns of any that are far from it."""
        return self.position(self.locate(points, name)[0])

    def locate(self, points: ArrayLike, name: str = "points", quietly: bool = False) -> tuple[SurfacePoints, Floats]:
        """A user's points on the surface, and how far each had to move. Unless `quietly`, far is warned of."""
        found, gap = self._nearest(array := checks.points(name, points), name)
        off = array[is_far(self, gap)]
        checks.refuse_markers(name, off[checks.plain_markers(off)])
        if not quietly:
            caveat = misplaced(self, self.provenance, lambda: self.is_height_field, array, gap, name)
            if caveat := caveat or (in_barriers(self, array, found, name) if self._has_barriers else None):
                warn(caveat)
        return found, gap

    def _nearest(self, array: Floats, name: str) -> tuple[SurfacePoints, Floats]:
        if array.shape[1] == 2 and not self.is_height_field:
            convert = " Convert longitude and latitude with meshrange.readers.from_file_coordinates." * bool(
                radii_of(self)
            )
            raise InputError(
                f"{name} need x, y and z: this surface is no height field, so (x, y) names no one place.{convert}"
            )
        return (self.locator if array.shape[1] == 3 else self._from_above).nearest(array)

    def lacks(self, points: Floats, name: str = "points") -> Bools:
        """Which of some finite points (n, 2) or (n, 3) lie so far from the surface that they are not on it."""
        return is_far(self, self._nearest(points, name)[1])

    @read_only_property
    def _has_barriers(self) -> bool:
        """Whether barriers, or cells of level ground with no data, were left out. A stored result's repairs tell."""
        return any(_BARRED in sentence or NO_GROUND in sentence for sentence in self.repairs)

    def other_sheets(self, points: SurfacePoints) -> tuple[Ints, Floats]:
        """A point where sheets touch belongs to all of them: the rows of such points, and a position on each other."""
        rows, others = on_other_sheets(self, self._touching, points)
        return rows, self.position(inside(others))

    def on_own_sheet(self, points: SurfacePoints) -> Floats:
        """(n, 3) positions that lead back to the same sheet on any finer mesh, even where sheets touch."""
        positions = self.position(points)
        near = np.flatnonzero((self._touching[self.faces[points.face]] >= 0).any(axis=1))
        positions[near] = self.position(inside(points.take(near)))
        return positions

    @read_only_property
    def _touching(self) -> Ints:
        return touching(self)

    def keep(self, make: Callable[["Surface"], Kept]) -> Kept:
        """What `make` makes of this surface, such as its solver. It is made once, and goes when the surface does."""
        return self._kept.get(make, lambda: read_only(make(self)))

    @read_only_property
    def vertex_points(self) -> SurfacePoints:
        return self.points_at(np.arange(len(self.vertices)))

    @read_only_property
    def _kept(self) -> Memo:
        return Memo(8)

    @read_only_property
    def locator(self) -> Locator:
        return Locator(self)

    @read_only_property
    def _from_above(self) -> Locator:
        return Locator(self, from_above=True)


class LaidSpeeds(NamedTuple):
    """Speeds on a surface.

    Attributes:
        mesh: The surface, or the same shape and metric with more faces. The surface's vertices keep their numbers.
        speed: (m,) the factor on the speed of each of its faces; 0 for a barrier.
        notes: A sentence for each thing that was done or assumed.
    """

    mesh: Mesh
    speed: Floats
    notes: list[str]


@runtime_checkable
class SpeedSource(Protocol):
    """Whatever works out its speeds from the surface that it is given to, as a map does."""

    def lay(self, surface: Surface) -> LaidSpeeds:
        """Lay the speeds on the surface, whose faces may be cut for them."""


Speed = ArrayLike | Callable[[Floats], ArrayLike] | SpeedSource


def require_surface(surface: Surface) -> Surface:
    """The argument itself, or a helpful error if it is no `Surface`."""
    if not isinstance(surface, Surface):
        raise InputError(f"Expected a Surface, not {surface!r:.80}. Make one with load_surface or landscape.")
    return surface
