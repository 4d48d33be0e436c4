"""Read any raster through GDAL: choose its band, mask its no-data cells, and georeference it."""

import math
import re
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.enums import MaskFlags
from rasterio.errors import RasterioError

from meshrange.arrays import Floats
from meshrange.checks import is_marked
from meshrange.errors import InputError
from meshrange.io.options import Options, unit_named
from meshrange.io.rasters import cf
from meshrange.io.rasters.classes import described_classes, flags
from meshrange.io.rasters.offline import offline, open_dataset, require_local
from meshrange.io.rasters.r_header import tidied
from meshrange.io.rasters.sidecars import categories
from meshrange.io.refusals import reading_as
from meshrange.io.tables.headings import AXES, LATITUDE, LONGITUDE, words_of
from meshrange.io.terrain import crs as systems
from meshrange.io.terrain.elevation import Grid, Notes
from meshrange.io.text import cut_short, is_number

# GDAL reads a mistyped height in these as 0, so we parse them ourselves.
_PARSED_WITHOUT_GDAL = ("AAIGrid", "XYZ")
_HEIGHTS = {*AXES[2], "topo", "topography", "bathymetry", "dem", "dtm", "dsm", "orog", "bed", "depth"}


class UnknownFormatError(InputError):
    """No driver knows the file."""


@contextmanager
def open_raster(path: Path, options: Options, notes: Notes, only: Collection[str] | None = None) -> Iterator[Grid]:
    """Open a raster and yield it as a Grid, which can be read only while the file is open.

    `only` names the GDAL drivers to try.
    """
    # Beside a .hdr, GDAL would take any of these for the raw values that it describes.
    if path.suffix.lower() in (".prj", ".stx", ".clr", ".blw", ".tfw", ".wld", ".cpg", ".sta"):
        raise InputError("It only goes with a raster. Name the file beside it that holds the values.")
    with offline(), ExitStack() as files:
        file = files.enter_context(_open(files.enter_context(tidied(path)), only))
        name = file.name
        if options.variable is not None or not file.count:
            name = _subdataset(file, options.variable, notes)
            with reading_as("a raster"):
                file = files.enter_context(open_dataset(name))
        with reading_as("a raster"):
            _require_complete(file, path)
            band = _band(file, options.band, notes)
            grid = _grid(file, band, notes)
            if file.driver == "netCDF":
                grid = _by_conventions(grid, path, name, file, files)
            if notes.of != "heights":
                # The .aux.xml may lie beside a link and the raster's other companions beside its target.
                names = described_classes(file, band) or categories(path, band)
                grid = replace(grid, categories=grid.categories | names)
            if grid.transform is None and (file.gcps[0] or file.rpcs or file.tags(ns="GEOLOCATION")):
                raise InputError(
                    "It is placed by control points, or by a longitude and latitude for each cell. "
                    "Put it on a regular grid first, with gdalwarp."
                )
        yield grid


def _by_conventions(grid: Grid, path: Path, name: str, file: Any, files: ExitStack) -> Grid:
    """Correct the grid of the netCDF variable that GDAL calls `name`. What is opened for it goes into `files`."""
    group = name.rpartition(":")[2].rpartition("/")[0] if name.startswith("NETCDF:") else ""
    tags, data = file.tags(grid.band), files.enter_context(cf.undecoded(path, group or None))
    if not (axes := cf.axes(data, variable := tags.get("NETCDF_VARNAME"))):
        if tags.get("_Unsigned", "").lower() == "true" and file.dtypes[grid.band - 1].startswith("int"):
            raise InputError("GDAL misreads its _Unsigned values. Give it x and y coordinates, or an unsigned type.")
        return grid
    if cf.is_misread(data[variable]):
        grid = cf.with_own_values(grid, data[variable], file, grid.band)
    else:
        with offline(GDAL_NETCDF_BOTTOMUP="NO"):
            grid = replace(grid, read=_reader(files.enter_context(open_dataset(name)), grid.band))
    return cf.placed(grid, axes, file.crs or systems.parse(cf.grid_mapping(data, variable)))


def _open(path: Path, only: Collection[str] | None) -> Any:
    """Open a raster with GDAL, from wherever it is best georeferenced.

    Sidecar files such as a .tfw may lie beside a symbolic link or beside its target. Those beside the link come first.
    """
    opened, complaint = [], None
    for place in dict.fromkeys([path.absolute(), path.resolve()] if path.is_symlink() else [path.absolute()]):
        require_local(place)
        try:
            opened.append(open_dataset(str(place), only, _PARSED_WITHOUT_GDAL))
        except (RasterioError, ValueError) as error:
            complaint = error
    if not opened:
        if re.search("not recogni[sz]ed as|does not exist in the file system", str(complaint)):
            raise UnknownFormatError("It is cut short, damaged or no raster. Check its suffix, or get a complete copy.")
        with reading_as("a raster"):
            raise complaint or ValueError
    best = max(opened, key=lambda file: (not file.transform.is_identity, bool(file.crs), len(file.files) > 1))
    for file in opened:
        if file is not best:
            file.close()
    return best


