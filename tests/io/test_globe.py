"""The antimeridian, the poles, and terrain on the ellipsoid."""

import json
import re

import numpy as np
import pyproj
import pytest
import rasterio
from rasterio import Affine
from rasters import in_degrees, raster
from scipy import ndimage

import meshrange as mr
from meshrange.cli.flags.reading import Reading, open_scenario
from meshrange.io.georeference import is_globe, length_unit
from meshrange.io.geotiff import write_geotiff
from meshrange.readers import from_file_coordinates, to_file_coordinates
from meshrange.surface.mesh.refine import refine
from meshrange.surface.starts.coast import side_half_edges

GEOD = pyproj.Geod(ellps="WGS84")
WORLD_AREA = 5.10066e14


def world(tmp_path, west=-180, step=4.0, extra=0, relief=0):
    """Heights that depend on the place alone. With `extra` = 1 the cells are centred on both poles and both edges."""
    shift = extra * step / 2
    longitude = west - shift + step * (np.arange(round(360 / step) + extra) + 0.5)
    latitude = 90 + shift - step * (np.arange(round(180 / step) + extra) + 0.5)
    return in_degrees(
        tmp_path / "a.tif", relief * hill(*np.meshgrid(longitude, latitude)), west - shift, 90 + shift, step
    )


def hill(longitude, latitude):
    return np.cos(np.radians(latitude)) * np.sin(np.radians(longitude - 20))


def way(surface, a, b):
    return float(
        np.ravel(mr.distance(surface, *(from_file_coordinates(surface, p) for p in (a, b)), method="exact"))[0]
    )


@pytest.mark.parametrize(
    ("west", "extra", "crop", "count"),
    [
        (0, 0, (-10, 40, 4, 50), 140),
        (-180, 0, (172, 50, 190, 56), 108),
        (-180, 0, (172, 50, -170, 56), 108),
        (-180, 0, (-188, 50, -170, 56), 108),
        (0, 0, (350, 40, 4, 50), 140),
        (0, 0, (-20, 40, -10, 50), 100),
        (-180, 1, (175, 50, 185, 56), 77),
    ],
)
def test_a_crop_may_count_longitude_in_any_way(tmp_path, west, extra, crop, count):
    surface = mr.load_surface(world(tmp_path, west, 1, extra, relief=1000), crop=crop)
    places = to_file_coordinates(surface, surface.vertices)
    assert (len(places), surface.euler) == (count, 1)
    assert places[:, 2] == pytest.approx(1000 * hill(*places.T[:2]), abs=1e-6)


def test_a_crop_of_mercator_across_its_edge_and_one_with_its_sides_swapped(tmp_path):
    step = 2 * np.pi * 6378137 / 360
    path = raster(tmp_path / "a.tif", np.zeros((4, 360)), "EPSG:3857", Affine(step, 0, -180 * step, 0, -step, 7e6))
    assert len(mr.load_surface(path, crop=(176 * step, 0, 183 * step, 8e6)).vertices) == 28
    for source, crop in [(world(tmp_path), (30, 0, 10, 20)), (raster(tmp_path / "b.tif", np.eye(4)), (9, 0, 1, 9))]:
        with pytest.raises(mr.MeshrangeError, match="west < east"):
            mr.load_surface(source, crop=crop)


@pytest.mark.parametrize("scatter", [0, 0.01])
@pytest.mark.parametrize(("middle", "lowest"), [(180, -180), (0, 0)])
def test_a_table_across_the_edge_of_its_longitudes(tmp_path, middle, lowest, scatter):
    latitude, longitude = np.mgrid[-17:-16.6:9j, middle - 0.2 : middle + 0.2 : 9j]
    longitude[1:-1, 1:-1] += np.random.default_rng(0).uniform(-scatter, scatter, (7, 7))
    rows = np.c_[(longitude.ravel().round(6) - lowest) % 360 + lowest, latitude.ravel(), np.full(81, 10)]
    np.savetxt(tmp_path / "a.csv", rows, "%.3f", ",", header="lon,lat,elevation", comments="")
    surface = mr.load_surface(tmp_path / "a.csv")
    assert np.ptp(surface.bounds, axis=0)[:2] == pytest.approx([42.7e3, 44.3e3], rel=0.005)
    assert from_file_coordinates(surface, rows) == pytest.approx(surface.vertices[surface.vertex_map], abs=60)
    part = mr.load_surface(tmp_path / "a.csv", crop=(middle - 360.12, -18, middle - 359.88, -16))
    assert (part.vertex_map >= 0).sum() == 45
    with pytest.warns(mr.MeshrangeWarning, match="longitude and latitude"):
        assert mr.load_surface(rows).area == pytest.approx(surface.area, rel=1e-3)


