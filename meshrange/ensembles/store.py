"""The result file. It is always a whole, valid ensemble of the replicates finished so far."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from filelock import FileLock, Timeout
from xarray.backends import H5NetCDFStore

from meshrange.arrays import Floats
from meshrange.ensembles.provenance import check_format
from meshrange.errors import OccupiedError, ResultError
from meshrange.files import atomic

PathLike = str | os.PathLike[str]

_IDENTITY = {
    "surface_sha256": "surface",
    "model": "model",
    "start": "start",
    "final_distance": "distance",
    "fills": "choice of whether to stop at the distance",
    "seed": "seed",
    "geodesic_method": "geodesic method",
}


def result_path(place: PathLike, name: str = "ensemble.nc") -> Path:
    """A path that ends in .nc is the file, and any other is its folder."""
    path = Path(place).expanduser()
    return path if path.suffix.lower() == ".nc" and not path.is_dir() else path / name


def read_result(place: PathLike) -> xr.Dataset:
    path = result_path(place)
    if not path.is_file():
        raise ResultError(f"There is no result at {path}. Give the folder that `meshrange run` wrote.")
    try:
        data = xr.load_dataset(path, engine="h5netcdf")
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise ResultError(
            f"{path} is damaged or no netCDF-4 file ({error}). Move it away, or use another place."
        ) from error
    check_format(data, str(path))
    return data


def write_result(data: xr.Dataset, path: Path) -> None:
    # Made in memory, because HDF5 can crash the interpreter when a disk fills under it.
    image = BytesIO()
    packed = {
        name: {"zlib": True, "complevel": 1, "shuffle": True} for name in data.data_vars if data[name].size > 9999
    }
    # Not to_netcdf: that asks a Dask scheduler, if there is one, for a lock, and fails on a file in memory.
    with H5NetCDFStore.open(image, mode="w", lock=False) as store:
        data.dump_to_store(store, encoding=packed)
    with atomic(path) as scratch:
        scratch.write_bytes(image.getbuffer())


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """The lock is the operating system's, so it ends with the process, even after kill -9."""
    lock = FileLock(path.with_name(f".{path.name}.lock"), timeout=0)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise OccupiedError(f"Another process is writing {path}. Wait for it to end, or use another place.") from None
    except OSError as error:
        raise ResultError(f"Cannot write in {path.parent}: {error.strerror}. Use another place.") from error
    try:
        yield
    finally:
        lock.release()


def require_same_run(stored: xr.Dataset, attributes: dict[str, Any], endpoints: Floats, path: Path) -> None:
    differences = [
        f"{name} ({stored.attrs[key]} there, {attributes[key]} here)"
        if key not in ("surface_sha256", "fills")
        else name
        for key, name in _IDENTITY.items()
        if stored.attrs[key] != attributes[key]
    ]
    if not np.array_equal(stored.endpoints.values if "endpoints" in stored else np.empty((0, 3)), endpoints):
        differences.append("set of endpoints")
    if differences:
        raise OccupiedError(
            f"{path} holds an ensemble with a different {' and '.join(differences)}. "
            "It is left as it is: use another place, or the same arguments to extend it."
        )


def require_same_release(stored: xr.Dataset, attributes: dict[str, Any], path: Path) -> None:
    there, here = (json.loads(attrs["versions"])["meshrange"] for attrs in (stored.attrs, attributes))
    if there != here:
        raise ResultError(
            f"{path} was made by meshrange {there}, and this is {here}. Extend it with that, or start anew."
        )
