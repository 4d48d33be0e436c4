"""Read with xarray what GDAL misses in a netCDF file that follows the CF conventions, or nearly does.

GDAL places only axes that are well labelled, in the usual order and in the unit of the CRS. It misreads several forms
of unsigned integers, and may give 0 for a value outside the valid range.
"""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from meshrange.arrays import Bools, Floats
from meshrange.checks import is_marked
from meshrange.errors import InputError
from meshrange.io.options import METRES, unit_named
from meshrange.io.rasters.classes import as_stored, flags
from meshrange.io.refusals import reading_as
from meshrange.io.tables.headings import AXES, LATITUDE, LONGITUDE, words_of
from meshrange.io.terrain.elevation import Grid

_CLASSIC = b"CDF\x01", b"CDF\x02"
# A Gaussian grid's latitudes are even to about 1% of a cell.
_EVEN = 0.05


class Axes(NamedTuple):
    """The coordinates of a variable's cells. `transposed` says that its rows, as stored, are of constant x."""

    x: Floats
    y: Floats
    transposed: bool
    units: str | None


def _magic(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)


def require_complete(path: Path) -> None:
    """Raise an error if a netCDF file in the classic format is truncated."""
    from scipy.io import netcdf_file

    if _magic(path) in _CLASSIC:
        # It maps each variable, which fails if the file ends too soon.
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            netcdf_file(file, mmap=True).close()


@contextmanager
def undecoded(path: Path, group: str | None) -> Iterator[Any]:
    """A group of the file as an xarray Dataset of stored values. It is empty if only GDAL can read the file."""
    import xarray as xr

    how: dict[str, Any] = {"engine": "scipy"} if _magic(path) in _CLASSIC else {"engine": "h5netcdf", "group": group}
    data = xr.Dataset()
    with suppress(OSError, KeyError, ValueError), warnings.catch_warnings(action="ignore"):
        data = xr.open_dataset(path, decode_cf=False, cache=False, **how)
    try:
        yield data
    finally:
        with warnings.catch_warnings(action="ignore"):
            data.close()


def axes(data: Any, variable: str | None) -> Axes | None:
    """Read the x and y coordinates of a variable of an `undecoded` Dataset.

    Returns None if its last two dimensions have no coordinates, or ones that only GDAL can read.
    """
    import xarray as xr

    try:
        names = list(data[variable].dims[-2:])
        with warnings.catch_warnings(action="ignore"):
            decoded = xr.decode_cf(data[[name for name in names if name in data.coords]], decode_times=False)
        y, x = (decoded.coords[name] for name in names if name in decoded.coords)
    except (OSError, KeyError, ValueError):
        return None
    if transposed := _direction(y) == "x" or _direction(x) == "y":
        x, y = y, x
    label = str(x.attrs.get("units", "")).lower()
    if "rad" in label or not {x.dtype.kind, y.dtype.kind} <= set("iuf"):  # as a satellite's scanning angles
        return None
    degrees = re.fullmatch("degrees?_?e(ast)?", label) or (
        unit_named(label) in (None, "degrees") and str(x.name).lower() in LONGITUDE and str(y.name).lower() in LATITUDE
    )
    units = "degrees" if degrees else unit_named(label) if unit_named(label) in METRES else None
    return Axes(np.asarray(x, float), np.asarray(y, float), transposed, units)


def _direction(axis: Any) -> str | None:
    said = " ".join(str(axis.attrs.get(key, "")) for key in ("axis", "standard_name", "units"))
    words = {*words_of(said), *words_of(str(axis.name))}
    return "x" if words & AXES[0] else "y" if words & AXES[1] else None


def grid_mapping(data: Any, variable: str) -> str | None:
    """The WKT of the map that a variable names, for one that GDAL does not know, as it long did not a rotated pole."""
    import pyproj

    name = str(data[variable].attrs.get("grid_mapping", "")).partition(":")[0].strip()
    if name in data.variables and data[name].attrs.get("grid_mapping_name") != "latitude_longitude":
        with suppress(pyproj.exceptions.CRSError, KeyError, ValueError, TypeError):
            return pyproj.CRS.from_cf(data[name].attrs).to_wkt()
    return None


def is_misread(variable: Any) -> bool:
    """Whether a variable has attributes that GDAL may get wrong."""
    return bool({"_Unsigned", "valid_range", "valid_min", "valid_max"} & variable.attrs.keys())


