"""Rivers, corridors and barriers keep their cost when a map is laid on a surface."""

import numpy as np
import pytest
from cell_times import time_over_faces
from laid_maps import GROUNDS, faults, patchy, river
from rasterio import Affine
from rasters import UTM, esri, in_degrees, raster

import meshrange as mr
from meshrange.io.habitat import follow
from meshrange.readers import from_file_coordinates
from meshrange.results.provenance import surface_of

ROW, COLUMN = np.mgrid[:20, :20]


def centre(row, column):
    return UTM @ (column + 0.5, row + 0.5)


@pytest.fixture
def habitat(tmp_path):
    def habitat(speeds, transform=UTM, **options):
        ground = mr.load_surface(raster(tmp_path / "ground.tif", np.zeros((20, 20))))
        return ground.with_speed(mr.SpeedMap(raster(tmp_path / "map.tif", speeds, transform=transform), **options))

    return habitat


@pytest.mark.parametrize("kind", ["own grid", "flat", "other grid", "other crs"])
@pytest.mark.parametrize(
    ("width", "degrees", "contrast"), [(1, 0, 1000), (2, 90, 30), (5, 0, 3), (1, 20, 1000), (2, 45, 1000), (5, 117, 30)]
)
def test_a_river_keeps_its_crossing_time(tmp_path, kind, width, degrees, contrast):
    ground, a, b, exact = river(tmp_path, kind, width, degrees, contrast, seed=width + degrees)
    assert exact > 300 + 0.7 * 30 * width * (contrast - 1)
    assert mr.distance(ground, a, b)[0] == pytest.approx(exact, rel=0.05 if degrees % 90 else 0.02)


def test_the_mesh_itself_keeps_a_river_under_coarse_faces(tmp_path):
    ground, a, b, exact = river(tmp_path, "coarse", 1, 0, 1000, seed=0)
    assert exact == pytest.approx(30 * (11 + 1000), rel=1e-3)
    assert time_over_faces(ground, a, b) == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("seed", [0, 4])
@pytest.mark.parametrize("kind", [*GROUNDS, "periodic", "globe"])
def test_the_cut_mesh_is_sound_and_has_the_speeds_and_barriers_of_the_map(tmp_path, kind, seed):
    found = faults(tmp_path, kind, seed)
    assert [found[name] for name in ("moved", "euler", "repairs", "leaks", "breaks")] == [0] * 5
    assert found["area"] < 1e-9 and found["off the ground"] < 1e-9
    assert found["wrong speed"] < 0.002 and found["longest side ÷ height"] < 1e5


def test_the_same_map_gives_the_same_mesh(tmp_path):
    ground, path, _, _ = patchy(tmp_path, "other crs", 1)
    first, second = (ground.with_speed(mr.SpeedMap(path, average="harmonic")) for _ in range(2))
    assert np.array_equal(first.vertices, second.vertices) and np.array_equal(first.faces, second.faces)


@pytest.mark.parametrize("beside", [0, 0.001])
def test_a_corridor_one_cell_wide_stays_open(habitat, beside):
    speeds = np.where((ROW == 10) | (COLUMN < 4) | (COLUMN > 15), 1, beside)
    assert mr.distance(habitat(speeds), centre(10, 1), centre(10, 18))[0] == pytest.approx(17 * 30, rel=0.005)


def test_a_smooth_map_adds_no_vertices_and_a_smooth_ridge_under_one_face_is_refined(habitat):
    assert len(habitat(np.exp(0.1 * ROW + np.sin(COLUMN / 4))).vertices) == 400
    row, column = np.mgrid[:1000, :1000]
    assert len(habitat(2 + np.sin(row / 200) * np.cos(column / 300), UTM @ Affine.scale(0.02)).vertices) == 400
    costs = 1 + 20 * np.exp(-(((column - 510) / 12) ** 2))
    ridge = habitat(costs, UTM @ Affine.scale(0.02), cost=True)
    assert mr.distance(ridge, centre(10, 5), centre(10, 15))[0] == pytest.approx(
        0.6 * costs[0, 275:775].sum(), rel=0.05
    )


def test_cells_that_touch_only_at_corners(habitat):
    diagonal = np.equal(ROW, COLUMN)
    assert np.isinf(mr.distance(habitat(1.0 * ~diagonal), centre(5, 12), centre(12, 5))[0])
    with pytest.warns(mr.MeshrangeWarning, match=r"Slow cells touch .* 19 places, such as \(500030, 3999970\)"):
        habitat(np.where(diagonal, 0.01, 1))
    with pytest.warns(mr.MeshrangeWarning, match=r"\(500030, 3999970\).* corridor is closed"):
        habitat(1.0 * diagonal)
    # A road passes its corners, as it should.
    road = habitat(np.where(diagonal, 1, 0.01))
    assert mr.distance(road, centre(2, 2), centre(12, 12))[0] == pytest.approx(300 * 2**0.5, rel=0.01)


