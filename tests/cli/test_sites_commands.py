import csv
import json

import numpy as np
import pyproj
import pytest
import pyvista as pv
import rasterio

import meshrange as mr
from meshrange.cli import main
from meshrange.readers import from_file_coordinates

pytestmark = pytest.mark.slow

GEOD = pyproj.Geod(ellps="WGS84")


@pytest.fixture(autouse=True)
def level_land(tmp_path, monkeypatch):
    """From 0°E to 60°E and 20°N to 60°N, with sea in the south-west corner."""
    monkeypatch.chdir(tmp_path)
    heights = np.ones((40, 60))
    heights[-8:, :8] = -5
    grid = {"width": 60, "height": 40, "count": 1, "dtype": "float64", "crs": "EPSG:4326"}
    with rasterio.open("land.tif", "w", transform=rasterio.Affine(1, 0, 0, 0, -1, 60), **grid) as file:
        file.write(heights, 1)


def test_distance_writes_a_labelled_matrix_and_paths(tmp_path, capsys):
    (tmp_path / "p.csv").write_text("name;lon;lat\n=1+1;20,5;30\n$x^;50;45\nAt sea;8;24\n", "utf-8-sig")
    assert main(["distance", "land.tif", "p.csv", "--sea-level=0", "--globe", "--paths", "--out=d"]) == 0
    printed = capsys.readouterr().out
    assert float(printed.split("At sea by ")[1].split()[0]) == pytest.approx(GEOD.inv(8, 24, 8.5, 24)[2], rel=0.02)
    assert "1 of 3 points" in printed
    table = list(csv.reader((tmp_path / "d" / "distances.csv").read_text("utf-8-sig").splitlines()))
    assert table[0][1] == table[1][0] == "'=1+1"
    assert float(table[1][2]) == float(table[2][1]) == pytest.approx(GEOD.inv(20.5, 30, 50, 45)[2], rel=0.002)
    first = json.loads((tmp_path / "d" / "paths.geojson").read_text("utf-8"))["features"][0]
    assert first["properties"]["from"] == "=1+1"
    assert GEOD.line_length(*np.transpose(first["geometry"]["coordinates"])) == pytest.approx(
        float(table[1][2]), rel=0.002
    )
    assert pv.read("d/paths.vtp")["distance"][0] == pytest.approx(float(table[1][2]))
    assert main(["distance", "land.tif", "p.csv", "--out=d"]) == 2


def test_origin_finds_where_and_when(tmp_path, capsys):
    lon, lat = np.random.default_rng(0).uniform((12, 25), (55, 55), (40, 2)).T
    ages = 9000 - GEOD.inv(lon, lat, 0 * lon + 35.5, 0 * lat + 32.5)[2] / 1200
    lines = [f"{x},{y},{age},7" for x, y, age in zip(lon, lat, ages, strict=True)]
    (tmp_path / "d.csv").write_text("\n".join(["lon,lat,cal BP,depth", *lines, "30,30,,1"]))
    assert main(["origin", "land.tif", "d.csv", "--globe", "--before-present", "--out=o"]) == 0
    assert "Left out 1 row with no 'cal BP': line 42" in capsys.readouterr().err
    found = json.loads((tmp_path / "o" / "origin.json").read_text())
    assert found["origin"][:2] == pytest.approx([35.5, 32.5], abs=1e-4)
    assert (found["speed"], found["start_time"]) == pytest.approx((1200, 9000), rel=0.003)
    assert main(["origin", "land.tif", "d.csv", "--time=when", "--out=p"]) == 2


def test_a_region_of_the_globe_is_mapped_from_above_with_north_up():
    surface = mr.load_surface("land.tif", globe=True)
    places = from_file_coordinates(surface, [(30, 30), (30, 50), (45, 40), (15, 40)])
    south, north, east, west = mr.viz.Map(surface).points(places).ax.lines[0].get_xydata()
    assert north - south == pytest.approx([0, GEOD.inv(30, 30, 30, 50)[2]], rel=0.02, abs=1e4)
    assert east[0] > 1e6 and east == pytest.approx(west * [-1, 1], abs=1e4)


def flat_records(tmp_path, heading, written, extra=()):
    """Thirty records on level ground, of a front that leaves (1850, 1850) and goes 20 m in each unit of time."""
    header = "ncols 40\nnrows 40\nxllcorner 1000\nyllcorner 1000\ncellsize 100"
    np.savetxt("flat.asc", np.zeros((40, 40)), fmt="%g", comments="", header=header)
    places = np.random.default_rng(0).uniform(1100, 4900, (30, 2))
    rows = [f"{x},{y},{written(round(np.hypot(x - 1850, y - 1850) / 20))}" for x, y in places]
    (tmp_path / "d.csv").write_text("\n".join([f"x,y,{heading}", *rows, *extra]))


@pytest.mark.parametrize(
    ("heading", "written", "start", "said"),
    [
        ("date", lambda t: str(np.datetime64("2019-10-01") + t).replace("-", ""), "2019-10-01", "2019-10-01 ("),
        ("cal BC,error (years)", lambda t: f"{7000 - t},{t % 7}", pytest.approx(7000, abs=0.5), " BC ("),
    ],
)
def test_origin_answers_in_the_tables_calendar(tmp_path, capsys, heading, written, start, said):
    bad = [f"25000,25000,{written(9)}", f",,{written(9)}", "2000,2000,>40000" + ",1" * heading.count(",")]
    flat_records(tmp_path, heading, written, bad)
    assert main(["origin", "flat.asc", "d.csv", "--out=o"]) == 0
    found, printed = json.loads((tmp_path / "o" / "origin.json").read_text()), capsys.readouterr()
    assert found["origin"][:2] == [1850, 1850] and found["speed"] == pytest.approx(20, rel=0.005)
    assert found["start_time"] == start and said in printed.out and not found["on_edge"]
    assert (found["sites"], sum(found["left_out"].values()), found["left_out"]["far off the surface"]) == (30, 3, 1)
    assert "30 of the 33 rows" in printed.out and "far off the surface: line 32" in printed.err


def test_a_guess_at_the_columns_is_not_moved_onto_the_map(tmp_path, capsys):
    flat_records(tmp_path, "t", str)
    (tmp_path / "p.txt").write_text("101 1500 2000\n205 4500 2000\n")
    assert main(["distance", "flat.asc", "p.txt", "--out=o"]) == 2
    assert "such as: id x y" in capsys.readouterr().err
