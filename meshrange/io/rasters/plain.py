"""Gridded heights that are read without GDAL."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from meshrange import limits
from meshrange.checks import is_marked
from meshrange.errors import InputError
from meshrange.io.rasters.sidecars import beside, with_auxiliary
from meshrange.io.terrain.elevation import Grid, Notes, grid_of
from meshrange.io.text import cut_short, is_number, numbers


def read_hgt(path: Path) -> Grid:
    """Read an SRTM tile: one degree square, with samples on its edges, and georeferenced by its file name."""
    name = re.search(r"([NS])(\d\d)_?([EW])(\d\d\d)", path.name.upper())
    if name is None:
        raise InputError("An SRTM tile is placed by its name. Give it back its original one, such as N37W113.hgt.")
    size = path.stat().st_size
    shape = next((s for s in ((1201, 1201), (3601, 3601), (3601, 1801)) if 2 * s[0] * s[1] == size), None)
    if shape is None:
        raise InputError(
            f"It is cut short or no SRTM tile: {size:,} bytes are neither 1201² nor 3601² heights. Get a complete copy."
        )
    south, west = int(name[2]) * (1 if name[1] == "N" else -1), int(name[4]) * (1 if name[3] == "E" else -1)
    dy, dx = 1 / (shape[0] - 1), 1 / (shape[1] - 1)
    heights = np.ma.masked_equal(np.fromfile(path, ">i2").reshape(shape), -32768, copy=False)
    return grid_of(heights, np.array([[dx, 0, west - dx / 2], [0, -dy, south + 1 + dy / 2]]), crs="EPSG:4326")


ESRI_START = re.compile(r"""^[ \t"]*n(cols|rows)[\s",;:=]+\d""", re.IGNORECASE | re.MULTILINE)
_ESRI_LINE = re.compile(r"""\s*+"?([a-z_]{2,}+)[ \t",;:=]++([^\s";]{1,400}?)[ \t",;]*+\n""", re.IGNORECASE)
_ESRI_KEYS = {"ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy"}


def parse_esri(text: str, path: Path, notes: Notes) -> Grid:
    """Parse an ESRI ASCII grid.

    GDAL is not used, since it reads a mistyped height as 0 and fills up a short row from the start of the next.
    """
    text = re.sub(r"#(?<!1\.#).*", "", text)
    start = ESRI_START.search(text)
    at, header = start.start() if start else 0, dict[str, float]()
    blank = None  # a word that stands for no data
    while (line := _ESRI_LINE.match(text, at)) and (key := line[1].lower()) not in ("nan", "inf", blank):
        if key not in _ESRI_KEYS | {"nodata_value", "nodata", "byteorder"}:
            raise InputError(f"Its header has the unknown key {line[1]!r}. Correct it, or export the grid again.")
        if key.startswith("nodata") and re.fullmatch(r"[^\d.,]+|-?1\.#\w+", line[2]) and not is_number(line[2]):
            blank = line[2].lower()
        elif key != "byteorder":
            header[key] = float(numbers(line[2].replace(",", "."), "The header's values")[0])
        at = line.end()
    try:
        rows, columns = header["nrows"], header["ncols"]
        dx, dy = (header[key] if key in header else header["cellsize"] for key in ("dx", "dy"))
        west = header["xllcenter"] - dx / 2 if "xllcenter" in header else header["xllcorner"]
        south = header["yllcenter"] - dy / 2 if "yllcenter" in header else header["yllcorner"]
    except KeyError as missing:
        raise InputError(f"Its header has no {missing.args[0]}. Add it, or export the grid again.") from None
    if not (rows.is_integer() and columns.is_integer() and min(rows, columns, dx, dy) > 0):
        raise InputError("Its nrows and ncols must be whole numbers, and its cellsize positive. Correct its header.")
    shape = int(rows), int(columns)
    if rows * columns > len(text):
        raise cut_short(f"{shape[0]:,} × {shape[1]:,} cells", f"{len(text):,} characters")
    limits.check_raster(*shape)

    body = text[at:].replace('"', " ").replace(";", " ")
    if blank:
        body = re.sub(rf"(?i)(?<![^\s,]){re.escape(blank)}(?![^\s,])", "nan", body)
    if "," in body:
        # The count tells decimal commas from commas between the numbers.
        decimal = len(body.split()) == rows * columns and "." not in body and not re.search(r",(\s|$)", body)
        body = body.replace(",", "." if decimal else " ")
    heights = numbers(body, "The heights")
    if len(heights) < rows * columns:
        raise cut_short(f"{shape[0]:,} × {shape[1]:,} cells", f"{len(heights):,} values")
    if len(heights) > rows * columns:
        raise InputError(f"It has {len(heights):,} values for {shape[0]:,} × {shape[1]:,} cells. Correct its header.")
    heights[is_marked(heights, header.get("nodata_value", header.get("nodata", np.nan)))] = np.nan
    stated = beside(path, notes)
    transform = np.array([[dx, 0, west], [0, -dy, south + rows * dy]]) / (3600 if stated.pop("seconds", None) else 1)
    return with_auxiliary(grid_of(heights.reshape(shape), transform, **stated), path, notes)


GRASS_START = re.compile(r"(?i)\s*(?:(?:proj|zone):.*\n)*north:")


def parse_grass(text: str, path: Path, notes: Notes) -> Grid:
    """Parse a GRASS ASCII grid, which differs from ESRI's only in its header. GDAL reads its no-data * as 0."""
    head = re.match(r"(?:\s*+[A-Za-z]++:.*+\n)*", text)
    said = dict(re.findall(r"([a-z]+):[ \t]*(\S*)", head[0].lower() if head else ""))
    keys = "north", "south", "east", "west", "rows", "cols"
    if head is None or not all(said.get(key) for key in keys):
        raise InputError(f"Its header must give {', '.join(keys)}. Complete it, or export the grid again.")
    values = " ".join([*(said[key] for key in keys), said.get("multiplier") or "1"])
    north, south, east, west, rows, columns, scale = numbers(values, "The header's values").tolist()
    header = {"ncols": columns, "nrows": rows, "xllcorner": west, "yllcorner": south}
    header |= {"dx": (east - west) / (columns or 1), "dy": (north - south) / (rows or 1)}
    lines = "".join(f"{key} {value!r}\n" for key, value in header.items()) + f"nodata {said.get('null') or '*'}\n"
    grid = parse_esri(lines + text[head.end() :], path, notes)
    return replace(grid, scale=grid.scale * scale)


def read_jacksboro() -> Grid:
    """The Jacksboro fault, Tennessee, from matplotlib's sample data, where `ymin` is the northern edge."""
    from matplotlib import get_data_path

    with np.load(Path(get_data_path()) / "sample_data" / "jacksboro_fault_dem.npz") as sample:
        transform = np.array([[sample["dx"], 0, sample["xmin"]], [0, -sample["dy"], sample["ymin"]]])
        return grid_of(sample["elevation"], transform, crs="EPSG:4326")
