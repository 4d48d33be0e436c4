"""Sweep SpeedShapes over random, awkward shapes, against checks that do not use the cutter.

Run `PYTHONPATH=tests python tests/accuracy/cutting.py [SEEDS]`. Each check returns an error, as a share of a typical
edge, and the thinnest face, as its height over its length. The suite runs a few seeds of each.
"""

import sys
import tempfile
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pyproj
import shapely
from accuracy.travel_times import oracle
from scipy.sparse.csgraph import dijkstra
from vector_files import awkward_points, awkward_polygons, boundary_length, faults, save

import meshrange as mr


@cache
def ground(kind):
    rng = np.random.default_rng(0)
    if kind == "grid":
        return mr.load_surface(np.zeros((13, 13)), cell_size=5)
    if kind == "terrain":
        heights = 4 * rng.normal(size=(13, 13))
        heights[4:6, 5:8] = heights[9, :3] = np.nan
        return mr.load_surface(heights, cell_size=5)
    if kind == "far":
        grid = ground("terrain")
        return mr.Surface(grid.vertices + np.array([5e5, 4e6, 0]), grid.faces[:, ::-1])
    return mr.landscape(60, 60, [mr.Cone((30, 20), 12, 9), mr.Obstacle((20, 45), 6)], resolution=5)


def _with(surface, folder, shapes, speed, **width):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(are under|None of its|Mended)")
        return surface.with_speed(mr.SpeedShapes(save(folder / "shapes.geojson", shapes), speed, **width))


def _thinnest(mesh):
    return float((2 * mesh.face_areas / mesh.lengths.max(axis=1) ** 2).min())


def _laps(surface, shapes):
    shifts = [0] if surface.period is None else surface.period * np.arange(-2, 3)
    return shapely.union_all([shapely.affinity.translate(shape, shift) for shape in shapes for shift in shifts])


def areas(seed, folder):
    """Two files of polygons, one after the other. The area of each speed is shapely's, and the shape is unchanged."""
    rng = np.random.default_rng(seed)
    surface = cut = ground(("grid", "terrain", "far", "periodic")[seed % 4])
    corners, worst = surface.corners[..., :2], 0.0
    frame = shapely.box(*surface.bounds[:, :2].ravel())
    for speed in (2, 3):
        polygons = [*awkward_polygons(rng, cut.corners[..., :2]), frame.centroid.buffer(0.1)]
        cut, region = _with(cut, folder, polygons, speed), _laps(surface, polygons)
        # Without a grid, GEOS itself can be far out beside a hair-thin polygon.
        within = shapely.intersection(shapely.polygons(corners), region, grid_size=1e-8)
        shares = shapely.area(within) / np.abs(surface.area_vectors[:, 2])
        error = cut.face_areas[cut.speed % speed == 0].sum() - shares @ surface.face_areas
        worst = max(worst, abs(error) / sum(polygon.length for polygon in polygons) / 5)
    assert faults(cut) == [] and cut.euler == surface.euler
    assert (np.sign(cut.area_vectors[:, 2]) == np.sign(surface.area_vectors[0, 2])).all()
    assert np.allclose([cut.area, boundary_length(cut)], [surface.area, boundary_length(surface)], rtol=1e-6)
    assert np.array_equal(cut.vertices[: len(surface.vertices)], surface.vertices)
    assert np.abs(surface.project(cut.vertices) - cut.vertices)[:, 1:].max() < 1e-3
    return worst, _thinnest(cut)


def pens(seed, folder):
    """Two files of walls that cross and leave the mesh. Places that shapely finds parted are on different pieces."""
    rng = np.random.default_rng(seed)
    surface = cut = ground(("grid", "terrain", "far")[seed % 3])
    land, walls = shapely.union_all(shapely.polygons(surface.corners[..., :2])), []
    for _ in range(2):
        lines = [shapely.LineString(awkward_points(rng, cut.corners[..., :2], rng.integers(2, 7))) for _ in range(3)]
        lines.append(shapely.LineString(surface.bounds[:, :2] + rng.normal(size=(2, 2))))
        cut, walls = _with(cut, folder, lines, 0), walls + lines
    assert faults(cut) == []

    def pens_of(width):
        return shapely.get_parts(land.difference(shapely.union_all(shapely.buffer(walls, width))))

    # Thin walls part no more than the cut may, and thick ones no less.
    places = shapely.point_on_surface([pen for pen in pens_of(0.02) if pen.area > 1e-3])
    piece = cut.piece[cut.faces[cut.locate(shapely.get_coordinates(places))[0].face, 0]]
    pen = np.argmax(shapely.contains(pens_of(1e-7)[:, None], places), axis=0)
    assert len(set(piece)) == len(set(zip(piece, pen, strict=True))), "a wall leaks"
    for wide in pens_of(0.02):
        inside = shapely.contains_xy(wide, *cut.corners.mean(axis=1)[:, :2].T)
        assert len(set(cut.piece[cut.faces[inside, 0]])) <= 1, "open ground is parted"
    return abs(cut.area - surface.area) / shapely.length(walls).sum() / 5, _thinnest(cut)


