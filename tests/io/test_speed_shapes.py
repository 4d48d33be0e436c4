"""Shapes laid on a surface: their places, widths and areas, and that walls hold."""

import numpy as np
import pyproj
import pytest
import shapely
from accuracy import cutting
from rasters import in_degrees, raster
from shapely import LineString, Polygon, box
from vector_files import boundary_length, converted, faults, save

import meshrange as mr
from meshrange.readers import from_file_coordinates

EARTH = pyproj.Geod(ellps="WGS84")
PLAIN = mr.load_surface(np.zeros((31, 31)), cell_size=2)


@pytest.fixture
def shapes(tmp_path):
    def make(geometry, speed, crs=None, suffix=".geojson", **width):
        return mr.SpeedShapes(save(tmp_path / f"shapes{suffix}", geometry, crs), speed, **width)

    return make


def area_at(surface, speed):
    return surface.face_areas[surface.speed == speed].sum()


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 17, 26])
@pytest.mark.parametrize(
    ("check", "allowed"),
    [
        ("areas", 2e-5),
        ("pens", 2e-5),
        pytest.param("detours", 2e-4, marks=pytest.mark.exact),
        ("times", 0.05),
        ("on_the_globe", 2e-3),
    ],
)
def test_awkward_shapes(tmp_path, check, allowed, seed):
    error, thinnest = getattr(cutting, check)(seed, tmp_path)
    assert error < allowed and thinnest > 1e-8


@pytest.mark.parametrize("angle", [0, 17, 45])
@pytest.mark.parametrize("width", [0.01, 0.7])
def test_a_thin_slow_river_takes_its_time_to_cross(shapes, angle, width):
    along = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    across = np.array([-along[1], along[0]])
    habitat = PLAIN.with_speed(shapes(LineString([30 - 60 * along, 30 + 60 * along]), width / 50, width=width))
    assert area_at(habitat, width / 50) == pytest.approx(width * 60 / along[0], rel=1e-2 if angle == 45 else 1e-6)
    assert mr.distance(habitat, 30 - 20 * across, 30 + 20 * across) == pytest.approx(40 - width + 50, rel=0.01)


def test_a_thin_fast_road_is_followed(shapes):
    road = LineString([(3, 5), (31, 50), (57, 9)])
    habitat = PLAIN.with_speed(shapes(road, 20, width=0.02))
    assert mr.distance(habitat, (3, 5), (57, 9)) == pytest.approx(road.length / 20, rel=0.01)


@pytest.mark.parametrize("method", ["exact", "marching"])
@pytest.mark.parametrize("wall", [LineString([(-5, 30.3), (45, 30.3)]), box(-5, 30.3, 45, 30.3 + 1e-9)])
def test_the_way_leads_round_a_wall(shapes, wall, method):
    walled, right = PLAIN.with_speed(shapes(wall, 0)), np.hypot(35, 0.3) + np.hypot(35, 0.7)
    assert mr.distance(walled, (10, 30), (10, 31), method=method) == pytest.approx(
        right, rel=0.02 if method != "exact" else 1e-5
    )
    assert boundary_length(walled) == pytest.approx(240 + 2 * 45)


def test_a_wall_within_one_face_opens(shapes):
    walled = PLAIN.with_speed(shapes(LineString([(10.1, 10.6), (10.2, 11.2)]), 0))
    assert boundary_length(walled) == pytest.approx(240 + 2 * np.hypot(0.1, 0.6)) and faults(walled) == []


@pytest.mark.parametrize(("gap", "pieces"), [(0, 3), (1e-7, 3), (1e-3, 3), (0.02, 1)])
def test_a_wall_that_all_but_reaches_another_or_the_border_is_closed(shapes, gap, pieces):
    walls = [LineString([(gap, 20.3), (60 - gap, 20.3)]), LineString([(31, 70), (27.7, 20.3 + gap)])]
    assert PLAIN.with_speed(shapes(walls, 0)).piece.max() + 1 == pieces


@pytest.mark.parametrize(
    "model",
    [mr.SteppingStone(1), mr.SteppingStone(1, lattice="projected"), mr.Particles(2)],
    ids=["uniform", "projected", "particles"],
)
@pytest.mark.parametrize("width", [None, 0.01])
def test_no_population_crosses_a_thin_wall(shapes, model, width):
    # The far side can be reached, so it has sites, but only by way of x = 45.
    wall = LineString([(-5, 20), (20, 20), (45, 24.3)])
    walled = PLAIN.with_speed(shapes(wall, 0, width=width))
    run = mr.simulate(walled, model, start=mr.Patch((8, 8), 5), distance=65, seed=1)
    beyond = (run.position[:, 1] > 25) & (run.position[:, 0] < 35)
    assert beyond.sum() > 50
    x, y = run.position[:, :2].T
    first_round, first_beyond = run.time[x > 43].min(), run.time[(x < 35) & (y > np.interp(x, *wall.xy))].min()
    assert first_round < first_beyond


