"""Where a population starts."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.surface.coast import SIDES, side_half_edges
from meshrange.surface.mesh import Mesh, SurfacePoints
from meshrange.surface.surface import Surface, require_surface


@dataclass(frozen=True)
class Edge:
    """The "south", "north", "east" or "west" edge of the surface's largest piece. South is the lowest y."""

    side: str = "south"

    def __post_init__(self) -> None:
        checks.normalise(self, side=lambda _, side: checks.spelled("Edge side", side, SIDES))


@dataclass(frozen=True)
class Patch:
    """A point, or the geodesic disc of `radius` about it. `center` is (x, y, z), or (x, y) on a height field."""

    center: tuple[float, ...]
    radius: float = 0.0

    def __post_init__(self) -> None:
        checks.normalise(self, center=checks.of("Patch", _one_point), radius=checks.of("Patch", checks.non_negative))


@dataclass(frozen=True)
class Curve:
    """A polyline through `points` (n, 3), or (n, 2) on a height field, laid on the surface.

    The population spreads from both of its sides. Repeat the first point to close it.
    """

    points: tuple[tuple[float, ...], ...]

    def __post_init__(self) -> None:
        checks.normalise(self, points=checks.of("Curve", _polyline))


def _one_point(name: str, value: ArrayLike) -> tuple[float, ...]:
    points = checks.points(name, value)
    if len(points) != 1:
        raise InputError(f"{name} must be one point, not {len(points)}. Use Curve for a line of points.")
    return tuple(points[0].tolist())


def _polyline(name: str, value: ArrayLike) -> tuple[tuple[float, ...], ...]:
    points = checks.points(name, value)
    if (points == points[:1]).all():
        raise InputError("A Curve needs at least two different points. Use Patch to start from one point.")
    return tuple(map(tuple, points.tolist()))


Start = Edge | Patch | Curve
_KINDS: dict[str, type[Start]] = {"edge": Edge, "patch": Patch, "curve": Curve}


def start_to_record(start: Start) -> dict[str, Any]:
    return {"kind": type(start).__name__.lower(), **asdict(start)}


def start_from_record(record: dict[str, Any]) -> Start:
    return _KINDS[record["kind"]](**{key: value for key, value in record.items() if key != "kind"})


def resolve_start(surface: Surface, start: Start | None) -> Start:
    """The start, checked against the surface. None gives the south edge or else a patch at the lowest y."""
    require_surface(surface)
    if start is None:
        if len(side_half_edges(surface, "south")):
            return Edge("south")
        largest = surface.piece == 0
        vertex = np.argmin(np.where(largest, surface.vertices[:, 1], np.inf))
        lowest = surface.vertices[vertex]
        if (surface.vertices[~largest] == lowest).all(axis=1).any():  # a cut: the place is on another piece too
            lowest = surface.corners[np.argmax(surface.face_areas * (surface.faces == vertex).any(axis=1))].mean(axis=0)
        return Patch(tuple(lowest), 0.04 * float(np.sqrt(surface.vertex_areas[largest].sum())))
    if isinstance(start, Edge):
        edge_half_edges(surface, start, surface)
    elif isinstance(start, Patch | Curve):
        locate_start(surface, np.atleast_2d(start.center if isinstance(start, Patch) else start.points))
    else:
        raise InputError(f"start must be an Edge, a Patch or a Curve, such as Edge('south'), not {start!r:.80}.")
    return start


def edge_half_edges(mesh: Mesh, edge: Edge, surface: Surface) -> Ints:
    """The boundary half-edges of an Edge, in order along the boundary. `mesh` is `surface`, perhaps refined."""
    half_edges = side_half_edges(mesh, edge.side, surface)
    if not len(half_edges):
        axis, sign = SIDES[edge.side]
        extreme = _show(mesh.vertices[np.argmin(sign * mesh.vertices[:, axis])])
        raise InputError(
            f"This surface has no {edge.side} edge: its largest piece is closed, periodic or cut off there. "
            f"Start from a patch instead, such as Patch({extreme})."
        )
    return half_edges


def locate_start(surface: Surface, points: Floats) -> SurfacePoints:
    """Points of a start on the surface. Unlike queries, they are refused if they are far from it."""
    found, gap = surface.locate(points, "Start points")
    worst = int(np.argmax(gap))
    # Heights are guessed more roughly than places on a map.
    if gap[worst] > (0.05 if points.shape[1] == 3 else 0.005) * surface.diagonal:
        nearest = surface.position(found)[worst, : points.shape[1]]
        raise InputError(
            f"The start {_show(points[worst])} is {gap[worst]:.4g} off the surface. "
            f"The nearest place on it is {_show(nearest)}."
        )
    return found


def _show(point: Floats) -> str:
    return f"({', '.join(f'{value:.8g}' for value in point)})"
