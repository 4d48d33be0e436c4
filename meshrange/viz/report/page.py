"""The report of a run: one page that works offline, with its picture and a rotatable scene beside it."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr
from PIL import Image

from meshrange.errors import MeshrangeWarning
from meshrange.files import atomic, write_text
from meshrange.models.expansion import Expansion
from meshrange.surface.surface import Surface
from meshrange.viz.drawing.canvas import AXES
from meshrange.viz.pages import image_url, render
from meshrange.viz.report import figures
from meshrange.viz.report.text import rounded, settings, summary
from meshrange.viz.scenes.opengl import REMEDY, has_opengl, start_probe
from meshrange.viz.scenes.scene import Scene
from meshrange.viz.subject import MOST_CAUSTICS, OF_A_RUN, Subject

# Beyond this a page takes a browser minutes to load.
_MOST_FACES_ON_A_PAGE = 2_000_000


def write_report(
    folder: Path,
    surface: Surface,
    data: xr.Dataset,
    run: Expansion,
    *,
    name: str,
    command: str,
    control: xr.Dataset | None = None,
) -> list[str]:
    """Write report.html, expansion.png and scene.html, and return any lines that the user should read.

    Args:
        folder: The result's folder.
        surface: The surface of `data`.
        data: The ensemble.
        run: One of its replicates.
        name: What the user calls the surface.
        command: The command that repeats the run.
        control: What `relative_diversity` returned.
    """
    start_probe()
    subject = Subject(surface, run.start, float(data.attrs["final_distance"]), lambda: run, data)
    with _warnings_recorded() as caveats:
        picture, notes = _pictures(folder, subject, name)
        parts = {
            "summary": summary(surface, data, subject.wave, control),
            "arrival": figures.arrival(surface, data),
            "descendants": figures.descendants(subject, data),
            "lineages": figures.lineages(subject),
            "diversity": figures.diversity(data, subject.wave, control),
        }
        page = render(
            "report.html",
            **parts,
            name=name,
            command=command,
            picture=image_url(picture, "jpeg", quality=90, subsampling=0),
            rotatable=_rotatable(surface),
            notes=[*caveats(), *notes],
            settings=settings(surface, data),
            repairs=surface.repairs,
            replicates=data.sizes["replicate"],
            smoothing=f"{rounded(subject.smoothing, 2)}{' m' if surface.crs else ''}",
            most_caustics=MOST_CAUSTICS,
            axes=["xyz"[i] for i in AXES[figures.best_axis(surface)]],
            hidden_side=not surface.is_height_field,
            has_means="lineages" in data,
            has_control=control is not None,
        )
        write_text(folder / "report.html", page)
    return notes


def _pictures(folder: Path, subject: Subject, name: str) -> tuple[Image.Image, list[str]]:
    """Write scene.html and expansion.png. Return the picture, and a line for each thing that could not be done."""
    scene, notes = subject.draw(Scene(subject.surface), OF_A_RUN), []
    if _rotatable(subject.surface):
        write_text(folder / "scene.html", scene._page(name))
    else:
        notes.append("The surface is too large to rotate in a browser. Open the result with `meshrange view`.")
    if has_opengl():
        picture = Image.fromarray(scene.image(1800))
    else:
        picture = figures.expansion_from_above(subject)
        notes.append(f"No OpenGL works here, so the picture is a map in place of a 3D view. {REMEDY}")
    with atomic(folder / "expansion.png") as scratch:
        picture.save(scratch, compress_level=3)
    return picture, notes


def _rotatable(surface: Surface) -> bool:
    return len(surface.faces) <= _MOST_FACES_ON_A_PAGE


@contextmanager
def _warnings_recorded() -> Iterator[Callable[[], list[str]]]:
    """Yield a function that lists meshrange's warnings so far: the page outlives the terminal. All are passed on."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MeshrangeWarning)
        yield lambda: list(dict.fromkeys(str(one.message) for one in caught if one.category is MeshrangeWarning))
    for one in {str(one.message): one for one in caught}.values():
        warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
