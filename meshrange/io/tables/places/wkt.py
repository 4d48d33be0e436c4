"""Points in well-known text (WKT), as GDAL, QGIS and PostGIS write them."""

import re

import numpy as np

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.io.tables.audit import Audit

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|[-+]?inf(?:inity)?"
_POINT = re.compile(
    rf"\s*(?:SRID=(\d{{1,6}}); ?)?(?:MULTI)?POINT ?(Z?)(M?) ?\([( ]*({_NUMBER}) +({_NUMBER})"
    rf"(?: +({_NUMBER}))?(?: +(?:{_NUMBER}))? ?\)[ )]*",
    re.IGNORECASE | re.ASCII,
)


def is_point(cell: str) -> bool:
    """Whether a cell is one point in WKT."""
    return len(cell) < 200 and bool(_POINT.fullmatch(cell))


def read_wkt(cells: list[str], audit: Audit) -> tuple[Floats, list[str]]:
    """(n, 3) coordinates, with NaN for any that a cell does not give; and the CRS that each cell names, if any."""
    points, systems = np.full((len(cells), 3), np.nan), [""] * len(cells)
    for row, cell in enumerate(cells):
        if len(cell) < 200 and (found := _POINT.fullmatch(cell)):
            srid, has_z, has_m, x, y, third = found.groups()
            points[row] = float(x), float(y), float(third) if third and (has_z or not has_m) else np.nan
            systems[row] = f"EPSG:{srid}" if srid and int(srid) else ""
    if (infinite := np.isinf(points).any(axis=1)).any():
        raise InputError(f"It has an infinity on {audit.cite(int(infinite.argmax()), cells)}. Correct or remove it.")
    audit.leave_out(np.array([not cell for cell in cells]), "with no place")
    audit.leave_out(np.isnan(points[:, 0]), "whose geometry is not one point", cells)
    return points, systems
