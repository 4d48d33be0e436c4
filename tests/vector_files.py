"""Vector files, and awkward shapes to put in them."""

import json

import numpy as np
import pyproj
import shapely
from pyogrio import raw


def save(path, shapes, crs=None, layer=None, **columns):
    """Write shapes in the format of the path's suffix. GeoJSON keeps every digit."""
    shapes = np.atleast_1d(np.array(shapes, object))
    if path.suffix == ".geojson":
        features = [
            {
                "type": "Feature",
                "properties": {name: values[k] for name, values in columns.items()},
                "geometry": shape and json.loads(shapely.to_geojson(shape)),
            }
            for k, shape in enumerate(shapes)
        ]
        named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs not in (None, "EPSG:4326") else {}
        path.write_text(json.dumps({"type": "FeatureCollection", **named, "features": features}))
        return path
    kinds = {shape.geom_type + " Z" * shape.has_z for shape in shapes if shape is not None}
    values = [np.array(cells, object if isinstance(cells[0], str) else None) for cells in columns.values()]
    kind = kinds.pop() if len(kinds) == 1 else "Unknown"
    driver = {".kml": "KML"}.get(path.suffix)
    raw.write(
        str(path),
        shapely.to_wkb(shapes),
        values,
        list(columns),
        driver=driver,
        geometry_type=kind,
        crs=crs,
        layer=layer,
    )
    return path


def converted(shape, source, target):
    change = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return shapely.transform(shape, lambda points: np.column_stack(change.transform(*points.T)))


def awkward_points(rng, corners, count):
    """Points on, a hair off, or anywhere near the vertices and edges of faces with these corners (m, 3, 2)."""
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    face = corners[rng.integers(len(corners), size=count)]
    if rng.random() < 0.3:
        face[:] = face[0]
    rows, k = np.arange(count), rng.integers(3, size=count)
    vertex, other = face[rows, k], face[rows, (k + 1) % 3]
    choices = [
        vertex,
        vertex + rng.choice([0.5, 0.25, 2, -3], (count, 1)) * (other - vertex),
        low + (high - low) * rng.uniform(-0.2, 1.2, (count, 2)),
    ]
    hair = 10 ** rng.uniform(-10, -2, (count, 1)) * rng.normal(size=(count, 2)) * (rng.random((count, 1)) < 0.5)
    return np.array(choices)[rng.integers(3, size=count), rows] + hair * np.linalg.norm(other - vertex, axis=1)[:, None]


def awkward_polygons(rng, corners):
    """Valid polygons that touch themselves and each other, follow edges, leave the mesh or are hair-thin."""
    polygons = []
    for _ in range(rng.integers(1, 5)):
        points = awkward_points(rng, corners, rng.integers(3, 8))
        if rng.random() < 0.3:
            shape = shapely.LineString(points).buffer(np.ptp(corners[0], axis=0).max() * 10 ** rng.uniform(-7, 0))
        else:
            shape = shapely.make_valid(shapely.Polygon(points))
        polygons += [part for part in shapely.get_parts(shapely.get_parts(shape)) if part.area > 0]
    return polygons or awkward_polygons(rng, corners)


def faults(mesh):
    """What keeps a mesh from being a sound manifold, found from its faces alone."""
    n, found = len(mesh.vertices), []
    tail, head = mesh.faces.ravel(), np.roll(mesh.faces, -1, axis=1).ravel()
    if len(np.unique(tail * n + head)) < len(tail):
        found.append("an edge is used twice in one direction")
    if len(np.unique(tail)) < n:
        found.append("a vertex is unused")
    if np.bincount(tail[~np.isin(head * n + tail, tail * n + head)], minlength=1).max() > 1:
        found.append("a vertex is pinched")
    if not mesh.face_areas.min() > 0:
        found.append("a face has no area")
    return found


def boundary_length(mesh):
    return mesh.lengths[mesh.twin < 0].sum()
