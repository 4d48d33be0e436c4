"""A fit as a netCDF file. docs/result-format.md lists what it holds."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from meshrange import __version__
from meshrange.errors import InputError, ResultError
from meshrange.inference.records import Records
from meshrange.inference.spread.covariates import Column, Covariates
from meshrange.inference.spread.estimate import Estimate
from meshrange.inference.spread.problem import Problem
from meshrange.inference.spread.tomography.model import Clock
from meshrange.inference.spread.tomography.noise import Noise
from meshrange.inference.spread.tomography.posterior import Draws
from meshrange.io.netcdf import read_netcdf, variable, write_netcdf
from meshrange.results.provenance import surface_variables
from meshrange.results.store import result_path
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.metric.metric import PLAIN_DISTANCE, metric_of
from meshrange.surface.starts.kinds import start_from_record, start_to_record
from meshrange.surface.surface import Surface

TITLE, FORMAT_VERSION, FILE_NAME = "meshrange fit", 1, "fit.nc"
# The arrays of an `Estimate` and of its `Draws`: their names here, their dimensions and their meanings.
_ESTIMATE = {
    "speed": ("fitted_speed", "face", "fitted speed, for each unit of the clock"),
    "origins": ("origin", "introduction xyz", "place of each introduction"),
    "starts": ("start", "introduction", "its time on the clock, with the mean delay of detection"),
    "correction": ("correction", "vertex", "from the front's time to the mean time of a record, on the clock"),
    "variance": ("variance", "vertex", "of that mean"),
    "travel": ("travel", "vertex", "time that the front has travelled, on the clock"),
    "rank": ("origin_level", "vertex", "least level of the origin's region that holds the vertex"),
}
_DRAWS = {
    "origins": ("drawn_origin", "draw introduction xyz", "posterior draws of the places"),
    "starts": ("drawn_start", "draw introduction", "posterior draws of the start times, on the clock"),
    "effects": ("drawn_effect", "draw covariate", "posterior draws of the log slowness for each scale of a covariate"),
    "duration": ("drawn_duration", "draw", "posterior draws of the log of mean_speed ÷ the mean speed"),
}


def write_fit(problem: Problem, found: Estimate, warnings: tuple[str, ...], path: Path, overwrite: bool) -> None:
    """Write a fit, whole or not at all."""
    if path.suffix.lower() != ".nc":
        raise InputError(f"A fit is saved as netCDF, so end the name {str(path)!r} in .nc.")
    if os.path.lexists(path) and not overwrite:
        raise ResultError(f"{path} exists already. Choose another name, or ask to overwrite it.")
    surface, records, origins = problem.surface, problem.records, problem.origins
    variables = {
        **surface_variables(surface),
        "covariates": variable("face covariate", problem.covariates.values, "covariates, in their own units"),
        "used": variable("row", records.used.astype(np.int8), "whether each row that was given is a record"),
        "record_face": variable("record", records.sites.face, "face that each record lies in"),
        "record_weights": variable("record corner", records.sites.weights, "its barycentric weights there"),
        "record_time": variable("record", records.times, "when it was found, or was last empty"),
        "found": variable("record", records.found.astype(np.int8), "whether it was found"),
    }
    for holder, arrays in ((found, _ESTIMATE), (found.draws, _DRAWS)):
        variables |= {name: variable(dims, getattr(holder, key), about) for key, (name, dims, about) in arrays.items()}
    about = {
        "surface": {
            "period": surface.period,
            "crs": surface.crs,
            "repairs": surface.repairs,
            "origin": surface.provenance,
        },
        "given_vertices": problem.vertices,
        "origins": origins if isinstance(origins, int) else start_to_record(origins),
        "seed": problem.seed,
        "columns": [column._asdict() for column in problem.covariates.columns],
        "datetime_step": records.step,
        "clock": found.clock._asdict(),
        "noise": found.noise._asdict(),
        "mean_speed": found.mean_speed,
        "warnings": warnings,
        "versions": {"meshrange": __version__},
    }
    attributes = {"title": TITLE, "format_version": FORMAT_VERSION} | {key: json.dumps(about[key]) for key in about}
    write_netcdf(xr.Dataset(variables, attrs=attributes), path)


def read_fit(place: str | os.PathLike[str]) -> tuple[Problem, Estimate, list[str]]:
    """What `write_fit` was given."""
    if not isinstance(place, str | os.PathLike) or not (path := result_path(place, FILE_NAME)).is_file():
        raise ResultError(
            f"There is no fit at {place!s:.200}. Give the folder that `meshrange fit` wrote, or a fit.nc."
        )
    data = read_netcdf(path, "Fit it again.")
    if data.attrs.get("title") != TITLE:
        raise ResultError(
            f"{path} is no fitted spread. Give the fit.nc that `meshrange fit` or `SpreadFit.save` wrote."
        )
    try:
        if (version := data.attrs["format_version"]) > FORMAT_VERSION:
            raise ResultError(f"{path} has format {version}, from a newer meshrange. Upgrade to read it.")
        return _from_dataset(data)
    except (KeyError, ValueError, TypeError) as error:
        raise ResultError(f"{path} is damaged: it lacks or garbles {error}. Fit it again.") from error


def _from_dataset(data: xr.Dataset) -> tuple[Problem, Estimate, list[str]]:
    def about(key: str) -> Any:
        return json.loads(data.attrs[key])

    def array(name: str) -> Any:
        return data[name].to_numpy()

    ground, origins = about("surface"), about("origins")
    metric = metric_of(array("speed")) if "speed" in data else PLAIN_DISTANCE
    mesh = Mesh(array("position"), array("faces"), ground["period"], metric=metric)
    surface = Surface.from_sound_mesh(mesh, ground["repairs"], array("vertex_map"), ground["crs"], ground["origin"])
    sites = SurfacePoints(array("record_face"), array("record_weights"))
    problem = Problem(
        surface,
        about("given_vertices"),
        Records(array("used") > 0, sites, array("record_time"), about("datetime_step"), array("found") > 0),
        Covariates([Column(**column) for column in about("columns")], array("covariates")),
        origins if isinstance(origins, int) else start_from_record(origins),
        about("seed"),
    )
    found = Estimate(
        clock=Clock(**about("clock")),
        noise=Noise(**about("noise")),
        mean_speed=about("mean_speed"),
        draws=Draws(**{key: array(name) for key, (name, *_) in _DRAWS.items()}),
        **{key: array(name) for key, (name, *_) in _ESTIMATE.items()},
    )
    return problem, found, about("warnings")
