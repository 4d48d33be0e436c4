"""A surface in three dimensions, drawn by PyVista."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from PIL import Image

from meshrange import checks
from meshrange.errors import InputError
from meshrange.io.georeference import is_globe
from meshrange.opengl import require_opengl
from meshrange.progress import doing
from meshrange.surface.surface import Surface
from meshrange.viz.drawing.marks import ColourBar, Mark, Pixels, colour_bar_of
from meshrange.viz.layers import Layers
from meshrange.viz.output import PathLike, checked_path, new_file
from meshrange.viz.scenes.camera import FRAMES, View, angles, frame
from meshrange.viz.scenes.legend import BAR_SHARE, bar_image
from meshrange.viz.scenes.plotter import new_plotter
from meshrange.viz.scenes.web import scene_page

if TYPE_CHECKING:
    import pyvista as pv

    from meshrange.viz.scenes.actors import Actors

Size = int | tuple[int, int]
SUFFIXES = ".png", ".jpg", ".jpeg", ".html"
# Widths in points are true when the picture's diagonal is printed this many points long.
_DIAGONAL = 800
_LONGEST_SIDE = 8192


class Scene(Layers):
    """A shaded surface and layers on it. Nothing is rendered until it is saved or shown.

    Args:
        surface: Any surface.
        view: "oblique", "top", "side", or (azimuth, elevation) in degrees.
        up: The axis that points up, "z" or "y". None takes z for a height field or a globe, and otherwise y as scans
            do.
        exaggeration: Stretch the picture along that axis.
    """

    def __init__(
        self, surface: Surface, view: View = "oblique", *, up: str | None = None, exaggeration: float = 1.0
    ) -> None:
        super().__init__(surface)
        self._up = checks.one_of(
            "up", "yz"[self._sheet.height_field or is_globe(surface)] if up is None else up, FRAMES
        )
        self._stretch = 1 + (checks.positive("exaggeration", exaggeration) - 1) * FRAMES[self._up][2]
        self._points = self._sheet.mesh.vertices * self._stretch
        self._view, self._camera = view, frame(self._points, view, self._up)
        self._marks: list[Mark] = []

    def plotter(self, plotter: "pv.Plotter | None" = None, **options: Any) -> "pv.Plotter":
        """A PyVista plotter with the scene on it, to add to and show as usual.

        Args:
            plotter: One of your own, whose active subplot is drawn on. None makes one.
            **options: For the `pyvista.Plotter` that is made, such as `off_screen`.
        """
        require_opengl()
        from meshrange.viz.scenes.actors import add_colour_bar

        if plotter is None:
            plotter = new_plotter(**{"window_size": list(self._size(1200)), **options})
        self._put_on(plotter)
        if self._bar is not None:
            add_colour_bar(plotter, self._bar)
        return plotter

    @doing("Rendering the picture")
    def image(self, size: Size = 1600) -> Pixels:
        """(height, width, 3) the picture on white. `size` is (width, height) in pixels, or the longer of the two."""
        with self._off_screen_actors(self._size(size)) as actors:
            return np.asarray(self._shoot(actors, self._size(size)))

    def save(self, path: PathLike, size: Size = 1600, *, overwrite: bool = False) -> Self:
        """Write a picture (.png or .jpg), or a page (.html) on which the scene can be rotated offline.

        The page needs no OpenGL here. `size` is as for `image`.
        """
        target = checked_path(path, SUFFIXES, overwrite)
        with new_file(target, SUFFIXES, overwrite) as scratch:
            if target.suffix.lower() == ".html":
                scratch.write_text(self._page(Path(path).stem), encoding="utf-8")
            else:
                Image.fromarray(self.image(size)).save(scratch, quality=90, subsampling=0)
        return self

    def _repr_png_(self) -> bytes:
        Image.fromarray(self.image(900)).save(encoded := BytesIO(), "png")
        return encoded.getvalue()

    def _add(self, mark: Mark) -> None:
        self._marks.append(mark)

    @property
    def _bar(self) -> ColourBar | None:
        return colour_bar_of(self._marks)

    @doing("Writing the scene")
    def _page(self, title: str) -> str:
        return scene_page(title, self._sheet, self._marks, self._bar, self._stretch, self._view, self._up)

    def _size(self, size: Size) -> tuple[int, int]:
        sides = [checks.whole("size", side, 16) for side in (size if isinstance(size, tuple | list) else [size])]
        if len(sides) not in (1, 2) or max(sides) > _LONGEST_SIDE:
            raise InputError(f"size must be (width, height) or one number, up to {_LONGEST_SIDE}, not {size!r:.80}.")
        if len(sides) == 2:
            return sides[0], sides[1]
        width, height = self._camera.half
        aspect = np.clip(width / height / (1 - BAR_SHARE * bool(self._bar)), 0.4, 3.0 if self._bar else 6.0)
        return round(sides[0] * min(aspect, 1)), round(sides[0] / max(aspect, 1))

    def _put_on(self, plotter: "pv.Plotter") -> "Actors":
        from meshrange.viz.scenes.actors import Actors, aim, shine

        west, south, east, north = plotter.renderer.GetViewport()
        point = np.hypot(*np.multiply(plotter.window_size, [east - west, north - south])) / _DIAGONAL
        actors = Actors(plotter, self._sheet, self._marks, self._stretch, float(point))
        shine(plotter, self._sheet.height_field, angles(self._view, self._up)[0])
        aim(plotter, self._camera, BAR_SHARE * bool(self._bar))
        return actors

    @contextmanager
    def _off_screen_actors(self, size: tuple[int, int]) -> Iterator["Actors"]:
        """Set the scene up off screen, at twice the size where that fits: scaling down then antialiases it."""
        twice = 2 if 2 * max(size) <= _LONGEST_SIDE else 1
        plotter = new_plotter(off_screen=True, notebook=False, window_size=[twice * side for side in size])
        try:
            plotter.disable_anti_aliasing()
            yield self._put_on(plotter)
        finally:
            plotter.close()

    def _shoot(self, actors: "Actors", size: tuple[int, int]) -> Image.Image:
        picture = actors.photograph()
        picture = picture.reduce(picture.width // size[0])
        if self._bar is not None:
            bar = bar_image(self._bar, round(BAR_SHARE * size[0]), size[1])
            picture.paste(bar, (size[0] - bar.width, 0), bar)
        return picture
