"""Plots of an ensemble's statistics. Each draws on `ax`, or on a new figure, and returns the axes."""

import json
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.ensembles.samples import sample_pairs
from meshrange.errors import InputError
from meshrange.forecasts.forecast import Forecast
from meshrange.results.provenance import check_format, genetics_of, is_forecast, surface_of
from meshrange.viz.drawing.sectors import strain_colours
from meshrange.viz.layers import Wave, geodesics_of
from meshrange.viz.output import axes_or_new

_LABELS = {
    "genotypes": r"surviving genotypes, $N_\mathrm{surv}$",
    "heterozygosity": "heterozygosity of the front",
    "roughness": "roughness of the front",
    "pieces": "pieces of the front",
    "time": "time",
    "front_fitness": "mean fitness of the front",
    "strain_share": "share of the front",
}


def plot_diversity(data: xr.Dataset | Forecast, ax: Axes | None = None, **style: Any) -> Axes:
    """Mean N_surv against distance on logarithmic axes, in a band of ±2 standard errors.

    Args:
        data: What `ensemble` or `forecast` returned; or what `relative_diversity` did, for the curve of its plane.
        ax: The axes to draw on.
        **style: For matplotlib's `plot`, such as `color` and `label`.
    """
    if isinstance(data, Forecast):
        distance, label = np.geomspace(0.01, 1, 100) * data.distance, "distance (m)" if data.surface.crs else "distance"
        mean: Floats = data.genotypes(distance)
        error: Floats = np.zeros(len(distance))
    else:
        if isinstance(data, xr.Dataset) and "plane" in data:
            mean, error = data.plane.values, data.plane_se.values
        else:
            check_format(data, forecast=True)
            mean = data["genotypes" if is_forecast(data) else "genotypes_mean"].values
            error = 0 * mean if is_forecast(data) else data.genotypes_se.values
        distance, label = data.distance.values, _distance_label(data)
    shown = (distance > 0) & (mean > 0)
    ax = _banded(ax, distance[shown], mean[shown], error[shown], style)
    ax.set(xscale="log", yscale="log", xlabel=label, ylabel=_LABELS["genotypes"])
    return ax


def plot_statistic(data: xr.Dataset, name: str, ax: Axes | None = None, **style: Any) -> Axes:
    """Plot the mean of a statistic against distance, ±2 standard errors.

    Args:
        data: What `ensemble` returned.
        name: "genotypes", "heterozygosity", "roughness", "pieces", "time" or, where the result has them,
            "front_fitness" and "strain_share". Or "fst", for each pair of sampled places against the geodesic
            distance between them.
        ax: The axes to draw on.
        **style: For matplotlib's `plot`.
    """
    check_format(data)
    if checks.one_of("name", name, [one for one in (*_LABELS, "fst") if one in data]) == "fst":
        return _plot_fst(data, axes_or_new(ax), style)
    label, mean, error = _LABELS[name], data[f"{name}_mean"].values, data[f"{name}_se"].values
    if name == "strain_share":
        ax, colours = axes_or_new(ax), strain_colours(len(mean)) / 255
        for number, strain in enumerate(genetics_of(data).strains):
            named = {"label": f"strain {number}, fitness {strain.fitness:g}", "color": colours[number], **style}
            _banded(ax, data.distance.values, mean[number], error[number], named)
        ax.legend(frameon=False)
    else:
        ax = _banded(ax, data.distance.values, mean, error, style)
    ax.set(xlabel=_distance_label(data), ylabel=label)
    return ax


def _plot_fst(data: xr.Dataset, ax: Axes, style: dict[str, Any]) -> Axes:
    pairs = sample_pairs(surface_of(data), data)
    shown = np.isfinite(pairs["distance"])
    few = shown.sum() < 200
    style = {"marker": "o", "linestyle": "", "markersize": 4 if few else 2, "alpha": 1 if few else 0.4, **style}
    ax.errorbar(pairs["distance"][shown], pairs["fst"][shown], 2 * pairs["fst_se"][shown], elinewidth=0.5, **style)
    ax.set(xlabel=f"geodesic {_distance_label(data)}", ylabel=r"$F_\mathrm{ST}$", xlim=(0, None))
    return ax


def plot_relative_diversity(control: xr.Dataset, ax: Axes | None = None, **style: Any) -> Axes:
    """Plot N_surv ÷ N_surv on a plane against distance, ±2 standard errors, from `relative_diversity`."""
    if not isinstance(control, xr.Dataset) or "ratio" not in control:
        raise InputError("This plot needs a flat control. Give it what relative_diversity(data) returns.")
    ax = _banded(ax, control.distance.values, control.ratio.values, control.ratio_se.values, style)
    ax.axhline(1, color="0.6", linewidth=0.6, zorder=0)
    ax.set(xlabel="distance", ylabel=r"$N_\mathrm{surv}$ ÷ $N_\mathrm{surv}$ on a plane")
    return ax


def plot_surviving_fraction(wave: Wave, distance: float, ax: Axes | None = None, **style: Any) -> Axes:
    """Plot the predicted f_surv, the share of the start whose rays have not ended, up to `distance`.

    For a forecast, it is that of the underlying geodesic wavefront.
    """
    wave = geodesics_of(wave)
    if not hasattr(wave, "surviving_fraction"):
        raise InputError(f"Expected a wave, not {wave!r:.60}. Make one with wavefront(surface).")
    distances = np.linspace(0, checks.positive("distance", distance), 400)
    ax = axes_or_new(ax)
    ax.plot(distances, wave.surviving_fraction(distances), **style)
    ax.set(xlabel="distance", ylabel=r"surviving share of the start, $f_\mathrm{surv}$")
    return ax


def plot_survival(data: xr.Dataset, ax: Axes | None = None, **style: Any) -> Axes:
    """The chance that a founder has descendants at the final front, along the start, ±2 standard errors."""
    check_format(data)
    along = (np.arange(data.sizes["stretch"]) + 0.5) / data.sizes["stretch"]
    style = {"marker": "o" if len(along) < 10 else "", **style}
    mean, error = data.survival.values, data.survival_se.values
    if "stretch_start" in data:  # the line breaks between one start and the next
        gaps = np.flatnonzero(np.diff(data.stretch_start.values)) + 1
        along, mean, error = (np.insert(values, gaps, np.nan) for values in (along, mean, error))
        style = {**style, "marker": style["marker"] or "."}
    ax = _banded(ax, along, mean, error, style)
    ax.set(xlabel="share of the way along the start", ylabel="a founder's chance of survival", xlim=(0, 1))
    return ax


def _banded(ax: Axes | None, x: Floats, mean: Floats, error: Floats, style: dict[str, Any]) -> Axes:
    ax = axes_or_new(ax)
    (line,) = ax.plot(x, mean, **style)
    ax.fill_between(x, np.maximum(mean - 2 * error, 0), mean + 2 * error, color=line.get_color(), alpha=0.2, lw=0)
    return ax


def _distance_label(data: xr.Dataset) -> str:
    return "distance (m)" if json.loads(data.attrs.get("surface", "{}")).get("crs") else "distance"
