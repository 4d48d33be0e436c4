"""Tables of heights as spreadsheets and scripts write them: points with x, y and z, or a plain grid."""

from typing import Any

import numpy as np

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.io.options import Options, unit_named
from meshrange.io.tables.cells import MISSING, NUMBERLIKE, Table, find_table
from meshrange.io.tables.decimals import numbers_in
from meshrange.io.tables.headings import AXES, LATITUDE, LONGITUDE, SUMMARY, columns_named, words_of
from meshrange.io.terrain.elevation import Grid, Notes, Points, grid_of


def parse_table(text: str, options: Options, notes: Notes, stated: dict[str, Any]) -> Grid | Points:
    """Parse a table of heights, as points with x, y and z or as a grid.

    `stated` holds the CRS and units that a .prj file gives.
    """
    table = find_table(text)
    if any(SUMMARY.fullmatch(str(column[-1])) for column in table.columns):
        raise InputError(f"Line {table.lines[-1]} is a row of totals, not of heights. Remove it.")
    # A cost may be infinite, which makes a barrier.
    finite = notes.of == "heights" and not options.flat
    if points := _named_points(table, notes, stated, finite=finite):
        return points

    wanted = [k for k, column in enumerate(table.columns) if not _holds_no_numbers(column)]
    if not wanted:
        raise InputError("It holds no numbers. Give rows of x, y and z, or a grid of heights.")
    which = list(range(wanted[0], wanted[-1] + 1))
    if isinstance(first := table.columns[wanted[0]], list) and first[0][:1].isalpha():
        unlabelled = [["", *first[1:]] if column is first else column for column in table.columns]
        if points := _pivot_table(
            numbers_in(table._replace(columns=unlabelled), which, Notes(), finite=finite), stated
        ):
            return points
    values = numbers_in(table, which, notes, finite=finite)
    if points := _pivot_table(values, stated):
        return points
    values = _without_numbering(values, notes)
    rows, columns = values.shape
    if options.cell_size is None and columns == 3 and (rows > 3 or table.above):
        if table.above:
            notes.add("Assumed that the columns are x, y and height. Name them x, y and z to confirm that.", warn=True)
        return Points(values, **stated)
    if options.cell_size is None and (columns < 3 or (columns <= 10 and rows >= 4 * columns)):
        raise InputError(
            f"It has {columns} columns and {rows:,} rows, and could be points or a grid. "
            "For points, name the columns x, y and z in a first line; for a grid, give cell_size."
        )
    if table.gaps:
        raise InputError(
            f"Line {table.gaps[0]} has only empty cells. Remove it, or write NaN where heights are missing."
        )
    return grid_of(values)


def _holds_no_numbers(column: Floats | list[str]) -> bool:
    """A column of labels, or an empty one."""
    return isinstance(column, list) and not any(
        cell.lower() in MISSING - {""} or NUMBERLIKE.match(cell) for cell in column
    )


def _named_points(table: Table, notes: Notes, stated: dict[str, Any], *, finite: bool) -> Points | None:
    """Points, if a row above the data names x and y."""
    width = len(table.columns)
    # R leaves out the name of its column of row numbers.
    headings = [[""] * (table.separator == " " and len(row) == width - 1) + row for row in table.above]
    headings = [[*row, ""][:width] for row in headings if len(row) >= width - 1 and not any(row[width:])]
    for at in reversed(range(len(headings))):
        words = [words_of(name) for name in headings[at]]
        named = [columns_named(words, names) for names in AXES]
        if named[0] and named[1]:
            break
    else:
        return None
    others = [k for k in range(width) if k not in named[0] + named[1] and not _holds_no_numbers(table.columns[k])]
    if not named[2] and len(others := [k for k in others if words[k]]) == 1:
        named[2] = others
        notes.add(f"Assumed that the column {headings[at][others[0]]!r} holds the heights.", warn=True)
    if any(len(columns) != 1 for columns in named) or len({columns[0] for columns in named}) != 3:
        raise InputError(
            f"Its columns are {', '.join(headings[at])!r:.200}. Name exactly one x (or longitude), one y (or latitude) "
            "and one z (or elevation)."
        )
    x, y, z = (columns[0] for columns in named)
    # A unit stands in the name, as in "z (ft)", or in a row beneath.
    units = {
        k: next(filter(None, (unit_named(w) for row in headings[at:] for w in words_of(row[k]))), None) for k in (x, z)
    }
    if LONGITUDE.intersection(words[x]) and LATITUDE.intersection(words[y]):
        units[x] = "degrees"
    found: dict[str, Any] = {
        "units": not stated.get("crs") and units[x],
        "height_units": units[z] != "degrees" and units[z],
    }
    values = numbers_in(table, [x, y, z], notes, finite=finite)
    return Points(values, **(stated | {key: unit for key, unit in found.items() if unit}))


def _steps_evenly(values: Floats) -> bool:
    steps = np.diff(values)
    return len(steps) > 1 and bool(steps[0] != 0 and (np.abs(steps - steps.mean()) < 0.02 * abs(steps[0])).all())


def _counts_up(values: Floats) -> bool:
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _pivot_table(values: Floats, stated: dict[str, Any]) -> Points | None:
    """Return the points of a pivot table, or None if this is not one.

    A pivot table has x along the top row, y down the first column, and no number in the corner.
    """
    x, y = values[0, 1:], values[1:, 0]
    if not (np.isnan(values[0, 0]) and _steps_evenly(x) and _steps_evenly(y)) or (_counts_up(x) and _counts_up(y)):
        return None
    # The heights of a plane step evenly too.
    if np.allclose(values[1, 1:] - x, values[1, 1] - x[0]):
        return None
    return Points(np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x)), values[1:, 1:].ravel()]), **stated)


def _without_numbering(values: Floats, notes: Notes) -> Floats:
    """Drop the row and the column of running numbers that pandas and R write.

    The heights of a ramp count up too, but then so do the other rows, and nothing is dropped.
    """
    if min(values.shape) < 3:
        return values
    if np.isnan(values[0, 0]) and _counts_up(values[0, 1:]) and _counts_up(values[1:, 0]):
        return values[1:, 1:]
    if values.shape[1] == 3:  # The first point may be (0, 1, 2), but not if it is far from all others.
        low, high = values[1:, :2].min(axis=0), values[1:, :2].max(axis=0)
        top = _counts_up(values[0]) and (np.abs(values[0, :2] - (low + high) / 2) > 2 * (high - low)).any()
    else:
        top = _counts_up(values[0]) and not _steps_evenly(values[1])
    if top:
        notes.add("Assumed that the first row numbers the columns. Remove it to confirm that.", warn=True)
        values = values[1:]
    if values.shape[1] > 3 and _counts_up(values[:, 0]) and not _steps_evenly(values[:, 1]):
        notes.add("Assumed that the first column numbers the rows. Remove it to confirm that.", warn=True)
        values = values[:, 1:]
    return values
