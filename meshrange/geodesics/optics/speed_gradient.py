"""The first and second derivatives of log speed, which bend rays and focus them.

A mesh has one speed for each face. Small steps between neighbours are read as samples of a smooth speed, whose
derivatives are found by the Green–Gauss method of finite volumes, corrected so as to be exact for a linear log speed
on any mesh. The fit never reaches across a large step, which is a border: see `refraction.py`.

Vectors in a face's chart are complex numbers here, so that turning one into the next chart is a product.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshrange.arrays import Floats, Ints
from meshrange.jit import inline, kernel
from meshrange.surface.mesh.atlas import Atlas, TangentVector, chart_axes, make_atlas, to_chart
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.surface import Surface

Complexes = NDArray[np.complexfloating[Any, Any]]

# The step in log speed beyond which an edge is a border.
BORDER_STEP = 0.1
# Rounds of averaging between neighbouring faces, which widen each fit to about an edge on every side.
_ROUNDS = 10
# The columns of `speed_derivatives`. The Hessian is [[mean + cos, sin], [sin, mean − cos]], so the Laplacian is 2 mean.
# STEP is the gradient times the longest side: about how much log speed changes from one face to the next.
_GX, _GY, _MEAN, _COS, _SIN, STEP = range(6)


def log_steps(mesh: Mesh) -> Floats:
    """(m, 3) the rise in log speed on leaving each face by each side; 0 at a boundary."""
    steps, changes = np.zeros(mesh.twin.shape), mesh.metric.borders(mesh.twin)
    steps[changes] = np.log(mesh.speed[mesh.twin[changes] // 3] / mesh.speed[np.nonzero(changes)[0]])
    return steps


def speed_derivatives(surface: Surface, mesh: Mesh) -> Floats:
    """(m, 6) the derivatives of log speed at the centre of each face of `mesh`, in its chart.

    They are fitted on `surface`, of which `mesh` is a refinement: smaller faces would resolve the steps between faces.
    """
    steps, derivatives = log_steps(surface), np.zeros((len(mesh.faces), 6))
    smooth = (surface.twin >= 0) & (np.abs(steps) <= BORDER_STEP)
    if not steps[smooth].any():  # every fit would give 0
        return derivatives
    atlas = make_atlas(surface)
    gradient, mean, shear = _fit(surface, atlas, np.where(smooth, surface.twin, -1).astype(np.int64), steps)
    step = np.minimum(np.abs(gradient) * surface.lengths.max(axis=1), 2 * BORDER_STEP)
    if mesh is not surface:
        centres = _centres_on(surface, mesh)
        parent = centres.face
        offset = (to_chart(atlas, centres) - atlas.side[parent, :, :2].mean(axis=1)) @ [1, 1j]
        x_axis = np.einsum("fij,fj->fi", chart_axes(mesh), chart_axes(surface)[parent, 0]) @ [1, 1j]
        mean, shear, step = mean[parent], shear[parent], step[parent]
        gradient, shear = (gradient[parent] + mean * offset + shear * offset.conj()) * x_axis, shear * x_axis**2
    return np.stack([gradient.real, gradient.imag, mean, shear.real, shear.imag, step], axis=1, out=derivatives)


def _centres_on(surface: Surface, mesh: Mesh) -> SurfacePoints:
    """Where the centre of each face of a refinement lies on the surface."""
    # Laying a start changes only a few faces, so the others need not be searched for.
    face = np.minimum(np.arange(len(mesh.faces)), len(surface.faces) - 1)
    weights, new = np.full((len(face), 3), 1 / 3), (mesh.faces != surface.faces[face]).any(axis=1)
    face[new], weights[new] = surface.locator.nearest(mesh.wrap(mesh.corners[new].mean(axis=1)))[0]
    return SurfacePoints(face, weights)


@inline
def log_speed_at(atlas: Atlas, derivatives: Floats, move: TangentVector) -> tuple[float, float, float]:
    """How far log speed at a place is above that of its face, and its gradient there."""
    face, side = move.face, atlas.side
    x, y = move.x - (side[face, 1, 0] + side[face, 2, 0]) / 3, move.y - side[face, 2, 1] / 3
    gx, gy = derivatives[face, _GX], derivatives[face, _GY]
    mean, cos, sin = derivatives[face, _MEAN], derivatives[face, _COS], derivatives[face, _SIN]
    # Along a sliver, a gradient that was fitted across it would otherwise give speeds that no neighbour has.
    rise = min(max(gx * x + gy * y, -BORDER_STEP), BORDER_STEP)
    return rise, gx + (mean + cos) * x + sin * y, gy + sin * x + (mean - cos) * y


@inline
def second_derivative_across(derivatives: Floats, move: TangentVector) -> float:
    """The second derivative of log speed at right angles to a unit direction: the Laplacian, less that along it."""
    face, _, _, dx, dy = move
    return float(
        derivatives[face, _MEAN] - derivatives[face, _COS] * (dx**2 - dy**2) - derivatives[face, _SIN] * 2 * dx * dy
    )


def _fit(mesh: Mesh, atlas: Atlas, twin: Ints, steps: Floats) -> tuple[Complexes, Floats, Complexes]:
    """The gradient in each face, and the mean and shear by which a step d changes it: mean d + shear conj(d).

    Only the neighbours across half-edges that have a `twin` are used.
    """
    corner, along = np.moveaxis(atlas.side.view(complex), 2, 0)
    corner = corner - corner.mean(axis=1, keepdims=True)
    # For each neighbour: the turn from its chart into this one, the step to its centre, and the side's outward normal.
    turn = -along * along.ravel()[twin].conj()
    reach = corner - turn * np.roll(corner, -1, axis=1).ravel()[twin]
    normal = -1j * along * mesh.lengths * (twin >= 0)

    def flux(values: Complexes | Floats, through: Complexes, spin: int) -> Complexes:
        return _averaged(np.einsum("fk,fk->f", values, through), twin, turn, spin)

    # The fluxes of a linear function are its gradient times these two, which on a regular mesh are an area and 0.
    size, skew = flux(reach.conj(), normal, 0), flux(reach, normal, 2)
    determinant = np.abs(size) ** 2 - np.abs(skew) ** 2
    # Where borders leave a face too few neighbours to show a gradient, it has none.
    inverse = np.divide(1, determinant, out=np.zeros(len(size)), where=determinant > 0.1 * np.abs(size) ** 2)
    total = flux(steps, normal, 1)
    gradient = 2 * (size.conj() * total - skew * total.conj()) * inverse
    change = turn * gradient[twin // 3] - gradient[:, None]
    outflow, strain = flux(change, normal.conj(), 0), flux(change, normal, 2)
    mean = (size * outflow - skew.conj() * strain).real * inverse
    return gradient, mean, (size.conj() * strain - skew * outflow) * inverse


@kernel
def _averaged(values: Complexes, twin: Ints, turn: Complexes, spin: int) -> Complexes:
    """Values on the faces, averaged with their neighbours'. `spin` is 0 for scalars, 1 for vectors and 2 for shears."""
    for _ in range(_ROUNDS):
        before = values.copy()
        for face in range(len(twin)):
            for k in range(3):
                if twin[face, k] >= 0:
                    theirs = before[twin[face, k] // 3]
                    for _ in range(spin):
                        theirs *= turn[face, k]
                    values[face] += (theirs - before[face]) / 4
    return values