@pytest.mark.filterwarnings("ignore:Lengths are up to")
@pytest.mark.parametrize("globe", [None, True])
@pytest.mark.exact
def test_a_ring_round_the_pole_is_closed_and_a_cap_filled(tmp_path, globe):
    ring = mr.load_surface(
        in_degrees(tmp_path / "a.tif", np.ones((5, 180)), -180, 85, crs="EPSG:4326", step=2), globe=globe
    )
    assert ring.euler == 0
    band = raster(tmp_path / "b.tif", np.ones((5, 180)), "EPSG:4326", Affine(2, 0, -180, 0, -1, 85))
    assert way(mr.load_surface(band, globe=globe), (179, 82.5), (-179, 82.5)) == pytest.approx(29.2e3, rel=0.015)
    cap = mr.load_surface(in_degrees(tmp_path / "c.tif", np.ones((3, 180)), 0, -84, 2), globe=globe)
    assert cap.euler == 1 and way(cap, (1, -87), (181, -87)) == pytest.approx(GEOD.inv(1, -87, 181, -87)[2], rel=0.003)


@pytest.mark.parametrize(("west", "extra", "most"), [(-180, 0, None), (0, 0, None), (-180, 1, None), (0, 0, 2500)])
@pytest.mark.filterwarnings("ignore:Its faces are so wide")
def test_the_whole_earth_is_closed(tmp_path, west, extra, most):
    surface = mr.load_surface(world(tmp_path, west, 3, extra, relief=1000), max_vertices=most or 10**4, exaggeration=2)
    assert is_globe(surface) and length_unit(surface) == "m" and "4978" in surface.crs
    assert (surface.euler, surface.on_boundary.any()) == (2, False)
    assert surface.area == pytest.approx(WORLD_AREA, rel=0.003)
    assert (np.einsum("fi,fi->f", surface.normals, surface.corners[:, 0]) > 0).all()
    assert most or (surface.vertex_map >= 0).all()
    places = np.array([(179.9, 10), (-179.9, -33), (0.1, 89.9), (40, -90), (110, 0)])
    ground = from_file_coordinates(surface, places)
    assert surface.locate(ground)[1].max() < 1
    back = to_file_coordinates(surface, ground)
    assert GEOD.inv(*places.T, *back.T[:2])[2].max() < 1e-3


@pytest.mark.slow
def test_distances_on_a_globe_of_one_degree_cells_are_the_ellipsoids(tmp_path):
    surface = mr.load_surface(world(tmp_path, step=1))
    start, ends = (170.3, 70.2), [(-9.7, 75), (-160.2, 40.1), (171, 68), (0, 90), (100, 50)]
    found = mr.distance(surface, *(from_file_coordinates(surface, points) for points in (start, ends)))
    assert np.ravel(found) == pytest.approx([GEOD.inv(*start, *end)[2] for end in ends], rel=0.002)