def detours(seed, folder):
    """Exact distances round walls of any thinness are those of the visibility graph."""
    rng = np.random.default_rng(seed)
    surface, width = ground("grid"), (None, 1e-9, 1e-3, 0.5)[seed % 4]
    walls = []
    while len(walls) < 5:
        wall = shapely.LineString(awkward_points(rng, surface.corners[..., :2], 2))
        if wall.length > 1 and shapely.box(2, 2, 58, 58).contains(wall) and all(wall.distance(w) > 1 for w in walls):
            walls.append(wall)
    cut = _with(surface, folder, walls, 0, width=width)
    solid = shapely.union_all(shapely.buffer(walls, max(width or 0, 1e-6) / 2, quad_segs=8))
    places = rng.uniform(0, 60, (12, 2))
    places = places[shapely.distance(solid, shapely.points(places)) > 0.01]
    nodes = np.concatenate([places, shapely.get_coordinates(solid)])
    i, j = np.triu_indices(len(nodes), 1)
    sights, core = shapely.linestrings(np.stack([nodes[i], nodes[j]], axis=1)), solid.buffer(-1e-8)
    shapely.prepare(core)
    graph = np.full((len(nodes), len(nodes)), np.inf)
    graph[i, j] = np.where(shapely.intersects(core, sights), np.inf, shapely.length(sights) + 1e-7)
    right = dijkstra(graph, directed=False, indices=0)[1 : len(places)]
    return np.abs(mr.distance(cut, places[0], places[1:], method="exact") - right).max() / 5, _thinnest(cut)


def times(seed, folder):
    """Marching over the thin faces of a cut agrees with Dijkstra's algorithm. This error is a share of the time."""
    rng = np.random.default_rng(seed)
    surface = ground(("grid", "terrain")[seed % 2])
    polygons = [*awkward_polygons(rng, surface.corners[..., :2]), shapely.Point(45, 45).buffer(0.1)]
    cut = _with(surface, folder, polygons, (0.1, 10, 0.5, 3, 1)[seed % 5])
    places, source = surface.vertices, rng.choice(np.flatnonzero(surface.on_boundary))
    far = np.flatnonzero(np.linalg.norm(places - places[source], axis=1) > 25)
    error = mr.distance(cut, places[source], places[far], method="marching") / oracle(cut, [source])[0, far] - 1
    return np.abs(error).max(), _thinnest(cut)


@cache
def globe():
    east, north = np.meshgrid(np.arange(-180, 180, 4.0), np.arange(-90, 91, 4.0))
    return mr.load_surface(np.c_[east.ravel(), north.ravel(), np.zeros(east.size)], units="degrees", globe=True)


def on_the_globe(seed, folder):
    """Polygons at the antimeridian, the poles and elsewhere have their areas on the ellipsoid."""
    rng = np.random.default_rng(seed)
    middle = np.array([(180, 0), (0, 82), (-178, -82), (20, 42)][seed % 4])
    cells = middle + 4 * (rng.integers(-3, 3, (40, 1, 2)) + np.array([(0, 0), (1, 0), (1, 1)]))
    polygons = shapely.get_parts(shapely.intersection(awkward_polygons(rng, cells), shapely.box(-360, -90, 360, 90)))
    polygons = [*polygons[shapely.area(polygons) > 0], shapely.Point(middle).buffer(1)]
    cut, region = _with(globe(), folder, polygons, 2), shapely.orient_polygons(shapely.union_all(polygons))
    assert faults(cut) == [] and cut.euler == 2 and np.isclose(cut.area, globe().area, rtol=1e-8)
    right, length = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(region.segmentize(0.02))
    # Flat faces have this much less area than the ellipsoid, which hides smaller errors.
    return abs(cut.face_areas[cut.speed == 2].sum() - right) / length / 4e5, _thinnest(cut)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for check in (areas, pens, detours, times, on_the_globe):
            results = {}
            for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 200):
                try:
                    results[seed] = check(seed, Path(scratch))
                except Exception as error:
                    print(f"{check.__name__}, seed {seed}: {error!r:.200}", flush=True)
            seeds, (errors, thinnest) = list(results), np.array(list(results.values())).T
            print(
                f"{check.__name__}: {len(seeds)} passed; "
                f"worst error {errors.max():.2g} (seed {seeds[errors.argmax()]}); "
                f"thinnest face {thinnest.min():.2g} (seed {seeds[thinnest.argmin()]}), "
                f"and under 1e-6 in {(thinnest < 1e-6).sum()}",
                flush=True,
            )
