"""Pictures of named sites: the paths between them, and the fit of an origin to their dates."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from meshrange.arrays import Floats
from meshrange.inference.origin import OriginFit
from meshrange.io.georeference import length_unit
from meshrange.io.tables.times.scale import TimeScale
from meshrange.surface.surface import Surface
from meshrange.viz.drawing.canvas import AXES
from meshrange.viz.drawing.sheet import sheet_of
from meshrange.viz.layers import BLUE, RED
from meshrange.viz.maps import Map
from meshrange.viz.report.figures import best_axis

_MOST_NAMES = 40


def draw_paths(surface: Surface, places: Floats, names: list[str], paths: list[Floats], path: Path) -> None:
    """Save to `path` a map of the sites at `places` and the `paths` between them, with names if there are few."""
    picture = Map(surface, Figure((8, 7)).subplots(), axis=(axis := best_axis(surface)))
    if "speed" in surface.metric_arrays:
        picture.speed()
    picture.curves(paths, color=BLUE, width=1.2 if len(paths) < 50 else 0.4).points(places, color=RED, size=5)
    if len(names) <= _MOST_NAMES:
        for name, at in zip(names, sheet_of(surface).shown(places)[:, AXES[axis][:2]], strict=True):
            picture.ax.annotate(name[:40], at, (4, 4), textcoords="offset points", fontsize=9, parse_math=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the table has the names that the font lacks
        picture.save(path, dpi=160)


def draw_fit(
    surface: Surface,
    fit: OriginFit,
    places: Floats,
    distances: Floats,
    times: Floats,
    scale: TimeScale,
    label: str,
    path: Path,
) -> None:
    """Save to `path` a map of a fitted origin, beside a plot of the sites' times against their distances from it.

    Times are shown as `scale` states them, on an axis named `label`.
    """
    figure = Figure((12, 4.8), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[1.5, 1])
    picture = Map(surface, left, axis=best_axis(surface))
    if len(fit.score) == len(surface.vertices):
        picture.field(
            fit.score, "correlation of times with distance from here", limits=(0, fit.correlation), cmap="YlOrBr"
        )
    picture.points(places, color="black", size=2, name="sites").points(fit.origin, color=BLUE, size=8, name="origin")
    left.legend(loc="upper right")
    left.set_axis_off()
    ends, sign = np.array([0, distances.max()]), scale.sign
    right.plot(distances, sign * times, "o", color="black", ms=2.5)
    right.plot(ends, sign * (fit.start_time + ends / fit.speed), color=RED)
    if scale.calendar or scale.era == "AD":
        right.yaxis.set_major_formatter(lambda time, _: scale.in_words(time))
    right.set_xlabel("distance from the origin" + " (m)" * bool(length_unit(surface)))
    right.set_ylabel(label[:60], parse_math=False)
    right.spines[["top", "right"]].set_visible(False)
    picture.save(path, dpi=130)
