"""Where a population starts."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.starts.coast import SIDES, side_half_edges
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


Single = Edge | Patch | Curve


@dataclass(frozen=True)
class Starts:
    """Several starts, each with its own founders. One that is overrun before its time founds nothing.

    Args:
        starts: Any of `Edge`, `Patch` and `Curve`.
        delays: For each, how far a front that set out at 0 has gone by the time it begins. None is 0 for all.
    """

    starts: Sequence[Single]
    delays: Sequence[float] | None = None

    def __post_init__(self) -> None:
        starts = tuple(self.starts) if isinstance(self.starts, Iterable) else ()
        if not starts or not all(isinstance(start, Single) for start in starts):
            raise InputError(f"Starts needs a list of Edges, Patches or Curves, not {self.starts!r:.80}.")
        delays = checks.numbers("delays", np.zeros(len(starts)) if self.delays is None else self.delays)
        if delays.shape != (len(starts),) or (delays < 0).any():
            raise InputError(
                f"delays must be one for each of the {len(starts)} starts, and none negative, not {self.delays!r:.80}."
            )
        checks.normalise(self, starts=lambda *_: starts, delays=lambda *_: tuple(delays.tolist()))


Start = Single | Starts


def dated(start: Start) -> list[tuple[Single, float]]:
    """Each single start, with its delay."""
    return list(zip(start.starts, start.delays or (), strict=True)) if isinstance(start, Starts) else [(start, 0.0)]


_KINDS: dict[str, type[Single]] = {"edge": Edge, "patch": Patch, "curve": Curve}


def start_to_record(start: Start) -> dict[str, Any]:
    if isinstance(start, Starts):
        return {"kind": "starts", "starts": [*map(start_to_record, start.starts)], "delays": start.delays}
    return {"kind": type(start).__name__.lower(), **asdict(start)}


def start_from_record(record: dict[str, Any]) -> Start:
    if record["kind"] == "starts":
        return Starts([*map(_single_from_record, record["starts"])], record["delays"])
    return _single_from_record(record)


def _single_from_record(record: dict[str, Any]) -> Single:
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
    if isinstance(start, Starts):
        for single in start.starts:
            resolve_start(surface, single)
    elif isinstance(start, Edge):
        edge_half_edges(surface, start, surface)
    elif isinstance(start, Patch | Curve):
        points = np.atleast_2d(start.center if isinstance(start, Patch) else start.points)
        locate_start(surface, points)
        surface.locate(points, "start points")  # which warns of any that only just pass
    else:
        raise InputError(
            f"start must be an Edge, a Patch, a Curve or Starts, such as Edge('south'), not {start!r:.80}."
        )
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
    found, gap = surface.locate(points, "Start points", quietly=True)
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
