"""A surface from above, drawn by matplotlib alone."""

from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.io.georeference import length_unit
from meshrange.surface.surface import Surface
from meshrange.viz.drawing.canvas import AXES, Canvas, from_above, in_sight
from meshrange.viz.drawing.light import brightness
from meshrange.viz.drawing.marks import ColourBar, Mark, Paint, Pixels, Strokes, coat, samples_for
from meshrange.viz.drawing.sheet import unit
from meshrange.viz.layers import Layers
from meshrange.viz.output import PathLike, axes_or_new, new_file


class Map(Layers):
    """The surface as seen down the z axis, in its own x and y. It needs no OpenGL.

    A region of the globe is seen from above its middle, with north up.

    Curves and dots stay vectors in PDF and SVG, and carry labels for `ax.legend()`.

    Args:
        surface: Any surface. If it overhangs or is closed, its upper side shows.
        ax: The axes to draw on. None makes a figure.
        axis: Another axis to look down, "x" or "y", for a surface that stands upright.
        shading: Whether to shade the relief. Fields are never shaded, so that their colours can be read.

    Attributes:
        ax: The axes.
    """

    def __init__(self, surface: Surface, ax: Axes | None = None, *, axis: str = "z", shading: bool = True) -> None:
        super().__init__(surface)
        self._axis, self._axes = axis, AXES[checks.one_of("axis", axis, AXES)]
        self.ax, self._shading = axes_or_new(ax), shading
        self._paints: list[Paint] = []
        (west, south, _), (east, north, _) = self._sheet.mesh.bounds[:, self._axes]
        sliver = 1e-3 * surface.diagonal  # an upright sheet has no width from above
        extent = west, max(east, west + sliver), south, max(north, south + sliver)
        self._image = self.ax.imshow(self._pixels(), origin="lower", extent=extent, interpolation_stage="rgba")
        across, up, _ = ("xyz"[i] + " (m)" * bool(length_unit(surface)) for i in self._axes)
        self.ax.set(xlabel=across, ylabel=up, xlim=extent[:2], ylim=extent[2:])

    def save(self, path: PathLike, *, overwrite: bool = False, **options: Any) -> Self:
        """Write the whole figure as PNG, JPEG, PDF or SVG. `options` go to matplotlib's `savefig`."""
        figure = self.ax.get_figure(root=True)
        assert figure is not None
        with new_file(path, (".png", ".jpg", ".jpeg", ".pdf", ".svg"), overwrite) as scratch:
            figure.savefig(scratch, **{"dpi": 300, "bbox_inches": "tight", **options})
        return self

    @property
    def _canvas(self) -> Canvas:
        return from_above(self._sheet, samples_for(self._paints), self._axis)

    def _add(self, mark: Mark) -> None:
        if isinstance(mark, Strokes):
            self._draw(mark)
            return
        self._paints.append(mark)
        self._image.set_data(self._pixels())
        if mark.bar is not None:
            self._colour_bar(mark.bar)

    def _pixels(self) -> Pixels:
        canvas = self._canvas
        colours = coat(canvas, self._paints)
        if self._shading and not any(paint.is_field for paint in self._paints):
            colours[:, :3] = np.minimum(colours[:, :3] * self._sheet.shades.get(canvas, self._shade), 255)
        return np.append(colours.view(np.uint32), np.uint32(0))[canvas.index][..., None].view(np.uint8)

    def _shade(self) -> Floats:
        sheet = self._sheet
        normals = unit(sheet.corner_normals * [sheet.relief, sheet.relief, 1])[..., self._axes]
        light = brightness(normals * np.copysign(1, sheet.mesh.normals[:, None, self._axes[2:]]), sheet.height_field)
        return self._canvas.blend(light[..., None]).astype(np.float32)

    def _colour_bar(self, bar: ColourBar) -> None:
        beside = self.ax.inset_axes((1.03, 0.0, 0.04, 1.0))
        self.ax.figure.colorbar(bar.scale, cax=beside, label=bar.label, extend=bar.extend)

    def _draw(self, strokes: Strokes) -> None:
        points = strokes.points[..., self._axes]
        points = points[in_sight(self._sheet, self._canvas, self._axis, points.mean(axis=1)), :, :2]
        fresh = all(line.get_label() != strokes.name for line in self.ax.lines)
        style: dict[str, Any] = {"color": strokes.colour, "label": strokes.name if fresh else None}
        if strokes.are_dots:
            self.ax.plot(*points[:, 0].T, "o", markersize=strokes.width, markeredgewidth=0, **style)
            return
        # One line, with NaN wherever a segment does not go on from the one before.
        path = np.concatenate([np.full_like(points[:, :1], np.nan), points], axis=1)
        keep = np.ones(path.shape[:2], bool)
        keep[1:, :2] = np.abs(points[1:, 0] - points[:-1, 1]).max(axis=1, keepdims=True) > 1e-9 * self.surface.diagonal
        self.ax.plot(*path[keep].T, "-", linewidth=strokes.width, solid_capstyle="round", **style)
