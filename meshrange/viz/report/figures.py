"""The report's figures, as data URLs. They are drawn by matplotlib alone, without pyplot."""

from io import BytesIO
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure
from PIL import Image

from meshrange.arrays import Floats
from meshrange.forecasts.forecast import Forecast
from meshrange.io.georeference import length_unit
from meshrange.surface.surface import Surface
from meshrange.viz import plots
from meshrange.viz.drawing import fields
from meshrange.viz.drawing.canvas import AXES
from meshrange.viz.drawing.sheet import sheet_of
from meshrange.viz.layers import BLUE, RED
from meshrange.viz.maps import Map
from meshrange.viz.pages import data_url
from meshrange.viz.subject import MOST_CAUSTICS, OF_A_RUN, Subject

_WIDTH, _DPI, LINEAGES = 10.0, 160, 16
# The steps between bands of colour show the shape of the front.
_BANDS = colormaps["viridis"].resampled(16)


def best_axis(surface: Surface) -> str:
    """The axis for maps to look down: z, unless far more of the surface shows from a side."""
    shown = np.abs(surface.area_vectors).sum(axis=0) * [1, 1, 2]
    return "z" if surface.is_height_field or sheet_of(surface).frame is not None else "xyz"[np.argmax(shown)]


def expansion_from_above(subject: Subject) -> Image.Image:
    """Draw one run as a map, which stands in for the 3D picture where there is no OpenGL."""
    figure, (ax,) = _row(subject.surface, [""])
    subject.draw(_map(subject.surface, ax), OF_A_RUN)
    figure.savefig(encoded := BytesIO(), format="png", dpi=_DPI, bbox_inches="tight", facecolor="white")
    return Image.open(encoded).convert("RGB")


def habitat(surface: Surface) -> str | None:
    """Draw a map of the habitat's speed, or return None if no speed has been set."""
    if "speed" not in surface.metric_arrays:
        return None
    figure, (ax,) = _row(surface, [""], bars=True)
    _map(surface, ax).speed(colorbar=False)
    _bar(figure, [ax], "YlGn", (0, float(surface.speed.max())), "speed", "neither")
    return figure_url(figure, "jpeg")


def arrival(surface: Surface, data: xr.Dataset, forecast: Forecast | None) -> str:
    """Draw maps of the simulated arrival, of the forecast (or else geodesic) arrival, and of their difference."""
    other = "geodesic" if forecast is None else "forecast"
    figure, axes = _row(surface, ["Simulated", other.title(), f"Simulated − {other}"], bars=True)
    simulated = data.arrival.values
    predicted = data.predicted_arrival.values if forecast is None else forecast.arrival(forecast.surface.vertices)
    metres, top, gap = " (m)" if length_unit(surface) else "", fields.high_end(predicted, 1), simulated - predicted
    for ax, values in zip(axes, (simulated, predicted), strict=False):
        _map(surface, ax).field(values, cmap=_BANDS, limits=(0, top), colorbar=False)
    reach = fields.high_end(gap)
    _map(surface, axes[2]).field(gap, cmap="RdBu_r", limits=(-reach, reach), colorbar=False)
    _bar(figure, axes[:2], _BANDS, (0, top), f"arrival{metres}", "neither")
    _bar(figure, axes[2:], "RdBu_r", (-reach, reach), f"early ← difference{metres} → late", "both")
    return figure_url(figure, "jpeg")


def descendants(subject: Subject, data: xr.Dataset, forecast: Forecast | None) -> str:
    """Draw a map of the simulated N_d, beside the forecast's if there is one."""
    maps = {"Simulated": data.descendants.values}
    if forecast is not None:
        maps["Forecast"] = forecast.descendants_around_vertices()
    figure, axes = _row(subject.surface, list(maps), bars=True)
    relative = [_relative(subject, data, values) for values in maps.values()]
    # The forecast sets the scale: a few replicates have peaks that say nothing.
    _paint_descendants(figure, axes, subject.surface, relative, relative[-1])
    return figure_url(figure, "jpeg")


def lineages(subject: Subject, forecast: Forecast | None, sketches: list[Floats]) -> str:
    """Draw one run's fronts and lineages, beside the forecast's fronts and mean lineages (`sketches`) if any."""
    surface, run = subject.surface, subject.run
    steps = np.linspace(0, run.distance, 6)[1:]
    figure, axes = _row(surface, ["Simulated", "Forecast"][: 1 + (forecast is not None)])
    simulated = _map(surface, axes[0]).fronts(run, steps, color=RED, size=0.8).lineages(run, width=0.9)
    if "mean-lineages" in subject.layers:
        simulated.mean_lineages(subject.means, color=BLUE)
    if forecast is not None:
        _map(surface, axes[1]).predicted_fronts(forecast, steps, width=0.8).curves(sketches, color=BLUE)
    return figure_url(figure, "jpeg")


def geodesics(subject: Subject, data: xr.Dataset, descendants: Floats, caustics: bool) -> str:
    """Draw a map of the geodesic N_d, beside one of rays, predicted fronts and, if asked for, caustics."""
    surface, wave = subject.surface, subject.wave
    figure, (left, right) = _row(surface, ["Geodesic $N_d$", "Rays"], bars=True)
    relative = _relative(subject, data, descendants)
    _paint_descendants(figure, [left], surface, [relative], relative)
    rays = _map(surface, right).rays(wave, int(np.clip(70 * np.divide(*_sides(surface)), 12, 60)), width=0.6)
    rays.predicted_fronts(wave, np.linspace(0, subject.distance, 6)[1:], width=0.8)
    if caustics:
        rays.caustics(wave, MOST_CAUSTICS, width=1.0)
    return figure_url(figure, "jpeg")


