"""Hand a vector file to GDAL so that nothing is fetched from a network, whatever the file points to.

pyogrio cannot be told which drivers to try, and GDAL picks one by a file's contents. So a binary file must begin as its
format does, and a text file is parsed here and written again without its links. GDAL's own requests are also made to
fail, as for rasters.
"""

import json
import re
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import pyogrio

from meshrange.errors import InputError
from meshrange.io.rasters.offline import NO_NETWORK
from meshrange.io.refusals import reading_as
from meshrange.io.terrain.elevation import Notes
from meshrange.io.text import decode

_MAGIC = {"GeoPackage": b"SQLite format 3\0", "shapefile": b"\0\0\x27\x0a"}
_GEOMETRIES = ("Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon")
# The parts of KML that can name another file.
_LINKS = {"NetworkLink", "NetworkLinkControl", "Style", "StyleMap", "styleUrl", "Link", "Url", "Icon"}
# pyogrio's settings are the whole process's.
_settings_lock = threading.RLock()


class LocalFile(NamedTuple):
    """`name` is what to give to pyogrio. `crs` is the one that a GeoJSON file names, which is taken out of it."""

    name: str
    crs: str | None = None


@contextmanager
def local_file(path: Path, kind: str, notes: Notes) -> Iterator[LocalFile]:
    """A file of this format that is safe for pyogrio to open, within the context."""
    with tempfile.TemporaryDirectory(prefix="meshrange-") as scratch, _settings_lock:
        with reading_as(kind if kind in ("GeoJSON", "KML") else f"a {kind}"):
            if kind == "GeoJSON":
                file = _geojson(path, Path(scratch) / "shapes.geojson")
            elif kind == "KML":
                file = _kml(path, Path(scratch) / "shapes.kml", notes)
            else:
                file = _binary(path, kind, Path(scratch))
        previous = {name: pyogrio.get_gdal_config_option(name) for name in NO_NETWORK}
        pyogrio.set_gdal_config_options(NO_NETWORK)
        try:
            yield file
        finally:
            pyogrio.set_gdal_config_options(previous)


def _binary(path: Path, kind: str, scratch: Path) -> LocalFile:
    with path.open("rb") as file:
        head = file.read(100)
    if not head.startswith(_MAGIC[kind]):
        raise ValueError("it does not begin like one")
    parts = [other for other in path.parent.iterdir() if other.name.startswith(f"{path.stem}.") and other.is_file()]
    if kind == "shapefile":
        # GDAL would give the shapes that are lost no geometry, and say nothing.
        if path.stat().st_size < 2 * int.from_bytes(head[24:28]):
            raise ValueError("it is shorter than its header says")
        if ".shx" not in {part.suffix.lower() for part in parts}:
            raise InputError(f"Its index {path.stem}.shx is missing. Keep a shapefile's .shx, .dbf and .prj beside it.")
    # pyogrio takes what comes before a "!" for an archive.
    if "!" not in str(path.absolute()):
        return LocalFile(str(path.absolute()))
    for part in parts:
        shutil.copyfile(part, scratch / f"shapes{part.name.removeprefix(path.stem)}")
    return LocalFile(str(scratch / f"shapes{path.suffix}"))


def _geojson(path: Path, copy: Path) -> LocalFile:
    named: set[str] = set()

    def without_crs(member: dict[str, Any]) -> dict[str, Any]:
        for key in [key for key in member if key.lower() == "crs" and isinstance(member[key], dict)]:
            about = member.pop(key).get("properties") or {}
            if "type" not in member:  # an attribute of that name
                continue
            if not {"name", "code"} & about.keys():
                raise InputError(
                    'Its CRS is a link, and meshrange fetches nothing. Name it instead, as in "crs": '
                    '{"type": "name", "properties": {"name": "EPSG:32633"}}.'
                )
            named.add(str(about["name"]) if "name" in about else f"EPSG:{about['code']}")
        _require_whole(member)
        return member

    document = json.loads(decode(path.read_bytes()), object_hook=without_crs)
    if document.get("type") == "Topology" or "geometryType" in document:
        raise InputError(
            "It is TopoJSON or Esri JSON, which are not read. Save it as GeoJSON, in QGIS or with ogr2ogr."
        )
    if len(named) > 1:
        raise InputError(f"It has shapes in several CRSs: {', '.join(sorted(named)):.200}. Convert them to one.")
    copy.write_text(json.dumps(document), "utf-8")
    return LocalFile(f"GeoJSON:{copy}", next(iter(named), None))


def _require_whole(member: dict[str, Any]) -> None:
    """GDAL would skip a feature or a ring that it cannot read, and say nothing."""
    if member.get("type") == "FeatureCollection":
        for number, feature in enumerate(member["features"], 1):
            if feature.get("type") != "Feature":
                raise InputError(f'Its feature {number} lacks "type": "Feature". Correct that, or export it again.')
    if member.get("type") in _GEOMETRIES and re.search(r'null|"', json.dumps(member.get("coordinates", []))):
        raise InputError(f"A {member['type']} in it has coordinates that are not numbers. Correct or remove it.")


def _kml(path: Path, copy: Path, notes: Notes) -> LocalFile:
    root = ElementTree.fromstring(decode(path.read_bytes()).lstrip())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "kml":
        raise ValueError(f"it begins with <{root.tag}>")
    if root.find(".//NetworkLink") is not None:
        notes.add("Left out its links to other files, since meshrange fetches nothing. Name those instead.", warn=True)
    for element in root.iter():
        element[:] = [child for child in element if child.tag not in _LINKS]
    root.attrib = {"xmlns": "http://www.opengis.net/kml/2.2"}
    ElementTree.ElementTree(root).write(copy, "utf-8", xml_declaration=True)
    return LocalFile(str(copy))
