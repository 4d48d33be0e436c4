"""One raster of costs with no terrain, and the rasters of travel time that come of it."""

import numpy as np
import pyproj
import pytest
import rasterio
from rasterio import Affine
from rasters import UTM, in_degrees, raster

import meshrange as mr
from meshrange.cli import main
from meshrange.readers import from_file_coordinates
from meshrange.workflows.arrival_rasters import arrival_rasters

ROW, COLUMN = np.mgrid[:12, :20]


def centre(row, column):
    return UTM @ (column + 0.5, row + 0.5)


@pytest.mark.parametrize("transform", [UTM, UTM @ Affine.rotation(25), UTM @ Affine.scale(1, -1)])
def test_flat_ground_is_the_cells_that_have_data_and_needs_no_cuts(tmp_path, transform):
    costs = np.random.default_rng(0).choice([1.0, 2, 9999, -1], ROW.shape)
    path = raster(tmp_path / "a.tif", costs, transform=transform, nodata=-1)
    ground, known = mr.load_surface(path, flat=True), costs > 0
    assert ground.area == pytest.approx(900 * known.sum()) and (ground.normals[:, 2] > 0.999).all()
    assert np.array_equal(ground.vertex_map >= 0, known.ravel())
    middles = np.column_stack(transform @ (COLUMN[known] + 0.5, ROW[known] + 0.5))
    assert ground.vertices[ground.vertex_map[known.ravel()], :2] == pytest.approx(middles, abs=1e-6)
    habitat = ground.with_speed(mr.SpeedMap(path, cost=True, average="harmonic"))
    column, row = np.floor(~transform @ tuple(habitat.corners.mean(axis=1).T[:2])).astype(int)
    assert len(habitat.faces) == len(ground.faces) and 1 / habitat.speed == pytest.approx(costs[row, column])


def test_blocks_of_cells_keep_the_outline_and_the_jumps(tmp_path):
    costs = np.random.default_rng(1).choice([1.0, 2, np.nan], (31, 41), p=[0.8, 0.1, 0.1])
    path = raster(tmp_path / "a.tif", costs)
    ground = mr.load_surface(path, flat=True, max_vertices=400)
    assert "blocks of 3 × 3" in " ".join(ground.repairs)
    assert ground.area == pytest.approx(900 * np.isfinite(costs).sum())
    habitat = ground.with_speed(mr.SpeedMap(path, cost=True))
    assert habitat.face_areas @ (1 / habitat.speed) == pytest.approx(900 * np.nansum(costs))
    assert set(habitat.speed) == {0.5, 1}


@pytest.mark.parametrize(("rows", "north", "most"), [(90, 90, None), (91, 91, None), (90, 90, 9000)])
def test_a_flat_world_is_a_closed_globe(tmp_path, rows, north, most):
    costs = np.random.default_rng(2).choice([1.0, 2], (rows, 180))
    path = in_degrees(tmp_path / "a.tif", costs, -180, north, 2)
    globe = mr.load_surface(path, flat=True, max_vertices=most)
    assert globe.euler == 2 and not globe.on_boundary.any() and globe.area == pytest.approx(5.10066e14, rel=0.002)
    habitat = globe.with_speed(mr.SpeedMap(path, cost=True))
    assert set(habitat.speed) == {0.5, 1} and (most or len(habitat.faces) == len(globe.faces))


def test_a_map_with_a_colour_table_is_its_own_ground(tmp_path):
    path = tmp_path / "a.tif"
    with rasterio.open(path, "w", "GTiff", 20, 12, 1, "EPSG:32633", UTM, "uint8") as file:
        file.write(np.where(COLUMN == 7, 11, np.where(COLUMN == 15, 5, 42)).astype("u1"), 1)
        file.write_colormap(1, {11: (0, 0, 255), 42: (0, 128, 0)})
    with pytest.raises(mr.MeshrangeError, match="flat=True"):
        mr.load_surface(path)
    assert not mr.load_surface(path, exaggeration=0).vertices[:, 2].any()
    habitat = mr.load_surface(path, flat=True).with_speed(mr.SpeedMap(path, {11: 50, 5: np.inf}, cost=True, unlisted=2))
    times = mr.distance(habitat, centre(5, 2), [centre(5, 12), centre(5, 18)])
    assert times == pytest.approx([30 * (9 * 2 + 50), np.inf], rel=0.005)
    assert main(["info", str(path), "--flat", "--speed", str(path), "--speed-classes", "11=0.1,42=1,5=0"]) == 0


def test_the_middle_of_one_costly_cell_is_costly_to_reach(tmp_path):
    path = raster(tmp_path / "a.tif", np.where((ROW == 5) & (COLUMN == 9), 1000.0, 1))
    habitat = mr.load_surface(path, flat=True).with_speed(mr.SpeedMap(path, cost=True))
    assert mr.distance(habitat, centre(5, 2), centre(5, 9))[0] == pytest.approx(30 * (6.5 + 500), rel=0.01)


def test_a_point_in_a_cell_without_data_is_warned_of(tmp_path):
    river = mr.load_surface(raster(tmp_path / "a.tif", np.where(COLUMN == 9, -1.0, 1), nodata=-1), flat=True)
    with pytest.warns(mr.MeshrangeWarning, match="may be the wrong side"):
        mr.distance(river, centre(5, 9.45), centre(5, 15))


