"""Level ground from the polygons of a vector file."""

import numpy as np
import pyproj
import pytest
import shapely
from rasters import in_degrees
from shapely import LineString, Point, Polygon, box
from vector_files import awkward_polygons, boundary_length, converted, faults, save

import meshrange as mr
from meshrange.readers import from_file_coordinates, to_file_coordinates
from meshrange.workflows.load import load_scenario

EARTH = pyproj.Geod(ellps="WGS84")


def true_area(shape):
    return EARTH.geometry_area_perimeter(shapely.orient_polygons(shape).segmentize(0.01))[0]


@pytest.mark.exact
def test_holes_islands_and_a_narrow_inlet(tmp_path):
    land = box(0, 0, 100, 60).difference(box(50, 10, 50.01, 70)).difference(Point(25, 30).buffer(12))
    parts = [land, Point(25, 30).buffer(4), box(100, 60, 110, 70), box(90, 0, 100, 9)]
    ground = mr.load_surface(save(tmp_path / "land.geojson", parts), flat=True, units="m", max_vertices=3000)
    whole = shapely.union_all(parts)
    assert [ground.area, boundary_length(ground)] == pytest.approx([whole.area, whole.length], rel=1e-6)
    assert faults(ground) == [] and ground.piece.max() == 2 and ground.euler == 2
    assert 2000 < len(ground.vertices) <= 3000 and np.degrees(ground.angles.min()) > 24.9
    assert mr.distance(ground, (45, 50), (55, 50)) == pytest.approx(2 * np.hypot(5, 40), rel=1e-3)


def test_degrees_that_were_not_converted_are_warned_of(tmp_path):
    path = save(tmp_path / "land.gpkg", [box(-74.2, 40.5, -73.8, 40.9)], "EPSG:4326")
    with pytest.warns(mr.MeshrangeWarning, match="look like longitude and latitude"):
        mr.distance(mr.load_surface(path, flat=True, max_vertices=500), (-74.1, 40.6), (-73.9, 40.8))


@pytest.mark.parametrize("seed", range(8))
def test_awkward_outlines_keep_their_area(tmp_path, seed):
    rng = np.random.default_rng(seed)
    parts = [*awkward_polygons(rng, 1000 + rng.integers(0, 9, (20, 1, 2)) + np.array([(0, 0), (1, 0), (0, 1)]))]
    parts.append(box(1003, 1003, 1005, 1005))
    ground = mr.load_surface(save(tmp_path / "land.geojson", parts), flat=True, max_vertices=4000)
    assert ground.area == pytest.approx(shapely.union_all(parts).area, rel=1e-4) and faults(ground) == []


@pytest.mark.parametrize(("suffix", "crs"), [(".kml", 4326), (".gpkg", 3857), (".shp", 2263), (".geojson", 32618)])
def test_true_metres_in_any_crs(tmp_path, suffix, crs):
    land = box(-74.2, 40.5, -73.8, 40.9)
    path = save(tmp_path / f"land{suffix}", converted(land.segmentize(0.02), 4326, crs), f"EPSG:{crs}")
    ground = mr.load_surface(path, flat=True, max_vertices=1000)
    assert ground.area == pytest.approx(true_area(land), rel=2e-3) and ground.crs
    typed = shapely.get_coordinates(converted(LineString([(-74.1, 40.6), (-73.9, 40.8)]), 4326, crs))
    a, b = from_file_coordinates(ground, typed)
    assert mr.distance(ground, a, b) == pytest.approx(EARTH.inv(-74.1, 40.6, -73.9, 40.8)[2], rel=1e-3)
    assert to_file_coordinates(ground, a)[0] == pytest.approx(typed[0])


