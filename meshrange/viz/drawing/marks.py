"""What layers are made of, whatever draws them: paint on the surface, and strokes and dots above it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from matplotlib.cm import ScalarMappable
from numpy.typing import NDArray

from meshrange.arrays import Floats
from meshrange.viz.drawing.canvas import Canvas

Pixels: TypeAlias = NDArray[np.uint8]
Colour: TypeAlias = tuple[float, float, float, float]

GROUND = np.array([216, 213, 206, 255], np.uint8)
INK = "#1d2126"
FIELD_SAMPLES = 700_000


class ColourBar(NamedTuple):
    """`extend` says at which ends values lie beyond the scale, in matplotlib's words."""

    scale: ScalarMappable
    label: str
    extend: str


class Paint(NamedTuple):
    """A layer of colour on the surface.

    `colours` gives the RGBA colours (samples, 4) for a canvas, which should have about `samples` samples. Each colour
    is either opaque or fully transparent.
    """

    name: str
    colours: Callable[[Canvas], Pixels]
    samples: int
    is_field: bool = False
    bar: ColourBar | None = None


class Strokes(NamedTuple):
    """A layer of lines or dots above the surface.

    `points` are segments (k, 2, 3), none of which crosses the seam, or dots (k, 1, 3). `width` is in points.
    """

    name: str
    points: Floats
    colour: Colour
    width: float

    @property
    def are_dots(self) -> bool:
        return bool(self.points.shape[1] == 1)


Mark: TypeAlias = Paint | Strokes


def samples_for(paints: Sequence[Paint]) -> int:
    """Return how many samples a canvas needs for the finest of these paints."""
    return max((paint.samples for paint in paints), default=FIELD_SAMPLES)


def colour_bar_of(marks: Sequence[Mark]) -> ColourBar | None:
    """Return the colour bar of the topmost paint that has one, or None."""
    return next((mark.bar for mark in reversed(marks) if isinstance(mark, Paint) and mark.bar), None)


def coat(canvas: Canvas, paints: Sequence[Paint]) -> Pixels:
    """Return the RGBA colours (samples, 4) of the bare ground with the paints laid over it, first to last."""
    colours = np.tile(GROUND, (len(canvas.samples.face), 1))
    for paint in paints:
        fresh = paint.colours(canvas)
        np.copyto(colours.view(np.uint32), fresh.view(np.uint32), where=fresh[:, 3:] > 0)
    return colours


def texture(canvas: Canvas, paints: Sequence[Paint]) -> Pixels:
    """Return the colours of `coat` as an image (rows, columns, 4), bottom row first."""
    return coat(canvas, paints).view(np.uint32).ravel()[canvas.filled][..., None].view(np.uint8)
