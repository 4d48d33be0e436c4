"""The kinds of start that users give, and their records in stored results."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.errors import InputError
from meshrange.surface.starts.coast import SIDES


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


_KINDS: dict[str, type[Single]] = {"edge": Edge, "patch": Patch, "curve": Curve}


def start_to_record(start: Start) -> dict[str, Any]:
    """The start as plain JSON values."""
    if isinstance(start, Starts):
        return {"kind": "starts", "starts": [*map(start_to_record, start.starts)], "delays": start.delays}
    return {"kind": type(start).__name__.lower(), **asdict(start)}


def start_from_record(record: dict[str, Any]) -> Start:
    """The reverse of `start_to_record`."""
    if record["kind"] == "starts":
        return Starts([*map(_single_from_record, record["starts"])], record["delays"])
    return _single_from_record(record)


def _single_from_record(record: dict[str, Any]) -> Single:
    return _KINDS[record["kind"]](**{key: value for key, value in record.items() if key != "kind"})
