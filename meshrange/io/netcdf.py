"""netCDF-4 files, written whole or not at all."""

from io import BytesIO
from pathlib import Path
from typing import Any

import h5py
import xarray as xr
from numpy.typing import ArrayLike
from xarray.backends import H5NetCDFStore

from meshrange.errors import ResultError
from meshrange.files import atomic
from meshrange.progress import doing

Variable = tuple[tuple[str, ...], Any, dict[str, str]]


def variable(dims: str | tuple[str, ...], values: ArrayLike, meaning: str) -> Variable:
    """Make a Dataset variable whose long_name is `meaning`. `dims` may be one string with spaces between names."""
    return tuple(dims.split()) if isinstance(dims, str) else dims, values, {"long_name": meaning}


@doing("Reading the result")
def read_netcdf(path: Path, remedy: str) -> xr.Dataset:
    """Load a netCDF-4 file into memory. If it is damaged, raise a ResultError that ends with `remedy`."""
    try:
        return xr.load_dataset(path, engine="h5netcdf")
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise ResultError(f"{path} is damaged or no netCDF-4 file ({error}). {remedy}") from error


def is_foreign(path: Path) -> bool:
    """Whether a file is sound netCDF that some other program wrote, such as a grid of heights."""
    try:
        with path.open("rb") as file:
            if file.read(3) == b"CDF":  # the classic format, which meshrange never writes
                return True
        with h5py.File(path) as file:
            return "meshrange " not in str(file.attrs.get("title"))
    except OSError:
        return False


@doing("Saving the result")
def write_netcdf(data: xr.Dataset, path: Path) -> None:
    """Write a Dataset as netCDF-4, atomically, with its large variables compressed."""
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
