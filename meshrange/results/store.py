"""The result file. It is always a whole, valid ensemble of the replicates finished so far."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from meshrange.errors import OccupiedError, ResultError
from meshrange.io.netcdf import Variable, read_netcdf
from meshrange.results.provenance import check_format, lacking_method

PathLike = str | os.PathLike[str]

_IDENTITY = {
    "surface_sha256": "surface",
    "speed_sha256": "speed",
    "model": "model",
    "start": "start",
    "final_distance": "distance",
    "fills": "choice of whether to stop at the distance",
    "seed": "seed",
    "geodesic_method": "geodesic method",
    "genetics": "set of strains or mutation",
    "sample_size": "sample_size",
    "statistics": "set of statistics",
}
_UNSHOWN = ("surface_sha256", "speed_sha256", "fills")
_PLACES = {"endpoints": "set of endpoints", "samples": "set of places to sample"}


def result_path(place: PathLike, name: str = "ensemble.nc") -> Path:
    """A path that ends in .nc is the file, and any other is its folder."""
    path = Path(place).expanduser()
    return path if path.suffix.lower() == ".nc" and not path.is_dir() else path / name


def read_result(place: PathLike, *, forecast: bool = False) -> xr.Dataset:
    """An ensemble or, with `forecast`, a stored forecast too."""
    path = result_path(place)
    if not path.is_file() and result_path(place, "forecast.nc").is_file():
        path = result_path(place, "forecast.nc")
    if not path.is_file():
        raise ResultError(f"There is no result at {path}. Give the folder that `meshrange run` wrote.")
    data = read_netcdf(path, "Move it away, or use another place.")
    check_format(data, str(path), forecast=forecast)
    return data


def require_same_run(stored: xr.Dataset, attributes: dict[str, Any], fixed: dict[str, Variable], path: Path) -> None:
    """Refuse to go on with a stored ensemble whose arguments were not the present ones, and say which differ."""
    if lacking := lacking_method(stored):
        raise OccupiedError(f"{path} is left as it is: use another place, or extend it as it was begun. {lacking}")
    differences = []
    for key, name in _IDENTITY.items():
        if (there := stored.attrs.get(key, "none")) != (here := attributes.get(key, "none")):
            differences.append(name if key in _UNSHOWN else f"{name} ({there} there, {here} here)")
    # A result that has no names for its places can be extended with them.
    if len({about["sample_names"] for about in (stored.attrs, attributes) if "sample_names" in about}) > 1:
        differences.append("set of names for the sampled places")
    for key, name in _PLACES.items():
        if not np.array_equal(stored[key].values if key in stored else (), fixed[key][1] if key in fixed else ()):
            differences.append(name)
    if differences:
        raise OccupiedError(
            f"{path} holds an ensemble with a different {' and '.join(differences)}. "
            "It is left as it is: use another place, or the same arguments to extend it."
        )