def test_vertices_keep_their_numbers_and_speeds_multiply(shapes):
    slow = PLAIN.with_speed(lambda at: np.where(at[:, 0] < 30, 0.5, 1))
    habitat = slow.with_speed(shapes([box(21, 21, 41, 41), box(31, 21, 41, 31)], 3))
    assert [area_at(habitat, 1.5), area_at(habitat, 3)] == pytest.approx([9 * 20, 11 * 20])
    lake = PLAIN.with_speed(shapes(box(20, 20, 40, 40), 0))
    dry = np.abs(PLAIN.vertices[PLAIN.vertex_map, :2] - 30).max(axis=1) >= 10
    assert np.array_equal(lake.vertex_map >= 0, dry)
    assert np.array_equal(lake.vertices[lake.vertex_map[dry]], PLAIN.vertices[PLAIN.vertex_map[dry]])
    again = PLAIN.with_speed(shapes(box(20, 20, 40, 40), 0))
    assert np.array_equal(again.faces, lake.faces) and np.array_equal(again.vertices, lake.vertices)


@pytest.mark.exact
def test_shapes_run_on_across_the_seam(shapes):
    strip = mr.landscape(60, 60, resolution=3)
    assert area_at(strip.with_speed(shapes(box(50, 10, 75, 20), 2)), 2) == pytest.approx(250)
    assert strip.with_speed(shapes(LineString([(0, 30.2), (60, 30.2)]), 0)).piece.max() == 1
    walled = strip.with_speed(shapes(LineString([(-10, 30), (20, 30)]), 0))
    assert mr.distance(walled, (1, 25), (1, 35), method="exact") == pytest.approx(2 * np.hypot(11, 5), rel=1e-5)


@pytest.mark.parametrize(
    ("suffix", "crs"),
    [
        (".gpkg", "EPSG:3857"),
        (".shp", "EPSG:3035"),
        (".geojson", "EPSG:4326"),
        (".geojson", "EPSG:32632"),
        (".kml", "EPSG:4326"),
    ],
)
def test_any_format_in_any_crs(tmp_path, shapes, suffix, crs):
    ground = mr.load_surface(raster(tmp_path / "dem.tif", np.zeros((20, 20))))
    lake = box(500_100, 3_999_500, 500_400, 3_999_800).difference(box(500_200, 3_999_600, 500_250, 3_999_700))
    far = converted(box(10, 50, 11, 51), 4326, crs)
    habitat = ground.with_speed(shapes([converted(lake, 32633, crs), far], 0.5, crs, suffix))
    centres, weights = habitat.corners.mean(axis=1)[:, :2], habitat.face_areas * (habitat.speed == 0.5)
    assert weights.sum() == pytest.approx(lake.area, rel=1e-4)
    assert np.average(centres, 0, weights) == pytest.approx(lake.centroid.coords[0], abs=0.05)


@pytest.mark.parametrize("globe", [False, True])
@pytest.mark.parametrize("split", [False, True])
def test_the_antimeridian(tmp_path, shapes, globe, split):
    ground = mr.load_surface(in_degrees(tmp_path / "dem.tif", np.zeros((40, 40)), 178, 62, 0.1), globe=globe)
    lake = [box(179, 59, 180, 60), box(-180, 59, -179.5, 60)] if split else box(179, 59, -179.5, 60)
    right = EARTH.geometry_area_perimeter(box(179, 59, 180.5, 60).segmentize(0.01))[0]
    assert area_at(ground.with_speed(shapes(lake, 2)), 2) == pytest.approx(right, rel=1e-3)
    road = ground.with_speed(shapes(LineString([(179, 61), (-179, 60)]), 2, width=500))
    length = EARTH.geometry_length(LineString([(179, 61), (181, 60)]).segmentize(0.01))
    assert area_at(road, 2) == pytest.approx(500 * length + np.pi * 250**2, rel=1e-3)


def test_walls_and_caps_on_the_globe(shapes):
    globe = cutting.globe()
    parted = globe.with_speed(shapes(LineString([(-180, 11), (180, 11)]), 0))
    assert parted.piece.max() == 1 and faults(parted) == []
    ends = from_file_coordinates(parted, [(0, 10), (0, 12), (179, 9)])
    assert np.isfinite(mr.distance(parted, ends[0], ends[1:], method="marching")).tolist() == [False, True]
    right = EARTH.polygon_area_perimeter(np.arange(360), np.full(360, 69))[0]
    ring = Polygon([(east, 69) for east in range(-175, 180, 10)])
    circle = converted(shapely.MultiPoint([(east, 69) for east in range(360)]), 4326, 3413).convex_hull
    for cap, crs in [(box(-180, 69, 180, 90), None), (ring, None), (circle, "EPSG:3413")]:
        assert area_at(globe.with_speed(shapes(cap, 2, crs)), 2) == pytest.approx(right, rel=2e-3)


