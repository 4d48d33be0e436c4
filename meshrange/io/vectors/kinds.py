"""Tell vector files from others. Every surface and table is put to this test, so it imports nothing slow."""

import os
import re
import sqlite3
import zipfile
from contextlib import closing, suppress
from pathlib import Path

from meshrange.errors import InputError

SUFFIXES = (".gpkg", ".shp", ".geojson", ".kml", ".kmz")
# Vector formats that are not read.
_OTHERS = {
    *(".dgn", ".dwg", ".dxf", ".fgb", ".gdb", ".geojsonl", ".geojsons", ".geoparquet", ".gml", ".gpx", ".mif", ".osm"),
    *(".parquet", ".pbf", ".sqlite", ".topojson"),
}
_GEOJSON = re.compile(rb'"(features|geometry|geometries|coordinates)"\s*:|"FeatureCollection"')
# How QGIS names one layer of a file.
_LAYER = "|layername="


class HoldsShapesError(InputError):
    """A vector file was given where a grid or a mesh is needed."""


def split_layer(source: str) -> tuple[Path, str | None]:
    """The file and the layer in a name such as "park.gpkg|layername=lakes"."""
    file, mark, layer = source.partition(_LAYER)
    return Path(os.path.expanduser(file)), layer if mark else None  # noqa: PTH111  Path's raises for an unknown ~user


def format_of(path: Path) -> str | None:
    """The vector format that a file has or is named for: "GeoPackage", "shapefile", "GeoJSON" or "KML"."""
    suffix = path.suffix.lower()
    if suffix == ".json":
        with path.open("rb") as file:
            return "GeoJSON" if _GEOJSON.search(file.read(1 << 16).replace(b"\0", b"")) else None
    return {".gpkg": "GeoPackage", ".shp": "shapefile", ".geojson": "GeoJSON", ".kml": "KML"}.get(suffix)


def is_vector_file(path: Path) -> bool:
    """Whether a file is a vector file, or an archive with one in it."""
    with suppress(OSError, zipfile.BadZipFile):
        if format_of(path) or {*SUFFIXES} & {suffix.lower() for suffix in path.suffixes[-2:]}:
            return path.suffix.lower() not in (".csv", ".tsv", ".txt")
        with zipfile.ZipFile(path) as archive:
            return any(name.lower().endswith(SUFFIXES) for name in archive.namelist())
    return False


def refuse_shapes(path: Path) -> None:
    """Refuse a vector file in place of a grid or a mesh, and say what it is good for."""
    if (kind := format_of(path)) and (kind != "GeoPackage" or geopackage_holds(path) == {"shapes"}):
        raise HoldsShapesError(
            "It is a vector file, not a grid. Give its shapes a speed with SpeedShapes(path, speed), with "
            "--shapes FILE:SPEED or with --barrier FILE, or rasterise it with gdal_rasterize."
        )


def refuse_other_vectors(path: Path) -> None:
    """Refuse a vector file that cannot be read as it is, and say what to do with it."""
    suffix = path.suffix.lower()
    if suffix in (".dbf", ".shx", ".prj", ".cpg") and path.with_suffix(".shp").is_file():
        raise InputError(f"It is one part of a shapefile. Name {path.with_suffix('.shp').name} instead.")
    if suffix in _OTHERS:
        raise InputError(
            f"Vector files of the kind {suffix} are not read. Save it as a GeoPackage, in QGIS or with ogr2ogr."
        )


def geopackage_holds(path: Path) -> set[str]:
    """Which of "shapes" and "rasters" a GeoPackage holds. Any other file holds neither."""
    names = {"features": "shapes", "tiles": "rasters", "2d-gridded-coverage": "rasters"}
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as database:
            return {names[kind] for (kind,) in database.execute("SELECT data_type FROM gpkg_contents") if kind in names}
    except sqlite3.Error:
        return set()
