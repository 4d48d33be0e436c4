"""The names of a raster's classes, from GDAL's description of a band or from CF's flags."""

import math
import re
from typing import Any
from xml.etree.ElementTree import Element, fromstring

import numpy as np
import rasterio.shutil
from rasterio.io import MemoryFile

from meshrange.io.text import is_number

# GDAL's codes for what a column of an attribute table is used for, and for the type of text.
_GENERIC, _NAME, _LEAST, _GREATEST, _VALUE = "0", "2", "3", "4", "5"
_TEXT = "2"
# What programs that state no use call the column of values, the likeliest first.
_VALUE_HEADINGS = ("value", "code", "gridcode", "class", "id")
# A row that spans more values than this bins measurements.
_WIDEST = 1000


def described_classes(file: Any, band: int) -> dict[float, str]:
    """The classes that GDAL finds in an open raster or beside it. rasterio hands them out only as a VRT."""
    with MemoryFile(ext=".vrt") as copy:
        rasterio.shutil.copy(file, copy.name, driver="VRT")
        part = fromstring(copy.read().decode(errors="replace")).find(f"VRTRasterBand[@band='{band}']")
    return {} if part is None else classes_of(part, np.dtype(file.dtypes[band - 1]).kind in "iu")


def classes_of(band: Element, whole: bool) -> dict[float, str]:
    """The names by value, from a band of a VRT or an .aux.xml. `whole` says that it can hold only whole numbers."""
    listed = {float(k): (name.text or "").strip() for k, name in enumerate(band.findall("CategoryNames/Category"))}
    table, names = band.find("GDALRasterAttributeTable"), dict[float, str]()
    for values, name in [] if table is None else _rows(table, whole):
        for value in values:
            names.setdefault(value, name)  # Of rows that overlap, GDAL takes the first.
    names |= {value: name for value, name in listed.items() if name}
    return {value: name for value, name in names.items() if name}


def _rows(table: Element, whole: bool) -> list[tuple[list[float], str]]:
    """The values and the name of each row. There are none if some row's values cannot be listed."""
    fields = table.findall("FieldDefn")

    def columns(tag: str, code: str) -> list[int]:
        return [k for k, field in enumerate(fields) if field.findtext(tag, _GENERIC).strip().lower() == code]

    if not (label := columns("Usage", _NAME) or columns("Type", _TEXT)):
        return []
    least, greatest = (columns("Usage", end) or columns("Usage", _VALUE) for end in (_LEAST, _GREATEST))
    binned = is_number(table.get("Row0Min", "")) and is_number(table.get("BinSize", ""))
    first, size = (float(table.attrib["Row0Min"]), float(table.attrib["BinSize"])) if binned else (0.0, 1.0)
    if not (least or greatest):
        numeric = set(columns("Usage", _GENERIC)) - set(columns("Type", _TEXT))
        headed = [k for name in _VALUE_HEADINGS[: 1 if binned else None] for k in columns("Name", name) if k in numeric]
        least = greatest = headed or columns("Name", "value")

    rows = []
    for number, row in enumerate(table.findall("Row")):
        cells = [(cell.text or "").strip() for cell in row]
        if len(cells) != len(fields):
            continue
        if least or greatest:
            ends = [cells[column[0]] if column else "inf" for column in (least, greatest)]
            if not all(map(is_number, ends)):
                continue
            low, high = map(float, ends)
            values = [low] if low == high else _whole_numbers(low, high) if whole else None
        else:
            index = row.get("index", "")
            low = first + size * (int(index) if index.isdecimal() else number)
            # A bin leaves out its upper end. One of width 1 is a class, even where that is stored as a float.
            # Widths such as 256/255 are a writer's slip, by which every name would move.
            listable = size == 1 or (whole and size.is_integer())
            values = _whole_numbers(low, math.nextafter(low + size, low)) if listable else None
        if values is None:
            return []
        rows.append((values, cells[label[0]]))
    return rows


def _whole_numbers(low: float, high: float) -> list[float] | None:
    return list(map(float, range(math.ceil(low), math.floor(high) + 1))) if 0 <= high - low < _WIDEST else None


def flags(tags: dict[str, str], dtype: np.dtype[Any]) -> dict[float, str]:
    """The names from flag_values and flag_meanings, for values that are read as `dtype`."""
    values = [float(word) for word in re.split(r"[{},\s]", tags.get("flag_values", "")) if is_number(word)]
    names = tags.get("flag_meanings", "").split()
    return dict(zip(as_stored(values, dtype), names, strict=True)) if len(values) == len(names) else {}


def as_stored(values: list[float], dtype: np.dtype[Any]) -> list[float]:
    """Attributes as cells of this type have them. Classic netCDF has no unsigned types, and writes 210 as -46."""
    span = 2.0 ** (8 * dtype.itemsize)
    return [value + span if dtype.kind == "u" and -span / 2 <= value < 0 else value for value in values]
