"""The layers that a `Scene` and a `Map` have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from numbers import Integral
from typing import Any, Self

import numpy as np
import xarray as xr
from matplotlib.colors import Colormap, is_color_like, to_rgba
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.forecasts.forecast import Forecast
from meshrange.geodesics.wavefront import Wavefront
from meshrange.models.expansion import Expansion
from meshrange.results.provenance import is_forecast, require_same_surface, start_of
from meshrange.surface.surface import Surface
from meshrange.viz.drawing import fields, moments
from meshrange.viz.drawing.marks import INK, Mark, Strokes
from meshrange.viz.drawing.sectors import sector_paint
from meshrange.viz.drawing.segments import along, laid_on
from meshrange.viz.drawing.sheet import sheet_of

Wave = Wavefront | Forecast
Limits = tuple[float, float] | None
BLUE, RED, BROWN, CYAN = "#1f5fbf", "#d1342b", "#6b3a1e", "#5fe0e8"


class Layers(ABC):
    """The drawing methods that a `Scene` and a `Map` share.

    Each method adds a layer and returns the picture, so calls chain. Later layers lie over earlier ones.

    Colours are matplotlib's, and widths and sizes are in points. A `wave` is what `wavefront` or `forecast`
    returns.
    """

    def __init__(self, surface: Surface) -> None:
        self._sheet = sheet_of(surface)
        self.surface = surface

    @abstractmethod
    def _add(self, mark: Mark) -> None: ...

    def sectors(
        self, run: Expansion, distance: float | None = None, *, by: str | None = None, colorbar: bool = True
    ) -> Self:
        """Colour the surface by the genotype, strain or fitness of the individuals that live there.

        Args:
            run: One expansion.
            distance: Show it as it was at this progress; by default the run's.
            by: "genotype", "strain" or "fitness". None takes fitness if mutations change it, or else strain if there
                are any.
            colorbar: Whether to draw the key to strains or fitness.
        """
        self._add(
            sector_paint(run, moments.time_at(self._checked_run(run), moments.stage_at(run, distance)), by, colorbar)
        )
        return self

    def lineages(
        self, run: Expansion, distance: float | None = None, *, color: ColorType = INK, width: float = 1.0
    ) -> Self:
        """The lineages of the front at `distance`. Those of less than a hundredth of the front are drawn thinner."""
        trunks, twigs = moments.tree_at(self._checked_run(run), moments.stage_at(run, distance))
        self._stroke("lineages", trunks, color, width)
        return self._stroke("lineages", twigs, color, 0.45 * width)

    def fronts(
        self, run: Expansion, distances: int | ArrayLike = 5, *, color: ColorType = BROWN, size: float = 1.0
    ) -> Self:
        """Draw a dot for each individual of the recorded fronts nearest to `distances`.

        A whole number in place of distances gives that many evenly spaced fronts.
        """
        stages = [moments.stage_at(run, one) for one in _spaced(distances, self._checked_run(run).distance)]
        dots = np.concatenate([np.empty((0, 3)), *(moments.front_at(run, stage) for stage in stages)])
        return self._stroke("earlier fronts", dots[:, None], color, size)

    def predicted_fronts(
        self, wave: Wave, distances: int | ArrayLike = 10, *, color: ColorType = RED, width: float = 1.0
    ) -> Self:
        """The predicted fronts at `distances`, or that many at even steps over the surface."""
        arrival = self._checked_wave(wave).arrival(self.surface.vertices[:: 1 + len(self.surface.vertices) // 5000])
        steps = _spaced(distances, float(arrival[np.isfinite(arrival)].max(initial=0)))
        pieces = (piece for distance in steps for piece in wave.contour(distance))
        return self._stroke("predicted fronts", along(self.surface, pieces), color, width)

    def rays(self, wave: Wave, origins: int | ArrayLike = 40, *, color: ColorType = BLUE, width: float = 0.7) -> Self:
        """Draw geodesic rays. `origins` is their number, or the points on the start from which they set out.

        For a forecast, a number draws that many mean lineages instead, to evenly spaced places along its final front.
        Points still give geodesic rays.
        """
        if isinstance(wave := self._checked_wave(wave), Forecast) and isinstance(origins, Integral):
            count = checks.whole("The number of lineages", origins, 1)
            return self.curves(wave.lineage_sketches(count), color=color, width=width, name="forecast lineages")
        rays = geodesics_of(wave).rays(origins)
        return self._stroke("rays", along(self.surface, (ray.points for ray in rays)), color, width)

    def caustics(
        self,
        wave: Wave,
        longest: int | None = None,
        *,
        color: ColorType = INK,
        width: float = 1.2,
        dashed: bool = True,
    ) -> Self:
        """Draw the caustics, along which the geodesic front runs into itself: all, or that many of the `longest`."""
        lines = geodesics_of(self._checked_wave(wave)).caustics()[
            : None if longest is None else checks.whole("longest", longest)
        ]
        return self._stroke("caustics", along(self.surface, lines, dashed), color, width)

    def mean_lineages(self, means: ArrayLike, *, color: ColorType = INK, size: float = 2.5) -> Self:
        """A dot for each bin of what `mean_lineages` returned, or each point of a forecast's `mean_lineage`."""
        points = checks.floats(means) if np.ma.is_masked(means) else np.asarray(means)
        if points.dtype.kind != "f" or points.shape[-1:] != (3,):
            raise InputError("means must have shape (endpoint, bin, 3). Take them from mean_lineages(surface, data).")
        return self.points(points[np.isfinite(points).all(axis=-1)], color=color, size=size, name="mean lineages")

    def curves(
        self,
        curves: Iterable[ArrayLike],
        *,
        color: ColorType = INK,
        width: float = 1.0,
        dashed: bool = False,
        name: str = "curves",
    ) -> Self:
        """Polylines, each (k, 3) or on a height field (k, 2), laid on the surface."""
        arrays = [checks.numbers("A curve", curve) for curve in (curves if isinstance(curves, Iterable) else [0])]
        if any(array.ndim != 2 for array in arrays):
            raise InputError("curves must be a list of polylines, each of shape (k, 3). Put a single one in a list.")
        arrays = [checks.points("A curve", array) for array in arrays if len(array)]
        for array in arrays:
            self.surface.locate(array, "points of a curve")  # which warns of any that are far from it
        lines = [laid_on(self.surface, array) for array in arrays]
        return self._stroke(name, along(self.surface, lines, dashed), color, width)

    def points(self, points: ArrayLike, *, color: ColorType = INK, size: float = 4.0, name: str = "points") -> Self:
        """Dots at points (k, 3), or (k, 2) on a height field."""
        return self._stroke(name, self.surface.place(points)[:, None], color, size)

    def field(
        self,
        values: ArrayLike,
        label: str = "",
        *,
        cmap: str | Colormap = "viridis",
        limits: Limits = None,
        smoothing: float = 0.0,
        colorbar: bool = True,
    ) -> Self:
        """Colour the surface by a value at each vertex. Where that is NaN or infinite, what lies below shows.

        Args:
            values: (n,) one for each vertex.
            label: For the colour bar.
            cmap: A matplotlib colour map.
            limits: The values at the two ends of the colour map. None takes the least and the greatest.
            smoothing: Blur the values within the surface over about this length first.
            colorbar: Whether to draw a colour bar.
        """
        values = fields.smoothed(self.surface, fields.on_vertices(self.surface, values), smoothing)
        self._add(fields.field_paint(self.surface, values, str(label), cmap, limits, colorbar))
        return self

    def curvature(self, *, smoothing: float = 0.0, **style: Any) -> Self:
        """Gaussian curvature: red on peaks and in pits, blue on saddles. `style` is as for `field`."""
        values = fields.smoothed(self.surface, self.surface.gaussian_curvature, smoothing)
        # Rounding leaves a plane with a trace of curvature, which must not set the scale.
        curved = np.abs(values) * self.surface.diagonal**2 > 1e-3
        top = fields.high_end(values[curved], 0.98)
        return self.field(values, **{"label": "Gaussian curvature", "cmap": "coolwarm", "limits": (-top, top), **style})

    def speed(self, **style: Any) -> Self:
        """The habitat: the speed that `with_speed` has set. `style` is as for `field`."""
        surface = self.surface
        values = surface.mean_at_vertices(surface.speed)
        return self.field(
            values, **{"label": "speed", "cmap": "YlGn", "limits": (0, float(surface.speed.max())), **style}
        )

    def arrival(self, source: Wave | xr.Dataset, **style: Any) -> Self:
        """Arrival as a wave predicts it, or its mean in an ensemble. `style` is as for `field`."""
        if isinstance(source, xr.Dataset):
            require_same_surface(self.surface, source)
            label = "forecast arrival" if is_forecast(source) else "mean arrival"
            return self.field(source.arrival.values, **{"label": label, **style})
        label = "forecast arrival" if isinstance(source, Forecast) else "predicted arrival"
        return self.field(self._checked_wave(source).arrival(self.surface.vertices), **{"label": label, **style})

    def descendants(
        self, source: Wave | xr.Dataset, distance: float | None = None, *, smoothing: float = 0.0, **style: Any
    ) -> Self:
        """Colour the surface by the number of descendants, N_d, relative to its mean.

        The mean is taken between the start and the final front, which makes a wave's and an ensemble's maps comparable.

        Args:
            source: A wave, a forecast or an ensemble.
            distance: The distance of the final front, for a wave. A forecast or an ensemble has its own.
            smoothing: As for `field`. Simulated N_d needs a few spacings of it.
            **style: As for `field`.
        """
        if isinstance(source, xr.Dataset):
            require_same_surface(self.surface, source)
            distance = _own_distance(distance, float(source.attrs["final_distance"]))
            values, arrival = (
                source.descendants.values,
                source["arrival" if is_forecast(source) else "predicted_arrival"].values,
            )
        elif isinstance(source, Forecast):
            distance, vertices = _own_distance(distance, source.distance), source.surface.vertices
            values, arrival = source.descendants(vertices), self._checked_wave(source).arrival(vertices)
        else:
            distance, vertices = checks.positive("The final front's distance", distance), self.surface.vertices
            values, arrival = (
                geodesics_of(self._checked_wave(source)).descendants(vertices, distance),
                source.arrival(vertices),
            )
        start = start_of(source) if isinstance(source, xr.Dataset) else getattr(source, "start", None)
        values = fields.relative_descendants(self.surface, values, arrival, distance, start, smoothing)
        limits = 0.0, max(fields.high_end(values), 2.0)
        return self.field(values, **{"label": "$N_d$ ÷ its mean", "cmap": "magma", "limits": limits, **style})

    def _stroke(self, name: str, points: Floats, color: ColorType, width: float) -> Self:
        if not is_color_like(color):
            raise InputError(f"color must be a matplotlib colour, such as 'black' or '#1f5fbf', not {color!r:.80}.")
        self._add(
            Strokes(str(name), self._sheet.shown(points), to_rgba(color), checks.positive("A width or size", width))
        )
        return self

    def _checked_run(self, run: Expansion) -> Expansion:
        if not isinstance(run, Expansion):
            raise InputError(f"Expected a run, not {run!r:.60}. Make one with simulate, or with replay from a result.")
        self._require_here(run.surface, "run")
        return run

    def _checked_wave(self, wave: Wave) -> Wave:
        # The exact cone's wavefront has the same methods, and no surface.
        if not hasattr(wave, "contour"):
            raise InputError(f"Expected a wave, not {wave!r:.60}. Make one with wavefront or forecast.")
        self._require_here(getattr(wave, "surface", self.surface), "wave")
        return wave

    def _require_here(self, surface: Surface, what: str) -> None:
        if surface is not self.surface and not np.array_equal(surface.vertices, self.surface.vertices):
            raise InputError(f"This {what} was made on another surface. Draw it on its own, {what}.surface.")


def geodesics_of(wave: Wave) -> Wavefront:
    """Return the geodesic wavefront that underlies a forecast, or a wavefront itself."""
    return wave.wave if isinstance(wave, Forecast) else wave


def _own_distance(given: float | None, own: float) -> float:
    if given not in (None, own):
        raise InputError(f"These descendants were counted at a distance of {own:g}. Leave distance out.")
    return own


def _spaced(distances: int | ArrayLike, last: float) -> list[float]:
    """The distances, or that many at even steps between 0 and `last`."""
    if isinstance(distances, Integral):
        if (count := checks.whole("The number of fronts", distances)) > 1000:
            raise InputError(f"{count} fronts are too many to tell apart. For one at that distance, give [{count}].")
        return [last * (i + 1) / (count + 1) for i in range(count)]
    return list(checks.numbers("distances", distances).ravel())
