"""The window of `meshrange view`: a scene with a slider for the front's progress and a switch for each layer."""

from collections.abc import Collection
from copy import copy
from functools import partial
from textwrap import fill
from typing import Any

from meshrange.errors import MeshrangeError
from meshrange.opengl import require_opengl
from meshrange.viz.drawing.marks import INK, Mark, colour_bar_of
from meshrange.viz.layers import BLUE
from meshrange.viz.scenes.camera import VIEWS, View, angles, frame
from meshrange.viz.scenes.legend import BAR_SHARE
from meshrange.viz.scenes.plotter import new_plotter
from meshrange.viz.scenes.scene import Scene
from meshrange.viz.subject import FIELDS, MOVING, Subject

_SIZE = 1280, 860
# In pixels: the switches' margin, size and pitch.
_MARGIN, _BOX, _ROW = 14, 18, 26
_PAINTS = {*FIELDS, "sectors"}


class Window:
    """An interactive window that shows the layers of a `subject`.

    `scene` has no layers of its own, and gives the view. `shown` are the layers that are switched on.
    """

    def __init__(self, scene: Scene, subject: Subject, shown: Collection[str], title: str) -> None:
        require_opengl(window=True)
        self._scene, self._subject, self.shown = scene, subject, subject.checked(shown)
        self.at = subject.distance
        self._kept: dict[tuple[str, bool, float | None], list[Mark]] = {}
        marks = self._marks()

        self.plotter = plotter = new_plotter(window_size=list(_SIZE), title=title, off_screen=False, notebook=False)
        self._actors = scene._put_on(plotter)
        self._show(marks)
        self._look(scene._view)
        if scene._up == "z":
            plotter.enable_terrain_style(mouse_wheel_zooms=True, shift_pans=True)
        self._add_controls()

    def switch(self, name: str, on: bool) -> None:
        """Turn a layer on or off. Turning on a layer that colours the surface turns off any other that does."""
        before = self.shown
        self.shown = (before - (_PAINTS if name in _PAINTS else set())) | {name} if on else before - {name}
        try:
            self._show(self._marks())
            self._say("")
        except MeshrangeError as error:  # VTK would swallow it
            self.shown = before
            self._say(str(error))
        for other, box in self._boxes.items():
            box.GetRepresentation().SetState(other in self.shown)

    def move(self, at: float) -> None:
        """Show the layers as they were when the front had gone the distance `at`."""
        if at != self.at:
            self.at = at
            self._show(self._marks())

    def _marks(self) -> list[Mark]:
        on_colour = bool(self.shown & (_PAINTS - {"curvature"}))
        self._kept = {key: marks for key, marks in self._kept.items() if key[2] in (None, self.at)}
        wanted = [
            (name, on_colour, self.at) if name in MOVING else (name, False, None)
            for name in self._subject.layers
            if name in self.shown
        ]
        for key in wanted:
            if key not in self._kept:
                layer = copy(self._scene)
                layer._marks = []
                self._subject.add(layer, key[0], self.at, on_colour)
                self._kept[key] = layer._marks
        return [mark for key in wanted for mark in self._kept[key]]

    def _show(self, marks: list[Mark]) -> None:
        from meshrange.viz.scenes.actors import add_colour_bar

        self._actors.show(marks)
        for label in list(self.plotter.scalar_bars.keys()):
            self.plotter.remove_scalar_bar(label, render=False)
        if (bar := colour_bar_of(marks)) is not None:
            add_colour_bar(self.plotter, bar)

    def _look(self, view: View) -> None:
        from meshrange.viz.scenes.actors import aim, shine

        camera = frame(self._scene._points, view, self._scene._up)
        shine(self.plotter, self._scene._sheet.height_field, angles(view, self._scene._up)[0])
        # Leave a margin for the controls, which lie all round the picture.
        aim(self.plotter, camera._replace(half=camera.half * [1 / (1 - 1.6 * BAR_SHARE), 1.18]))
        self.plotter.render()

    def _say(self, text: str) -> None:
        self._text(fill(text, 110) or "Drag to rotate.   Keys: o oblique, t top, s side, q quit", "upper_left", "note")

    def _text(self, text: str, position: Any, name: str) -> None:
        from meshrange.viz.scenes.actors import FONT

        self.plotter.add_text(text, position=position, font_size=7, color=INK, font_file=FONT, name=name, render=False)

    def _add_controls(self) -> None:
        plotter, self._boxes = self.plotter, {}
        for row, name in enumerate(self._subject.layers):
            corner = _MARGIN, _MARGIN + _ROW * row
            self._boxes[name] = plotter.add_checkbox_button_widget(
                partial(self.switch, name),
                value=name in self.shown,
                position=corner,
                size=_BOX,
                border_size=2,
                color_on=BLUE,
                color_off="white",
                background_color=BLUE,
            )
            self._text(name.replace("-", " "), (corner[0] + _ROW, corner[1]), f"label of {name}")
        slider = plotter.add_slider_widget(
            self.move,
            (0, self.at),
            value=self.at,
            title="distance of the front",
            pointa=(0.3, 0.075),
            pointb=(0.8, 0.075),
            color=INK,
            interaction_event="always",
            fmt="%.5g",
            title_height=0.02,
            slider_width=0.02,
            tube_width=0.004,
        )
        handle = slider.GetRepresentation()
        handle.SetLabelHeight(0.018)
        handle.SetEndCapLength(0)
        handle.SetSliderLength(0.01)
        for text in (handle.GetLabelProperty(), handle.GetTitleProperty()):
            text.SetBold(False)
        for view in VIEWS:
            plotter.add_key_event(view[0], partial(self._look, view))
        self._say("")
