"""Pictures: scenes in 3D, maps, movies and plots. PyVista is loaded only when a scene is rendered."""

from meshrange.opengl import has_opengl
from meshrange.viz.maps import Map
from meshrange.viz.plots import (
    plot_diversity,
    plot_relative_diversity,
    plot_statistic,
    plot_survival,
    plot_surviving_fraction,
)
from meshrange.viz.scenes.movies import movie
from meshrange.viz.scenes.scene import Scene

__all__ = [
    "Map",
    "Scene",
    "has_opengl",
    "movie",
    "plot_diversity",
    "plot_relative_diversity",
    "plot_statistic",
    "plot_survival",
    "plot_surviving_fraction",
]
