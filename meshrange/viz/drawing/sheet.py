"""A surface as it is drawn: cut open along its seam, with normals that keep creases sharp."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from meshrange.arrays import Floats
from meshrange.memo import Memo
from meshrange.surface.ellipsoid import radii_of
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.mesh.refine import split_edges
from meshrange.surface.surface import Surface, require_surface

# A corner whose face leans further than this from its vertex's normal lies on a crease.
_CREASE = np.cos(np.radians(21))
# Hillshading exaggerates gentle terrain until its steeper slopes are this steep, but by no more than this factor.
_SHADED_SLOPE, _MOST_RELIEF = 0.6, 8.0


@dataclass(frozen=True, eq=False, repr=False)
class Sheet:
    """A surface prepared for drawing, as a `mesh` that is cut open along any periodic seam.

    `carry` is the matrix (the mesh's vertices, the surface's) that interpolates a field onto it.

    A region of the globe is rotated to lie level, north up. `true` is then the same mesh before that rotation, and
    `frame` (4, 3) holds the origin and then the axes of the rotated one.
    """

    mesh: Mesh
    carry: sparse.csr_array
    height_field: bool
    true: Mesh
    frame: Floats | None = None

    def shown(self, points: Floats) -> Floats:
        """Convert points (..., 3) of the surface to the coordinates in which they are drawn."""
        return points if self.frame is None else np.asarray((points - self.frame[0]) @ self.frame[1:].T)

    @cached_property
    def canvases(self) -> Memo:
        return Memo(3)

    @cached_property
    def shades(self) -> Memo:
        """The brightness at the samples of the canvas that was last shaded."""
        return Memo(1)

    def slope(self, share: float) -> float:
        """The slope that a `share` of a height field's area stays under."""
        normals = self.mesh.normals
        slopes = np.hypot(normals[:, 0], normals[:, 1]) / np.abs(normals[:, 2])
        return float(np.quantile(slopes, share, weights=self.mesh.face_areas, method="inverted_cdf"))

    @cached_property
    def relief(self) -> float:
        """The vertical exaggeration that is used for shading."""
        if not self.height_field:
            return 1.0
        return float(np.clip(_SHADED_SLOPE / max(self.slope(0.98), 1e-9), 1, _MOST_RELIEF))

    @cached_property
    def vertex_normals(self) -> Floats:
        mesh = self.mesh
        return unit(np.column_stack([mesh.sum_at_vertices(mesh.angles * axis[:, None]) for axis in mesh.normals.T]))

    @cached_property
    def creased(self) -> np.typing.NDArray[np.bool_]:
        """Which corners (m, 3) lie on a crease, and so take their face's normal in place of their vertex's."""
        agreement = np.einsum("fki,fi->fk", self.vertex_normals[self.mesh.faces], self.mesh.normals)
        # Terrain is rough everywhere, and only a sharp fold in it is a crease.
        return np.asarray(agreement < (2 * _CREASE**2 - 1 if self.height_field and self.slope(0.5) > 0.02 else _CREASE))

    @cached_property
    def corner_normals(self) -> Floats:
        """The normals (m, 3, 3) with which the corners of each face are shaded."""
        return np.where(self.creased[..., None], self.mesh.normals[:, None], self.vertex_normals[self.mesh.faces])


def unit(vectors: Floats) -> Floats:
    """Scale vectors (..., 3) to unit length. A zero vector stays zero."""
    return np.asarray(vectors / np.maximum(np.sqrt(np.einsum("...i,...i", vectors, vectors)), 1e-300)[..., None])


def sheet_of(surface: Surface) -> Sheet:
    """Return the `Sheet` of a surface, which is built once and cached with it."""
    return require_surface(surface).keep(_make_sheet)


def _make_sheet(surface: Surface) -> Sheet:
    mesh, carry = _cut_open(surface)
    if surface.is_height_field and mesh.area_vectors[:, 2].sum() < 0:
        mesh = Mesh(mesh.vertices, np.ascontiguousarray(mesh.faces[:, ::-1]))
    middle = surface.vertex_areas @ unit(surface.vertices) / surface.area
    if not radii_of(surface) or np.linalg.norm(middle) < 0.3:
        return Sheet(mesh, carry, surface.is_height_field, mesh)
    up = unit(middle)
    east = unit(np.cross([0, 0, 1], up)) if abs(up[2]) < 0.999 else unit(np.cross(up, [1, 0, 0]))
    frame = np.array([up * (surface.vertices @ up).max(), east, np.cross(up, east), up])
    level = Mesh((mesh.vertices - frame[0]) @ frame[1:].T, mesh.faces)
    return Sheet(level, carry, bool(level.normals[:, 2].min() > 0), mesh, frame)


def _cut_open(surface: Surface) -> tuple[Mesh, sparse.csr_array]:
    """The part of the tiled surface from x = 0 to the period, with straight sides."""
    period, carry = surface.period, sparse.eye_array(len(surface.vertices), format="csr")
    if period is None:
        return Mesh(surface.vertices, surface.faces), carry
    margin = float(surface.lengths.max())
    mesh, original = surface.tiled(-margin, period + margin)
    carry = carry[original]
    for side in (0.0, period):
        beyond = mesh.vertices[:, 0] - side
        beyond[np.abs(beyond) < 1e-9 * period] = 0
        mesh, ends = split_edges(mesh, beyond[mesh.half_edges].prod(axis=1).reshape(-1, 3) < 0)
        tail, head = ends.T
        share = (beyond[tail] / (beyond[tail] - beyond[head]))[:, None]
        # The new vertices slide from the middles of their edges to the side.
        mesh.vertices[len(beyond) :] = (1 - share) * mesh.vertices[tail] + share * mesh.vertices[head]
        carry = sparse.vstack([carry, carry[tail] * (1 - share) + carry[head] * share], format="csr")
    middle = mesh.vertices[mesh.faces, 0].mean(axis=1)
    mesh, kept = mesh.part((middle > 0) & (middle < period))
    return mesh, carry[kept]
