"""The coordinate reference system (CRS) that a table states: in a heading, a column, a title or its WKT."""

import re
from collections import Counter

import numpy as np
from rasterio.crs import CRS

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.io.tables.audit import Audit
from meshrange.io.tables.places.columns import PlaceColumns
from meshrange.io.tables.places.headings import CRS_NAME, terms_of
from meshrange.io.tables.sheet import Sheet
from meshrange.io.terrain import crs as systems

_DATUMS = {
    **{"wgs84": 4326, "wgs72": 4322, "nad83": 4269, "nad27": 4267, "etrs89": 4258},
    **{"ed50": 4230, "gda94": 4283, "osgb36": 4277},
}
_HEADINGS = {"crs", "epsg", "srid", "srs", "datum", "projection"}
_MOST_SYSTEMS = 50


def in_one_crs(
    points: Floats, degrees: bool, by_row: list[str], sheet: Sheet, chosen: PlaceColumns, audit: Audit
) -> tuple[Floats, str | None]:
    """The points in the CRS that most of them state, and that CRS as WKT, or None if the table states none.

    `by_row` is what the geometries themselves state, if there are any.
    """
    column = _column(sheet, chosen.columns)
    stated = by_row if any(by_row) else [] if column is None else sheet.cells(column)
    in_headings = [found[0] for k in chosen.columns if (found := CRS_NAME.search(sheet.headings[k]))]
    if len({_crs(name, degrees) for name in in_headings} - {None}) > 1:
        raise InputError(f"Its columns {sheet.named(chosen.columns)} name different systems. Give the places in one.")
    if not degrees:
        _check_zones(sheet, audit)
    if not any(stated):
        stated = in_headings[:1] * len(points)
    if not any(stated):
        return points, None
    counts = Counter(name for name, kept in zip(stated, audit.kept, strict=True) if name and kept)
    known = {name: _crs(name, degrees) for name, _ in counts.most_common(_MOST_SYSTEMS)}
    usual = next(filter(None, known.values()), None)
    if unknown := [name for name in counts if not known.get(name)]:
        audit.add(
            f"Made no use of the CRS or datum {', '.join(repr(name[:40]) for name in unknown[:3])}, which is unknown "
            "or does not suit the coordinates. If it matters, give it as a code such as EPSG:32633.",
            warn=True,
        )
    if usual and not degrees and len(counts) > 1:
        audit.leave_out(np.array([not known.get(name) for name in stated]), "with no known CRS", stated)
    points = points.copy()
    for name, crs in known.items():
        if usual and crs and crs != usual:
            rows = np.array([one == name for one in stated]) & audit.kept
            points[rows, :2] = systems.convert(crs, usual, points[rows])
    audit.leave_out(np.isnan(points[:, 0]), "outside the range of their CRS", stated)
    if usual and column is not None and not any(by_row):
        audit.add(f"The CRS is from {sheet.named([column])}.")
    return points, usual


def _column(sheet: Sheet, taken: list[int]) -> int | None:
    for k, heading in enumerate(sheet.headings):
        terms = {*terms_of(heading)}
        is_named = (terms & _HEADINGS or {"coordinate", "system"} <= terms) and k not in taken
        if terms & {"vertical", "verbatim", "footprint"}:
            continue
        # In German a Datum is a date.
        if is_named and (cells := sheet.sample(k)) and not ("datum" in terms and re.match(r"\d+\W|\d{8}", cells[0])):
            return k
    return None


def _crs(name: str, degrees: bool) -> str | None:
    """The CRS of that name, if it is known and suits the coordinates. A datum alone does not say what x and y are."""
    found = CRS_NAME.search(f"EPSG:{name}" if name.isdigit() else name[:200])
    code = found and (found[1] or (degrees and _DATUMS.get(f"{found[2]}{found[3]}".lower())))
    try:
        crs = systems.parse(f"EPSG:{code}") if code else _datum_named(name) if degrees else None
    except InputError:
        return None
    if crs is None or not (crs.is_geographic or (crs.is_projected and not degrees)):
        return None
    return str(crs.to_wkt())


def _datum_named(name: str) -> CRS | None:
    """The degrees that EPSG lists under exactly this name, such as PSAD56. PROJ would also take one that is near."""
    import pyproj  # slow to load

    if not re.fullmatch(r"[A-Za-z][\w ()-]{2,40}", name):
        return None
    try:
        found = pyproj.CRS(name)
    except pyproj.exceptions.CRSError:
        return None
    same = re.sub(r"[\W_]", "", found.name).lower() == re.sub(r"[\W_]", "", name).lower()
    return systems.parse(f"EPSG:{code}") if same and (code := found.to_epsg()) else None


def _check_zones(sheet: Sheet, audit: Audit) -> None:
    for k, heading in enumerate(sheet.headings):
        if (terms := {*terms_of(heading)}) and terms <= {"utm", "zone", "grid", "utmzone"}:
            zones = Counter(zone[1] for cell in sheet.cells(k) if (zone := re.fullmatch(r"0?(\d\d?) ?[A-Za-z]?", cell)))
            if len(zones) > 1 and (terms != {"zone"} or re.search("(?i)utm|easting", " ".join(sheet.headings))):
                raise InputError(
                    f"Its column {heading!r} has the zones {', '.join(sorted(zones)):.80}, so x and y are not on one "
                    "map. Give each row its CRS in a column named epsg, such as 32633, or give longitude and latitude."
                )
            if zones:
                audit.add(
                    f"Made no use of {heading!r}. If it is a UTM zone other than that of the surface, give the CRS "
                    "in a column named epsg, such as 32633.",
                    warn=True,
                )