@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize(("dx", "dy"), [(36, 18), (10, 10)])
def test_no_length_on_a_coarse_globe_is_shorter_than_its_warning_says(tmp_path, dx, dy, flat):
    path = raster(tmp_path / "a.tif", np.ones((180 // dy, 360 // dx)), "EPSG:4326", Affine(dx, 0, -180, 0, -dy, 90))
    with pytest.warns(mr.MeshrangeWarning, match="short") as caught:
        surface = mr.load_surface(path, flat=flat)
    bound = float(re.search(r"([\d.]+)% short", str(caught[0].message))[1]) / 100
    rng = np.random.default_rng(0)
    starts = rng.uniform((-180, -85), (180, 85), (2000, 2))
    ends = np.column_stack(GEOD.fwd(*starts.T, rng.uniform(0, 360, 2000), np.full(2000, 20e3))[:2])
    # No path over the faces is shorter than the straight line.
    lengths = np.linalg.norm(from_file_coordinates(surface, starts) - from_file_coordinates(surface, ends), axis=1)
    assert 0.7 * bound < 1 - lengths.min() / 20e3 <= bound


def test_land_on_a_globe_is_joined_where_its_cells_share_a_side(tmp_path):
    land = np.random.default_rng(2).random((20, 120)) < 0.55
    surface = mr.load_surface(in_degrees(tmp_path / "a.tif", np.where(land, 500.0, np.nan), -180, 30, 3))
    labels, _ = ndimage.label(land)
    for row in np.flatnonzero(land[:, 0] & land[:, -1]):
        labels[labels == labels[row, 0]] = labels[row, -1]
    joined = land & (np.bincount(labels.ravel())[labels] > 1)
    assert np.array_equal(surface.vertex_map >= 0, joined.ravel())
    pairs = set(zip(labels[joined], surface.piece[surface.vertex_map[joined.ravel()]], strict=True))
    assert len(pairs) == len(set(labels[joined])) == surface.piece.max() + 1
    assert to_file_coordinates(surface, surface.vertices)[:, 2] == pytest.approx(500)


def test_what_lies_flat_today_stays_flat_and_is_told_of_the_globe(tmp_path):
    path = in_degrees(tmp_path / "a.tif", np.zeros((25, 25)), 0, 50)
    with pytest.warns(mr.MeshrangeWarning, match="globe=True"):
        assert not is_globe(mr.load_surface(path))
    assert is_globe(open_scenario(str(path), Reading(globe=True)).surface)
    with pytest.raises(mr.MeshrangeError, match="where on the globe"):
        mr.load_surface(np.zeros((4, 4)), cell_size=1, globe=True)


@pytest.mark.filterwarnings("ignore:Its faces are so wide")
def test_projected_maps_on_the_globe(tmp_path):
    utm = raster(tmp_path / "a.tif", 10 * np.eye(5))
    assert mr.load_surface(utm, globe=True).area == pytest.approx(mr.load_surface(utm).area / 0.9996**2, rel=1e-4)
    oval = raster(tmp_path / "b.tif", np.zeros((90, 180)), "ESRI:54009", Affine(2e5, 0, -1.8e7, 0, -2e5, 9e6))
    with pytest.warns(mr.MeshrangeWarning, match="cut open"):
        assert mr.load_surface(oval).area == pytest.approx(WORLD_AREA, rel=0.03)
    mars = mr.load_surface(
        in_degrees(tmp_path / "c.tif", np.zeros((60, 120)), 0, 90, 3, crs="+proj=longlat +R=3396190")
    )
    assert mars.area == pytest.approx(4 * np.pi * 3396190**2, rel=0.002)


@pytest.mark.filterwarnings("ignore:Its faces are so wide")
def test_scattered_points_on_the_globe():
    rng = np.random.default_rng(0)
    points = np.c_[rng.uniform(-180, 180, 9000), np.degrees(np.arcsin(rng.uniform(-1, 1, 9000))), np.zeros(9000)]
    whole, north = (mr.load_surface(some, units="degrees") for some in (points, points[points[:, 1] > -30]))
    assert (whole.euler, whole.area) == (2, pytest.approx(WORLD_AREA, rel=0.002))
    assert north.area == pytest.approx(0.75 * WORLD_AREA, rel=0.015)


@pytest.mark.parametrize("west", [-20, 130])
@pytest.mark.parametrize(("side", "axis", "at"), [("south", 1, 11), ("north", 1, 69), ("west", 0, 1), ("east", 0, 99)])
def test_compass_edges_on_a_globe_are_parallels_and_meridians(tmp_path, west, side, axis, at):
    heights = np.random.default_rng(0).uniform(0, 3000, (30, 50))
    surface = mr.load_surface(in_degrees(tmp_path / "a.tif", heights, west, 70, 2), globe=True)
    for mesh in (surface, refine(surface, 150e3)[0]):
        edges = side_half_edges(mesh, side, surface)
        places = to_file_coordinates(surface, mesh.vertices[mesh.half_edges[edges].ravel()])[:, :2] - [west, 0]
        assert places[:, axis] == pytest.approx(at, abs=0.01)
        assert np.ptp(places[:, 1 - axis]) == pytest.approx((58, 98)[axis], abs=0.01)


def test_a_band_round_the_globe_has_no_east(tmp_path):
    surface = mr.load_surface(in_degrees(tmp_path / "a.tif", np.zeros((10, 120)), -180, 20, 3))
    assert [len(side_half_edges(surface, side)) for side in ("south", "north", "east", "west")] == [120, 120, 0, 0]


def test_starts_on_a_globe_are_in_degrees(tmp_path):
    path = str(world(tmp_path, 0, 3, relief=1000))
    scenario = open_scenario(path, None, "patch:-70.5,28.5:5000")
    assert to_file_coordinates(scenario.surface, scenario.start.center)[0] == pytest.approx(
        [289.5, 28.5, 1000 * hill(-70.5, 28.5)], abs=0.01
    )
    with pytest.raises(mr.MeshrangeError, match=r"The start \(25, 80\) is \d+ m off the surface"):
        open_scenario(path, Reading(sea_level=50), "25,80")


ROTATED = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=0 +lon_0=10 +R=6371229"


@pytest.mark.filterwarnings("ignore:Lengths are up to")
@pytest.mark.parametrize(
    "write",
    [
        lambda folder: raster(folder / "a.tif", np.eye(5), "EPSG:3857", Affine(1e3, 0, 20_035_000, 0, -1e3, 7e6)),
        lambda folder: in_degrees(folder / "a.tif", np.eye(5), 1, 5, 0.01, crs=ROTATED),
        lambda folder: in_degrees(folder / "a.tif", np.eye(3, 120), -180, 90, 3),
        lambda folder: world(folder, 0, 3, relief=1000),
        lambda folder: world(folder, -180, 3, extra=1, relief=1000),
    ],
    ids=["mercator", "rotated pole", "cap", "world", "world with edges"],
)
def test_a_geotiff_has_every_cell_and_the_inputs_crs(tmp_path, write):
    loaded = mr.load_surface(write(tmp_path))
    surface = mr.Surface.from_sound_mesh(loaded, provenance=json.loads(json.dumps(loaded.provenance)))
    write_geotiff(surface, {"z": to_file_coordinates(surface, surface.vertices)[:, 2]}, tmp_path / "out" / "z.tif")
    with rasterio.open(tmp_path / "a.tif") as source, rasterio.open(tmp_path / "out" / "z.tif") as out:
        assert out.crs and (out.crs, out.transform) == (source.crs, source.transform)
        assert out.read(1) == pytest.approx(source.read(1), abs=1e-3)
    assert not [file for file in (tmp_path / "out").iterdir() if not file.name.startswith("z.tif")]