def test_a_side_of_over_half_the_globe_is_warned_of(shapes):
    with pytest.warns(mr.MeshrangeWarning, match="the shorter way"):
        cutting.globe().with_speed(shapes(box(-100, 0, 100, 10), 2))


def test_invalid_empty_and_nested_shapes_with_heights(shapes):
    bow_tie = Polygon([(10, 10), (30, 30), (30, 10), (10, 30)])
    nested = shapely.GeometryCollection(
        [shapely.MultiPolygon([shapely.force_3d(box(41, 41, 45, 45), 99)]), shapely.Point(1, 1)]
    )
    with pytest.warns(mr.MeshrangeWarning) as caught:
        habitat = PLAIN.with_speed(shapes([bow_tie, None, nested], 2))
    assert area_at(habitat, 2) == pytest.approx(200 + 16)
    said = " ".join(str(one.message) for one in caught)
    assert "Self-intersection" in said and "1 of its features" in said and "its points" in said


def test_what_is_doubtful_is_warned_of(tmp_path, shapes):
    with pytest.warns(mr.MeshrangeWarning, match="time to cross them may be wrong"):
        PLAIN.with_speed(shapes(LineString([(0, 30), (60, 30)]), 1e-6, width=1e-5))
    with pytest.warns(mr.MeshrangeWarning, match="None of its shapes"):
        PLAIN.with_speed(shapes(box(61, 0, 62, 9), 0))
    with pytest.warns(mr.MeshrangeWarning, match="surface states no CRS"):
        PLAIN.with_speed(shapes(box(1, 1, 9, 9), 0, "EPSG:32633"))
    ground = mr.load_surface(raster(tmp_path / "dem.tif", np.zeros((20, 20))))
    with pytest.warns(mr.MeshrangeWarning, match="as it states none"):
        assert ground.with_speed(shapes(box(500_100, 3_999_500, 500_200, 3_999_600), 0)).area == pytest.approx(
            570**2 - 1e4
        )


@pytest.mark.parametrize(
    ("geometry", "speed", "width", "message"),
    [
        (LineString([(0, 0), (9, 9)]), 2, None, "Give them a width"),
        (box(1, 1, 9, 9), 2, 1, "width is for lines"),
        (shapely.Point(5, 5), 0, None, "holds points, but no lines or polygons"),
        (box(200, 1, 209, 9), 0, None, "does not overlap"),
        (box(-9, -9, 70, 70), 0, None, "all of the surface a barrier"),
        (box(1, 1, 9, 9), -1, None, "speed"),
        (LineString([(0, 0), (9, 9)]), 2, 0, "width"),
    ],
)
def test_refusals(shapes, geometry, speed, width, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        PLAIN.with_speed(shapes(geometry, speed, width=width))


def test_a_closed_surface_is_refused(shapes):
    with pytest.raises(mr.MeshrangeError, match="no height field"):
        mr.load_surface("sphere").with_speed(shapes(box(1, 1, 9, 9), 0))


def test_a_forecast_and_a_stored_result_keep_the_wall(tmp_path, shapes):
    walled = PLAIN.with_speed(shapes(LineString([(-5, 20.3), (40, 20.3)]), 0))
    model, front = mr.SteppingStone(0.15), [(10, 5), (50, 5)]
    # All who pass the wall descend from its open end.
    behind, open_ = mr.forecast(walled, model, start=mr.Edge("south"), distance=55).descendants(front)
    assert behind < 0.01 * open_
    mr.ensemble(walled, mr.SteppingStone(1), 2, start=mr.Edge("south"), distance=55, seed=1, out=tmp_path / "result")
    stored = mr.replay(tmp_path / "result").surface
    assert mr.distance(stored, (10, 20), (10, 21)) == pytest.approx(60, rel=0.01)


def test_the_thin_faces_of_a_cut_do_not_change_a_forecast(shapes):
    plane, rng = mr.landscape(120, 120, resolution=2), np.random.default_rng(0)
    cut = plane.with_speed(shapes(shapely.linestrings(rng.uniform(0, 120, (6, 3, 2))), 1, width=0.01))
    assert (cut.angles.min(axis=1) < 0.01).sum() > 500
    front = np.column_stack([np.arange(5, 120, 10), np.full(12, 10)])
    before, after = (mr.forecast(one, mr.SteppingStone(0.3), distance=90).descendants(front) for one in (plane, cut))
    assert after == pytest.approx(before, rel=0.02)


def test_a_wall_that_meets_the_starting_edge_is_no_part_of_it(shapes):
    walled = PLAIN.with_speed(shapes([LineString([(20.3, -1), (25, 5)]), LineString([(40, -1), (40, 50)])], 0))
    places = np.array([(26, 5.5), (39.9, 30), (40.1, 30), (55, 9)])
    assert mr.wavefront(walled, mr.Edge("south")).arrival(places) == pytest.approx(places[:, 1], rel=0.02)
