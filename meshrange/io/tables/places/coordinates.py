"""Read the places of a table from its cells."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from meshrange import checks
from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError
from meshrange.io.options import METRES, unit_named
from meshrange.io.tables.audit import Audit
from meshrange.io.tables.decimals import NUMBER, decimal_marks, read_numbers
from meshrange.io.tables.places.angles import ABBREVIATED, read_angle, sides_in
from meshrange.io.tables.places.columns import Axis, PlaceColumns, is_darwin_core
from meshrange.io.tables.places.headings import BACKWARDS, CRS_NAME, measures_in, read_heading, terms_of
from meshrange.io.tables.places.systems import in_one_crs
from meshrange.io.tables.places.wkt import read_wkt
from meshrange.io.tables.sheet import Sheet
from meshrange.io.terrain import crs as systems

_LENGTH = re.compile(rf"'?([nsew]?) ?({NUMBER}) ?([a-z]*?) ?([nsew]?)", re.ASCII)
_IN_TITLE = re.compile(
    r"(?i)(?:°|\bdeg\w* )\s?(?:[SW]\b|south|west)|\b(?:south|west)(?:ern)? (?:lat|long|hemis|pos)"
    rf"|\b(?:lat|lon|länge|breite)\w*[ :=]+(?:\w+ ){{0,2}}(?:[SW]|{BACKWARDS})\b"
    rf"|(?:{BACKWARDS}) (?:lat|lon|länge|breite)"
    r"|(?:\bin |\bare |units?\W+|\()(?:km|kilomet|feet|ft\b|miles|radians)|\bzone \d"
    # A row above the headings may be their first half.
    rf"|^(?:\W*\b(?:[SW]|{BACKWARDS}|km|feet|ft|miles)\b)+\W*$"
)
# GBIF's marks for a place that is probably wrong.
_DOUBTED = re.compile("COUNTRY_COORDINATE_MISMATCH|GEODETIC_DATUM_INVALID|COORDINATE_REPROJECTION_(FAILED|SUSPICIOUS)")


class Places(NamedTuple):
    """Coordinates, and what the table says of them.

    Attributes:
        coordinates: (n, 2) or (n, 3), with x or longitude first. A z may be NaN.
        degrees: Whether they are longitude and latitude.
        unit: Their unit of length, if the table gives one.
        crs: As WKT, if the table gives one.
        marks: The `decimal_marks` of their cells.
        unused_in_z: A warning of what the heights say and was not acted on, for a surface that needs them.
    """

    coordinates: Floats
    degrees: bool = False
    unit: str | None = None
    crs: str | None = None
    marks: Counter[str] = Counter()  # noqa: RUF012  never changed
    unused_in_z: str | None = None


def read_places(sheet: Sheet, chosen: PlaceColumns, audit: Audit) -> Places:
    """The place of each row. Rows that have none are left out in the `audit`."""
    marks = decimal_marks([cell for axis in chosen.axes for k in axis.columns for cell in sheet.sample(k)])
    by_row: list[str] = []
    degrees, unit = _is_in_degrees(sheet, chosen), None
    if chosen.wkt is not None:
        points, by_row = read_wkt(sheet.cells(chosen.wkt), audit)
    elif degrees:
        points = np.column_stack([_angles(sheet, axis, k, audit) for k, axis in enumerate(chosen.axes)])
        _check_degrees(points, sheet, chosen, audit)
    else:
        points, unit = _lengths(sheet, chosen, marks, audit)
    for values in points.T[:2]:
        audit.leave_out(_markers(values), "with a no-data marker for a place")
    if points.shape[1] == 3:
        points[_markers(points[:, 2]), 2] = np.nan
        # A column of heights that is mostly gaps or words is a remark, and no coordinate.
        points = points if 2 * np.isfinite(points[audit.kept, 2]).sum() > audit.kept.sum() else points[:, :2]
    points, crs = in_one_crs(points, degrees, by_row, sheet, chosen, audit)
    _warn_of_words(sheet, chosen, crs, audit)
    degrees = degrees or bool(crs and systems.in_plain_degrees(crs))
    return Places(points, degrees, unit, crs, marks, _unused_in_z(sheet, chosen.z, unit))


def _unused_in_z(sheet: Sheet, column: int | None, unit: str | None) -> str | None:
    """A unit of height can be converted only to one that x and y state."""
    if column is None:
        return None
    words = measures_in(sheet.headings[column]) + measures_in(
        " ".join({*re.findall("[a-z]+", " ".join(sheet.sample(column)))})
    )
    if not (words := sorted({word for word in words if not (unit and unit_named(word) in METRES)})):
        return None
    return (
        f"Made no use of {' '.join(words)!r} in {sheet.named([column])}. "
        "Give x, y and z each a unit such as m, or give none of them one."
    )


def _markers(values: Floats) -> Bools:
    return checks.no_data(values) & checks.plain_markers(values)


def _is_in_degrees(sheet: Sheet, chosen: PlaceColumns) -> bool:
    headings = [read_heading(sheet.headings[axis.value]) for axis in chosen.axes]
    if not headings or all(one.unit in METRES for one in headings):
        return False
    if all(one.family == 0 for one in headings) or any(one.unit not in (None, *METRES) for one in headings):
        return True
    cells = [cell for axis in chosen.axes for cell in sheet.sample(axis.value)]
    return 2 * sum(bool(re.search("[°º˚]", cell)) for cell in cells) > len(cells)


def _leave_out_unread(values: Floats, cells: list[str], heading: str, examples: str, audit: Audit) -> None:
    audit.refuse_infinities(np.isnan(values), cells)
    audit.leave_out(np.array([not cell for cell in cells]), "with no place")
    audit.leave_out(np.isnan(values), f"whose {heading} cannot be read", cells, f"Write it as {examples}.")


def _angles(sheet: Sheet, axis: Axis, number: int, audit: Audit) -> Floats:
    cells, name = sheet.cells(axis.value), sheet.named([axis.value])
    values, sided = np.fromiter((read_angle(cell, number) for cell in cells), (float, 2), len(cells)).T
    _leave_out_unread(values, cells, name, "-83.5 or 83°30′00″W, with N, S, E or W", audit)
    unit = read_heading(sheet.headings[axis.value]).unit
    if unit == "radians":
        values = np.degrees(values)
    elif unit in METRES:
        raise InputError(f"Its column {name} is in {unit}, but the other is in degrees. Give both in one unit.")
    elif unit == "packed":
        bare = np.array(
            [bool(re.fullmatch(r"(?i)[nsew+ -]{0,3}(\d+[.,]\d+|\d{4,})[ nsew]*", cell[:60])) for cell in cells]
        )
        remedy = "Write it as 37°30′15″, or as decimal degrees under a heading that says so."
        audit.leave_out(
            bare, f"whose {name} may be decimal degrees, or degrees and minutes run together", cells, remedy
        )
    for column, share in ((axis.minutes, 60), (axis.seconds, 3600)):
        if column is not None:
            values = _with_part(values, sheet, column, share, audit)
    return _with_signs(values, sided > 0, cells, sheet, axis, number, audit)


def _with_part(values: Floats, sheet: Sheet, column: int, share: int, audit: Audit) -> Floats:
    """Add a column of minutes or seconds, `share` of which make a degree. The sign is that of the degrees, even -0."""
    cells = sheet.cells(column)
    part = np.array([read_angle(cell.rstrip("'′’\"″”"), 0) for cell in cells])
    part = np.where(part[:, 1] > 0, np.nan, part[:, 0])
    audit.refuse_infinities(np.isnan(part), cells)
    coarser = np.abs(values) * share / 60
    has_fraction = np.abs(coarser - np.round(coarser)) > 1e-9
    part[np.array([not cell for cell in cells]) & (has_fraction | (share > 60))] = 0
    wrong = ~((part >= 0) & (part < 60)) | (has_fraction & (part > 0))
    audit.leave_out(
        wrong, f"whose {sheet.named([column])} is missing, is not from 0 to 60, or follows a fraction", cells
    )
    return np.asarray(np.copysign(np.abs(values) + part / share, values))


def _with_signs(
    values: Floats, sided: Bools, cells: list[str], sheet: Sheet, axis: Axis, number: int, audit: Audit
) -> Floats:
    """Apply the hemisphere from a column or the heading. Cells that are `sided` have named their own."""
    name, backwards = sheet.named([axis.value]), ("west", "south")[number]
    if axis.hemisphere is not None:
        letters = sheet.cells(axis.hemisphere)
        side = np.array([sides_in(cell)[number] for cell in letters])
        settled, column = sided | (values < 0), sheet.named([axis.hemisphere])
        audit.leave_out((side == 0) & ~settled & (values != 0), f"with no hemisphere in {column}", letters)
        audit.leave_out(settled & (side * values < 0), f"whose {name} contradicts {column}", cells)
        return np.where(settled, values, values * side)
    sign = read_heading(sheet.headings[axis.value]).sign
    if sign == 0:
        raise InputError(f"It is not plain which way {name} counts. Head it with one hemisphere, as in (°W).")
    if sign > 0:
        return values
    if (negative := ~sided & audit.kept & (values < 0)).any():
        where = audit.cite(int(negative.argmax()), cells)
        repeats = 2 * negative.sum() > (~sided & audit.kept & (values != 0)).sum()
        meaning = f"also means {backwards}" if repeats else f"means the opposite of {backwards}"
        audit.add(f"Assumed that a minus sign under {name} {meaning}, as on {where}. Keep only one of them.", warn=True)
        if repeats:
            return values
    return np.where(sided, values, -values)


def _check_degrees(points: Floats, sheet: Sheet, chosen: PlaceColumns, audit: Audit) -> None:
    audit.leave_out(checks.like_markers(points).any(axis=1), "with a no-data marker for a place")
    x, y = np.abs(points).T
    swapped = audit.kept & (x <= 90) & (y > 90) & (y <= 180) & (y != 99)
    if swapped.sum() > max(1, audit.kept.sum() / 10):
        where = audit.cite(int(swapped.argmax()), sheet.cells(chosen.axes[1].value))
        raise InputError(f"{swapped.sum():,} latitudes are beyond 90°, as on {where}. Check the order of the headings.")
    for axis, wild, cause in ((1, y > 90, "latitude is beyond 90°"), (0, x > 360, "longitude is beyond 360°")):
        if (wild & audit.kept).any():
            remedy = "Check the order of the headings." * bool(swapped.any())
            audit.leave_out(wild, f"whose {cause}", sheet.cells(chosen.axes[axis].value), remedy)
    nowhere = audit.kept & (x == 0) & (y == 0)
    if is_darwin_core(sheet):
        audit.leave_out(nowhere, "at 0°N 0°E, which stands for no place")
        flags = sheet.cells(sheet.headings.index("issue")) if "issue" in sheet.headings else []
        if doubted := [row for row, cell in enumerate(flags) if audit.kept[row] and _DOUBTED.search(cell)]:
            where = audit.cite(doubted[0], flags)
            audit.add(f"Kept {len(doubted):,} rows whose place GBIF doubts under 'issue', such as {where}.", warn=True)
    elif nowhere.any():
        where = audit.cite(int(nowhere.argmax()))
        audit.add(f"Kept {where} at 0°N 0°E. If that stands for no place, empty its cells.", warn=True)


def _lengths(sheet: Sheet, chosen: PlaceColumns, marks: Counter[str], audit: Audit) -> tuple[Floats, str | None]:
    """Coordinates that are no angles, all in the unit that is returned."""
    columns, sizes = [], []
    for number, axis in enumerate(chosen.axes + [Axis(k) for k in [chosen.z] if k is not None]):
        cells = sheet.cells(axis.value)
        unit = next((unit for term in terms_of(sheet.headings[axis.value]) if (unit := unit_named(term)) in METRES), "")
        numbers, size, side = _taken_apart(cells, number, METRES.get(unit or "", np.nan))
        if number == 2:  # a height that cannot be read costs no row, since most surfaces need none
            audit.refuse_infinities(np.ones(len(cells), bool), cells)
            values = _heights(numbers, sheet, marks, audit)
        else:
            values = read_numbers(numbers, sheet.separator, marks, audit)
            values[(side != 0) & (values < 0)] = np.nan
            _leave_out_unread(values, cells, sheet.named([axis.value]), "-1250.5 or 1.25 km", audit)
            values = _with_signs(np.where(side, side * values, values), side != 0, cells, sheet, axis, number, audit)
        columns.append(values)
        sizes.append(size)
    points, metres = np.column_stack(columns), np.column_stack(sizes)
    stated = metres[audit.kept, :2]
    if np.isnan(stated).all():
        return points, None
    found, counts = np.unique(stated[np.isfinite(stated)], return_counts=True)
    usual = found[counts.argmax()]
    unit = next(name for name, size in METRES.items() if size == usual)
    if 2 * counts.sum() < stated.size:
        audit.leave_out(np.isfinite(metres[:, :2]).any(axis=1), "with a unit of length where most have none")
        return points, None
    if np.isnan(stated).any():
        audit.add(f"Assumed that every x and y with no unit is in {unit}. Give it in both headings.", warn=True)
    scale = np.where(np.isnan(metres) | checks.plain_markers(points), 1, metres / usual)
    return points * scale, unit


def _heights(numbers: list[str], sheet: Sheet, marks: Counter[str], audit: Audit) -> Floats:
    aside = Audit()
    aside.follow(sheet.lines, sheet.noun)
    try:
        values = read_numbers(numbers, sheet.separator, marks, aside)
    except InputError as error:
        audit.add(f"Made no use of the heights. {error}", warn=True)
        return np.full(len(numbers), np.nan)
    if aside.caveats and not aside.left_out:
        audit.add(aside.caveats[0], warn=True)
    return values


def _taken_apart(cells: list[str], axis: int, metres: float) -> tuple[list[str], Floats, Floats]:
    """Of cells such as "5.2 km W": the number, the metres in its unit, and the sign of its point of the compass."""
    numbers, size, side = list(cells), np.full(len(cells), metres), np.zeros(len(cells))
    for row, cell in enumerate(cells):
        if cell[-1:].isdigit() and cell[0] in "0123456789-":
            continue
        if len(cell) > 60 or ABBREVIATED.search(cell.lower()) or not (found := _LENGTH.fullmatch(cell.lower())):
            continue
        before, number, unit, after = found.groups()
        if unit_named(unit + after):  # as in metres
            unit, after = unit + after, ""
        side[row] = (*sides_in(before + after), 0)[axis]
        if (not unit or unit_named(unit) in METRES) and len(before + after) == abs(side[row]):
            numbers[row], size[row] = number, METRES.get(unit_named(unit) or "", metres)
    return numbers, size, side


def _warn_of_words(sheet: Sheet, chosen: PlaceColumns, crs: str | None, audit: Audit) -> None:
    """Warn of what the chosen headings and the titles say of places, if it was not acted on."""
    headings = [read_heading(sheet.headings[axis.value]) for axis in chosen.axes]
    unknown = {axis.value: [*heading.unknown] for axis, heading in zip(chosen.axes, headings, strict=True)}
    if chosen.wkt is not None:
        written = sheet.headings[chosen.wkt]
        unknown[chosen.wkt] = measures_in(written) + re.findall(r"(?i)\blat\w*\W+lon\w*|\by\W*x\b", written[:200])
    for column, words in unknown.items():
        if words:
            audit.add(
                f"Made no use of {' '.join(words)!r} in the heading {sheet.named([column])}. "
                "If it changes what the numbers mean, convert the column. If not, remove it.",
                warn=True,
            )
    for title in sheet.remarks:
        said = None if any(one.unit in METRES or one.sign < 0 for one in headings) else _IN_TITLE.search(title[:500])
        named = None if crs else CRS_NAME.search(title[:500])
        if said or (named and not re.search("84|4326", named[0])):
            audit.add(f"Made no use of the remark {title[:100]!r}. If it holds, say so in the headings.", warn=True)
            return
