"""Our version of each of the paper's result figures, under the paper's numbers and letters."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import meshrange as mr
from meshrange.arrays import Floats
from meshrange.studies.estimates import jackknife
from meshrange.studies.paper.runs import Runs, exact_cone
from meshrange.studies.paper.settings import CENTER, EXPERIMENTS, HEIGHTS, RADIUS, cone_name
from meshrange.viz import Map, Scene, has_opengl
from meshrange.viz.layers import BLUE, Layers

CONE, TALL = "uniform", cone_name(3)
_MODELS = {"particles": "particles", CONE: "uniform lattice", "projected": "the paper's lattice"}
_COLOURS = ["#0072b2", "#009e73", "#e69f00", "#cc3311"]
_FORECAST = "#e69f00"
_SINCE_RIM = "distance since meeting the rim"


def gaussian_bump(runs: Runs) -> Figure:
    """Draw Figure 1: sectors and lineages of the particle model on the Gaussian bump."""
    run, figure = runs.single("gaussian"), Figure((12, 4.9), layout="constrained")
    axes = figure.subplot_mosaic("BBcdef;BBghij")
    _in_relief(runs, axes["B"], "gaussian", "B  particles on the Gaussian bump", lambda picture: picture.sectors(run))
    for step, (upper, lower) in enumerate(zip("cdef", "ghij", strict=True), 1):
        distance = step * run.distance / 4
        _map(runs, axes[upper], "gaussian", "C  genotypes" * (step == 1)).sectors(run, distance)
        below = _map(runs, axes[lower], "gaussian", "D  lineages" * (step == 1))
        below.fronts(run, [distance]).lineages(run, distance, width=0.6)
        axes[lower].set_xlabel(f"distance {distance:g}")
    return figure


def geodesics(runs: Runs) -> Figure:
    """Draw Figure 2: geodesics over the cone, and the mean lineages of each model beside them."""
    figure = Figure((11, 7.6), layout="constrained")
    axes, wave = iter(figure.subplots(2, 3).flat), mr.wavefront(runs.surface(CONE))

    def optics(picture: Layers) -> Layers:
        return picture.predicted_fronts(wave, np.arange(1, 14) * 80).rays(wave, 50).caustics(wave)

    _in_relief(runs, next(axes), CONE, "B  geodesics, fronts and caustic", optics)
    for name, label in _MODELS.items():
        table = runs.lineages(name)
        for front in table.front.values:
            ax, one = next(axes), table.sel(front=front)
            picture = _map(
                runs, ax, name, f"{'D' if EXPERIMENTS[name].lattice else 'C'}  {label}, from {front:g}", shading=False
            )
            picture.predicted_fronts(exact_cone(name).wavefront(), [front])  # type: ignore[arg-type]
            picture.curves(one.geodesic.values, color=BLUE, name="geodesics").mean_lineages(one["mean"], size=2)
            if "forecast" in one:
                picture.curves(one.forecast.values, color=_FORECAST, width=0.9, name="forecast")
                legend = ax.get_legend_handles_labels()
            _close_up(ax, name, front)
    figure.legend(*legend, loc="outside lower center", ncols=4, frameon=False, markerscale=2)
    return figure


def single_lineages(runs: Runs) -> Figure:
    """Draw the appendix figure: single lineages around their means and geodesics."""
    figure = Figure((11, 3.9), layout="constrained")
    panels = [("A", "particles", -1, [0, 2, 5, 7]), ("B", CONE, 0, [0, 2, 5, 7]), ("C", CONE, 0, [4])]
    for ax, (letter, name, front, offsets) in zip(figure.subplots(1, 3), panels, strict=True):
        table = runs.lineages(name).isel(front=front)
        picture = _map(
            runs, ax, name, f"{letter}  {_MODELS[name]}{', by the caustic' * (len(offsets) == 1)}", shading=False
        )
        for offset, colour in zip(offsets, _COLOURS, strict=False):
            picture.curves(table.single.values[:, offset], color=(colour, 0.35), width=0.5)
        for offset, colour in zip(offsets, _COLOURS, strict=False):
            picture.curves([table.geodesic.values[offset]]).mean_lineages(table["mean"][offset], color=colour, size=3)
        _close_up(ax, name, float(table.front))
    return figure


def diversity(runs: Runs) -> Figure:
    """Draw Figure 3: surviving genotypes and surviving geodesics against distance, for cones of each height."""
    figure = Figure((12, 4.4), layout="constrained")
    axes, rim = figure.subplot_mosaic("AlC;AtC", width_ratios=[2.2, 1, 2]), CENTER[1] - RADIUS
    curves = {cone_name(h): (f"H/R = {h:g}", colour) for h, colour in zip(HEIGHTS, _COLOURS, strict=True)}
    plane, plane_se = _mean_genotypes(runs.counts("plane"))
    for name, (label, colour) in {**curves, "disc": ("disc", "black")}.items():
        mean, error = _mean_genotypes(table := runs.counts(name))
        ratio, travelled = mean / plane, table.distance.values - rim
        band = 2 * np.hypot(error, ratio * plane_se) / plane
        axes["A"].plot(travelled, ratio, color=colour, label=label)
        axes["A"].fill_between(travelled, ratio - band, ratio + band, color=colour, alpha=0.15, lw=0)
        expected = runs.forecast_genotypes(name) / runs.forecast_genotypes("plane")
        axes["A"].plot(travelled, expected, "--", color=colour, lw=0.9, label="forecast" if name == "disc" else None)
    axes["A"].axhline(1, color="0.6", lw=0.6)
    axes["A"].set(xlabel=_SINCE_RIM, ylabel=r"$N_\mathrm{surv}$ ÷ that on a plane", xlim=(-100, travelled[-1]))
    axes["A"].set_title("A  diversity, ± 2 standard errors", loc="left", size=10)
    axes["A"].legend(frameon=False, loc="upper right", fontsize=9)

    for key, name in (("l", cone_name(1)), ("t", TALL)):
        # Shortly before the front on the tall cone reaches the apex.
        run, distance = runs.single(name), 680
        picture = _map(runs, axes[key], name, curves[name][0])
        picture.sectors(run, distance).fronts(run, [distance], color="black", size=1.2)
        axes[key].set(xlim=(250, 750), ylim=(230, 730))

    for name, (_, colour) in curves.items():
        table = runs.surviving(name)
        axes["C"].plot(table.distance - rim, table.exact, color=colour, label="exact" if name == TALL else None)
        dots = table.distance[::4] - rim, table.mesh[::4]
        axes["C"].plot(*dots, "o", color=colour, ms=3.5, mfc="none", label="mesh" if name == TALL else None)
    axes["C"].axhline(0.7, color="0.6", lw=0.6)
    axes["C"].set(xlabel=_SINCE_RIM, ylabel=r"$f_\mathrm{surv}$", xlim=(0, travelled[-1]))
    axes["C"].set_title("C  surviving geodesics", loc="left", size=10)
    axes["C"].legend(frameon=False)
    return figure


def descendants(runs: Runs) -> Figure:
    """Draw Figure 4: maps and a profile of N_d, as simulated, as forecast and as geodesics predict it."""
    figure, table = Figure((13, 3.5), layout="constrained"), runs.descendants(CONE)
    *maps, profile = figure.subplots(1, 4, width_ratios=[1, 1, 1, 1.3])
    label, blurs = "$N_d$ ÷ its mean", {"simulated": 5 * runs.size.spacing, "forecast": 0, "predicted": 0}
    titles = {"simulated": "simulated", "forecast": "forecast", "predicted": "geodesics"}
    for ax, letter, (name, blur) in zip(maps, ("A  ", "", "B  "), blurs.items(), strict=True):
        picture = _map(runs, ax, CONE, letter + titles[name], rim="#33dd77")
        picture.field(table[name].values, label, cmap="magma", limits=(0, 3), smoothing=blur, colorbar=ax is maps[-1])
        ax.set_ylim(0, EXPERIMENTS[CONE].distance)

    x, y, _ = table.position.values.T
    beside, edges = np.abs(y - CENTER[1]) < RADIUS / 5, np.linspace(0, EXPERIMENTS[CONE].width, 34)
    areas = runs.surface(CONE).vertex_areas[beside]
    for name, colour in zip(blurs, ("black", _FORECAST, BLUE), strict=True):
        totals = np.histogram(x[beside], edges, weights=areas * table[name].values[beside])[0]
        profile.stairs(
            totals / np.histogram(x[beside], edges, weights=areas)[0], edges, color=colour, label=titles[name]
        )
    profile.axvspan(CENTER[0] - RADIUS, CENTER[0] + RADIUS, color="0.92", zorder=0)
    profile.set(xlabel="x", xlim=edges[[0, -1]])
    profile.set_title("across the middle of the cone", loc="left", size=10)
    profile.legend(frameon=False)
    return figure


def six_cones(runs: Runs) -> Figure:
    """Draw Figure 5: sectors, fronts and lineages of two expansions over six cones."""
    figure = Figure((9, 5.6), layout="constrained")
    for number, ax in enumerate(figure.subplots(1, 2)):
        run = runs.single("six-cones", number)
        _map(runs, ax, "six-cones", "").sectors(run).fronts(run, 6).lineages(run)
    return figure


FIGURES = {
    "figure-1": gaussian_bump,
    "figure-2": geodesics,
    "figure-3": diversity,
    "figure-4": descendants,
    "figure-5": six_cones,
    "figure-appendix": single_lineages,
}


def _map(runs: Runs, ax: Axes, name: str, title: str, rim: str = "0.25", shading: bool = True) -> Map:
    picture, turn = Map(runs.surface(name), ax, shading=shading), np.linspace(0, 2 * np.pi, 100)
    for cone in EXPERIMENTS[name].cones:
        ax.plot(*(cone.center + cone.radius * np.c_[np.cos(turn), np.sin(turn)]).T, color=rim, lw=0.7)
        ax.plot(*cone.center, ".", color=rim, ms=3)
    ax.set(xticks=[], yticks=[], xlabel="", ylabel="")
    ax.set_title(title, loc="left", size=10)
    return picture


def _in_relief(runs: Runs, ax: Axes, name: str, title: str, draw: Callable[[Layers], Layers]) -> None:
    """Draw an oblique 3D view on `ax` or, without OpenGL, a map."""
    if not has_opengl():
        draw(_map(runs, ax, name, title))
        return
    draw(scene := Scene(runs.surface(name), (20, 48)))
    ax.imshow(scene.image(5 * runs.size.dpi))
    ax.set_axis_off()
    ax.set_title(title, loc="left", size=10)


def _close_up(ax: Axes, name: str, front: float) -> None:
    half = min(max(0.53 * front, 1.6 * EXPERIMENTS[name].cones[0].radius), EXPERIMENTS[name].width / 2)
    ax.set(xlim=(CENTER[0] - half, CENTER[0] + half), ylim=(0, min(2 * half, EXPERIMENTS[name].distance + 100)))


def _mean_genotypes(table: xr.Dataset) -> tuple[Floats, Floats]:
    return jackknife(lambda mean: mean, table.genotypes.values.astype(float), table.batch.values)
