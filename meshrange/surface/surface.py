"""The one type that every solver and model takes."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.memo import Memo
from meshrange.surface.ellipsoid import radii_of
from meshrange.surface.locate import Locator
from meshrange.surface.mesh import Mesh, SurfacePoints
from meshrange.surface.repair.pipeline import repair

Kept = TypeVar("Kept")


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
        arrays = {
            "vertices": np.array(mesh.vertices, np.float64, order="C"),
            "faces": np.array(mesh.faces, np.int64, order="C"),
            "vertex_map": np.array(vertex_map, np.int64),
        }
        for array in arrays.values():
            array.flags.writeable = False
        rest = {"period": mesh.period, "repairs": tuple(repairs), "crs": crs, "provenance": provenance}
        for name, value in (arrays | rest).items():
            object.__setattr__(self, name, value)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Surface cannot be changed. Make a new one with Surface(vertices, faces).")

    def __repr__(self) -> str:
        return f"<Surface of {len(self.vertices):,} vertices and {len(self.faces):,} faces, area {self.area:.6g}>"

    @cached_property
    def is_height_field(self) -> bool:
        """Whether there is at most one z for each (x, y)."""
        if radii_of(self):
            return False
        up = self.normals[:, 2]
        if up.min() < 1e-9 and up.max() > -1e-9:
            return False
        # Faces that all look up can still lie above one another, as on a spiral ramp or in stacked sheets.
        sample = np.arange(0, len(self.faces), 1 + len(self.faces) // 50_000)
        found, _ = self._from_above.nearest(self.corners[sample].mean(axis=1))
        return bool((found.face == sample).all())

    def project(self, points: ArrayLike) -> Floats:
        """(n, 3) the nearest places on the surface to points (n, 3), or (n, 2) on a height field."""
        return self.position(self.locate(points)[0])

    def locate(self, points: ArrayLike, name: str = "points") -> tuple[SurfacePoints, Floats]:
        """A user's points on the surface, and how far each had to move."""
        array = checks.points(name, points)
        if array.shape[1] == 3:
            return self.locator.nearest(array)
        if not self.is_height_field:
            raise InputError(f"{name} need x, y and z: this surface is no height field, so (x, y) names no one place.")
        return self._from_above.nearest(array)

    def keep(self, make: Callable[["Surface"], Kept]) -> Kept:
        """What `make` makes of this surface, such as its solver. It is made once, and goes when the surface does."""
        return self._kept.get(make, lambda: make(self))

    @cached_property
    def _kept(self) -> Memo:
        return Memo(8)

    @cached_property
    def locator(self) -> Locator:
        return Locator(self)

    @cached_property
    def _from_above(self) -> Locator:
        return Locator(self, from_above=True)


def require_surface(surface: Surface) -> Surface:
    if not isinstance(surface, Surface):
        raise InputError(f"Expected a Surface, not {surface!r:.80}. Make one with load_surface or landscape.")
    return surface
