"""The report of a run: one page that works offline, with its picture and a rotatable scene beside it."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr
from PIL import Image

from meshrange.ensembles.agreement import agreement
from meshrange.errors import MeshrangeWarning
from meshrange.files import atomic, write_text
from meshrange.forecasts.forecast import Forecast
from meshrange.io.georeference import length_unit
from meshrange.models.expansion import Expansion
from meshrange.surface.lensing import lensing_warning
from meshrange.surface.surface import Surface
from meshrange.viz.drawing.canvas import AXES
from meshrange.viz.drawing.sheet import sheet_of
from meshrange.viz.pages import image_url, render
from meshrange.viz.report import figures
from meshrange.viz.report.genetics import genetics_section, genetics_settings
from meshrange.viz.report.text import rays_that_survive, rounded, settings, summary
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
    forecast: Forecast | None = None,
    caveats: Sequence[str] = (),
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
        forecast: The forecast for the same run, if there is one.
        caveats: What the user has been warned of already.
    """
    start_probe()
    subject = Subject(surface, run.start, float(data.attrs["final_distance"]), lambda: run, data)
    with _warnings_recorded() as doubts:
        picture, notes = _pictures(folder, subject, name)
        parts = {
            "summary": summary(surface, data, None if forecast is None else agreement(forecast, data, run), control),
            "arrival": figures.arrival(surface, data, forecast),
            "descendants": figures.descendants(subject, data, forecast),
            "lineages": figures.lineages(subject, forecast),
            "diversity": figures.diversity(data, forecast, control),
            **_geodesics(subject, data),
            **genetics_section(data, run),
        }
        page = render(
            "report.html",
            **parts,
            name=name,
            command=command,
            picture=image_url(picture, "jpeg", quality=90, subsampling=0),
            rotatable=_rotatable(surface),
            notes=list(dict.fromkeys([*caveats, *doubts(), *notes])),
            settings=settings(surface, data) | genetics_settings(data),
            repairs=surface.repairs,
            replicates=data.sizes["replicate"],
            smoothing=f"{rounded(subject.smoothing, 2)}{' m' if length_unit(surface) else ''}",
            most_caustics=MOST_CAUSTICS,
            **_maps(surface),
            has_means="lineages" in data,
            has_forecast=forecast is not None,
            has_control=control is not None,
        )
        write_text(folder / "report.html", page)
    return notes


def write_forecast_report(folder: Path, forecast: Forecast, data: xr.Dataset, *, name: str, command: str) -> None:
    """Write report.html. `data` is the forecast as it is stored."""
    surface, (first, last) = forecast.surface, forecast.genotypes([0, forecast.distance])
    page = render(
        "forecast.html",
        name=name,
        command=command,
        founders=f"{first:,.0f}",
        genotypes=f"{last:,.1f}",
        distance=f"{rounded(forecast.distance, 4)}{' m' if length_unit(surface) else ''}",
        descendants=figures.forecast_descendants(forecast),
        sectors=figures.forecast_sectors(forecast),
        diversity=figures.diversity(None, forecast, None),
        notes=forecast.caveats,
        settings=settings(surface, data),
        repairs=surface.repairs,
        **_maps(surface),
    )
    write_text(folder / "report.html", page)


def _maps(surface: Surface) -> dict[str, Any]:
    sheet, (_, up, down) = sheet_of(surface), ("xyz"[i] for i in AXES[figures.best_axis(surface)])
    view = (
        f"down the {down} axis, with {up} upwards" if sheet.frame is None else "down on the globe, with north upwards"
    )
    return {
        "view": view + ", and show one side of this surface" * (not sheet.height_field),
        "habitat": figures.habitat(surface),
    }


def _geodesics(subject: Subject, data: xr.Dataset) -> dict[str, Any]:
    """The section on rays. Doubts about them bear on nothing else, so they stand beside them and go no further."""
    with _warnings_recorded(passed_on=False) as doubts:
        surviving = rays_that_survive(subject.wave, subject.distance)
        # Faint caustics are a thicket that says nothing.
        figure = figures.geodesics(subject, data, caustics=(clear := not doubts()))
        lensing = lensing_warning(subject.surface, subject.run.model.scales().length)
        return {
            "geodesics": figure,
            "surviving": surviving,
            "has_caustics": clear,
            "doubts": [*doubts(), *filter(None, [lensing])],
        }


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
def _warnings_recorded(passed_on: bool = True) -> Iterator[Callable[[], list[str]]]:
    """Yield a function that lists meshrange's warnings so far: the page outlives the terminal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MeshrangeWarning)
        yield lambda: list(dict.fromkeys(str(one.message) for one in caught if one.category is MeshrangeWarning))
    for one in {str(one.message): one for one in caught}.values():
        if passed_on or one.category is not MeshrangeWarning:
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
