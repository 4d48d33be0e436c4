"""The rays and N_d of one start, which may be one of several. Its rays end where another's front has come first."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from meshrange.arrays import Bools, Floats, Ints
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.optics.descendants import Descendants
from meshrange.geodesics.optics.flow import Flow, make_flow
from meshrange.geodesics.optics.ray import Ray
from meshrange.geodesics.optics.rays import RayTracer
from meshrange.geodesics.optics.tracing import CAUSTIC, COLUMNS, DISTANCE, FAINT, SPREAD
from meshrange.geodesics.optics.trails import Launch
from meshrange.surface.mesh.mesh import SurfacePoints
from meshrange.surface.surface import Surface


class Beam:
    """All that spreads from one start: part `number` of the arrival field `whole`. Distances include its delay."""

    def __init__(self, surface: Surface, whole: ArrivalField, number: int) -> None:
        self._surface, self._whole, self._number = surface, whole, number
        self.field, self.delay = whole.parts[number], whole.source.parts[number].delay

    @cached_property
    def tracer(self) -> RayTracer:
        return RayTracer(self._surface, self.field)

    @cached_property
    def flow(self) -> Flow:
        return make_flow(self.field)

    def trails(self, launches: list[Launch]) -> Iterator[tuple[Floats, int]]:
        """Each ray's trail, and why it ended. It is empty if another front reaches the origin before it sets out."""
        rivals = [field for number, field in enumerate(self._whole.parts) if number != self._number]
        for trail, end in self.tracer.trails(launches):
            trail[:, DISTANCE] += self.delay
            if rivals:
                places = self.tracer.places(trail)
                lead = np.min([rival.part.delayed(rival.at(places)) for rival in rivals], axis=0) - trail[:, DISTANCE]
                if (lead < 0).any():
                    i, end = int(np.argmax(lead < 0)), CAUSTIC
                    trail = (
                        self.tracer.up_to(trail, np.interp(0, lead[[i, i - 1]], trail[[i, i - 1], DISTANCE]))
                        if i
                        else trail[:0]
                    )
            yield trail, end

    def rays(self, launches: list[Launch]) -> list[Ray]:
        """The rays from these launches, as users see them."""
        return [
            Ray(
                self.field.mesh.position(self.tracer.places(trail)),
                trail[:, DISTANCE].copy(),
                np.maximum(trail[:, SPREAD], 0),  # a ray that ends at its focus may overshoot a little
                "caustic" if end <= FAINT else "boundary",
            )
            for trail, end in self.trails(launches)
            if len(trail)
        ]

    def survey(self, count: int) -> tuple[Floats, Ints, int]:
        """Trace about `count` evenly spaced rays. Returns their last rows, why they ended, and how many set out."""
        launches = self.tracer.evenly(count)
        ends = [(trail[-1].copy(), why) for trail, why in self.trails(launches) if len(trail)]
        return (
            np.reshape([row for row, _ in ends], (-1, COLUMNS)),
            np.array([why for _, why in ends], int),
            len(launches),
        )

    def descendants(self, distance: float) -> Descendants | None:
        """N_d for this start's share of the front at `distance`; None if it has not begun by then."""

        def own(places: SurfacePoints) -> Bools:
            return np.asarray(self._whole.first(places)[1] == self._number)

        if distance < self.delay:
            return None
        return Descendants(self.field, self.flow, distance - self.delay, own if self._whole.source.listed else None)
