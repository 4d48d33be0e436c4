"""Maps of habitat, brought onto the faces of a surface."""

import numpy as np
import pyproj
import pytest
import pyvista as pv
import shapes
import xarray as xr
from rasterio import Affine
from rasters import UTM, esri, in_degrees, raster

import meshrange as mr
from meshrange.io.speed_map import SpeedMap
from meshrange.readers import to_file_coordinates
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.repair.edges import lowest_linked

# Cells of 3 m over the ground's cells of 30.
FINE = UTM @ Affine.scale(0.1)
ROW, COLUMN = np.mgrid[:200, :200]
NAMES = "<CategoryNames><Category></Category><Category>Open Water</Category><Category>Forest</Category></CategoryNames>"
TABLE = (
    '<GDALRasterAttributeTable><FieldDefn index="0"><Name>Value</Name><Type>0</Type><Usage>5</Usage></FieldDefn>'
    '<FieldDefn index="1"><Name>cover</Name><Type>2</Type><Usage>0</Usage></FieldDefn>'
    '<Row index="0"><F>1</F><F>Open Water</F></Row><Row index="1"><F>2</F><F>Forest</F></Row>'
    "</GDALRasterAttributeTable>"
)


@pytest.fixture(scope="module")
def ground(tmp_path_factory):
    """570 m square, from 15 m inside the corner of the maps. Its roughness turns the diagonals either way."""
    heights = np.random.default_rng(0).normal(0, 0.01, (20, 20))
    return mr.load_surface(raster(tmp_path_factory.mktemp("ground") / "a.tif", heights))


@pytest.fixture
def speeds(tmp_path, ground):
    def speeds(values, *classes, transform=FINE, **options):
        return SpeedMap(raster(tmp_path / "map.tif", values, transform=transform), *classes, **options).lay(ground)

    return speeds


def middles(surface):
    return to_file_coordinates(surface, surface.corners.mean(axis=1))


def test_faces_get_the_exact_mean_of_the_cells_under_them(ground, speeds):
    values = np.random.default_rng(1).uniform(0.7, 1, (200, 200))
    for average, power in (("arithmetic", 1), (None, -1)):
        _, found, said = speeds(values, average=average)
        assert np.mean(found**power) == pytest.approx(np.mean(values[5:-5, 5:-5] ** power), rel=1e-9)
        assert f"{average or 'harmonic'} mean" in " ".join(said)
    ramp = speeds(101 + COLUMN + 2.0 * ROW, average="arithmetic").speed
    x, y, _ = middles(ground).T
    assert ramp == pytest.approx(101 + (x - 500_001.5) / 3 + 2 * (3_999_998.5 - y) / 3, abs=0.06)
    assert (speeds(np.full((3, 3), 0.1), transform=UTM @ Affine.scale(7)).speed == 0.1).all()


@pytest.mark.parametrize(("crs", "step"), [("EPSG:4326", 2e-5), ("EPSG:3857", 2), ("EPSG:32634", 2), ("EPSG:3035", 2)])
def test_a_map_in_another_crs_and_on_a_turned_grid(tmp_path, ground, crs, step):
    there = pyproj.Transformer.from_crs("EPSG:32633", crs, always_xy=True)
    middle = there.transform(500_300, 3_999_700)
    transform = Affine.translation(*middle) @ Affine.rotation(20) @ Affine.scale(step) @ Affine.translation(-300, -300)
    x, _ = there.transform(*(transform @ tuple(np.mgrid[:600, :600][::-1] + 0.5)), direction="INVERSE")
    found, _ = SpeedMap(raster(tmp_path / "a.tif", x - 499_000, crs, transform), average="arithmetic").lay(ground)[1:]
    assert found == pytest.approx(middles(ground)[:, 0] - 499_000, abs=0.2)


def is_crossed(surface, speeds):
    """Whether open faces, joined by their sides, lead from the north-west corner to the south-east."""
    face, side = np.nonzero(surface.twin >= 0)
    other = surface.twin[face, side] // 3
    both = (speeds[face] > 0) & (speeds[other] > 0)
    piece = lowest_linked(len(speeds), face[both], other[both])
    x, y, _ = surface.corners.mean(axis=1).T
    return piece[np.argmin(x - y)] == piece[np.argmax(x - y)]