def test_walls_hold_at_the_poles_and_at_a_periodic_seam(tmp_path):
    globe = mr.load_surface(in_degrees(tmp_path / "a.tif", np.zeros((45, 90)), -180, 90, 4))
    speeds = np.ones((180, 360))
    speeds[:, [0, 101]] = 0
    assert globe.with_speed(mr.SpeedMap(in_degrees(tmp_path / "b.tif", speeds, -180, 90))).piece.max() == 1
    # The cells do not go a whole number of times into the period, and one wall lies just beyond the seam.
    speeds = np.ones((70, 70))
    speeds[:, [0, 30]] = 0
    strip = mr.landscape(20, 20, resolution=2).with_speed(mr.SpeedMap(esri(tmp_path / "c.asc", speeds, 0, -0.5, 0.3)))
    assert strip.piece.max() == 1 and strip.area == pytest.approx(20 * 19.4, rel=1e-3)


def test_a_small_budget_keeps_the_sharpest_jumps_and_says_where_others_are_lost(habitat, monkeypatch):
    speeds = np.where(COLUMN == 3, 0.001, np.where((COLUMN > 8) & (COLUMN % 2 == 0), 0.3, 1))
    monkeypatch.setattr(follow, "BUDGET", 100)
    with pytest.warns(mr.MeshrangeWarning, match=r"factor over 4 .* 3.33 times .* at \(500300, 3999970\).*Crop"):
        ground = habitat(speeds)
    assert len(ground.vertices) <= 500
    assert mr.distance(ground, centre(9, 1), centre(9, 6))[0] == pytest.approx(30 * 1004, rel=0.005)
    habitat(speeds, average="harmonic")
    monkeypatch.setattr(follow, "BUDGET", 5)
    with pytest.warns(mr.MeshrangeWarning, match="barriers take or leave whole faces.*corridor"):
        walled = habitat(1.0 * np.not_equal(ROW, COLUMN), average="harmonic")
    assert np.isinf(mr.distance(walled, centre(5, 12), centre(12, 5))[0])


def test_a_margin_that_the_map_misses_is_no_road(habitat):
    ends, speeds = (centre(0, 17), centre(19, 17)), np.full((20, 18), 0.1)
    with pytest.warns(mr.MeshrangeWarning, match="does not cover 7.89% .* nearest cell"):
        assert mr.distance(habitat(speeds), *ends)[0] == pytest.approx(5700)
    with pytest.warns(mr.MeshrangeWarning, match=r"10 times as fast .* \(500525, .* road"):
        assert mr.distance(habitat(speeds, outside=1), *ends)[0] < 1000
    habitat(speeds, outside=0.1)
    speeds[10] = 0
    with pytest.warns(mr.MeshrangeWarning, match="nearest cell"):
        assert np.isinf(mr.distance(habitat(speeds), *ends)[0])


def test_a_point_inside_a_barrier_draws_a_warning_also_on_a_stored_surface(habitat):
    ground = habitat(1.0 * ((COLUMN != 10) | (ROW > 15)))
    stored = surface_of(mr.ensemble(ground, mr.SteppingStone(15), 1, distance=60, seed=1))
    for surface in (ground, stored):
        with pytest.warns(mr.MeshrangeWarning, match=r"inside a barrier.*\(500302, 3999900\) by 2\."):
            mr.distance(surface, (500_302, 3_999_900), centre(3, 3))
        with pytest.warns(mr.MeshrangeWarning, match="start points lay inside a barrier"):
            mr.wavefront(surface, mr.Patch((500_302, 3_999_900, 0)))
        mr.distance(surface, [(500_300, 3_999_900, 0), (500_300, 3_999_900, 3)], (*centre(3, 3), 0))


def test_a_point_inside_a_barrier_on_the_globe(tmp_path):
    path = in_degrees(tmp_path / "a.tif", 1.0 * (np.arange(180) != 95) * np.ones((90, 1)), -180, 90, 2)
    globe = mr.load_surface(path, flat=True).with_speed(mr.SpeedMap(path))
    globe.place(from_file_coordinates(globe, [(9.5, 20.3), (-50.2, -61)]))
    with pytest.warns(mr.MeshrangeWarning, match="inside a barrier"):
        globe.place(from_file_coordinates(globe, (10.5, 20.3)))
