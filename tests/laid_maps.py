"""Random maps on random grounds, with measures of how well each was laid. Tests take a few, and a sweep many."""

import warnings

import numpy as np
import pyproj
from cell_times import time_over_cells
from rasterio import Affine
from rasters import UTM, esri, in_degrees, raster
from scipy import ndimage

import meshrange as mr
from meshrange.readers import to_file_coordinates
from meshrange.surface.repair.pipeline import repair

GROUNDS = ("own grid", "flat", "other grid", "coarse", "fine", "other crs")
SIDE = 24


def ground_under(folder, kind, path, rng, relief=0.0):
    """Ground of one of the `GROUNDS` within the map at `path`, which has `SIDE` cells each way on the grid `UTM`."""
    if kind == "flat":
        return mr.load_surface(path, flat=True)
    if kind == "own grid":
        return mr.load_surface(raster(folder / "ground.tif", rng.normal(0, relief, (SIDE, SIDE))))
    step = 30 * rng.uniform(*{"coarse": (3, 9), "fine": (0.4, 0.6)}.get(kind, (0.7, 1.6)))
    cells, centre, crs = (
        int(30 * SIDE * 0.62 / step) + 2,
        UTM @ tuple(SIDE / 2 + rng.uniform(-0.5, 0.5, 2)),
        "EPSG:32633",
    )
    step = 30 * SIDE * 0.66 / (cells - 1)
    # A slight turn makes edges that all but follow the borders of cells.
    turn = rng.choice([0, rng.uniform(-1, 1), rng.uniform(0, 90)])
    if kind == "other crs":
        centre, crs = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(*centre), "EPSG:4326"
    scale = Affine.scale(1 / 89_990, 1 / 110_960) if kind == "other crs" else Affine.identity()
    transform = Affine.translation(*centre) @ scale @ Affine.rotation(turn) @ Affine.scale(step, -step)
    heights = rng.normal(0, relief, (cells, cells))
    return mr.load_surface(
        raster(folder / "ground.tif", heights, crs, transform @ Affine.translation(-cells / 2, -cells / 2))
    )


def on_ground(ground, cells):
    """Places (column, row) of the map in the ground's coordinates."""
    there = pyproj.Transformer.from_crs("EPSG:32633", ground.crs, always_xy=True)
    return np.column_stack(there.transform(*(UTM @ tuple(np.transpose(cells)))))


def on_map(ground, points):
    """Points of the ground as (column, row) of the map."""
    back = pyproj.Transformer.from_crs(ground.crs, "EPSG:32633", always_xy=True)
    return np.column_stack(~UTM @ back.transform(*points.T[:2]))


def river(folder, kind, width, degrees, contrast, seed):
    """A habitat with a straight river, a point on each side, and the time between them over the map's own cells.

    The river has a ford where it crosses the line between the points, and is twice as slow elsewhere. Otherwise the
    quickest way might lead round by a narrow place that the ground does not reach.
    """
    rng = np.random.default_rng(seed)
    normal = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    x, y = np.indices((SIDE, SIDE))[::-1] + 0.5 - SIDE / 2
    wet = np.abs(x * normal[0] + y * normal[1] - rng.uniform(-0.5, 0.5)) < width / 2 * np.abs(normal).sum()
    speeds = np.where(wet, np.where(np.hypot(x, y) < 6.5, 1 / contrast, 0.5 / contrast), 1.0)
    path = raster(folder / "map.tif", speeds)
    ground = ground_under(folder, kind, path, rng)
    ends = np.rint(SIDE / 2 + np.outer([-1, 1], 5.5 * normal)).astype(int)
    habitat = ground.with_speed(mr.SpeedMap(path, average="harmonic"))
    return habitat, *on_ground(ground, ends), 30 * time_over_cells(speeds, *ends)


def patches(rng, shape):
    """Speeds with barriers, from specks to blobs."""
    noise = ndimage.gaussian_filter(rng.normal(size=shape), rng.choice([0, 0.7, 2]), mode="wrap")
    return np.array([0, 1, 0.001, 0.5])[np.searchsorted(np.quantile(noise, [0.35, 0.7, 0.85]), noise)]