def with_own_values(grid: Grid, variable: Any, file: Any, band: int) -> Grid:
    """The grid with the values and flags of an undecoded variable, which GDAL has open as `file`."""
    dtype, stated = np.dtype(file.dtypes[band - 1]), str(variable.attrs.get("_Unsigned", "")).lower()
    if variable.dtype.kind in "iu" and stated in ("true", "false"):
        dtype = np.dtype(f"{'u' if stated == 'true' else 'i'}{variable.dtype.itemsize}")
    layer = variable.variable[np.unravel_index(band - 1, variable.shape[:-2])]
    marks = [*_numbers(variable, "_FillValue", "missing_value"), file.nodatavals[band - 1]]
    markers = as_stored([mark for mark in marks if mark is not None], dtype)
    is_valid = _valid_range(variable, dtype, grid)

    def read(rows: slice, columns: slice) -> Floats:
        with reading_as("a raster"), np.errstate(invalid="ignore"):
            values: Floats = layer[rows, columns].values.astype(dtype).astype(float)
        for marker in markers:
            values[values == marker if dtype.kind in "iu" else is_marked(values, marker)] = np.nan
        return np.where(is_valid(values), values, np.nan)

    return replace(grid, read=read, categories=flags(file.tags(band), dtype))


def _numbers(variable: Any, *keys: str) -> list[float]:
    arrays = [np.ravel(variable.attrs[key]) for key in keys if key in variable.attrs]
    return [float(value) for array in arrays if array.dtype.kind in "iuf" for value in array]


def _valid_range(variable: Any, dtype: np.dtype[Any], grid: Grid) -> Callable[[Floats], Bools]:
    """A test of stored values. A range of floats on packed integers is, by custom, one of the unpacked values."""
    low, high = (_numbers(variable, key)[:1] for key in ("valid_min", "valid_max"))
    if len(both := _numbers(variable, "valid_range")) == 2:
        low, high = both[:1], both[1:]
    said = [np.asarray(value) for key, value in variable.attrs.items() if key.startswith("valid_")]
    if dtype.kind in "iu" and any(value.dtype.kind == "f" for value in said):
        scale, offset, slack = grid.scale, grid.offset, abs(grid.scale) / 2
    else:
        scale, offset, slack, low, high = 1.0, 0.0, 0.0, as_stored(low, dtype), as_stored(high, dtype)
    ends = np.array([(low or [-np.inf])[0] - slack, (high or [np.inf])[0] + slack])
    # A limit in double precision must not shut out the cells that were rounded from it.
    with np.errstate(over="ignore"):
        least, greatest = ends.astype(dtype if dtype.kind == "f" else float).tolist()
    if not least <= greatest:
        least, greatest = -np.inf, np.inf
    return lambda values: (values * scale + offset >= least) & (values * scale + offset <= greatest)


def placed(grid: Grid, axes: Axes, crs: Any) -> Grid:
    """Georeference a grid from its coordinate axes. `grid` must read its cells in the order they are stored."""
    factor = METRES[axes.units] / crs.units_factor[1] if crs and crs.is_projected and axes.units in METRES else 1.0
    factor = 1.0 if abs(factor - 1) < 1e-4 else factor  # "ft" may mean either foot
    x = np.unwrap(axes.x, period=360) if axes.units == "degrees" else axes.x
    (west, dx), (north, dy) = (_steps(values * factor, name) for values, name in ((x, "x"), (axes.y, "y")))
    transform = np.array([[dx, 0, west - dx / 2], [0, dy, north - dy / 2]])
    grid = replace(grid, transform=transform, crs=crs.to_wkt() if crs else None, units=None if crs else axes.units)
    if axes.transposed:
        stored = grid.read
        return replace(grid, shape=grid.shape[::-1], read=lambda rows, columns: stored(columns, rows).T)
    return grid


def _steps(values: Floats, name: str) -> tuple[float, float]:
    """Return the first value and the step of an axis, or raise InputError if it is unevenly spaced."""
    even, step = np.linspace(values[0], values[-1], max(len(values), 2), retstep=True)
    rounding = np.finfo(np.float32).eps * np.abs(values).max()
    if len(values) > 1 and not np.abs(values - even).max() <= _EVEN * abs(step) + rounding:
        raise InputError(
            f"Its cells are unevenly spaced in {name}. Put it on a regular grid first, with xarray's interp."
        )
    return float(values[0]), float(step)
