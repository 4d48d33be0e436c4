"""Marks as actors on a PyVista plotter. Import this only where OpenGL is known to work."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pyvista as pv
from PIL import Image
from vtkmodules.vtkCommonCore import VTK_FONT_FILE, vtkUnsignedCharArray

from meshrange.arrays import Floats
from meshrange.viz.drawing import light
from meshrange.viz.drawing.canvas import texture_canvas
from meshrange.viz.drawing.marks import INK, ColourBar, Mark, Paint, Strokes, samples_for, texture
from meshrange.viz.drawing.sheet import Sheet
from meshrange.viz.scenes.camera import Camera
from meshrange.viz.scenes.legend import BAR_SHARE
from meshrange.viz.scenes.skin import make_skin

# VTK's own fonts have no Greek.
FONT = str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))
# Curves are drawn nearer than they are by this share of the scene's depth, so that the surface never swallows them.
_LIFT = 0.004


class Actors:
    """The surface and the marks on one renderer. `point` is the size of a point in pixels."""

    def __init__(self, plotter: pv.Plotter, sheet: Sheet, marks: Sequence[Mark], stretch: Floats, point: float) -> None:
        self.plotter, self._sheet, self._stretch, self._point = plotter, sheet, stretch, point
        self._samples = 0
        self._strokes: list[Any] = []
        self.show(marks)

    def show(self, marks: Sequence[Mark]) -> None:
        """Draw these marks in place of those before."""
        paints = [mark for mark in marks if isinstance(mark, Paint)]
        if samples_for(paints) != self._samples:
            self._add_surface(samples_for(paints))
        self._image.point_data["colours"] = texture(self._canvas, paints).reshape(-1, 4)
        self._coat.Modified()
        # Shading is halved under a field, whose colours have to be matched to a bar.
        shade = 0.5 if any(paint.is_field for paint in paints) else 1.0
        self._surface.prop.ambient = 1 - shade * (1 - light.AMBIENT)
        self._surface.prop.diffuse = shade * light.diffuse(self._sheet.height_field)

        for actor in self._strokes:
            self.plotter.remove_actor(actor, reset_camera=False, render=False)
        strokes = [mark for mark in marks if isinstance(mark, Strokes) and len(mark.points)]
        self._strokes = [self._stroke(mark, order) for order, mark in enumerate(strokes)]

    def photograph(self) -> Image.Image:
        """Render once and read the pixels; PyVista's screenshot renders twice."""
        window, pixels = self.plotter.render_window, vtkUnsignedCharArray()
        assert window is not None
        self.plotter.renderer.ResetCameraClippingRange()
        window.Render()
        width, height = window.GetSize()
        window.GetPixelData(0, 0, width - 1, height - 1, 1, pixels, 0)
        return Image.frombytes("RGB", (width, height), pv.convert_array(pixels).tobytes(), "raw", "RGB", 0, -1)

    def _add_surface(self, samples: int) -> None:
        self._samples, self._canvas = samples, texture_canvas(self._sheet, samples)
        skin = make_skin(self._sheet, self._canvas, self._stretch)
        mesh = pv.PolyData.from_regular_faces(np.asarray(skin.points, float), np.asarray(skin.faces, int))
        mesh.point_data.active_normals = skin.normals.astype(np.float32)
        mesh.active_texture_coordinates = skin.uv.astype(np.float32)
        rows, columns = self._canvas.index.shape
        self._image = pv.ImageData(dimensions=(columns, rows, 1))
        self._image.point_data["colours"] = np.zeros((rows * columns, 4), np.uint8)
        self._coat = pv.Texture(self._image)
        self._coat.interpolate, self._coat.repeat = True, False
        self._surface = surface = pv.Actor(pv.DataSetMapper(mesh))
        surface.mapper.scalar_visibility = False
        surface.texture, surface.force_opaque = self._coat, True
        surface.prop.color, surface.prop.interpolation = "white", "phong"
        self.plotter.add_actor(surface, name="surface", reset_camera=False, render=False)

    def _stroke(self, strokes: Strokes, order: int) -> Any:
        count, corners, _ = strokes.points.shape
        cells = np.column_stack([np.full(count, corners), np.arange(count * corners).reshape(count, corners)]).ravel()
        points = strokes.points.reshape(-1, 3) * self._stretch
        mesh = pv.PolyData(points, verts=cells) if strokes.are_dots else pv.PolyData(points, lines=cells)
        actor = pv.Actor(pv.DataSetMapper(mesh))
        prop = actor.prop
        prop.color, prop.opacity, prop.lighting = strokes.colour[:3], strokes.colour[3], False
        prop.line_width = prop.point_size = max(strokes.width * self._point, 1.0)
        lift = f"gl_FragDepth = gl_FragCoord.z - {_LIFT * (1 + min(order, 10) / 20):.5f};"
        disc = "if (length(gl_PointCoord - 0.5) > 0.5) discard;" if strokes.are_dots else ""
        actor.GetShaderProperty().AddFragmentShaderReplacement("//VTK::Depth::Impl", True, disc + lift, False)
        self.plotter.add_actor(actor, name=f"{strokes.name} {order}", reset_camera=False, render=False)
        return actor


def shine(plotter: pv.Plotter, height_field: bool, azimuth: float) -> None:
    """Light a scene: by the sun for a height field seen from `azimuth`, or else by a lamp that follows the camera."""
    direction, kind = (light.sun_for(azimuth), "scene light") if height_field else (light.LAMP, "camera light")
    plotter.renderer.remove_all_lights()
    plotter.renderer.add_light(pv.Light(position=tuple(direction), light_type=kind))


def aim(plotter: pv.Plotter, camera: Camera, clear: float = 0.0) -> None:
    """Fit the view to the renderer, leaving a share `clear` of its width free on the right."""
    west, south, east, north = plotter.renderer.GetViewport()
    aspect = plotter.window_size[0] * (east - west) / (plotter.window_size[1] * (north - south))
    half = camera.half_height(aspect * (1 - clear))
    plotter.camera_position = [tuple(camera.position), tuple(camera.focus), tuple(camera.up)]
    plotter.camera.parallel_projection, plotter.camera.parallel_scale = camera.parallel, half
    plotter.camera.view_angle = 2 * np.degrees(np.arctan(half / np.linalg.norm(camera.position - camera.focus)))
    plotter.camera.SetWindowCenter(clear, 0)
    plotter.renderer.ResetCameraClippingRange()


def add_colour_bar(plotter: pv.Plotter, bar: ColourBar) -> None:
    """Add VTK's own colour bar, which keeps its place when a window is resized."""
    mapper = pv.DataSetMapper()
    mapper.lookup_table = pv.LookupTable(bar.scale.cmap, scalar_range=bar.scale.get_clim())
    place = {"position_x": 1 - 0.85 * BAR_SHARE, "position_y": 0.2, "width": 0.05, "height": 0.6}
    actor = plotter.add_scalar_bar(bar.label, mapper=mapper, vertical=True, color=INK, fmt="{:.3g}", **place)
    actor.SetUnconstrainedFontSize(True)
    actor.SetVerticalTitleSeparation(12)
    for text in (actor.GetTitleTextProperty(), actor.GetLabelTextProperty()):
        text.SetFontFamily(VTK_FONT_FILE)
        text.SetFontFile(FONT)
        text.SetFontSize(14)