def test_costs_that_are_read_as_heights_too_are_warned_of(tmp_path, capsys):
    path = str(raster(tmp_path / "a.tif", 1.0 + COLUMN))
    assert main(["info", path, "--cost", path]) == 0 and "for heights as well" in capsys.readouterr().err
    assert main(["info", path, "--cost", path, "--flat"]) == 0 and "heights as well" not in capsys.readouterr().err


def test_what_is_no_cost_or_no_flat_ground_is_refused(tmp_path):
    for cost in (0.0, -1.0):
        path = raster(tmp_path / "a.tif", np.where(COLUMN == 3, cost, 1))
        with pytest.raises(mr.MeshrangeError, match="costs must be above zero"):
            mr.load_surface(path, flat=True).with_speed(mr.SpeedMap(path, cost=True))
        assert mr.load_surface(path, flat=True, nodata=cost).with_speed(mr.SpeedMap(path, cost=True)).piece.max() == 1
    for options in ({"classes": {1: 0}}, {"missing": np.nan}, {"outside": -np.inf}):
        with pytest.raises(mr.MeshrangeError, match="The cost"):
            mr.SpeedMap(path, cost=True, **options)
    with pytest.raises(mr.MeshrangeError, match="no heights are read, so sea_level"):
        mr.load_surface(path, flat=True, sea_level=0)
    with pytest.raises(mr.MeshrangeError, match="no regular grid"):
        mr.load_surface(np.random.default_rng(0).uniform(0, 500, (30, 3)), flat=True)


def read(path):
    with rasterio.open(path) as file:
        return file.read(1), file.profile | {"name": file.descriptions[0], "unit": file.units[0]}


@pytest.mark.slow
@pytest.mark.parametrize("flat", [["--flat"], []], ids=["flat", "terrain"])
def test_travel_time_and_nearest_start_as_rasters(tmp_path, monkeypatch, flat):
    monkeypatch.chdir(tmp_path)
    raster("a.tif", np.select([COLUMN < 16, COLUMN > 16], [0.5, 1], 0))
    starts, delays = [(2, 2), (9, 4), (6, 13)], [0, 0, 100]
    flags = [*flat, *(["--exaggeration", "0"] * (not flat)), "--speed", "a.tif"]
    flags += [f"--start={','.join(map(str, centre(*at)))}@{delay}" for at, delay in zip(starts, delays, strict=True)]
    assert main(["predict", "a.tif", *flags, "--rays", "3", "--out", "predicted"]) == 0
    assert main(["export", "a.tif", *flags, "--out", "exported"]) == 0
    run = ["--spacing", "15", "--replicates", "2", "--distance", "150", "--no-pictures", "--out", "result"]
    assert main(["run", "a.tif", *flags, *run]) == 0
    for name in ("travel_time", "nearest_start"):
        assert main(["export", "result", "--out", f"stored/{name}.tif"]) == 0

    each = np.array([60 * np.hypot(ROW - r, COLUMN - c) + delay for (r, c), delay in zip(starts, delays, strict=True)])
    reached, clear = COLUMN < 16, np.diff(np.sort(each, axis=0), axis=0)[0] > 5
    for folder in ("predicted", "exported", "stored"):
        (times, about), (first, of_first) = read(f"{folder}/travel_time.tif"), read(f"{folder}/nearest_start.tif")
        assert (
            times[reached] == pytest.approx(each.min(axis=0)[reached], rel=0.005, abs=1)
            and np.isnan(times[~reached]).all()
        )
        assert (first == np.where(reached, each.argmin(axis=0), -1))[clear].all()
        assert (about["name"], about["unit"]) == ("travel_time", "m at speed 1") and np.isnan(about["nodata"])
        assert (of_first["name"], of_first["dtype"], of_first["nodata"]) == ("nearest_start", "int32", -1)
        assert all(p["transform"] == UTM and p["crs"].to_epsg() == 32633 for p in (about, of_first))
    assert main(["export", "a.tif", "--out", "travel_time.tif"]) != 0


def test_travel_time_round_the_globe_is_on_the_grid_of_its_file(tmp_path):
    globe = mr.load_surface(in_degrees(tmp_path / "a.tif", np.ones((45, 90)), 0, 90, 4), flat=True)
    wave = mr.wavefront(globe, mr.Patch(from_file_coordinates(globe, (2, 40))[0]), method="marching")
    arrival_rasters(globe, lambda: wave.field)["travel_time.tif"](tmp_path / "out.tif")
    latitude, longitude = np.mgrid[88:-90:-4, 2:360:4]
    exact = pyproj.Geod(ellps="WGS84").inv(longitude, latitude, 0 * longitude + 2, 0 * latitude + 40)[2]
    times, _ = read(tmp_path / "out.tif")
    # At the antipode fronts meet from all sides, and the error is that of marching on so coarse a mesh.
    assert times[exact < 2e7] == pytest.approx(exact[exact < 2e7], rel=0.01, abs=1) and np.isfinite(times).all()
