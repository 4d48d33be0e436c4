"""Polylines on terrain as GeoJSON (RFC 7946)."""

import json
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from meshrange.arrays import Floats
from meshrange.files import write_text
from meshrange.io.georeference import to_longitude_latitude
from meshrange.surface.surface import Surface

# GeoJSON's lines are straight in degrees, so a step that spans more of them, as near a pole, is halved.
_LONGEST_STEP = 1.0
_HALVINGS = 16


def write_geojson(
    path: Path, surface: Surface, lines: Sequence[Floats], properties: Sequence[Mapping[str, Any]] | None = None
) -> None:
    """Write polylines (k, 3) on a surface that has a CRS, each with its properties, in WGS 84 longitude and latitude.

    A line that crosses the antimeridian is cut there, and an empty one has no geometry. Heights are left out, since
    GeoJSON's are above the ellipsoid and those of terrain seldom are.
    """
    features = [
        {"type": "Feature", "geometry": _geometry(surface, line), "properties": {k: _plain(v) for k, v in said.items()}}
        for line, said in zip(lines, properties or [{}] * len(lines), strict=True)
    ]
    collection = {"type": "FeatureCollection", "features": features}
    write_text(path, json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n")


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _geometry(surface: Surface, line: Floats) -> dict[str, Any] | None:
    if not len(line):
        return None
    line = np.repeat(line, 2, axis=0) if len(line) == 1 else np.asarray(line, float)
    for _ in range(_HALVINGS):
        degrees = to_longitude_latitude(surface, line)
        degrees[:, 0] = np.unwrap(degrees[:, 0], period=360)
        if not len(long := np.flatnonzero(np.abs(np.diff(degrees, axis=0)).max(axis=1) > _LONGEST_STEP)):
            break
        line = np.insert(line, long + 1, (line[long] + line[long + 1]) / 2, axis=0)
    pieces = _cut(degrees.round(8))
    if len(pieces) == 1:
        return {"type": "LineString", "coordinates": pieces[0]}
    return {"type": "MultiLineString", "coordinates": pieces}


def _cut(degrees: Floats) -> list[list[list[float]]]:
    """Cut a line at the antimeridian: from longitudes that run on past ±180°, make pieces that stay within it."""
    steps = []
    for (x, y), (next_x, next_y) in pairwise(degrees.tolist()):
        meridian = 360 * math.floor((min(x, next_x) + 180) / 360) + 180
        if min(x, next_x) < meridian < max(x, next_x):
            crossing = meridian, y + (next_y - y) * (meridian - x) / (next_x - x)
            steps += [((x, y), crossing), (crossing, (next_x, next_y))]
        else:
            steps.append(((x, y), (next_x, next_y)))
    pieces: list[list[list[float]]] = []
    shift = None
    for ends in steps:
        middle = (ends[0][0] + ends[1][0]) / 2
        if shift is None or abs(middle - shift) > 180:
            shift = 360 * round(middle / 360)
            pieces.append([[round(ends[0][0] - shift, 8), round(ends[0][1], 8)]])
        pieces[-1].append([round(ends[1][0] - shift, 8), round(ends[1][1], 8)])
    return pieces