@pytest.mark.parametrize("seed", range(8))
def test_a_barrier_one_cell_wide_is_never_crossed(speeds, seed):
    rng = np.random.default_rng(seed)
    for cells in (200, 47, 20):
        # From the top to the bottom, joined only at corners where it steps aside.
        course = (cells // 2 + np.cumsum(rng.integers(-1, 2, cells))).clip(cells // 5, cells - cells // 5)
        values = np.ones((cells, cells))
        values[np.arange(cells), course] = 0
        mesh, found, _ = speeds(values, transform=UTM @ Affine.scale(20 / cells))
        assert not is_crossed(mesh, found)
        assert mesh.face_areas[found == 0].sum() == pytest.approx(570 * 600 / cells, rel=0.01)
        values[cells // 3 : cells // 2 + 1] = 1
        assert is_crossed(*speeds(values, transform=UTM @ Affine.scale(20 / cells))[:2])


def test_a_lake_keeps_its_area(speeds):
    lake = np.hypot(ROW - 98, COLUMN - 103) <= 60
    mesh, found, _ = speeds(1.0 * ~lake)
    assert mesh.face_areas[found == 0].sum() == pytest.approx(9 * lake.sum())


@pytest.mark.parametrize("speed", [0.01, 1.1, 10])
def test_a_river_or_a_road_far_narrower_than_a_face_keeps_its_speed_and_width(speeds, speed):
    mesh, found, _ = speeds(np.where(COLUMN == 101, speed, 1.0))
    assert set(found) == {1, speed} and mesh.face_areas[found == speed].sum() == pytest.approx(3 * 570)


@pytest.mark.parametrize("legend", [NAMES, TABLE], ids=["names", "table"])
def test_classes_by_name_and_value(tmp_path, legend):
    cover = (1 + (COLUMN >= 65) + (COLUMN >= 135)).astype("u1")
    path = raster(tmp_path / "a.tif", cover, transform=FINE)
    (tmp_path / "a.tif.aux.xml").write_text(
        f'<PAMDataset><PAMRasterBand band="1">{legend}</PAMRasterBand></PAMDataset>'
    )
    ground = mr.load_surface(raster(tmp_path / "b.tif", np.zeros((20, 20))))
    found, _ = SpeedMap(path, {"open water": 0, "2": 0.5, np.uint8(3): 2}).lay(ground)[1:]
    assert [(found == speed).sum() for speed in (0, 0.5, 2)] == [6 * 38, 7 * 38, 6 * 38]
    with pytest.warns(mr.MeshrangeWarning, match=r"speed of 1 for .*Forest \(2\), 3\. .*unlisted"):
        assert set(SpeedMap(path, {1: 0}).lay(ground).speed) == {0, 1}
    assert set(SpeedMap(path, {1: 0}, unlisted=3).lay(ground).speed) == {0, 3}
    for classes, message in [
        (None, "holds classes"),
        ({"Forrest": 1}, "'Forest'"),
        ({2: 1, "Forest": 2}, "two speeds"),
    ]:
        with pytest.raises(mr.MeshrangeError, match=message):
            SpeedMap(path, classes).lay(ground)[1:]


def test_classes_of_a_netcdf_file(tmp_path):
    names = {"flag_values": np.int32([4, 7]), "flag_meanings": "sea_ice tundra"}
    axes = {"lat": 60 + np.arange(4) / 100, "lon": 10 + np.arange(4) / 100}
    xr.Dataset({"cover": (("lat", "lon"), np.full((4, 4), 4, "i4"), names)}, axes).to_netcdf(tmp_path / "a.nc")
    ground = mr.load_surface(in_degrees(tmp_path / "a.tif", np.zeros((3, 3)), 10, 60.03, 0.01))
    assert set(SpeedMap(tmp_path / "a.nc", {"Sea ice": 0.25}).lay(ground).speed) == {0.25}


@pytest.mark.parametrize(
    ("option", "values", "message"),
    [
        ("missing", np.where(COLUMN < 100, 0.5, np.nan), "no data on 50%"),
        ("outside", np.full((200, 100), 0.5), "cover 50%"),
    ],
)
def test_ground_without_a_speed_is_reported_until_it_is_given_one(speeds, option, values, message):
    def is_east(laid, speed):
        return np.array_equal(laid.speed, np.where(laid.mesh.corners[..., 0].mean(axis=1) < 500_300, 2, speed))

    with pytest.warns(mr.MeshrangeWarning, match=f"{message} .*Give {option}"):
        assert is_east(speeds(4 * values), 1)
    for speed in (0, 0.25, 5):
        assert is_east(speeds(4 * values, **{option: speed}), speed)


def test_what_is_no_speed_is_refused(speeds, tmp_path, ground):
    ones = np.ones((200, 200))
    for values, message in [(ones - 2 * (ROW == 50), "speed -1"), (ones * np.inf, "speed inf"), (0 * ones, "all of")]:
        with pytest.raises(mr.MeshrangeError, match=f"map.tif: .*{message}"):
            speeds(values)
    assert set(speeds(np.where(ROW == 0, -1.0, 1)).speed) == {1}
    for options in ({"classes": {1: -1}}, {"classes": {1: np.nan}}, {"missing": np.nan}, {"outside": -1}):
        with pytest.raises(mr.MeshrangeError, match="The speed"):
            SpeedMap("a.tif", **options)
    with pytest.raises(mr.MeshrangeError, match="does not overlap"):
        speeds(ones, transform=Affine(3, 0, 6e5, 0, -3, 4e6))
    with pytest.raises(mr.MeshrangeError, match="Cannot read"):
        SpeedMap(tmp_path / "gone.tif").lay(ground)[1:]


def test_maps_that_state_no_crs_or_no_place(tmp_path, ground):
    path = esri(tmp_path / "a.asc", [[2] * 3] * 3, 500_000, 3_999_400, 200)
    with pytest.warns(mr.MeshrangeWarning, match="CRS of the surface's file"):
        assert set(SpeedMap(path).lay(ground).speed) == {2}
    assert set(SpeedMap(path, crs="EPSG:32633").lay(ground).speed) == {2}
    np.save(tmp_path / "a.npy", np.where(ROW[:20, :20] < 10, 2.0, 1))
    mesh, found, _ = SpeedMap(tmp_path / "a.npy").lay(ground)
    assert np.array_equal(found, np.where(mesh.corners[..., 1].mean(axis=1) > 3_999_700, 2, 1))
    strip = mr.landscape(20, 20, resolution=2)
    mesh, found, _ = SpeedMap(esri(tmp_path / "b.asc", [[1, 0.5]] * 2, 0, 0, 10)).lay(strip)
    assert mesh.face_areas @ (1 / found) == pytest.approx(600)


@pytest.mark.parametrize("west", [-180, 0])
def test_a_map_of_the_world_on_the_globe(tmp_path, west):
    globe = mr.load_surface(in_degrees(tmp_path / "a.tif", np.zeros((45, 90)), -180, 90, 4))
    latitude, longitude = np.radians(np.mgrid[89.5:-90:-1, west + 0.5 : west + 360])
    path = in_degrees(tmp_path / "b.tif", 2 + np.cos(latitude) * np.sin(longitude + 1), west, 90)
    latitude, longitude = np.radians(middles(globe).T[[1, 0]])
    # A face at a pole covers whole cells, whose middle lies half way along it and not two thirds.
    latitude = np.where(np.abs(latitude) > np.radians(88), np.radians(89) * np.sign(latitude), latitude)
    assert SpeedMap(path).lay(globe).speed == pytest.approx(2 + np.cos(latitude) * np.sin(longitude + 1), abs=0.003)


def test_named_arrays_follow_their_faces_through_repairs(tmp_path):
    data = pv.Plane(i_resolution=4, j_resolution=4).explode(0).extract_surface(algorithm="dataset_surface")
    data.cell_data["Speed"] = 2 + np.sign(data.cell_centers().points[:, 0])
    data.point_data["ramp"] = 1.0 + data.points[:, 1]
    data.point_data["holes"] = np.where(data.points[:, 1] > 0, np.nan, 1)
    data.save(path := tmp_path / "a.vtp")
    surface = mr.load_surface(path, up="x")
    x, y, _ = middles(surface).T
    assert np.array_equal(SpeedMap(path).lay(surface).speed, 2 + np.sign(x))
    assert np.array_equal(SpeedMap(path, {1: 0, 3: 5}).lay(surface).speed, 5.0 * (x > 0))
    assert SpeedMap(path, variable="ramp", average="arithmetic").lay(surface).speed == pytest.approx(1 + y)
    for variable, message in [("holes", "NaN"), ("slope", "'Speed'.*'ramp'")]:
        with pytest.raises(mr.MeshrangeError, match=message):
            SpeedMap(path, variable=variable).lay(surface)[1:]
    with pytest.raises(mr.MeshrangeError, match="nowhere on the surface"):
        SpeedMap(path).lay(mr.Surface.from_sound_mesh(Mesh(surface.vertices + 5, surface.faces)))[1:]


def test_a_property_of_a_ply_file(tmp_path):
    header = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\n"
    header += "element face 2\nproperty list uchar int vertex_indices\nproperty float speed\nend_header\n"
    (tmp_path / "a.ply").write_text(header + "0 0 0\n1 0 0\n1 1 0\n0 1 0\n3 0 1 2 0.5\n3 0 2 3 4\n")
    assert SpeedMap(tmp_path / "a.ply").lay(mr.load_surface(tmp_path / "a.ply")).speed.tolist() == [0.5, 4]


@pytest.mark.slow
@pytest.mark.skipif(not shapes.SHARED.is_dir(), reason="the public sample files are not beside this checkout")
def test_zions_land_cover_on_its_terrain():
    surface = mr.load_surface(shapes.SHARED / "data/dem/zion_srtm.tif")
    cover = SpeedMap(
        shapes.SHARED / "data/habitat/zion_land_cover.tif",
        {"Water": 0, "Forest": 0.5},
        unlisted=1,
        outside=1,
        average="harmonic",
    )
    with pytest.warns(mr.MeshrangeWarning, match="take it as a road"):
        mesh, found, _ = cover.lay(surface)
    water, forest = (mesh.face_areas[found == speed].sum() / mesh.area for speed in (0, 0.5))
    assert set(found) == {0, 0.5, 1} and 0.0002 < water < 0.002 and 0.4 < forest < 0.6


def test_nothing_spreads_across_a_thin_barrier(tmp_path, ground):
    path = raster(tmp_path / "a.tif", 1.0 * (ROW + COLUMN != 190), transform=FINE)
    habitat = ground.with_speed(SpeedMap(path))
    assert habitat.piece[habitat.vertex_map[0]] != habitat.piece[habitat.vertex_map[-1]]
