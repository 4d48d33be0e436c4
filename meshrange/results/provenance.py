"""What a result records about how it was made, and how to get those things back."""

import hashlib
import json
import platform
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
import xarray as xr

from meshrange import __version__
from meshrange.errors import ResultError
from meshrange.genetics.strains import NEUTRAL, Genetics, genetics_from_record, genetics_to_record
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.methods.exact import HOW_TO_INSTALL, has_exact
from meshrange.io.netcdf import Variable, variable
from meshrange.models.protocol import Model
from meshrange.models.registry import model_from_record, model_to_record
from meshrange.models.setup import Rules, Setup
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.metric.metric import PLAIN_DISTANCE, metric_of
from meshrange.surface.starts.kinds import Start, start_from_record, start_to_record
from meshrange.surface.surface import Surface

FORMAT_VERSION = 4
# A result has the earliest format whose readers would overlook nothing in it. These attributes came with each.
_CAME_WITH = {2: {"speed_sha256", "genetics", "cropped", "sample_size", "statistics"}, 3: {"new_marching"}}
_WITH_COARSE_LATTICES = 4
ENSEMBLE, FORECAST = "meshrange ensemble", "meshrange forecast"
_LIBRARIES = ["numpy", "scipy", "numba", "pygeodesic", "potpourri3d", "trimesh", "xarray"]


def describe(setup: Setup, seed: int, measured: dict[str, Any]) -> dict[str, Any]:
    """The attributes of an ensemble. `measured` are those that its statistics add."""
    about = attributes(ENSEMBLE, setup.surface, setup.model, setup.field, setup.distance)
    about |= {"seed": seed, "fills": int(setup.fills)}
    if setup.genetics:
        about["genetics"] = json.dumps(genetics_to_record(setup.genetics))
    rules = {"cropped": setup.rules.cropping, "new_marching": setup.rules.new_marching}
    about |= {name: 1 for name, used in rules.items() if used} | measured
    later = [version for version, names in _CAME_WITH.items() if names & about.keys()]
    later += [_WITH_COARSE_LATTICES] * setup.model.scales().coarse
    return about | {"format_version": max([about["format_version"], *later])}


def rules_of(data: xr.Dataset) -> Rules:
    """The rules by which an ensemble was grown."""
    return Rules("cropped" in data.attrs, "new_marching" in data.attrs, data.attrs["geodesic_method"] == "exact")


def lacking_method(data: xr.Dataset) -> str | None:
    """What to say of a result whose geodesics cannot be solved for again here as they were."""
    if data.attrs["geodesic_method"] != "exact" or has_exact():
        return None
    return f"Its geodesics were by the exact method, which is not installed: {HOW_TO_INSTALL}."


def attributes(title: str, surface: Surface, model: Model, field: ArrivalField, distance: float) -> dict[str, Any]:
    """What every result records. Those that are not plain values are JSON."""
    digest = hashlib.sha256(surface.vertices.tobytes() + surface.faces.tobytes() + repr(surface.period).encode())
    about = {"period": surface.period, "crs": surface.crs, "repairs": surface.repairs, "origin": surface.provenance}
    versions = {"meshrange": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(PackageNotFoundError):  # pygeodesic may be absent
            versions[library] = version(library)
    speed = {
        f"{name}_sha256": hashlib.sha256(array.tobytes()).hexdigest() for name, array in surface.metric_arrays.items()
    }
    return {
        "title": title,
        "format_version": 2 if speed or field.source.listed else 1,
        "model": json.dumps(model_to_record(model)),
        "start": json.dumps(start_to_record(field.source.start)),
        "final_distance": distance,
        "geodesic_method": field.method,
        "surface": json.dumps(about),
        "surface_sha256": digest.hexdigest(),
        **speed,
        "versions": json.dumps(versions),
    }


def surface_variables(surface: Surface) -> dict[str, Variable]:
    """The variables from which `surface_of` makes the surface again."""
    return {
        "position": variable("vertex xyz", surface.vertices, "vertices of the surface"),
        "faces": variable("face corner", surface.faces.astype(np.int32), "faces of the surface"),
        "vertex_map": variable("input_vertex", surface.vertex_map.astype(np.int32), "vertex for each of the input's"),
    } | {name: variable("face", array, f"{name} of a front") for name, array in surface.metric_arrays.items()}


def check_format(data: xr.Dataset, name: str = "This dataset", *, forecast: bool = False) -> None:
    """Refuse a dataset that is no ensemble of a known format. With `forecast`, a stored forecast will do too."""
    if not isinstance(data, xr.Dataset) or data.attrs.get("title") not in (ENSEMBLE, FORECAST):
        raise ResultError(f"{name} is no meshrange result. Use what `ensemble` returned, or the ensemble.nc it wrote.")
    if is_forecast(data) and not forecast:
        raise ResultError(f"{name} is a forecast, which has no replicates. Use the ensemble.nc of `meshrange run`.")
    if data.attrs["format_version"] > FORMAT_VERSION:
        raise ResultError(
            f"{name} has format {data.attrs['format_version']}, from a newer meshrange. Upgrade to read it."
        )


def is_forecast(data: xr.Dataset) -> bool:
    """Whether a result is a stored forecast, and not an ensemble."""
    return bool(data.attrs.get("title") == FORECAST)


def surface_of(data: xr.Dataset) -> Surface:
    """The surface that a result was made on, with its speeds."""
    check_format(data, forecast=True)
    about = json.loads(data.attrs["surface"])
    metric = metric_of(data["speed"].values) if "speed_sha256" in data.attrs else PLAIN_DISTANCE
    mesh = Mesh(data.position.values, data.faces.values, about["period"], metric=metric)
    return Surface.from_sound_mesh(mesh, about["repairs"], data.vertex_map.values, about["crs"], about["origin"])


def model_of(data: xr.Dataset) -> Model:
    """The model of a result, with every default filled in."""
    return model_from_record(json.loads(data.attrs["model"]))


def start_of(data: xr.Dataset) -> Start:
    """The start of a result, in the surface's coordinates."""
    return start_from_record(json.loads(data.attrs["start"]))


def genetics_of(data: xr.Dataset) -> Genetics:
    """The strains and mutation of a result."""
    return genetics_from_record(json.loads(data.attrs["genetics"])) if "genetics" in data.attrs else NEUTRAL


def require_same_habitat(surface: Surface, data: xr.Dataset) -> None:
    """Refuse a result that was made on another mesh, or with other speeds."""
    require_same_surface(surface, data)
    if not np.array_equal(surface.speed, surface_of(data).speed):
        raise ResultError("This result was made with other speeds. Its own habitat is mr.replay(data).surface.")


def require_same_surface(surface: Surface, data: xr.Dataset) -> None:
    """Refuse a result that was made on another mesh. That is all that a picture needs."""
    check_format(data, forecast=True)
    if not isinstance(surface, Surface) or not np.array_equal(surface.vertices, data.position.values):
        raise ResultError("This result was made on another surface. Its own is mr.replay(data).surface.")
