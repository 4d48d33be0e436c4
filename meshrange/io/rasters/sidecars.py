"""Read the sidecar files of a raster: a .prj, and GDAL's .aux.xml."""

import os
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from meshrange.arrays import Floats
from meshrange.checks import is_marked
from meshrange.errors import InputError
from meshrange.io.options import METRES, unit_named
from meshrange.io.rasters.classes import classes_of
from meshrange.io.rasters.offline import offline, open_dataset
from meshrange.io.refusals import reading_as
from meshrange.io.terrain.elevation import Grid, Notes
from meshrange.io.text import decode

_ONE_CELL = "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0\n"


def _find(path: Path, *endings: str) -> Path | None:
    """Find a sidecar file beside `path` or, if that is a symbolic link, beside its target.

    An ending replaces the suffix, unless it begins with +, when it is added to the whole name.
    """
    for place in (path, path.resolve()):
        for ending in endings:
            name = place.name + ending[1:] if ending.startswith("+") else place.stem + ending
            if os.path.isfile(place.with_name(name)):  # noqa: PTH113 (never raises)
                return place.with_name(name)
    return None


def beside(path: Path, notes: Notes) -> dict[str, Any]:
    """Return the CRS and units that a .prj file beside a text file states; an empty dict if there is none."""
    prj = _find(path, ".prj", ".PRJ", "+.prj")
    if prj is None or not (text := decode(prj.read_bytes()).strip()):
        return {}
    keys = dict(re.findall(r"(?m)^\s*(\w+)[ \t]+(\S+)", text.lower()))
    if "[" in text or "projection" not in keys:
        if "[" in text or re.match(r"(?i)\+proj=|\+init=|(epsg|esri):", text):
            return {"crs": text}
        notes.add(f"Ignored {prj.name}, which states no CRS. Give crs if it is a map.", warn=True)
    # ArcInfo's old form, a keyword and a value on each line.
    stated = {"units": unit_named(keys.get("units")), "height_units": unit_named(keys.get("zunits"))}
    if keys.get("projection") == "geographic" and keys.get("units", "dd") not in ("dd", "degrees"):
        if keys["units"] != "ds":
            raise InputError(f"{prj.name} gives angles in {keys['units']!r}. Export the grid in decimal degrees.")
        stated["seconds"] = "yes"
    if crs := _as_gdal_reads(text):
        stated |= {"crs": crs, "units": None}
    elif keys.get("projection") == "geographic":
        stated["units"] = "degrees"
    elif keys.get("projection", "unknown") != "unknown":
        notes.add(f"Assumed that lengths are true on the unknown map that {prj.name} names. Give crs.", warn=True)
    return {key: value for key, value in stated.items() if value}


def _as_gdal_reads(prj: str) -> str | None:
    """Convert an old ArcInfo .prj to WKT. GDAL reads that form only beside a grid, so it is given a dummy one."""
    with tempfile.TemporaryDirectory() as folder, offline(), reading_as("a grid with a valid .prj file"):
        (Path(folder) / "cell.prj").write_text(re.sub(r"(?m)^[ \t]+", "", prj) + "\n", encoding="utf-8")
        (Path(folder) / "cell.asc").write_text(_ONE_CELL, encoding="utf-8")
        with open_dataset(str(Path(folder) / "cell.asc"), ["AAIGrid"]) as file:
            return file.crs.to_wkt() if file.crs and (file.crs.is_geographic or file.crs.is_projected) else None


def _auxiliary(path: Path, band: int) -> tuple[ElementTree.Element, ElementTree.Element]:
    """The .aux.xml, and its part on one band. Both are empty if there is none."""
    root = ElementTree.Element("PAMDataset")
    if found := _find(path, "+.aux.xml", "+.AUX.XML"):
        with reading_as(f"a raster with a valid {found.name}"):
            root = ElementTree.fromstring(decode(found.read_bytes()).strip())
    part = root.find(f"PAMRasterBand[@band='{band}']")
    return root, ElementTree.Element("PAMRasterBand") if part is None else part


def with_auxiliary(grid: Grid, path: Path, notes: Notes) -> Grid:
    """Add the scale, offset, no-data value, CRS, unit and class names from a grid's .aux.xml.

    This is for grids that are parsed here. GDAL does the same for those that it reads.
    """
    root, band = _auxiliary(path, 1)
    texts = (band.findtext(tag, usual) for tag, usual in (("Scale", "1"), ("Offset", "0"), ("NoDataValue", "nan")))
    with reading_as("a grid with a valid .aux.xml"):
        scale, offset, marker = map(float, texts)
    if (scale, offset) != (1, 0):
        notes.add(f"Applied the file's scale of {scale:g} and offset of {offset:g}.")

    def read(rows: slice, columns: slice) -> Floats:
        values = grid.read(rows, columns)
        return np.where(is_marked(values, marker), np.nan, values)

    unit = unit_named(band.findtext("UnitType"))
    return replace(
        grid,
        read=grid.read if np.isnan(marker) else read,
        categories=categories(path, 1),
        scale=scale,
        offset=offset,
        crs=grid.crs or root.findtext("SRS", "").strip() or None,
        height_units=grid.height_units or (unit if unit in METRES else None),
    )


def categories(path: Path, band: int) -> dict[float, str]:
    """The names of a band's classes in the .aux.xml beside a raster."""
    return classes_of(_auxiliary(path, band)[1], whole=False)
