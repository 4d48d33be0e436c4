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

from meshrange.geodesics.wavefront import Wavefront
from meshrange.surface.surface import Surface
from meshrange.viz import plots
from meshrange.viz.drawing import fields
from meshrange.viz.drawing.canvas import AXES
from meshrange.viz.layers import BLUE, RED
from meshrange.viz.maps import Map
from meshrange.viz.pages import data_url
from meshrange.viz.subject import MOST_CAUSTICS, OF_A_RUN, Subject

_WIDTH, _DPI = 10.0, 160
# The steps between bands of colour show the shape of the front.
_BANDS = colormaps["viridis"].resampled(16)


def best_axis(surface: Surface) -> str:
    """The axis for maps to look down: z, unless far more of the surface shows from a side."""
    shown = np.abs(surface.area_vectors).sum(axis=0) * [1, 1, 2]
    return "z" if surface.is_height_field else "xyz"[np.argmax(shown)]


def expansion_from_above(subject: Subject) -> Image.Image:
    figure, (ax,) = _row(subject.surface, [""])
    subject.draw(_map(subject.surface, ax), OF_A_RUN)
    figure.savefig(encoded := BytesIO(), format="png", dpi=_DPI, bbox_inches="tight", facecolor="white")
    return Image.open(encoded).convert("RGB")


def arrival(surface: Surface, data: xr.Dataset) -> str:
    figure, axes = _row(surface, ["Simulated", "Predicted", "Simulated − predicted"], bars=True)
    simulated, predicted = data.arrival.values, data.predicted_arrival.values
    metres, top, gap = " (m)" if surface.crs else "", fields.high_end(predicted, 1), simulated - predicted
    for ax, values in zip(axes, (simulated, predicted), strict=False):
        _map(surface, ax).field(values, cmap=_BANDS, limits=(0, top), colorbar=False)
    reach = fields.high_end(gap)
    _map(surface, axes[2]).field(gap, cmap="RdBu_r", limits=(-reach, reach), colorbar=False)
    _bar(figure, axes[:2], _BANDS, (0, top), f"arrival{metres}", "neither")
    _bar(figure, axes[2:], "RdBu_r", (-reach, reach), f"early ← difference{metres} → late", "both")
    return _url(figure, "jpeg")


def descendants(subject: Subject, data: xr.Dataset) -> str:
    surface, wave, distance = subject.surface, subject.wave, subject.distance
    figure, axes = _row(surface, ["Simulated", "Predicted"], bars=True)
    both = [
        fields.relative_descendants(
            surface, values, data.predicted_arrival.values, distance, wave.start, subject.smoothing
        )
        for values in (data.descendants.values, wave.descendants(surface.vertices, distance))
    ]
    limits = 0.0, max(fields.high_end(np.concatenate(both)), 2.0)
    for ax, values in zip(axes, both, strict=True):
        _map(surface, ax).field(values, cmap="magma", limits=limits, colorbar=False)
    _bar(figure, axes, "magma", limits, "$N_d$ ÷ its mean", "max")
    return _url(figure, "jpeg")


def lineages(subject: Subject) -> str:
    surface, run, wave = subject.surface, subject.run, subject.wave
    steps = np.linspace(0, run.distance, 6)[1:]
    figure, (left, right) = _row(surface, ["Simulated", "Predicted"])
    simulated = _map(surface, left).fronts(run, steps, color=RED, size=0.8).lineages(run, width=0.9)
    if "mean-lineages" in subject.layers:
        simulated.mean_lineages(subject.means, color=BLUE)
    rays = int(np.clip(70 * np.divide(*_sides(surface)), 12, 60))
    predicted = _map(surface, right).rays(wave, rays, width=0.6).predicted_fronts(wave, steps, width=0.8)
    predicted.caustics(wave, MOST_CAUSTICS, width=1.0)
    return _url(figure, "jpeg")


def diversity(data: xr.Dataset, wave: Wavefront, control: xr.Dataset | None) -> str:
    figure = Figure((_WIDTH, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    if control is not None:
        plots.plot_diversity(control, left, color="0.45", label="a plane")
        plots.plot_relative_diversity(control, right, color=BLUE, label="simulated: genotypes ÷ those on a plane")
    plots.plot_diversity(data, left, color=BLUE, label="this surface")
    label = r"predicted: $f_\mathrm{surv}$"
    plots.plot_surviving_fraction(wave, float(data.attrs["final_distance"]), right, color=RED, label=label)
    right.set(xlabel=left.get_xlabel(), ylim=(0, max(right.get_ylim()[1], 1.05)))
    for ax in (left, right):
        ax.spines[["top", "right"]].set_visible(False)
        if control is not None:
            ax.legend(frameon=False)
            right.set_ylabel("share that survives")
    return _url(figure, "svg")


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
    width, length, _ = np.maximum(np.diff(surface.bounds, axis=0)[0], 1e-3 * surface.diagonal)[AXES[best_axis(surface)]]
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


def _url(figure: Figure, kind: str) -> str:
    options: dict[str, Any] = {"pil_kwargs": {"quality": 90, "subsampling": 0}} if kind == "jpeg" else {}
    figure.savefig(encoded := BytesIO(), format=kind, dpi=_DPI, facecolor="white", **options)
    return data_url("image/svg+xml" if kind == "svg" else f"image/{kind}", encoded.getvalue())
