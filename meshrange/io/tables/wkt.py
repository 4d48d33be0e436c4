"""A column of points in well-known text (WKT), as GDAL, QGIS and PostGIS write it."""

import re

from meshrange.errors import InputError

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_POINT = re.compile(
    rf"(?:SRID=(\d+);)?(?:MULTI)?POINT ?(Z?)M? ?[( ]+({_NUMBER}) ({_NUMBER})((?: {_NUMBER}){{0,2}})[ )]+", re.IGNORECASE
)
_GEOMETRY = re.compile(r"(SRID=\d+;)?(MULTI)?(POINT|LINESTRING|POLYGON) ?Z?M? ?(\([-+.\d( ]|EMPTY)", re.IGNORECASE)

Rows = list[tuple[int, list[str]]]


def with_wkt_split(rows: Rows) -> Rows:
    """Numbered rows, with a column of WKT points made into columns of coordinates. Others stay as they are."""
    cells = ((at, k) for at, (_, row) in enumerate(rows[:100]) for k, cell in enumerate(row) if _GEOMETRY.match(cell))
    first, column = next(cells, (0, 0))
    above = [at for at in range(first) if len(rows[at][1]) >= len(rows[first][1]) and rows[at][1][column]]
    # With the wrong separator, a cell holds more than the geometry.
    if not above or not rows[first][1][column].endswith((")", "Y")):
        return rows
    (line, headings), body = rows[above[-1]], rows[above[-1] + 1 :]
    if len(headings) == 1 and re.search(r"[;\t,|]", headings[0]):
        return rows
    points = {}
    for number, row in body:
        if row == headings or (row[0].startswith(("#", "//", "%", "```")) and len(row) != len(headings)):
            continue
        if not (point := _POINT.fullmatch(cell := "".join(row[column : column + 1]))):
            raise InputError(f"Line {number} has {cell[:40]!r}, which is not one point. Correct or remove it.")
        points[number] = point
    systems = {point[1] for point in points.values()}
    if systems not in ({None}, {"4326"}):
        raise InputError("Its points have an SRID other than 4326. Save them as a GeoPackage, which keeps their CRS.")
    has_z = all(point[5] and (point[2] or "M" not in point[0].upper()[5:]) for point in points.values())
    names = ["longitude", "latitude"] if "4326" in systems else ["x", "y", "z"][: 2 + has_z]

    def coordinates(point: re.Match[str]) -> list[str]:
        # With an exponent, no point can be taken for a separator of thousands.
        return [f"{float(value):.17e}" for value in (point[3], point[4], *point[5].split())[: len(names)]]

    split = [(n, [*row[:column], *coordinates(points[n]), *row[column + 1 :]]) for n, row in body if n in points]
    return [(line, [*headings[:column], *names, *headings[column + 1 :]]), *split]
