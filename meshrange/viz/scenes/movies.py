"""An expansion as a movie."""

import errno
import subprocess
import tempfile
from collections.abc import Generator, Iterable
from contextlib import closing
from pathlib import Path

import imageio_ffmpeg
import numpy as np
from PIL import Image

from meshrange import checks
from meshrange.errors import InputError, ResultError
from meshrange.models.expansion import Expansion
from meshrange.progress import progress_bar
from meshrange.viz.drawing.marks import Paint
from meshrange.viz.output import PathLike, checked_path, new_file
from meshrange.viz.scenes.camera import View
from meshrange.viz.scenes.scene import Scene, Size

# ffmpeg's options. H.264 in 4:2:0 is what slides and browsers play.
FORMATS = {
    ".mp4": ["-c:v", "libx264", "-preset", "veryfast", "-crf", "18", "-pix_fmt", "yuv420p", "-movflags", "+faststart"],
    ".gif": ["-vf", "split[a][b];[a]palettegen[colours];[b][colours]paletteuse=dither=none", "-final_delay", "150"],
}
SHOWS = ("genotypes", "lineages", "both")
_POPULATION = np.array([159, 208, 234, 255], np.uint8)


def movie(
    run: Expansion,
    path: PathLike,
    show: str = "both",
    *,
    frames: int = 200,
    fps: float = 25,
    size: Size = 1280,
    view: View = "oblique",
    up: str | None = None,
    exaggeration: float = 1.0,
    overwrite: bool = False,
) -> Path:
    """Film a run from its founders to its front, at even steps of progress, and return the file's path.

    Args:
        run: What `simulate` or `replay` returned.
        path: A name that ends in .mp4 or .gif.
        show: "genotypes", "lineages" (of the moving front, on a population of one colour) or "both".
        frames: The number of frames.
        fps: Frames a second.
        size: (width, height) in pixels, or the longer of the two. Odd numbers are rounded up.
        view: As for `Scene`.
        up: As for `Scene`.
        exaggeration: As for `Scene`.
        overwrite: Whether to replace a file that exists.
    """
    target = checked_path(path, FORMATS, overwrite)
    check_film(show, frames, fps)
    if not isinstance(run, Expansion):
        raise InputError(f"Expected a run, not {run!r:.60}. Make one with simulate, or with replay from a result.")
    scene = Scene(run.surface, view, up=up, exaggeration=exaggeration)
    width, height = (side + side % 2 for side in scene._size(size))
    with (
        new_file(target, FORMATS, overwrite) as scratch,
        closing(_film(scene, run, show, frames, width, height)) as film,
    ):
        _encode(film, scratch, width, height, float(fps))
    return target


def check_film(show: str, frames: int, fps: float) -> None:
    """Raise InputError unless `show`, `frames` and `fps` are valid for `movie`."""
    checks.one_of("show", show, SHOWS)
    checks.whole("frames", frames, 2)
    checks.positive("fps", fps)


def _film(
    scene: Scene, run: Expansion, show: str, frames: int, width: int, height: int
) -> Generator[Image.Image, None, None]:
    with scene._off_screen_actors((width, height)) as actors, progress_bar("Frames", frames) as advance:
        for distance in np.linspace(0, run.distance, frames):
            scene._marks = []
            scene.sectors(run, distance)
            if show == "lineages" and isinstance(sectors := scene._marks[0], Paint):
                scene._marks[0] = _in_one_colour(sectors)
            if show != "genotypes":
                scene.lineages(run, distance)
            actors.show(scene._marks)
            yield scene._shoot(actors, (width, height))
            advance(1)


def _in_one_colour(paint: Paint) -> Paint:
    return paint._replace(colours=lambda canvas: _POPULATION * (paint.colours(canvas)[:, 3:] > 0), bar=None)


def _encode(film: Iterable[Image.Image], path: Path, width: int, height: int, fps: float) -> None:
    """Pipe frames to ffmpeg. imageio's own writer does not notice when ffmpeg fails at the end, as on a full disk."""
    try:
        program = imageio_ffmpeg.get_ffmpeg_exe()
    except RuntimeError as error:
        raise ResultError("Movies need ffmpeg, and none was found. Install it, and put it on the PATH.") from error
    source = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{width}x{height}", "-r", f"{fps:f}", "-i", "-"]
    command = [program, "-y", "-v", "error", *source, *FORMATS[path.suffix.lower()], f"file:{path}"]
    with tempfile.TemporaryFile() as log:
        # Leaving the block closes the pipe and waits, also after Ctrl-C.
        encoder = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log)
        try:
            with encoder:
                assert encoder.stdin is not None
                for picture in film:
                    encoder.stdin.write(picture.tobytes())
        except OSError as error:
            # A pipe whose reader has died is EINVAL on Windows. Either way ffmpeg's own words say more.
            if error.errno not in (errno.EPIPE, errno.EINVAL) or not encoder.wait():
                raise
        log.seek(0)
        if encoder.wait():
            complaint = log.read().decode(errors="replace").strip().partition("\n")[0]
            raise OSError(f"ffmpeg stopped ({complaint or encoder.returncode})")
