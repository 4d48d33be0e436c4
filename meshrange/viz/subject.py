"""A surface or a result, and the layers that `meshrange view` can show of it, each worked out when first asked for."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeVar

import numpy as np
import xarray as xr

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.ensembles.lineages import mean_lineages
from meshrange.ensembles.replay import check_replicate, replay_on
from meshrange.errors import InputError
from meshrange.forecasts.forecast import Forecast, forecast
from meshrange.geodesics.wavefront import Wavefront, wavefront
from meshrange.models.expansion import Expansion
from meshrange.progress import doing
from meshrange.results.provenance import is_forecast, model_of, start_of, surface_of
from meshrange.surface.starts.kinds import Start
from meshrange.surface.surface import Surface
from meshrange.viz.layers import BLUE, CYAN, RED, Layers

Picture = TypeVar("Picture", bound=Layers)

FIELDS = ("curvature", "speed", "arrival", "descendants")
# From the bottom up.
LAYERS = (*FIELDS, "sectors", "rays", "predicted-fronts", "caustics", "fronts", "lineages", "mean-lineages")
OF_A_RUN = ("sectors", "predicted-fronts", "lineages")
OF_A_FORECAST = ("descendants", "predicted-fronts", "mean-lineages")
OF_A_SURFACE = ("rays", "predicted-fronts", "caustics")
# The layers that change as the front advances.
MOVING = ("sectors", "predicted-fronts", "fronts", "lineages")
# Rough terrain has hundreds, which would hide all else.
MOST_CAUSTICS = 20


@dataclass(frozen=True, eq=False, repr=False)
class Subject:
    """What is to be drawn: a surface and a start, with an ensemble or a forecast if there is one.

    `grow` makes the run. `limit` is the distance to go, if one was set. Fields come from `data` if there is any.
    """

    surface: Surface
    start: Start | None
    limit: float | None
    grow: Callable[[], Expansion]
    data: xr.Dataset | None = None

    @classmethod
    def of_result(cls, data: xr.Dataset, replicate: int = 0) -> Self:
        """Make the subject of a stored ensemble, whose run is a replay of one `replicate`."""
        surface = surface_of(data)
        check_replicate(data, replicate)
        limit = float(data.attrs["final_distance"])
        return cls(surface, start_of(data), limit, lambda: replay_on(surface, data, replicate), data)

    @classmethod
    def of_forecast(cls, data: xr.Dataset, grow: Callable[[Surface], Expansion]) -> Self:
        """Make the subject of a stored forecast. `grow` simulates a run on its surface, if a layer needs one."""
        surface = surface_of(data)
        return cls(surface, start_of(data), float(data.attrs["final_distance"]), lambda: grow(surface), data)

    @cached_property
    def forecast(self) -> Forecast | None:
        """The stored forecast, computed again for its fronts and lineages; None if `data` is no forecast."""
        if self.data is None or not is_forecast(self.data):
            return None
        return forecast(self.surface, model_of(self.data), start=self.start, distance=self.limit)

    @property
    def usual_layers(self) -> tuple[str, ...]:
        if self.data is None:
            return (*self.surface.metric_arrays, *OF_A_SURFACE)
        return OF_A_FORECAST if is_forecast(self.data) else OF_A_RUN

    @cached_property
    def run(self) -> Expansion:
        return self.grow()

    @cached_property
    def wave(self) -> Wavefront:
        return wavefront(self.surface, self.start)

    @cached_property
    def distance(self) -> float:
        """The limit, or else just short of the furthest place, where there is still a front."""
        furthest = self.wave.field.furthest
        if self.limit is not None and checks.positive("distance", self.limit) > furthest * (1 + 1e-3):
            raise InputError(f"No place is a distance {self.limit:g} from the start. Choose one under {furthest:.5g}.")
        return self.limit or 0.95 * furthest

    @property
    def layers(self) -> list[str]:
        has_means = self.data is not None and ("lineages" in self.data or is_forecast(self.data))
        lacking = {"mean-lineages": not has_means, "speed": "speed" not in self.surface.metric_arrays}
        return [name for name in LAYERS if not lacking.get(name)]

    @property
    def smoothing(self) -> float:
        """The length over which N_d is blurred, to two figures."""
        if self.data is not None and is_forecast(self.data):
            return 0.0
        length = 0.0 if self.data is None else self.run.history.domain.length
        return float(f"{max(2 * length, np.sqrt(self.surface.area) / 120):.2g}")

    @cached_property
    def means(self) -> Floats:
        if self.data is None:
            raise InputError("Mean lineages need an ensemble that was run with endpoints. Show lineages instead.")
        return mean_lineages(self.surface, self.data).values

    def checked(self, names: Collection[str]) -> set[str]:
        """Return layers' names in their proper spelling, refusing unknown ones and any two that colour the surface."""
        chosen = {checks.spelled("A layer", name, LAYERS) for name in names}
        if len(clash := chosen & {*FIELDS, "sectors"}) > 1:
            raise InputError(f"The layers {' and '.join(sorted(clash))} would cover each other. Choose one of them.")
        return chosen

    def draw(self, picture: Picture, names: Collection[str], at: float | None = None) -> Picture:
        """Add layers to a picture, as they were at a progress of `at` (by default the last)."""
        for name in sorted(self.checked(names), key=LAYERS.index):
            self.add(picture, name, at, "sectors" in names or any(field in names for field in FIELDS[2:]))
        return picture

    @doing("Drawing layers")
    def add(self, picture: Layers, name: str, at: float | None, on_colour: bool) -> None:
        """Add one layer to a picture, as it was at a progress of `at`.

        `on_colour` says that the surface is coloured beneath it, so that lines need lighter colours.
        """
        match name:
            case "curvature":
                picture.curvature()
            case "speed":
                picture.speed()
            case "arrival":
                picture.arrival(self.wave if self.data is None else self.data)
            case "descendants":
                source = self.wave if self.data is None else self.data
                picture.descendants(source, self.distance, smoothing=self.smoothing)
            case "sectors":
                picture.sectors(self.run, self._in_run(at))
            case "rays":
                picture.rays(self.wave, 60)
            case "predicted-fronts":
                picture.predicted_fronts(
                    self.forecast or self.wave, self._steps(at), color="white" if on_colour else RED, width=0.8
                )
            case "caustics":
                picture.caustics(self.wave, longest=MOST_CAUSTICS)
            case "fronts":
                picture.fronts(self.run, np.minimum(self._steps(at), self.run.distance))
            case "lineages":
                picture.lineages(self.run, self._in_run(at))
            case "mean-lineages" if self.forecast is not None:
                picture.rays(self.forecast, 16, color=CYAN if on_colour else BLUE, width=1.0)
            case "mean-lineages":
                picture.mean_lineages(self.means)

    def _in_run(self, at: float | None) -> float:
        return min(self.distance if at is None else at, self.run.distance)

    def _steps(self, at: float | None) -> list[float]:
        """Each tenth of the distance that has been passed, and the moment itself."""
        at = self.distance if at is None else at
        return [*(step for step in self.distance * np.arange(1, 10) / 10 if step < at), at]
