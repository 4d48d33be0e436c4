"""Tables of heights as spreadsheets and scripts write them: points with x, y and z, or a plain grid."""

import re
from typing import Any

import numpy as np

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.readers.cells import Table, parse_cells
from meshrange.readers.elevation import Grid, Notes, Points, grid_of
from meshrange.readers.options import Options, unit_named

_LONGITUDE = {"lon", "long", "lng", "longitude", "länge", "longitud"}
_LATITUDE = {"lat", "latitude", "breite", "latitud"}
_NAMES = (
    {"x", "east", "easting", "e", "rechtswert", *_LONGITUDE},
    {"y", "north", "northing", "n", "hochwert", *_LATITUDE},
    {"z", "h", "height", "elevation", "elev", "ele", "altitude", "alt", "höhe", "hoehe", "elevación", "altura"},
)


def parse_table(text: str, options: Options, notes: Notes, stated: dict[str, Any]) -> Grid | Points:
    """`stated` is what a .prj file says."""
    table = parse_cells(text)
    words = [re.findall(r"[^\W\d_]+|°", name.lower()) for name in table.names]
    # Names such as X1, X2, X3 number the columns of a grid.
    named = [[k for k, name in enumerate(words) if names.intersection(name[:1] or name)] for names in _NAMES]
    for axis, names in enumerate(_NAMES):
        named[axis] = named[axis] or [k for k, name in enumerate(words) if names.intersection(name) - {"e", "n", "h"}]
    if named[0] and named[1]:
        return _named_points(table, words, named, stated)

    values = table.columns(range(table.width))
    if options.cell_size is None and table.width == 3 and (len(values) > 3 or table.names):
        if table.names:
            notes.add(f"Assumed that the columns {', '.join(table.names)} are x, y and height.", doubt=True)
        return Points(values, **stated)
    if options.cell_size is None and (table.width < 3 or (table.width <= 10 and len(values) > 5 * table.width)):
        raise InputError(
            f"It has {table.width} columns and {len(values):,} rows, and could be points or a grid. "
            "For points, name the columns x, y and z in a first line; for a grid, give cell_size."
        )
    return _grid(values, notes, options)


def _named_points(table: Table, words: list[list[str]], named: list[list[int]], stated: dict[str, Any]) -> Points:
    if not named[2] and table.width == 3:
        named[2] = list({0, 1, 2} - {*named[0], *named[1]})
    if any(len(columns) != 1 for columns in named) or len({columns[0] for columns in named}) != 3:
        raise InputError(
            f"Its columns are {', '.join(table.names)[:200]}. Name exactly one x (or longitude), one y (or latitude) "
            "and one z (or elevation)."
        )
    x, y, z = (columns[0] for columns in named)
    units = [next(filter(None, map(unit_named, words[column])), None) for column in (x, y, z)]
    if _LONGITUDE.intersection(words[x]) and _LATITUDE.intersection(words[y]):
        units[0] = "degrees"
    found = {"units": None if stated.get("crs") else units[0], "height_units": units[2] != "degrees" and units[2]}
    return Points(table.columns([x, y, z]), **(stated | {key: unit for key, unit in found.items() if unit}))


def _grid(values: Floats, notes: Notes, options: Options) -> Grid:
    return grid_of(values)
