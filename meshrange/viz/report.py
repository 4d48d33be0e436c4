"""The report of a run: one page that works offline, with its picture and a rotatable scene beside it."""

from pathlib import Path

import xarray as xr
from PIL import Image

from meshrange.files import atomic
from meshrange.models.expansion import Expansion
from meshrange.surface.surface import Surface
from meshrange.viz import report_figures as figures
from meshrange.viz.opengl import REMEDY, has_opengl, start_probe
from meshrange.viz.pages import image_url, render
from meshrange.viz.report_text import rounded, settings, summary
from meshrange.viz.scene import Scene
from meshrange.viz.subject import MOST_CAUSTICS, OF_A_RUN, Subject

__all__ = ["start_probe", "write_report"]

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
    notes = []
    subject = Subject(surface, run.start, float(data.attrs["final_distance"]), lambda: run, data)
    wave, scene = subject.wave, subject.draw(Scene(surface), OF_A_RUN)
    rotatable = len(surface.faces) <= _MOST_FACES_ON_A_PAGE
    if rotatable:
        _write(folder / "scene.html", scene._page(name))
    else:
        notes.append("The surface is too large to rotate in a browser. Open the result with `meshrange view`.")
    if has_opengl():
        picture = Image.fromarray(scene.image(1800))
    else:
        picture = figures.expansion_from_above(subject)
        notes.append(f"No OpenGL works here, so the picture is a map in place of a 3D view. {REMEDY}")
    with atomic(folder / "expansion.png") as scratch:
        picture.save(scratch, compress_level=3)

    page = render(
        "report.html",
        name=name,
        command=command,
        picture=image_url(picture, "jpeg", quality=90, subsampling=0),
        rotatable=rotatable,
        notes=notes,
        summary=summary(surface, data, wave, control),
        settings=settings(surface, data),
        repairs=surface.repairs,
        replicates=data.sizes["replicate"],
        smoothing=f"{rounded(subject.smoothing, 2)}{' m' if surface.crs else ''}",
        hidden_side=not surface.is_height_field,
        has_means="lineages" in data,
        has_control=control is not None,
        arrival=figures.arrival(surface, data),
        descendants=figures.descendants(subject, data),
        lineages=figures.lineages(subject),
        most_caustics=MOST_CAUSTICS,
        diversity=figures.diversity(data, wave, control),
    )
    _write(folder / "report.html", page)
    return notes


def _write(path: Path, page: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(page, encoding="utf-8")
