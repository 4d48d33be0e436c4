"""A speed that varies over the surface."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks, portable
from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.surface.ellipsoid import radii_of
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.repair.manifold import make_manifold

if TYPE_CHECKING:
    from meshrange.surface.surface import Surface


@runtime_checkable
class SpeedSource(Protocol):
    def on_faces(self, surface: "Surface") -> tuple[Floats, list[str]]:
        """The speed of each face, and a sentence for each thing that was done or assumed."""


Speed = ArrayLike | Callable[[Floats], ArrayLike] | SpeedSource


@dataclass(frozen=True)
class SlopeSpeed:
    """A speed set by the steepness of the ground, the same in every direction.

    Args:
        law: "tobler" for Tobler's hiking function: the harmonic mean of its speeds up and down the slope, scaled to 1
            on the level and never under 1e-6. Or a table [(slope, speed), …], with slope as rise ÷ run. It is read
            linearly, and its ends hold beyond them.
    """

    law: str | Sequence[tuple[float, float]] = "tobler"

    def __post_init__(self) -> None:
        checks.normalise(self, law=_law)

    def on_faces(self, surface: "Surface") -> tuple[Floats, list[str]]:
        up: Floats = np.array([0.0, 0.0, 1.0])
        if radii := radii_of(surface):
            up = surface.corners.mean(axis=1) / np.square([radii[0], radii[0], radii[-1]])
        with np.errstate(divide="ignore", over="ignore"):
            slope = np.linalg.norm(np.cross(surface.normals, up), axis=1) / np.abs((surface.normals * up).sum(axis=1))
            if isinstance(self.law, str):
                pace = (portable.exp(3.5 * np.abs(slope + 0.05)) + portable.exp(3.5 * np.abs(slope - 0.05))) / 2
                return np.maximum(portable.exp(3.5 * 0.05) / pace, 1e-6), [
                    "Took speeds from slopes, by Tobler's hiking function."
                ]
        return np.interp(slope, *np.transpose(self.law)), ["Took speeds from slopes, by a table."]


def _law(name: str, law: str | ArrayLike) -> str | tuple[tuple[float, ...], ...]:
    if isinstance(law, str):
        return checks.spelled("The law of a SlopeSpeed", law, ("tobler",))
    table = checks.numbers("A table of slopes and speeds", law)
    if (
        table.ndim != 2
        or table.shape[1:] != (2,)
        or not len(table)
        or (table < 0).any()
        or (np.diff(table[:, 0]) <= 0).any()
    ):
        raise InputError(
            "A table of slopes and speeds needs rows (slope, speed), none negative and with slopes that rise, "
            f"such as [(0, 1), (0.5, 0.2)], not {law!r:.80}."
        )
    return tuple(map(tuple, table.tolist()))


def on_faces(surface: "Surface", speed: Speed) -> tuple[Floats, list[str]]:
    """(m,) whatever `with_speed` takes, checked."""
    notes: list[str] = []
    if isinstance(speed, SpeedSource):
        speed, notes = speed.on_faces(surface)
    elif callable(speed):
        speed = speed(surface.wrap(surface.corners.mean(axis=1)))
    try:
        if isinstance(speed, str | bytes):
            raise TypeError
        values: Floats = np.ma.filled(np.ma.array(speed, float), np.nan)
    except (TypeError, ValueError):
        raise InputError(
            f"A speed must be numbers, a function of points, a SpeedMap or a SlopeSpeed, not {speed!r:.80}. "
            "For a file, use SpeedMap(path)."
        ) from None
    faces, vertices = len(surface.faces), len(surface.vertices)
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
    per_vertex = values.shape == (vertices,) and vertices != faces
    return (values[surface.faces].mean(axis=1) if per_vertex else np.broadcast_to(values, faces)), notes


def has_jagged_borders(mesh: Mesh) -> bool:
    """Whether the speed jumps across lines that zigzag along the edges of faces. Each tooth of one is a small prism."""
    if (speed := mesh.face_speed) is None:
        return False
    # A jump of 15% scatters the geodesic N_d before it by about as much. Each edge is taken from both its ends.
    jumps = (mesh.twin >= 0) & (np.abs(np.log(speed[mesh.twin // 3] / speed[:, None])) > 0.15)
    tail, head = mesh.half_edges[jumps.ravel()].T
    along = mesh.shortest(mesh.vertices[head] - mesh.vertices[tail]) / mesh.lengths[jumps][:, None]
    # Where a border runs straight on, its directions from a vertex cancel. They leave 0.35 at a turn of 20°.
    turn = np.linalg.norm([np.bincount(tail, axis, len(mesh.vertices)) for axis in along.T], axis=0)[np.unique(tail)]
    return bool((turn > 0.35).sum() > max(len(turn) / 4, 10))


def without_barriers(mesh: Mesh, speed: Floats) -> tuple[Mesh, Ints]:
    """The mesh of the faces whose speed is not 0, and the number that each old vertex has on it, or -1."""
    if not speed.any():
        raise InputError("The speed is 0 everywhere, so no ground is left. Give some of it a positive speed.")
    if speed.all():
        return Mesh(mesh.vertices, mesh.faces, mesh.period, face_speed=speed), np.arange(len(mesh.vertices))
    part, original = mesh.part(speed > 0)
    # Ground that touches only at a corner, between two barriers, is not connected there.
    faces, copied = make_manifold(part.vertices, part.faces, Counter())
    number = np.full(len(mesh.vertices), -1)
    number[original] = np.arange(len(original))
    return Mesh(
        np.concatenate([part.vertices, part.vertices[copied]]), faces, mesh.period, face_speed=speed[speed > 0]
    ), number
