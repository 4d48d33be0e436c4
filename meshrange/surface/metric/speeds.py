"""From the speeds that users give to a mesh with a metric."""

from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError, warn
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.metric.metric import metric_of
from meshrange.surface.repair.manifold import make_manifold

# Speeds that all agree within this share differ by rounding alone, which must not decide between methods.
_ROUNDING = 1e-10


def speed_of_faces(mesh: Mesh, speed: ArrayLike | Callable[[Floats], ArrayLike], doubt_markers: bool) -> Floats:
    """(m,) checked speeds, from one number, one for each face or vertex, or a function of points.

    `doubt_markers` is for speeds that came with no word of which value means no data.
    """
    if callable(speed):
        speed = speed(np.array(mesh.wrap(mesh.centres)))  # a copy, which the function may write to
    try:
        if isinstance(speed, str | bytes):
            raise TypeError
        values = checks.floats(speed)
    except (TypeError, ValueError):
        raise InputError(
            f"A speed must be numbers, a function of points, a SpeedMap or a SlopeSpeed, not {speed!r:.80}. "
            "For a file, use SpeedMap(path) or, if it holds shapes, SpeedShapes(path, speed)."
        ) from None
    faces, vertices = len(mesh.faces), len(mesh.vertices)
    if values.shape not in ((), (faces,), (vertices,)):
        raise InputError(
            f"A speed needs one value, one for each of the {faces:,} faces or one for each of the {vertices:,} "
            "vertices, "
            f"not shape {values.shape}. A function is given the {faces:,} centres of the faces, as (n, 3)."
        )
    if (bad := ~(np.isfinite(values) & (values >= 0))).any():
        raise InputError(
            f"A speed must be a finite number that is not negative, but {int(bad.sum()):,} of these are not, such as "
            f"{values[bad].flat[0]:g}. Use 0 for ground that cannot be crossed."
        )
    if doubt_markers and (markers := values[checks.no_data(values)]).size:
        checks.refuse_markers("A speed", markers[checks.plain_markers(markers)])
        warn(f"The speed {markers[0]:.10g} is used, but looks like a no-data marker. If it is one, replace it.")
    per_vertex = values.shape == (vertices,) and vertices != faces
    return values[mesh.faces].mean(axis=1) if per_vertex else np.broadcast_to(values, faces)


def has_jagged_borders(mesh: Mesh) -> bool:
    """Whether the speed jumps across lines that zigzag along the edges of faces. Each tooth of one is a small prism."""
    # A jump of 15% scatters the geodesic N_d before it by about as much. Each edge is taken from both its ends.
    jumps = mesh.metric.borders(mesh.twin)
    jumps[jumps] = np.abs(np.log(mesh.speed[mesh.twin[jumps] // 3] / mesh.speed[np.nonzero(jumps)[0]])) > 0.15
    tail, head = mesh.half_edges[jumps.ravel()].T
    along = mesh.shortest(mesh.vertices[head] - mesh.vertices[tail]) / mesh.lengths[jumps][:, None]
    # Where a border runs straight on, its directions from a vertex cancel. They leave 0.35 at a turn of 20°.
    turn = np.linalg.norm([np.bincount(tail, axis, len(mesh.vertices)) for axis in along.T], axis=0)[np.unique(tail)]
    return bool((turn > 0.35).sum() > max(len(turn) / 4, 10))


def without_barriers(mesh: Mesh, speed: Floats) -> tuple[Mesh, Ints]:
    """The mesh of the faces whose speed is not 0, and the number that each old vertex has on it, or -1."""
    if not speed.any():
        raise InputError("The speed is 0 everywhere, so no ground is left. Give some of it a positive speed.")
    if 0 < np.ptp(speed) <= _ROUNDING * speed.max():
        speed = np.full(len(speed), np.median(speed))
    if speed.all():
        return Mesh(mesh.vertices, mesh.faces, mesh.period, vars(mesh).get("twin"), metric_of(speed)), np.arange(
            len(mesh.vertices)
        )
    part, original = mesh.part(speed > 0)
    # Ground that touches only at a corner, between two barriers, is not connected there.
    faces, copied = make_manifold(part.vertices, part.faces, Counter())
    number = np.full(len(mesh.vertices), -1)
    number[original] = np.arange(len(original))
    return Mesh(
        np.concatenate([part.vertices, part.vertices[copied]]), faces, mesh.period, metric=metric_of(speed[speed > 0])
    ), number
