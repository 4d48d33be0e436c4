"""`meshrange view`: a surface or a result in a window, or saved as a picture."""

from contextlib import nullcontext
from pathlib import Path
from typing import Literal

from meshrange.cli.common import say
from meshrange.cli.flags.reading import Reading
from meshrange.cli.flags.subject import ViewText, Which, open_subject, parse_size, parse_view
from meshrange.files.claims import new_file
from meshrange.progress import status_hidden


def view(
    source: str,
    *,
    layers: str | None = None,
    view: ViewText = "oblique",
    up: Literal["z", "y"] | None = None,
    stretch: float = 1.0,
    size: str = "1600",
    out: Path | None = None,
    which: Which | None = None,
    reading: Reading | None = None,
) -> None:
    """Open a surface or a result in a window with a time slider and layer switches, or save a picture of it.

    Args:
        source: A result (its folder or .nc file), a mesh, elevation or scenario file, or a ready-made surface.
        layers: What to show, with commas between: sectors, lineages, fronts, mean-lineages, predicted-fronts, rays,
            caustics, curvature, speed, arrival, descendants; or none. By default an ensemble shows its expansion, a
            forecast its N_d and mean lineages, and a surface its geodesics.
        view: oblique, top, side, or AZIMUTH,ELEVATION in degrees.
        up: The axis that points up. By default z for a height field, and otherwise y.
        stretch: Stretch the picture upwards by this factor. The surface itself stays as it is.
        size: Of a saved picture: its longer side in pixels, or WIDTHxHEIGHT.
        out: In place of a window, write a .png or .jpg, or an .html page on which the scene can be rotated.
    """
    from meshrange.opengl import require_opengl, start_probe
    from meshrange.viz.output import checked_path
    from meshrange.viz.scenes.scene import SUFFIXES, Scene
    from meshrange.viz.scenes.window import Window

    angle, pixels = parse_view(view), parse_size(size)
    with new_file(out, "", ".png") if out else nullcontext() as target:
        if target is not None:
            checked_path(target, SUFFIXES, overwrite=False)
        if rendered := target is None or target.suffix.lower() != ".html":
            start_probe()
        subject, name = open_subject(source, which, reading)
        shown = subject.checked(
            subject.usual_layers if layers is None else set(layers.replace(",", " ").split()) - {"none"}
        )
        scene = Scene(subject.surface, angle, up=up, exaggeration=stretch)
        if rendered:
            require_opengl(window=target is None)
        if target is None:
            window = Window(scene, subject, shown, f"meshrange: {name}")
            with status_hidden():
                window.plotter.show()
        else:
            subject.draw(scene, shown).save(target, pixels)
            say(f"Picture    {target}")
