"""The metric: how long a front takes over a step within a face. Every distance in meshrange is such a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from meshrange.arrays import Bools, Floats, Ints, read_only

Times = TypeVar("Times", float, Floats)


class Metric(Protocol):
    """What a mesh needs in order to turn lengths into travel times. Make one with `metric_of`."""

    @property
    def is_even(self) -> bool:
        """Whether the speed is the same everywhere. Only the choice of a method, or of a model's kernel, may ask."""

    @property
    def top_speed(self) -> float:
        """The highest speed anywhere."""

    def speeds(self, faces: int) -> Floats:
        """(m,) the speed on each face of a mesh that has this many."""

    def side_times(self, lengths: Floats) -> Floats:
        """(m, 3) the time along each side of each face, from their lengths. The two sides of an edge may differ."""

    def timed_areas(self, areas: Floats) -> Floats:
        """(m,) the area of the triangle whose sides are each face's `side_times`, from its true area."""

    def lengths(self, times: Times, measure: Callable[[], Times]) -> Times:
        """The true lengths of paths that take these times. Where that depends on the route, `measure` finds them."""

    def borders(self, twin: Ints) -> Bools:
        """(m, 3) the half-edges across which the metric changes. `twin` is the mesh's."""

    def on(self, parent_face: Ints | Bools) -> "Metric":
        """The metric of a mesh whose faces are these, or were cut from these."""

    def arrays(self, faces: int) -> dict[str, Floats]:
        """What to store, export and draw: an array on the faces for each name. Plain distance has none."""


@dataclass(frozen=True)
class EvenSpeed:
    """One speed everywhere. At speed 1, times are plain geodesic distances."""

    top_speed: float = 1.0
    is_even = True

    def speeds(self, faces: int) -> Floats:
        """See `Metric`, for this and the rest."""
        return np.broadcast_to(self.top_speed, faces)

    def side_times(self, lengths: Floats) -> Floats:
        """At speed 1 these are the lengths themselves, and take no more memory."""
        return lengths if self.top_speed == 1 else lengths / self.top_speed

    def timed_areas(self, areas: Floats) -> Floats:
        """Areas shrink with the square of the speed."""
        return areas if self.top_speed == 1 else areas / np.square(self.top_speed)

    def lengths(self, times: Times, measure: Callable[[], Times]) -> Times:
        """The route does not matter, so nothing is measured."""
        return times if self.top_speed == 1 else times * self.top_speed

    def borders(self, twin: Ints) -> Bools:
        """There are none."""
        return np.zeros(twin.shape, bool)

    def on(self, parent_face: Ints | Bools) -> Metric:
        """Any part has the same speed."""
        return self

    def arrays(self, faces: int) -> dict[str, Floats]:
        """The speed, unless it is 1."""
        return {} if self.top_speed == 1 else {"speed": np.full(faces, self.top_speed)}


@dataclass(frozen=True, eq=False)
class FaceSpeeds:
    """A positive `speed` (m,) for each face, the same in every direction."""

    speed: Floats
    is_even = False

    @property
    def top_speed(self) -> float:
        return float(self.speed.max())

    def speeds(self, faces: int) -> Floats:
        """See `Metric`, for this and the rest."""
        return read_only(self.speed)

    def side_times(self, lengths: Floats) -> Floats:
        """Each face's sides take its own speed."""
        return lengths / self.speed[:, None]

    def timed_areas(self, areas: Floats) -> Floats:
        """Areas shrink with the square of the speed."""
        return areas / self.speed**2

    def lengths(self, times: Times, measure: Callable[[], Times]) -> Times:
        """The times alone do not tell."""
        return measure()

    def borders(self, twin: Ints) -> Bools:
        """A boundary is no border."""
        return np.asarray((twin >= 0) & (self.speed[twin // 3] != self.speed[:, None]))

    def on(self, parent_face: Ints | Bools) -> Metric:
        """Each face has the speed of its parent."""
        return metric_of(self.speed[parent_face])

    def arrays(self, faces: int) -> dict[str, Floats]:
        """The speeds."""
        return {"speed": read_only(self.speed)}


PLAIN_DISTANCE = EvenSpeed()


def metric_of(speed: Floats) -> Metric:
    """The metric of a positive speed (m,) on each face."""
    if not len(speed) or np.ptp(speed) == 0:
        return EvenSpeed(*speed[:1].tolist())
    return FaceSpeeds(np.array(speed, np.float64))