def test_maps_and_shapes_lie_on_it(tmp_path):
    ground = mr.load_surface(save(tmp_path / "a.gpkg", box(10, 50, 11, 51), "EPSG:4326"), flat=True, max_vertices=2000)
    speeds = mr.SpeedMap(in_degrees(tmp_path / "speed.tif", np.array([[1.0, 2], [1, 2]]), 9.5, 51.5))
    assert ground.with_speed(speeds).speed.mean() == pytest.approx(1.5, abs=0.05)
    # Its ends are on the outline, which the map bends.
    wall = save(tmp_path / "wall.shp", LineString([(10.31, 50), (10.6, 51)]), "EPSG:4326")
    assert ground.with_speed(mr.SpeedShapes(wall, 0)).piece.max() == 1


@pytest.mark.parametrize("globe", [None, True])
def test_across_the_antimeridian_and_cropped(tmp_path, globe):
    path = save(tmp_path / "fiji.geojson", [box(178.5, -18, 180, -16), box(-180, -18, -179, -16)])
    ground = mr.load_surface(path, flat=True, max_vertices=1000, globe=globe)
    assert ground.piece.max() == 0 and ground.area == pytest.approx(true_area(box(178.5, -18, 181, -16)), rel=1e-3)
    part = mr.load_surface(path, flat=True, max_vertices=1000, globe=globe, crop=(179.5, -17, -179.5, 0))
    assert part.area == pytest.approx(true_area(box(179.5, -17, 180.5, -16)), rel=1e-3)


def test_a_continent_goes_on_the_globe(tmp_path):
    land = box(-10.5, 0, 130, 70)
    ground = mr.load_surface(save(tmp_path / "land.geojson", land), flat=True, units="degrees", max_vertices=5000)
    assert ground.area == pytest.approx(true_area(land), rel=1e-3)
    a, b = from_file_coordinates(ground, [(0, 30), (90, 40)])
    assert mr.distance(ground, a, b) == pytest.approx(EARTH.inv(0, 30, 90, 40)[2], rel=1e-3)


def test_a_ragged_outline_is_simplified_to_fit(tmp_path):
    angle = np.linspace(0, 2 * np.pi, 5000, endpoint=False)
    radius = 1000 + np.random.default_rng(0).normal(size=5000)
    path = save(tmp_path / "land.geojson", Polygon(np.c_[radius * np.cos(angle), radius * np.sin(angle)]))
    ground = mr.load_surface(path, flat=True, max_vertices=2000)
    assert len(ground.vertices) <= 2000 and ground.area == pytest.approx(np.pi * 1e6, rel=0.01)
    assert any("Simplified" in sentence for sentence in ground.repairs)


def test_a_scenario_names_an_outline_and_starts_in_its_coordinates(tmp_path):
    save(tmp_path / "land.gpkg", box(10, 50, 10.2, 50.2), "EPSG:4326")
    (tmp_path / "a.toml").write_text(
        '[surface]\nfile = "land.gpkg"\nflat = true\nmax_vertices = 900\n[start]\nkind = "patch"\ncenter = [10.1, 50.1]'
    )
    scenario = load_scenario(tmp_path / "a.toml")
    assert scenario.start.center[:2] == pytest.approx((0, 0), abs=0.01)


def test_small_numbers_that_may_not_be_degrees_are_warned_of(tmp_path):
    with pytest.warns(mr.MeshrangeWarning, match="units='m'"):
        mr.load_surface(save(tmp_path / "a.geojson", box(0, 0, 5, 5)), flat=True, max_vertices=500)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        (box(1.5, 1, 2, 2), {}, "give flat=True"),
        (box(1.5, 1, 2, 2), {"flat": True, "sea_level": 0}, "sea_level cannot apply"),
        (box(1.5, 1, 2, 2), {"flat": True, "crop": (5, 5, 6, 6)}, "within the crop"),
        (box(1000, 1, 2000, 200), {"flat": True, "globe": True}, "where on the globe"),
        (box(-180, -60.5, 180, 60), {"flat": True, "units": "degrees"}, "cannot go all round"),
        (LineString([(1, 1), (2, 2)]), {"flat": True}, "holds lines, but no polygons"),
    ],
)
def test_refusals(tmp_path, shape, options, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        mr.load_surface(save(tmp_path / "a.geojson", shape), **options)
