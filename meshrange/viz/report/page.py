"""The report of a run: one page that works offline, with its picture and a rotatable scene beside it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr
from PIL import Image

from meshrange.arrays import Floats
from meshrange.background import in_background
from meshrange.ensembles.agreement import Agreement
from meshrange.errors import warn, warnings_held
from meshrange.files import atomic, write_text
from meshrange.forecasts.forecast import Forecast
from meshrange.io.georeference import length_unit
from meshrange.models.expansion import Expansion
from meshrange.opengl import REMEDY, has_opengl, start_probe
from meshrange.progress import doing
from meshrange.results.provenance import start_of
from meshrange.surface.lensing import lensing_warning
from meshrange.surface.surface import Surface
from meshrange.viz.drawing.canvas import AXES
from meshrange.viz.drawing.sheet import sheet_of
from meshrange.viz.pages import image_url, render
from meshrange.viz.report import figures
from meshrange.viz.report.genetics import genetics_section, genetics_settings
from meshrange.viz.report.text import rays_that_survive, rounded, settings, summary
from meshrange.viz.scenes.scene import Scene
from meshrange.viz.subject import MOST_CAUSTICS, OF_A_RUN, Subject

# Beyond this a page takes a browser minutes to load.
_MOST_FACES_ON_A_PAGE = 2_000_000


class _Rays(NamedTuple):
    """What geodesics predict. Their warnings (`doubts`) concern nothing else, so they are shown only beside them."""

    surviving: str
    descendants: Floats
    doubts: list[str]


class Report:
    """The HTML report of an ensemble.

    Creating one starts background threads on the parts that need no forecast. No file is written until `write`.

    Args:
        surface: The surface of `data`.
        data: The ensemble.
        grow: Gives one of its replicates.
        name: What the user calls the surface.
    """

    def __init__(self, surface: Surface, data: xr.Dataset, grow: Callable[[], Expansion], name: str) -> None:
        start_probe()
        self._subject = Subject(surface, start_of(data), float(data.attrs["final_distance"]), grow, data)
        self._data, self._name = data, name
        self._scene, self._rays = in_background(self._draw_scene), in_background(self._trace_rays)

    @doing("Drawing the report")
    def write(
        self,
        folder: Path,
        command: str,
        control: xr.Dataset | None = None,
        forecast: Forecast | None = None,
        agreed: Agreement | None = None,
        caveats: Sequence[str] = (),
    ) -> list[str]:
        """Write report.html, expansion.png and scene.html, and return any lines that the user should read.

        Args:
            folder: The result's folder.
            command: The command that repeats the run.
            control: What `relative_diversity` returned.
            forecast: The forecast for the same run, if there is one.
            agreed: How well it agrees with the ensemble.
            caveats: What the user has been warned of already.
        """
        subject, data, surface = self._subject, self._data, self._subject.surface
        sketches = in_background(lambda: [] if forecast is None else forecast.lineage_sketches(figures.LINEAGES))
        scene, scene_page, earlier = self._scene.result()
        drawn = in_background(lambda: self._draw_figures(control, forecast, agreed, sketches.result))
        if scene._bar is not None or not has_opengl():
            drawn.result()  # the picture needs matplotlib too, which is safe in one thread at a time
        with warnings_held() as doubts:
            picture, notes = _picture(subject, scene)
        _save(folder, picture, scene_page)
        parts, later = drawn.result()
        for doubt in (doubts := list(dict.fromkeys([*earlier, *doubts, *later]))):
            warn(doubt)
        page = render(
            "report.html",
            **parts,
            name=self._name,
            command=command,
            picture=image_url(picture, "jpeg", quality=90, subsampling=0),
            rotatable=scene_page is not None,
            notes=list(dict.fromkeys([*caveats, *doubts, *notes])),
            settings=settings(surface, data) | genetics_settings(data),
            repairs=surface.repairs,
            replicates=data.sizes["replicate"],
            smoothing=f"{rounded(subject.smoothing, 2)}{' m' if length_unit(surface) else ''}",
            most_caustics=MOST_CAUSTICS,
            has_means="lineages" in data,
            has_forecast=forecast is not None,
            has_control=control is not None,
        )
        write_text(folder / "report.html", page)
        return notes

    def _draw_scene(self) -> tuple[Scene, str | None, list[str]]:
        """The scene, its page and any warnings. OpenGL is left to the main thread, as macOS demands."""
        surface = self._subject.surface
        with warnings_held() as doubts:
            scene = self._subject.draw(Scene(surface), OF_A_RUN)
            return scene, scene._page(self._name) if _rotatable(surface) else None, doubts

    def _trace_rays(self) -> _Rays:
        subject = self._subject
        with warnings_held() as doubts:
            wave = subject.wave
            descendants = wave.descendants(subject.surface.vertices, subject.distance)
            return _Rays(rays_that_survive(wave, subject.distance), descendants, doubts)

    def _draw_figures(
        self,
        control: xr.Dataset | None,
        forecast: Forecast | None,
        agreed: Agreement | None,
        sketches: Callable[[], list[Floats]],
    ) -> tuple[dict[str, Any], list[str]]:
        """The parts of the page, and any warnings."""
        subject, data, surface = self._subject, self._data, self._subject.surface
        with warnings_held() as doubts:
            return {
                "summary": summary(surface, data, agreed, control),
                "arrival": figures.arrival(surface, data, forecast),
                "descendants": figures.descendants(subject, data, forecast),
                "diversity": figures.diversity(data, forecast, control),
                "lineages": figures.lineages(subject, forecast, sketches()),
                **self._geodesics(),
                **genetics_section(data, subject.run),
                **_maps(surface),
            }, doubts

    def _geodesics(self) -> dict[str, Any]:
        subject, rays = self._subject, self._rays.result()
        with warnings_held() as doubts:
            doubts += rays.doubts
            # Where geodesics drew warnings, caustics are many and faint, and would only clutter the map.
            figure = figures.geodesics(subject, self._data, rays.descendants, caustics=(clear := not doubts))
        lensing = lensing_warning(subject.surface, subject.run.model.scales().length)
        return {
            "geodesics": figure,
            "surviving": rays.surviving,
            "has_caustics": clear,
            "doubts": [*doubts, *filter(None, [lensing])],
        }


@doing("Drawing the report")
def write_forecast_report(folder: Path, forecast: Forecast, data: xr.Dataset, *, name: str, command: str) -> None:
    """Write the report.html of a forecast. `data` is the forecast as it is stored."""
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


def _picture(subject: Subject, scene: Scene) -> tuple[Image.Image, list[str]]:
    """The picture, and a line for each thing that could not be done."""
    notes = []
    if not _rotatable(subject.surface):
        notes.append("The surface is too large to rotate in a browser. Open the result with `meshrange view`.")
    if has_opengl():
        return Image.fromarray(scene.image(1800)), notes
    notes.append(f"No OpenGL works here, so the picture is a map in place of a 3D view. {REMEDY}")
    return figures.expansion_from_above(subject), notes


def _save(folder: Path, picture: Image.Image, scene_page: str | None) -> None:
    if scene_page is not None:
        write_text(folder / "scene.html", scene_page)
    with atomic(folder / "expansion.png") as scratch:
        picture.save(scratch, compress_level=3)


def _rotatable(surface: Surface) -> bool:
    return len(surface.faces) <= _MOST_FACES_ON_A_PAGE
