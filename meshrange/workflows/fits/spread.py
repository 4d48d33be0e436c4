"""What `meshrange fit` does: fit a spread to a table, and write it with its scenario, tables, rasters and report."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.files import write_text
from meshrange.inference.records import as_given
from meshrange.inference.spread.covariates import CLASSES
from meshrange.inference.spread.fit import fit_spread
from meshrange.inference.spread.result import SpreadFit
from meshrange.inference.spread.store import FILE_NAME
from meshrange.inference.spread.validation import NO_BETTER, Validation
from meshrange.io.georeference import is_terrain, length_unit, to_file_coordinates
from meshrange.io.geotiff import Band, write_bands, write_geotiff
from meshrange.io.tables.matrix import write_rows
from meshrange.io.tables.times.column import Times
from meshrange.io.tables.times.scale import TimeScale
from meshrange.io.vectors.speed_shapes import SpeedShapes
from meshrange.io.vtk import polydata, write_vtp
from meshrange.progress import doing
from meshrange.surface.mesh.mesh import SurfacePoints
from meshrange.surface.starts.kinds import Start, start_to_record
from meshrange.surface.starts.source import source_of
from meshrange.surface.surface import Surface
from meshrange.workflows.arrival_rasters import has_raster
from meshrange.workflows.fits.findings import as_record
from meshrange.workflows.sites import Sites

# The median date of a first record, and the ends of its 95% interval.
SHARES = 0.5, 0.025, 0.975
_DATES = "arrival", "earliest", "latest"
_STEPS = {"months": "M", "dates": "D", "timestamps": "s"}


def parse_covariates(texts: list[str], surface: str) -> dict[str, Any]:
    """The covariates of each --covariate. `surface` is the file whose arrays a bare name may mean."""
    covariates: dict[str, Any] = {}
    for text in texts:
        name, equals, source = (part.strip() for part in text.partition("="))
        if not name or (equals and not source):
            raise InputError(f"--covariate must be NAME=FILE, height or slope, not {text!r}.")
        if name in covariates:
            raise InputError(f"Two covariates are named {name!r}. Give each a name of its own.")
        file, _, width = source.rpartition(":")
        if not equals and name not in ("height", "slope"):
            if not _is_mesh(surface):
                raise InputError(f"--covariate must be NAME=FILE, height or slope, not {text!r}.")
            covariates[name] = f"{surface}|{name}"
        elif file and f"{file}:" != CLASSES and width.replace(".", "", 1).isdigit():
            covariates[name] = SpeedShapes(file, 1, width=float(width))
        else:
            covariates[name] = source or name
    return covariates


def _is_mesh(file: str) -> bool:
    return Path(file).suffix.lower() in (".vtk", ".vtp", ".vtu", ".ply")


def fit_table(
    surface: Surface, sites: Sites, times: Times, covariates: dict[str, Any], origins: int | Start
) -> SpreadFit:
    """Fit the records of a table. Dates are given as such, so that the stored fit answers in dates."""
    step = _STEPS.get(times.scale.calendar or "")
    found, absent = (as_given(np.where(rows, times.values, np.nan), step) for rows in (times.found, ~times.found))
    return fit_spread(surface, sites.places, found, covariates=covariates, absent=absent, origins=origins)


def final_warnings(said: list[str], checked: Validation | None) -> list[str]:
    """The fit's own comparison with a circle is rough, so a validation's verdict takes its place."""
    verdicts = [message for message in said if message.startswith(NO_BETTER)]
    stale = [] if checked is None else verdicts if checked.error < checked.circle_error else verdicts[:-1]
    return [message for message in said if message not in stale]


@doing("Saving the fit")
def save_fit(fit: SpreadFit, sites: Sites, scale: TimeScale, checked: Validation | None, folder: Path) -> None:
    """Write all but the report."""
    fit.save(folder / FILE_NAME)
    record = as_record(fit, scale, checked) | {"left_out": dict(sites.table.left_out), "warnings": fit.warnings}
    write_text(folder / "fit.json", json.dumps(record, indent=2) + "\n")
    write_text(folder / "scenario.toml", _scenario(fit, scale))
    records, used = fit.problem.records, fit.used
    held_out = np.full(len(used), np.nan) if checked is None else checked.residuals
    write_rows(
        folder / "records.csv",
        ["name", *_axes(fit.surface), "found", "absent", *_DATES, "residual", "held_out_residual"],
        [
            np.array(sites.table.names, object)[used].tolist(),
            *(_stated(TimeScale(), axis) for axis in _in_file(fit.surface, sites.places[used]).T),
            *(_stated(scale, np.where(rows, records.times, np.nan)) for rows in (records.found, ~records.found)),
            *(_stated(scale, dates) for dates in fit.predictor.quantiles(records.sites, SHARES).T),
            *(_stated(TimeScale(), late[used]) for late in (fit.residuals, held_out)),
        ],
    )
    _write_maps(fit, scale, folder)


def save_predictions(fit: SpreadFit, places: Sites, scale: TimeScale, path: Path) -> Floats:
    """Write the dates (n, 3) at some named places, and return them."""
    dates = fit.predictor.quantiles(fit.surface.locate(places.places, quietly=True)[0], SHARES)
    axes = (_stated(TimeScale(), axis) for axis in _in_file(fit.surface, places.places).T)
    columns: list[Any] = [places.table.names, *axes, *(_stated(scale, one) for one in dates.T)]
    write_rows(path, ["name", *_axes(fit.surface), *_DATES], columns)
    return dates


def _axes(surface: Surface) -> list[str]:
    return list("xy" if is_terrain(surface) else "xyz")


def _in_file(surface: Surface, points: Floats) -> Floats:
    return to_file_coordinates(surface, points)[:, : len(_axes(surface))]


def _stated(scale: TimeScale, times: Floats) -> list[float | str]:
    stated = ["" if np.isnan(time) else scale.stated(time) for time in times.tolist()]
    return [one if isinstance(one, str) else float(f"{one:.10g}") for one in stated]


def _write_maps(fit: SpreadFit, scale: TimeScale, folder: Path) -> None:
    """Rasters where a GIS could place them, and otherwise a mesh with the same fields."""

    def dates(points: SurfacePoints) -> Floats:
        numbers = fit.predictor.quantiles(points, SHARES).T
        if scale.calendar:  # a raster holds numbers, and a year with decimals is the plainest
            return 1970 + (numbers + 0.5 * (scale.calendar != "timestamps")) / (
                12 if scale.calendar == "months" else 365.2425
            )
        return np.where((scale.era == "AD") & (numbers < 0.5), numbers - 1, scale.sign * numbers)

    surface, step = fit.surface, scale.unit or "unit of time"
    others = {"speed": surface.mean_at_vertices(surface.speed), "origin_level": fit.estimate.rank}
    if not has_raster(surface):
        write_vtp(
            folder / "arrival.vtp",
            polydata(surface, dict(zip(_DATES, dates(surface.vertex_points), strict=True)) | others),
        )
        return
    unit = "year" if scale.calendar else " ".join(filter(None, [scale.unit, scale.era]))
    meanings = "Median date of the first record", "Start of its 95% interval", "End of its 95% interval"
    bands = [Band(name, unit, meaning) for name, meaning in zip(_DATES, meanings, strict=True)]
    write_bands(surface, surface, bands, dates, folder / "arrival.tif")
    units = {"speed": f"{length_unit(surface) or 'map units'} for each {step}"}
    write_geotiff(surface, {"speed": others["speed"]}, folder / "speed.tif", units)


def _scenario(fit: SpreadFit, scale: TimeScale) -> str:
    lines = [
        f"# The fitted spread. Its speeds make every distance and delay a duration, in {scale.unit or 'time unit'}s.",
        "# A start of radius 0 has one founder. To follow diversity, give it the radius that the founders covered.",
    ]
    lines += ["[fit]", f'file = "{FILE_NAME}"']
    source = source_of(fit.starts)
    typed = [_in_file(fit.surface, part.points) if len(part.points) else part.points for part in source.parts]
    for part in source_of(source.moved_to(typed)).parts:
        table = start_to_record(part.start) | {"delay": part.delay}
        lines += ["", "[[start]]", *(f"{key} = {json.dumps(value)}" for key, value in table.items())]
    return "\n".join(lines) + "\n"
