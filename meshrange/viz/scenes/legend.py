"""The colour bar of a saved scene, set by matplotlib."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from meshrange.viz.drawing.marks import ColourBar

# The share of a picture's width that is kept for the bar.
BAR_SHARE = 0.14
_INCHES = 1.05


def bar_image(bar: ColourBar, width: int, height: int) -> Image.Image:
    """An upright bar with its numbers and label, on a transparent ground of that many pixels."""
    dpi = max(width / _INCHES, 20)
    figure = Figure(((width + 0.01) / dpi, (height + 0.01) / dpi), dpi, facecolor="none")
    length = min(0.8, 3.2 * width / height)
    axes = figure.add_axes((0.08, (1 - length) / 2, 0.13, length))
    figure.colorbar(bar.scale, cax=axes, label=bar.label, extend=bar.extend)
    axes.ticklabel_format(axis="y", scilimits=(-2, 5))
    axes.yaxis.set_offset_position("left")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    return Image.fromarray(np.asarray(canvas.buffer_rgba()))  # type: ignore[no-untyped-call]
