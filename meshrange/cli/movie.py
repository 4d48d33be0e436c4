"""`meshrange movie`: one expansion as MP4 or GIF."""

from pathlib import Path
from typing import Literal

from meshrange.cli.common import say
from meshrange.cli.flags.reading import Reading
from meshrange.cli.flags.subject import ViewText, Which, open_subject, parse_size, parse_view
from meshrange.files.claims import new_file


def movie(
    source: str,
    *,
    show: Literal["genotypes", "lineages", "both"] = "both",
    frames: int = 200,
    fps: float = 25,
    view: ViewText = "oblique",
    up: Literal["z", "y"] | None = None,
    stretch: float = 1.0,
    size: str = "1280",
    out: Path | None = None,
    which: Which | None = None,
    reading: Reading | None = None,
) -> None:
    """Film one expansion: a replicate of a result, or a new one on a surface.

    Args:
        source: A result (its folder or .nc file), a mesh, elevation or scenario file, or a ready-made surface.
        show: The sectors of genotypes, the lineages of the moving front, or both.
        frames: How many, at even steps of the front's progress.
        fps: Frames a second.
        view: oblique, top, side, or AZIMUTH,ELEVATION in degrees.
        up: The axis that points up. By default z for a height field, and otherwise y.
        stretch: Stretch the picture upwards by this factor. The surface itself stays as it is.
        size: The longer side in pixels, or WIDTHxHEIGHT.
        out: A name that ends in .mp4 or .gif. By default meshrange-NAME.mp4.
    """
    from meshrange.opengl import require_opengl, start_probe
    from meshrange.viz.output import checked_path
    from meshrange.viz.scenes import movies

    angle, pixels = parse_view(view), parse_size(size)
    movies.check_film(show, frames, fps)
    start_probe()
    subject, name = open_subject(source, which, reading)
    with new_file(out, name, ".mp4") as target:
        checked_path(target, movies.FORMATS, overwrite=False)
        require_opengl()
        movies.movie(
            subject.run, target, show, frames=frames, fps=fps, size=pixels, view=angle, up=up, exaggeration=stretch
        )
    say(f"Movie      {target}")