def patchy(folder, kind, seed):
    """A ground, a map of patches, its speeds, and a function from points of the ground to (column, row)."""
    rng = np.random.default_rng(seed)
    if kind == "periodic":
        hill = mr.Gaussian((rng.uniform(15, 25), 20), sigma=3, height=4)
        ground, speeds = mr.landscape(40, 40, [hill], resolution=rng.uniform(1, 5)), patches(rng, (21, 20))
        west = rng.choice([0, -20, rng.uniform(-1, 0)])
        path = esri(folder / "map.asc", speeds, west, -1, 2)
        return ground, path, speeds, lambda points: np.c_[(points[:, 0] - west) % 40, 41 - points[:, 1]] / 2
    if kind == "globe":
        rows, west = rng.choice([18, 30, 45]), rng.choice([-180, 0, rng.uniform(-180, 0)])
        speeds = patches(rng, (rows, 2 * rows))
        path = in_degrees(folder / "map.tif", speeds, west, 90, 180 / rows)
        ground = mr.load_surface(in_degrees(folder / "ground.tif", np.zeros((45, 90)), -180, 90, 4))

        def cells(points):
            longitude, latitude, _ = to_file_coordinates(ground, points).T
            return np.c_[(longitude - west) % 360, 90 - latitude] * rows / 180

        return ground, path, speeds, cells
    speeds = patches(rng, (SIDE, SIDE))
    path = raster(folder / "map.tif", speeds)
    ground = ground_under(folder, kind, path, rng, relief=rng.choice([0, 8]))
    return ground, path, speeds, lambda points: on_map(ground, points)


def faults(folder, kind, seed):
    """Lay a map of patches, and measure what went wrong."""
    ground, path, speeds, cells = patchy(folder, kind, seed)
    with warnings.catch_warnings(action="ignore", category=mr.MeshrangeWarning):
        source = mr.SpeedMap(path)
        (mesh, laid, _), habitat = source.lay(ground), ground.with_speed(source)

    def cell_of(of):
        column, row = np.floor(cells(of.wrap(of.corners.mean(axis=1)))).astype(int).T
        return row.clip(0, len(speeds) - 1), column.clip(0, speeds.shape[1] - 1)

    # The pieces of open ground on the map, joined by sides alone. No piece of the habitat may hold two.
    region = ndimage.label(speeds > 0)[0]
    if kind in ("periodic", "globe"):
        for row in range(len(speeds)):
            if region[row, 0] and region[row, -1]:
                region[region == region[row, 0]] = region[row, -1]
    middle = cells(habitat.wrap(habitat.corners.mean(axis=1)))
    clear = (np.abs(middle - middle.round()) > 0.1).all(axis=1)
    if kind == "globe":  # beside a pole the cells are narrower than the gap between a meridian and an edge
        clear &= np.abs(middle[:, 1] / len(speeds) - 0.5) < 80 / 180
    links = np.unique(np.c_[habitat.piece[habitat.faces[:, 0]], region[cell_of(habitat)]][clear], axis=0)
    return {
        "area": abs(mesh.area / ground.area - 1),
        "off the ground": ground.locate(mesh.vertices, quietly=True)[1].max() / ground.diagonal,
        "moved": np.abs(mesh.vertices[: len(ground.vertices)] - ground.vertices).max(),
        "euler": abs(mesh.euler - ground.euler),
        "repairs": 0 if mesh.period else len(repair(mesh.vertices, mesh.faces)[3]),
        "wrong speed": mesh.face_areas[laid != speeds[cell_of(mesh)]].sum() / mesh.area,
        "leaks": len(links) - len(set(links[:, 0])),
        "breaks": len(links) - len(set(links[:, 1])) if kind in ("flat", "own grid", "globe") else 0,
        "under 5°": np.mean(mesh.angles.min(axis=1) < np.radians(5)),
        "longest side ÷ height": (mesh.lengths.max(axis=1) ** 2 / mesh.face_areas / 2).max(),
    }
