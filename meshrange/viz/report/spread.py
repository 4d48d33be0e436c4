"""The report of a fitted spread. Its maps are in the coordinates of the user's files."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.tri import Triangulation

from meshrange import __version__
from meshrange.arrays import Bools, Floats
from meshrange.files import write_text
from meshrange.inference.land import SHORE, heights, realm
from meshrange.inference.spread.result import SpreadFit
from meshrange.inference.spread.validation import Validation
from meshrange.io.georeference import frame_of, is_terrain, length_unit, to_file_coordinates
from meshrange.io.tables.times.scale import TimeScale
from meshrange.io.terrain.crs import in_plain_degrees
from meshrange.progress import doing
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.surface import Surface
from meshrange.viz.drawing.canvas import AXES, from_above, in_sight
from meshrange.viz.drawing.marks import FIELD_SAMPLES, INK
from meshrange.viz.drawing.sheet import sheet_of
from meshrange.viz.maps import Map
from meshrange.viz.pages import render
from meshrange.viz.report.figures import best_axis, figure_url

_SEA, _ORIGIN = "#e4edf3", "#d7191c"


class Chart:
    """The ground about the records, as maps show it: from above, or from both sides if it overhangs."""

    def __init__(self, fit: SpreadFit) -> None:
        surface, records = fit.surface, fit.problem.records
        self.fit, self.surface, frame = fit, surface, frame_of(surface)
        self.degrees, self.level = bool(frame.file_crs and in_plain_degrees(frame.file_crs)), is_terrain(surface)
        self.axes = AXES["z" if self.level else best_axis(surface)]
        self.sides = (1,) if self.level or surface.is_height_field else (1, -1)
        self.records = self.shown(surface.position(records.sites))
        sheet = sheet_of(surface)
        places, faces = self.shown(sheet.true.vertices), sheet.true.faces
        finds = np.vstack([self.records[records.found], self.shown(fit.origins)])[:, :2]
        margin = 0.3 * np.ptp(finds, axis=0).max() if len(self.sides) == 1 else np.inf
        self.low = np.maximum(finds.min(axis=0) - margin, places[:, :2].min(axis=0))
        self.high = np.minimum(finds.max(axis=0) + margin, places[:, :2].max(axis=0))
        corners = places[faces, :2]
        keep = ((corners.max(axis=1) >= self.low) & (corners.min(axis=1) <= self.high)).all(axis=1)
        if frame.turn:  # a face across the map's edge would be drawn right across it
            keep &= np.ptp(corners[..., 0], axis=1) < frame.turn / 2
        self.mesh, kept = Mesh(places, faces).part(keep)
        self.carry = sheet.carry[kept]
        self.aspect = 1 / max(np.cos(np.radians(finds[:, 1].mean())), 0.3) if self.degrees else 1.0
        lived = realm(surface, records.sites.face[records.found])
        self.ground = surface.sum_at_vertices(np.repeat(1.0 * lived, 3)) > 0
        # Where the finds are on land the sea is left blank, and the other way round.
        self.blank = (
            None
            if lived.all()
            else [-1, 0.5]
            if heights(surface)[self.ground].max() == heights(surface).max()
            else [0.5, 2]
        )
        self.in_view: Bools = self.ground & (self.carry.sum(axis=0) > 0)

    def shown(self, points: Floats) -> Floats:
        """Points of the surface as right, up and towards the viewer."""
        return np.asarray(to_file_coordinates(self.surface, points)[:, self.axes] * [1, 1, not self.level])

    def draw(self, values: Floats | None, scale: ScalarMappable, label: str, dots: Floats | None = None) -> Figure:
        """A map of `values` at the vertices, with the finds coloured by `dots`, and the origins."""
        width, height = (self.high - self.low) * [len(self.sides), self.aspect]
        figure = Figure((9, float(np.clip(7.2 * height / width, 2.5, 8)) + 0.7), layout="constrained")
        panels = figure.subplots(1, len(self.sides), squeeze=False)[0]
        for ax, side in zip(panels, self.sides, strict=True):
            view = Surface.from_sound_mesh(Mesh(self.mesh.vertices * [1, 1, side], self.mesh.faces))
            picture = Map(view, ax, shading=not self.level)
            if values is not None or self.level:
                shades = np.zeros(len(self.ground)) if values is None else np.ma.filled(scale.norm(values), np.nan)
                colours = scale.cmap if values is not None else colormaps["Greys"]
                limits = (0, 1) if values is not None else (-0.1, 0.9)
                picture.field(self.carry @ shades, cmap=colours, limits=limits, colorbar=False)
            self._coasts(ax)
            self._marks(picture, side, scale, dots)
            names = ("longitude", "latitude") if self.degrees else ["xyz"[k] for k in self.axes]
            ax.set(xlabel=names[0], ylabel=names[1], aspect=self.aspect, facecolor=_SEA if self.level else "white")
            ax.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]))
            ax.ticklabel_format(useOffset=False, scilimits=(-5, 9))
            ax.locator_params(nbins=6)
            if len(self.sides) > 1:
                ax.set_title("near side" if side > 0 else "far side, seen through it", fontsize=10)
        figure.colorbar(scale, ax=panels.tolist(), label=label, extend="both", shrink=0.8)
        return figure

    def _coasts(self, ax: Axes) -> None:
        if len(self.sides) > 1:
            return
        mesh, height = self.mesh, self.carry @ heights(self.surface)
        ax.add_collection(
            LineCollection(list(mesh.vertices[mesh.half_edges[mesh.twin.ravel() < 0], :2]), colors=INK, lw=0.6)
        )
        # The shore is drawn half-way between land and sea, which is right too where the sea has no depth.
        if self.level and height.min() <= SHORE < height.max():
            land = Triangulation(mesh.vertices[:, 0], mesh.vertices[:, 1], mesh.faces), 1.0 * (height > SHORE)
            if self.blank:
                ax.tricontourf(*land, levels=self.blank, colors=_SEA)
            ax.tricontour(*land, levels=[0.5], colors=INK, linewidths=0.6)

    def _marks(self, picture: Map, side: int, scale: ScalarMappable, dots: Floats | None) -> None:
        ax, found = picture.ax, self.fit.problem.records.found
        seen, size = _in_sight(picture, self.records * [1, 1, side]), float(np.clip(12_000 / found.sum(), 4, 30))
        if dots is not None:
            (x, y, _), empty, finds = self.records.T, seen & ~found, seen & found
            ax.scatter(x[empty], y[empty], size, "0.25", marker="+", linewidths=size / 50 + 0.2)
            ax.scatter(x[finds], y[finds], size, scale.to_rgba(dots[finds]), ec="0.2", lw=0.2)
        rank, origins = self.carry @ self.fit.estimate.rank, self.shown(self.fit.origins)
        visible = _in_sight(picture, self.mesh.vertices * [1, 1, side])[self.mesh.faces].all(axis=1)
        if isinstance(self.fit.problem.origins, int) and (rank[self.mesh.faces[visible]] < 0.95).any():
            faces = Triangulation(self.mesh.vertices[:, 0], self.mesh.vertices[:, 1], self.mesh.faces[visible])
            ax.tricontour(faces, rank, levels=[0.95], colors=_ORIGIN)
        ax.plot(
            *origins[_in_sight(picture, origins * [1, 1, side]), :2].T, "*", color=_ORIGIN, mec="white", ms=12, mew=0.6
        )


def _in_sight(picture: Map, points: Floats) -> Bools:
    sheet = sheet_of(picture.surface)
    return in_sight(sheet, from_above(sheet, FIELD_SAMPLES), "z", points)


def _scale(values: Floats, cmap: str | Colormap, log: bool = False) -> ScalarMappable:
    low, high = np.quantile(values[np.isfinite(values)], [0.02, 0.98])
    # A factor of two at least, so that a trifling difference does not look like a pattern.
    middle, half = np.sqrt(abs(low * high)), max(np.sqrt(abs(high / low)), np.sqrt(2)) if log else 0
    return ScalarMappable(LogNorm(middle / half, middle * half) if log else Normalize(low, high), cmap)


def _with_ticks(figure: Figure, write: Any, log: bool = False) -> str:
    bar = figure.axes[-1].yaxis
    low, high = bar.get_view_interval()
    steps = (1, 2, 5) if high > 30 * low else (1, 1.5, 2, 3, 5, 7)
    bar.set_major_locator(LogLocator(subs=steps) if log and high > 3 * low else MaxNLocator(7, steps=[1, 2, 5, 10]))
    bar.set_major_formatter(FuncFormatter(lambda value, _: write(value)))
    bar.set_minor_formatter(NullFormatter())
    return figure_url(figure, "jpeg")


@doing("Drawing the report")
def write_spread_report(
    folder: Path, fit: SpreadFit, scale: TimeScale, checked: Validation | None, words: dict[str, Any]
) -> None:
    """Write report.html. `words` are what the command said: its name, command, dated, findings and arrivals."""
    chart, surface, records = Chart(fit), fit.surface, fit.problem.records
    median, early, late = fit.predictor.quantiles(surface.vertex_points, [0.5, 0.025, 0.975]).T
    finds, durations = records.times[records.found], f" ({scale.unit}s)" * bool(scale.unit)
    last = min(np.nanquantile(median[chart.in_view], 0.98), finds.max() + 1.5 * np.ptp(finds))
    dates = ScalarMappable(Normalize(finds.min(), max(last, finds.max())), colormaps["viridis"].resampled(20))
    factor, length = (
        (1000, "km") if length_unit(surface) and fit.speed >= 500 else (1, length_unit(surface) or "length")
    )
    speed = surface.mean_at_vertices(surface.speed) / factor
    residuals = (fit.residuals if checked is None else checked.residuals)[records.used]
    most = float(np.nanquantile(np.abs(residuals), 0.95)) or 1.0
    maps = {
        "arrival": _with_ticks(chart.draw(median, dates, "date of the first record", records.times), scale.in_words),
        "uncertainty": _with_ticks(
            chart.draw(
                late - early,
                _scale((late - early)[chart.in_view], "magma_r", True),
                f"width of the 95% interval{durations}",
            ),
            "{:g}".format,
            True,
        ),
        "speed": _with_ticks(
            chart.draw(
                speed, _scale(speed[chart.in_view], "YlGn", True), f"{length} for each {scale.unit or 'unit of time'}"
            ),
            "{:g}".format,
            True,
        ),
        "residuals": _with_ticks(
            chart.draw(
                None,
                ScalarMappable(Normalize(-most, most), "RdBu"),
                f"found later than predicted{durations}",
                residuals,
            ),
            "{:g}".format,
        ),
    }
    noise, clock = fit.estimate.noise, fit.estimate.clock
    settings = {
        "Mean delay of detection": f"{noise.delay * clock.unit:.2g}{durations}",
        "Other scatter of a record": f"{noise.scatter * clock.unit:.2g}{durations}",
        "Finds put down to long jumps": f"{noise.jumps:.1%}",
        "meshrange": __version__,
    }
    page = render(
        "spread.html",
        **words,
        **maps,
        notes=fit.warnings,
        held_out=checked is not None,
        has_empty=not records.found.all(),
        habitat=None,
        repairs=fit.problem.surface.repairs,
        settings=settings,
    )
    write_text(folder / "report.html", page)
