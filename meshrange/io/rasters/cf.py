"""Read the axes and class names of a netCDF file that follows the CF conventions, or nearly does.

GDAL places only axes that are well labelled, in the usual order and in the unit of the CRS. So they are read here.
"""

import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.io.options import METRES, unit_named
from meshrange.io.tables.headings import AXES, LATITUDE, LONGITUDE, words_of
from meshrange.io.terrain.elevation import Grid
from meshrange.io.text import is_number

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


def axes(path: Path, variable: str | None) -> Axes | None:
    """Read the x and y coordinates of a netCDF variable.

    Returns None if its last two dimensions have no coordinates, or ones that only GDAL can read.
    """
    import xarray as xr

    engine = "scipy" if _magic(path) in _CLASSIC else "h5netcdf"
    try:
        with warnings.catch_warnings(action="ignore"), xr.open_dataset(path, engine=engine, decode_times=False) as data:
            y, x = (data.coords[name] for name in data[variable].dims[-2:] if name in data.coords)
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


def flags(tags: dict[str, str]) -> dict[float, str]:
    """The names of classes, from flag_values and flag_meanings."""
    values = [float(word) for word in re.split(r"[{},\s]", tags.get("flag_values", "")) if is_number(word)]
    names = tags.get("flag_meanings", "").split()
    return dict(zip(values, names, strict=True)) if len(values) == len(names) else {}