def diversity(data: xr.Dataset | None, forecast: Forecast | None, control: xr.Dataset | None) -> str:
    """Plot N_surv against distance for an ensemble, a forecast and a flat control, each of which may be None."""
    figure = Figure((_WIDTH, 3.6), layout="constrained")
    axes = figure.subplots(1, 1 + (control is not None), squeeze=False)[0]
    if control is not None:
        plots.plot_diversity(control, axes[0], color="0.45", label="simulated on a plane")
        plots.plot_relative_diversity(control, axes[1], color=BLUE)
    if data is not None:
        plots.plot_diversity(data, axes[0], color=BLUE, label="simulated")
    if forecast is not None:
        plots.plot_diversity(forecast, axes[0], color=RED, label="forecast")
    axes[0].legend(frameon=False)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_xlabel(axes[0].get_xlabel())
    return figure_url(figure, "svg")


def forecast_descendants(forecast: Forecast) -> str:
    """Draw a map of a forecast's N_d, beside one of its mean fronts and lineages."""
    surface, vertices = forecast.surface, forecast.surface.vertices
    figure, (left, right) = _row(surface, ["Descendants", "Mean fronts and lineages"], bars=True)
    values, passing = forecast.descendants(vertices), forecast.arrival(vertices)
    relative = fields.relative_descendants(surface, values, passing, forecast.distance, forecast.start, 0)
    _paint_descendants(figure, [left], surface, [relative], relative)
    fronts = _map(surface, right).predicted_fronts(forecast, np.linspace(0, forecast.distance, 11)[1:], width=0.8)
    fronts.rays(forecast, LINEAGES, width=1.0)
    return figure_url(figure, "jpeg")


def forecast_sectors(forecast: Forecast) -> str:
    """Draw maps of a forecast's arrival and of the width of its sectors."""
    surface, vertices = forecast.surface, forecast.surface.vertices
    figure, (left, right) = _row(surface, ["Arrival", "Width of a sector"], bars=True)
    passing, density = forecast.arrival(vertices), forecast.sector_density(vertices)
    metres, top = " (m)" if length_unit(surface) else "", fields.high_end(passing, 1)
    _map(surface, left).field(passing, cmap=_BANDS, limits=(0, top), colorbar=False)
    _bar(figure, [left], _BANDS, (0, top), f"arrival{metres}", "neither")
    width = np.divide(
        1, density, out=np.full(len(density), np.nan), where=(density > 0) & (passing <= forecast.distance)
    )
    limits = 0.0, fields.high_end(width, 0.8)
    _map(surface, right).field(width, cmap="cividis", limits=limits, colorbar=False)
    _bar(figure, [right], "cividis", limits, f"front for each genotype{metres}", "max")
    return figure_url(figure, "jpeg")


def _relative(subject: Subject, data: xr.Dataset, values: Floats) -> Floats:
    arrival = data.predicted_arrival.values
    return fields.relative_descendants(
        subject.surface, values, arrival, subject.distance, subject.start, subject.smoothing
    )


def _paint_descendants(figure: Figure, axes: list[Axes], surface: Surface, maps: list[Floats], scale: Floats) -> None:
    limits = 0.0, max(fields.high_end(scale), 2.0)
    for ax, values in zip(axes, maps, strict=True):
        _map(surface, ax).field(values, cmap="magma", limits=limits, colorbar=False)
    _bar(figure, axes, "magma", limits, "$N_d$ ÷ its mean", "max")


def _row(surface: Surface, titles: list[str], bars: bool = False) -> tuple[Figure, list[Axes]]:
    """Axes side by side, placed by hand: a layout engine would draw every image twice."""
    width, length = _sides(surface)
    height = float(np.clip(_WIDTH / (1.04 * len(titles)) * length / width, 0.8, 6.5))
    below, above = 0.75 if bars else 0.05, 0.35
    total = below + height + above
    figure = Figure((_WIDTH, total))
    margins = {"left": 0.005, "right": 0.995, "bottom": below / total, "top": 1 - above / total, "wspace": 0.04}
    axes = list(figure.subplots(1, len(titles), squeeze=False, gridspec_kw=margins)[0])
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(title, fontsize=11)
    return figure, axes


def _sides(surface: Surface) -> tuple[float, float]:
    width, length, _ = np.maximum(np.diff(sheet_of(surface).mesh.bounds, axis=0)[0], 1e-3 * surface.diagonal)[
        AXES[best_axis(surface)]
    ]
    return width, length


def _map(surface: Surface, ax: Axes) -> Map:
    ax.set_axis_off()
    return Map(surface, ax, axis=best_axis(surface))


def _bar(
    figure: Figure, under: list[Axes], cmap: str | Colormap, limits: tuple[float, float], label: str, extend: str
) -> None:
    west, east = under[0].get_position(original=True).x0, under[-1].get_position(original=True).x1
    width, inch = min(0.85 * (east - west), 0.45), 1 / figure.get_figheight()
    axes = figure.add_axes(((west + east - width) / 2, 0.5 * inch, width, 0.13 * inch))
    figure.colorbar(
        ScalarMappable(Normalize(*limits), cmap), axes, orientation="horizontal", label=label, extend=extend
    )


def figure_url(figure: Figure, kind: str) -> str:
    """Encode a figure as a data URL, in the format `kind`."""
    options: dict[str, Any] = {"pil_kwargs": {"quality": 90, "subsampling": 0}} if kind == "jpeg" else {}
    figure.savefig(encoded := BytesIO(), format=kind, dpi=_DPI, facecolor="white", **options)
    return data_url("image/svg+xml" if kind == "svg" else f"image/{kind}", encoded.getvalue())
