"""Follow one ray where the speed varies: it bends by Snell's law, and its distance is travel time.

Faces' speeds step along a zigzag of edges, off which rays would scatter, so rays see log(speed) smoothed over a few
edges. Snell's law across that layer gives the same turn as across a straight border. The spread ξ follows from the
curvature of the front, ξ' = κξ, since the Jacobi equation would need second derivatives of the speed.
"""

import numpy as np

from meshrange.arrays import Floats
from meshrange.geodesics.optics.tracing import (
    BOUNDARY,
    CAUSTIC,
    FAINT,
    FULL,
    LIMIT,
    Medium,
    at_corners,
    end_on_caustic,
    plane,
    turn_at_edge,
)
from meshrange.jit import inline, kernel
from meshrange.surface.mesh.atlas import Atlas, TangentVector, chart_gradient, cross, first_exit
from meshrange.surface.mesh.mesh import Mesh

# Rounds of averaging between faces and vertices, which blur a border over about two edges to each side.
_SMOOTHING = 6
# As for rays at one speed in a field from marching, in edges: the excess that is noise, and the depth past a caustic.
_LOOSE, _DEPTH = 0.15, 1.2
# Smoothing moves a border by up to about this many edges, which changes a ray's time by that × the step in 1/speed.
_SHIFT = 0.5
# A caustic is faint if its kink is under the first, or if smoothing may have moved it by the second, in edges.
_FAINT_KINK, _FAINT_SHIFT = 0.2, 3


def log_speed(mesh: Mesh) -> Floats:
    """(n,) smoothed."""
    on_faces = np.log(mesh.face_areas / mesh.timed_areas) / 2
    for _ in range(_SMOOTHING):
        field = mesh.mean_at_vertices(on_faces)
        on_faces = field[mesh.faces].mean(axis=1)
    return np.asarray(field)


def front_curvature(mesh: Mesh, atlas: Atlas, arrival: Floats) -> Floats:
    """(n,) the divergence of the fronts' normal; 0 on a boundary."""
    normal = chart_gradient(mesh, atlas, np.where(np.isfinite(arrival), arrival, 0))
    normal /= np.maximum(np.linalg.norm(normal, axis=1, keepdims=True), np.finfo(float).tiny)
    opposite = np.roll(atlas.side[..., 2:] * mesh.lengths[..., None], -1, axis=1)
    outflow = (normal[:, None, 0] * opposite[..., 1] - normal[:, None, 1] * opposite[..., 0]) / 2
    return np.where(mesh.on_boundary, 0, mesh.sum_at_vertices(outflow) / mesh.vertex_areas)


@inline
def _read(medium: Medium, field: Floats, move: TangentVector) -> tuple[float, float, float]:
    a, b, c = at_corners(medium, field, move.face)
    return plane(medium.atlas, move, a, b, c)


@inline
def _snell(move: TangentVector, gx: float, gy: float, ratio: float) -> TangentVector:
    """The ray once its speed has grown by `ratio`, in layers across (gx, gy). Past the critical angle it turns back."""
    size = np.sqrt(gx**2 + gy**2)
    if size == 0:
        return move
    nx, ny = gx / size, gy / size
    cos, sin = move.dx * nx + move.dy * ny, move.dy * nx - move.dx * ny
    square = 1 - (sin * ratio) ** 2
    cos = np.sqrt(square) * (1 if cos > 0 else -1) if square > 0 else -np.sqrt(min(-square, 1.0))
    sin = np.sqrt(1 - cos**2) * (1 if sin > 0 else -1)
    return TangentVector(move.face, move.x, move.y, cos * nx - sin * ny, cos * ny + sin * nx)


@kernel
def refract(
    medium: Medium, speeds: Floats, move: TangentVector, spread: float, limit: float, trail: Floats
) -> tuple[int, float, int]:
    """As `trace`. `speeds` are from `log_speed`, and the medium's `curvature` is from `front_curvature`."""
    atlas, base = medium.atlas, 0.0 if spread == 0 else -_read(medium, medium.values, move)[0]
    time, gone, shifted, stuck, from_point = 0.0, 0.0, 0.0, 0, spread == 0
    for column, entry in enumerate((float(move.face), move.x, move.y, 0.0, spread, base)):
        trail[0, column] = entry
    for row in range(1, len(trail)):
        face, x, y, dx, dy = move
        edge = max(medium.lengths[face, 0], medium.lengths[face, 1], medium.lengths[face, 2])
        k, share = first_exit(atlas, TangentVector(face, x, y, 2 * edge * dx, 2 * edge * dy))
        before, gx, gy = _read(medium, speeds, move)
        step = 2 * edge * share
        pace = np.exp(-before - step * (gx * dx + gy * dy) / 2)
        ends = step * pace > limit - time
        step = min(step, (limit - time) / pace)
        bend, rise = _read(medium, medium.curvature, move)[0], step * (gx * dx + gy * dy)
        move = TangentVector(face, x + step * dx, y + step * dy, dx, dy)
        time, gone, shifted = time + step * pace, gone + step, shifted + _SHIFT * edge * pace * abs(rise)
        # Next to a point the mesh cannot hold the front's curvature.
        spread = gone if from_point else spread * np.exp(step * (bend + _read(medium, medium.curvature, move)[0]) / 2)
        from_point = from_point and gone < 3 * edge

        value, tx, ty = _read(medium, medium.values, move)
        for column, entry in enumerate((float(face), move.x, move.y, time, spread, time - value)):
            trail[row, column] = entry
        kink, leaves = (
            min(np.sqrt((dx - tx / pace) ** 2 + (dy - ty / pace) ** 2), 2.0),
            k < 0 or atlas.twin[face, k] < 0,
        )
        allowed = edge * pace * (_LOOSE + (_DEPTH / 3 if leaves else _DEPTH) * kink) + shifted
        if limit == np.inf and time - value - base > allowed:
            clear = kink > _FAINT_KINK and shifted < _FAINT_SHIFT * edge * pace
            return row + 1, end_on_caustic(trail, row, base), CAUSTIC if clear else FAINT
        if ends:
            return row + 1, time, LIMIT
        if leaves:
            return row + 1, time, BOUNDARY
        stuck = stuck + 1 if step < 1e-9 * edge else 0
        if stuck > 1000:
            return row + 1, time, FAINT
        bent = _snell(move, gx, gy, np.exp(rise))
        # A ray that has turned back does not cross the edge.
        if atlas.side[face, k, 3] * bent.dx > atlas.side[face, k, 2] * bent.dy:
            move = turn_at_edge(medium, cross(atlas, bent, k), atlas.twin[face, k] % 3)[0]
        else:
            move = bent
    return len(trail), time, FULL
