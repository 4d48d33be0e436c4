"""Read the features of a vector file, through pyogrio."""

import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyogrio
import shapely
from pyogrio import raw

from meshrange.arrays import Ints
from meshrange.errors import InputError
from meshrange.io.archives import is_archive, unpacked
from meshrange.io.refusals import reading_as, refuse_impostors, within
from meshrange.io.terrain import crs as systems
from meshrange.io.terrain.elevation import Notes
from meshrange.io.vectors.geometry import Shapes, single_parts
from meshrange.io.vectors.kinds import format_of, geopackage_holds, refuse_other_vectors
from meshrange.io.vectors.offline import local_file

POINTS, LINES, POLYGONS = 0, 1, 2
_NAMES = ("points", "lines", "polygons")
# What GDAL adds to every placemark of a KML file, to say how it is drawn.
_KML_STYLE = {"altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"}
# GDAL's warnings that lose nothing.
_HARMLESS = ("Measured (M)", "Non closed ring", "Several features with id", "winding order", "organizePolygons")


class Features(NamedTuple):
    """The shapes of a file, and their attributes.

    Attributes:
        shapes: (k,) single points, lines or polygons. Polygons may be invalid.
        row: (k,) the feature that each is a part of.
        columns: The value of each attribute for every feature, or None.
        crs: As WKT, or None if it has none.
        crs_implied: Whether that is only GeoJSON's default, which files in other coordinates ignore.
    """

    shapes: Shapes
    row: Ints
    columns: dict[str, list[Any]]
    crs: str | None
    crs_implied: bool


class _Layer(NamedTuple):
    shapes: Shapes
    columns: dict[str, Any]
    crs: str | None


def read_features(path: Path, layer: str | None, wanted: tuple[int, ...], remedy: str, notes: Notes) -> Features:
    """Read the shapes of the `wanted` dimensions from a file, or from one `layer` of it.

    `remedy` is what to advise if it holds only shapes of other kinds.
    """
    try:
        refuse_other_vectors(path)
        with path.open("rb") as file, ExitStack() as stack:
            if is_archive(file.read(8), path):
                path = stack.enter_context(unpacked(path))
                stack.enter_context(within(path.name))
            if (kind := format_of(path)) is None or geopackage_holds(path) == {"rasters"}:
                raise InputError(
                    "It is no vector file. Give a GeoPackage, a shapefile, GeoJSON or KML. For a raster of speeds, "
                    "use SpeedMap or --speed."
                )
            refuse_impostors(path)
            layers = _read_layers(path, kind, layer, wanted, notes)
    except OSError as error:
        raise InputError(f"Cannot read it: {error.strerror or error}. Check its name and permissions.") from error

    everything = np.concatenate([np.empty(0, object), *(one.shapes for one in layers)])
    shapes, row = single_parts(everything)
    dimension = shapely.get_dimensions(shapes)
    kept = np.isin(dimension, wanted)
    others = " and ".join(_NAMES[k] for k in np.unique(dimension[~kept]))
    if not kept.any():
        needed = " or ".join(_NAMES[k] for k in wanted)
        raise InputError(
            f"It holds {others}, but no {needed}. {remedy}" if others else "It holds no shapes. Export it again."
        )
    if others:
        notes.add(f"Left out its {others}, {(~kept).sum():,} in all. Remove them to confirm that.", warn=True)
    if blank := len(everything) - len(np.unique(row)):
        notes.add(f"Left out {blank:,} of its features, which have no geometry. Complete or remove them.", warn=True)
    shapes, row = shapes[kept], row[kept]
    points = shapely.get_coordinates(shapes)
    if not (np.abs(points) < 1e30).all():
        raise InputError("Some of its coordinates are not finite numbers. Correct or remove those shapes.")

    crs = systems.parse(layers[0].crs)
    implied = kind == "GeoJSON" and crs is None
    if implied and (np.abs(points) <= [360, 90.001]).all():
        crs = systems.parse("EPSG:4326")
    names = dict.fromkeys(name for one in layers for name in one.columns if kind != "KML" or name not in _KML_STYLE)
    columns = {n: [v for one in layers for v in one.columns.get(n, [None] * len(one.shapes))] for n in names}
    return Features(shapes, row, columns, None if crs is None else str(crs.to_wkt()), implied)


def _read_layers(path: Path, kind: str, layer: str | None, wanted: tuple[int, ...], notes: Notes) -> list[_Layer]:
    """The layer that is named, or the only one that can serve. KML's layers are its folders, and are all read."""
    with (
        local_file(path, kind, notes) as file,
        reading_as(f"a sound {kind} file"),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        listed = [(k, name, of) for k, (name, of) in enumerate(pyogrio.list_layers(file.name)) if of is not None]
        names = ", ".join(repr(name) for _, name, _ in listed)
        if layer is not None and kind in ("GeoJSON", "shapefile"):
            raise InputError(f"A {kind} file has only one layer. Leave out |layername={layer}.")
        if layer is not None and not (listed := [one for one in listed if one[1] == layer]):
            raise InputError(f"It has no layer {layer!r}. Choose one of {names:.400}.")
        if len(listed) > 1 and kind != "KML":
            listed = [one for one in listed if _may_hold(one[2], wanted)] or listed[:1]
            if len(listed) > 1:
                raise InputError(
                    f"It has the layers {names:.400}. Choose one, as in '{path.name}|layername={listed[0][1]}'."
                )
            notes.add(f"Read the layer {listed[0][1]!r}, of {names:.400}.")
        layers = [_read_layer(file.name, number) for number, _, _ in listed]
    for message in dict.fromkeys(str(one.message) for one in caught if one.category in (RuntimeWarning, UserWarning)):
        if not any(harmless in message for harmless in _HARMLESS):
            notes.add(f"GDAL said: {message:.300} Check the file in a GIS.", warn=True)
    return [one._replace(crs=file.crs) for one in layers] if kind == "GeoJSON" else layers


def _may_hold(geometry_type: str, wanted: tuple[int, ...]) -> bool:
    known = [dimension for dimension, word in enumerate(("Point", "LineString", "Polygon")) if word in geometry_type]
    return not known or known[0] in wanted


def _read_layer(name: str, number: int) -> _Layer:
    about, _, geometry, values = raw.read(name, layer=number, datetime_as_string=True)
    # "fix" closes a ring that was left open.
    shapes = shapely.from_wkb(geometry, on_invalid="fix")
    crs = None if "Undefined" in (about["crs"] or "")[:30] else about["crs"]
    return _Layer(shapes, dict(zip(about["fields"], values, strict=True)), crs)
