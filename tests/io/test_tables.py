"""Points and plain grids as spreadsheets, pandas and R write them."""

import numpy as np
import pandas as pd
import pytest
import trimesh

import meshrange as mr

HEIGHTS = np.random.default_rng(0).uniform(900, 1300, (4, 5)).round(1)
POINTS = np.array([(500_000 + 30.5 * i, 4_100_000 - 30.5 * j, HEIGHTS[j, i]) for j in range(4) for i in range(5)])


def written(rows, separator=",", form="{}".format):
    return "".join(separator.join(map(form, row)) + "\n" for row in rows.tolist())


def load(tmp_path, text, **options):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    return mr.load_surface(tmp_path / "a.csv", **options)


STYLES = {
    "commas": written,
    "spaces": lambda rows: written(rows, "   "),
    "tabs": lambda rows: written(rows, "\t"),
    "comma and space": lambda rows: written(rows, ", "),
    "semicolons": lambda rows: written(rows, ";"),
    "decimal commas": lambda rows: written(rows, ";").replace(".", ","),
    "spaces and decimal commas": lambda rows: written(rows, " ").replace(".", ","),
    "quoted decimal commas": lambda rows: written(rows, ",", '"{}"'.format).replace(".", ","),
    "thousands": lambda rows: written(rows, ",", '"{:,}"'.format),
    "German thousands": lambda rows: written(rows, ";", "{:_}".format).replace(".", ",").replace("_", "."),
    "French thousands": lambda rows: written(rows, ";", "{:_}".format).replace(".", ",").replace("_", "\u202f"),
    "empty columns and rows": lambda rows: "," + written(rows).replace("\n", ",\n,") + ",,,\n\n",
    "Excel's hint": lambda rows: "sep=;\n" + written(rows, ";"),
    "pandas": lambda rows: pd.DataFrame(rows).to_csv(),
}


@pytest.mark.filterwarnings("ignore:Assumed that the columns")
@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("title", ["", "Survey of 3 May 2024\n\n"])
def test_points_and_grids_in_every_style(tmp_path, style, title):
    assert np.array_equal(load(tmp_path, title + STYLES[style](POINTS)).vertices, POINTS)
    assert np.array_equal(load(tmp_path, title + STYLES[style](HEIGHTS), cell_size=2).vertices[:, 2], HEIGHTS.ravel())


@pytest.mark.parametrize(
    "text",
    [
        "X,Y,Z\n" + written(POINTS),
        "# x y z\n" + written(POINTS, " "),
        "x (m)  y (m)  z (m)\n" + written(POINTS, " "),
        "Elevation;Northing;Easting\nm;m;m\n" + written(POINTS[::-1, ::-1], ";"),
        "POINT_X,POINT_Y,z,z error\n" + written(np.c_[POINTS, POINTS[:, 0]]),
        "name,x,y,z\n" + "".join(f'"a, b\nc",{row}\n' for row in written(POINTS).split()),
        '"x" "y" "z"\n' + written(np.c_[np.arange(20), POINTS], " "),
        pd.DataFrame(POINTS, columns=[*"xyz"]).pivot_table("z", "y", "x").to_csv(),
    ],
)
def test_columns_are_found_by_name(tmp_path, text):
    assert np.array_equal(load(tmp_path, text).vertices, POINTS)


def test_names_give_the_units_and_the_order(tmp_path):
    rows = np.array([(lat, lon, 1000) for lat in (0, 0.01) for lon in (0, 0.02)])
    surface = load(tmp_path, "lat,lon,elevation (ft)\n" + written(rows))
    assert surface.bounds[1] == pytest.approx([1113.19, 552.87, 304.8], abs=0.01)


def test_the_map_follows_the_rows_of_the_file_and_missing_points_are_holes(tmp_path):
    rows = np.random.default_rng(0).permutation(np.delete(POINTS, 7, axis=0))
    surface = load(tmp_path, written(rows))
    assert np.array_equal(surface.vertices[surface.vertex_map], rows)
    assert surface.euler == 0


def test_running_numbers_are_dropped_aloud_but_a_ramp_is_kept(tmp_path):
    with pytest.warns(mr.MeshrangeWarning, match="first row numbers the columns"):
        assert len(load(tmp_path, pd.DataFrame(HEIGHTS).to_csv(index=False), cell_size=1).vertices) == 20
    assert len(load(tmp_path, written(np.add.outer(np.arange(4), np.arange(5))), cell_size=1).vertices) == 20


def test_three_columns_are_a_grid_if_they_have_a_cell_size(tmp_path):
    assert len(load(tmp_path, written(HEIGHTS[:, :3]), cell_size=1).vertices) == 12


@pytest.mark.parametrize("digits", [0, 6])
def test_scattered_points_are_triangulated(digits):
    xy = np.vstack([(0, 0), (0, 100), (100, 0), (100, 100), np.random.default_rng(0).uniform(0, 100, (500, 2))])
    xy = xy.round(digits)
    points = np.c_[xy + 4e6, 0.75 * xy[:, 0]]
    surface = mr.load_surface(points)
    assert (surface.area, surface.euler) == (pytest.approx(12_500), 1)
    assert np.array_equal(surface.vertices[surface.vertex_map], points)
    assert 50 < len(mr.load_surface(points, max_vertices=100).vertices) <= 100
    assert mr.load_surface(points, sea_level=30).bounds[0, 2] > 30


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,z\n", "no table of numbers"),
        (written(POINTS) + "1,2\n", "Line 21 has 2 cells"),
        (written(POINTS) + "1,2,#DIV/0!\n", "Line 21 has '#DIV/0!'"),
        ("1 m,2 m,3 m\n" + written(POINTS), "Line 1 has '1 m'"),
        (written(POINTS) + "500000,4100000,1\n", "two heights"),
        ("id,x,y,z\n" + written(np.c_[np.arange(20), POINTS]) + "Total,1,2,3\n", "totals"),
        ("x,y,red,green\n" + written(np.c_[POINTS, POINTS[:, 2]]), "Name exactly one"),
        (written(np.c_[POINTS, POINTS[:, 2]]), "could be points or a grid"),
        ("815;1.386\n990;1.020\n", "decimals or thousands"),
        ('"1,386",815\n"1,020",990\n', "decimals or thousands"),
        ("1,2,4,4\n,,,\n5,7,7,8\n", "only empty cells"),
        (written(np.outer(np.arange(5), [10, 10, 1]) ** 2), "one line"),
        (written(trimesh.creation.icosphere(3).vertices), "point cloud"),
        (written(50 * trimesh.util.unitize(np.random.default_rng(0).normal(size=(500, 3)))), "point cloud"),
    ],
)
def test_ambiguous_or_broken_tables_are_refused(tmp_path, text, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        load(tmp_path, text)