def _subdataset(file: Any, wanted: str | None, notes: Notes) -> str:
    """GDAL's name for the variable that is wanted, or for the one that holds heights."""
    listed = [value for key, value in file.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]
    names = {name.split(":")[1] if name.startswith("GTIFF_DIR") else name.rpartition(":")[2]: name for name in listed}
    names = {short.strip('/"'): name for short, name in names.items()}
    if file.count and (own := file.tags(1).get("NETCDF_VARNAME")):
        names[own] = file.name
    if wanted is not None:
        found = [short for short in names if short == wanted.strip("/")]
        found = found or [short for short in names if wanted.lower() in (short.lower(), short.lower().split("/")[-1])]
    else:
        axes = {"bnds", "bounds", "vertices", *LONGITUDE, *LATITUDE}
        found = [short for short in names if not axes.intersection(words_of(short))]
        likely = [short for short in found if _HEIGHTS.intersection(words_of(short.split("/")[-1])[:1])]
        if len(found) > 1 and len(likely) == 1 and notes.of == "heights":
            notes.add(f"Assumed that the variable {likely[0]!r} holds the heights. Give variable to choose.", warn=True)
            found = likely
    if len(found) == 1:
        return str(names[found[0]])
    if not names:
        raise InputError("It has no variables to choose from. Leave out variable." if wanted else "It holds no grid.")
    lacks = "" if wanted is None else f"no one variable {wanted!r}, but "
    raise InputError(f"It has {lacks}the grids {', '.join(map(repr, names)):.400}. Choose one with variable.")


def _band(file: Any, wanted: int | str | None, notes: Notes) -> int:
    bands = [band for band, colour in enumerate(file.colorinterp, 1) if colour.name != "alpha"] or [1]
    if wanted is None:
        if len(bands) > 1 and "red" not in (colour.name for colour in file.colorinterp):
            notes.add(
                f"Assumed that the first of its {file.count} bands holds the {notes.of}. Give band to choose.",
                warn=True,
            )
        elif len(bands) > 1:
            raise InputError(f"It is a picture, not {notes.of}. Get the data, which has one band.")
        return bands[0]
    described = [(description or "").lower() for description in file.descriptions]
    if isinstance(wanted, str) and described.count(wanted.lower()) == 1:
        return described.index(wanted.lower()) + 1
    if isinstance(wanted, int) and wanted <= file.count:
        return wanted
    named = f", named {', '.join(map(repr, file.descriptions)):.200}" if any(described) else ""
    raise InputError(f"It has no band {wanted!r}. Choose one from 1 to {file.count}{named}.")


def _require_complete(file: Any, path: Path) -> None:
    """Refuse a truncated netCDF or ENVI file, whose missing end GDAL would read as zeros."""
    if file.driver == "netCDF":
        cf.require_complete(path)
    envi = file.tags(ns="ENVI")
    if file.driver == "ENVI" and envi.get("file_compression", "0") == "0":
        needed = file.count * math.prod(file.shape) * np.dtype(file.dtypes[0]).itemsize
        if (size := path.stat().st_size) < needed + int(envi.get("header_offset", 0)):
            raise cut_short(f"{needed:,} bytes of data", f"{size:,}")


def _grid(file: Any, band: int, notes: Notes) -> Grid:
    if "complex" in file.dtypes[band - 1]:
        raise InputError(f"It is a picture in complex numbers, not {notes.of}. Get data that has one real band.")
    tags, placed = file.tags(band), not file.transform.is_identity
    scale, offset, label = file.scales[band - 1], file.offsets[band - 1], file.units[band - 1]
    if (scale, offset) != (1, 0):
        notes.add(f"Applied the file's scale of {scale:g} and offset of {offset:g}.")
    label = label or tags.get("GRIB_UNIT", "").strip("[]")
    unit, label = unit_named(label), "" if label.lower() in ("unspecified", "unknown", "none") else label
    return Grid(
        _reader(file, band),
        file.shape,
        np.reshape(tuple(file.transform)[:6], (2, 3)) if placed else None,
        scale,
        offset,
        crs=file.crs.to_wkt() if file.crs and placed else None,
        height_units=None if unit == "degrees" else unit,
        down=_points_down(tags, file.descriptions[band - 1], file.driver),
        rises=file.driver == "BAG" or tags.get("positive", "").lower() == "up",
        unknown_unit=label if label and unit in (None, "degrees") else None,
        band=band,
        paletted=file.colorinterp[band - 1].name in ("palette", "red") and file.count < 3,
        categories=flags(tags, np.dtype(file.dtypes[band - 1])),
    )


def _points_down(tags: dict[str, str], description: str | None, driver: str) -> bool | None:
    """Return whether a band's values grow downwards.

    The answer is None if they are only called depths, which many files give with a minus sign.
    """
    tags = {key.lower(): value.lower() for key, value in tags.items()}
    if tags.get("positive") in ("up", "down"):
        return tags["positive"] == "down"
    if re.match("(sea_floor_)?depth", tags.get("standard_name", "")) or (driver, description) == ("S102", "depth"):
        return True
    names = description or "", tags.get("netcdf_varname", ""), tags.get("long_name", "")
    return None if any("depth" in words_of(name) for name in names) else False


def _reader(file: Any, band: int) -> Any:
    """Return a function that reads a window of a band, with NaN for no-data.

    GDAL's mask heeds only one way of marking missing cells, and a file may use several at once.
    """
    alphas = [k for k, colour in enumerate(file.colorinterp, 1) if colour.name == "alpha" and k != band]
    marks = [word for word in re.split("[{},]", file.tags(band).get("missing_value", "")) if is_number(word)]
    markers = [float(word) for word in marks]
    if (declared := file.nodatavals[band - 1]) is not None and MaskFlags.nodata not in file.mask_flag_enums[band - 1]:
        markers.append(declared)
    with suppress(ValueError):
        if file.count == 1 and "NODATA_VALUES" in file.tags():
            markers.append(float(file.tags()["NODATA_VALUES"]))

    def read(rows: slice, columns: slice) -> Floats:
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        with reading_as("a raster"), np.errstate(invalid="ignore"):
            values: Floats = file.read(band, window=window, masked=True).astype(float).filled(np.nan)
            for alpha in alphas:
                values[~(file.read(alpha, window=window) > 0)] = np.nan
        for marker in markers:
            values[is_marked(values, marker)] = np.nan
        return values

    return read
