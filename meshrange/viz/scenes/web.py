"""A scene as one web page, drawn by the small WebGL viewer in templates/viewer.js."""

import zlib
from base64 import b64encode
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from meshrange.arrays import Floats
from meshrange.viz.drawing import light
from meshrange.viz.drawing.canvas import texture_canvas
from meshrange.viz.drawing.marks import GROUND, ColourBar, Mark, Paint, Strokes, samples_for, texture
from meshrange.viz.drawing.sheet import Sheet
from meshrange.viz.pages import image_url, render
from meshrange.viz.scenes.camera import DISTANCE, FRAMES, VIEWS, View, angles
from meshrange.viz.scenes.legend import bar_image
from meshrange.viz.scenes.skin import make_skin


def scene_page(
    title: str, sheet: Sheet, marks: Sequence[Mark], bar: ColourBar | None, stretch: Floats, view: View, up: str
) -> str:
    """Return a self-contained HTML page on which the surface and its marks can be rotated."""
    paints = [mark for mark in marks if isinstance(mark, Paint)]
    canvas = texture_canvas(sheet, samples_for(paints))
    skin = make_skin(sheet, canvas, stretch)
    low, high = sheet.mesh.bounds * stretch
    diagonal, turn = np.linalg.norm(high - low), FRAMES[up].T

    def placed(points: Floats) -> str:
        """Within a ball of radius 1 about the middle, so that 16 bits do for any coordinates."""
        return _packed(np.clip((points.reshape(-1, 3) - (low + high) / 2) @ turn * 2 / diagonal, -1, 1) * 32767, "<i2")

    shade = 0.5 if any(paint.is_field for paint in paints) else 1.0
    scene = {
        "points": placed(skin.points),
        "normals": _packed(skin.normals @ turn * 127, "i1"),
        "uv": _packed(skin.uv * 65535, "<u2"),
        "faces": _packed(skin.faces, "<u4"),
        "texture": image_url(Image.fromarray(texture(canvas, paints)[..., :3]), "png", compress_level=3),
        "paint": " and ".join(dict.fromkeys(paint.name.replace("$", "") for paint in paints)),
        "ground": (GROUND[:3] / 255).tolist(),
        "light": (light.SUN if sheet.height_field else light.LAMP).tolist(),
        "sun": sheet.height_field,
        "ambient": 1 - shade * (1 - light.AMBIENT),
        "diffuse": shade * light.diffuse(sheet.height_field),
        "distance": 2 * DISTANCE,
        "view": angles(view, up),
        "views": {name: angles(name, up) for name in VIEWS},
        "strokes": [
            {
                "name": mark.name,
                "colour": mark.colour,
                "width": mark.width,
                "dots": mark.are_dots,
                "points": placed(mark.points * stretch),
            }
            for mark in marks
            if isinstance(mark, Strokes) and len(mark.points)
        ],
    }
    return render("scene.html", title=title, scene=scene, bar=bar and image_url(bar_image(bar, 240, 900), "png"))


def _packed(rows: NDArray[Any], kind: str) -> str:
    """Encode an array for the viewer: rounded to integers, delta-encoded by row, deflated, and in base64.

    The differences overflow just as the viewer's sums do, and they compress far better than the values.
    """
    whole = np.rint(rows).astype(kind)
    steps = np.diff(whole, axis=0, prepend=np.zeros_like(whole[:1]))
    return b64encode(zlib.compress(steps.tobytes(), 3)).decode()
