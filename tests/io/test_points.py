"""Tables of named points going in, and matrices and paths coming out."""

import csv
import json

import numpy as np
import pytest
import shapes
from rasters import in_degrees, raster

import meshrange as mr
from meshrange.io.geojson import write_geojson
from meshrange.io.tables.matrix import write_matrix
from meshrange.io.tables.points import read_points
from meshrange.readers import from_file_coordinates

SITES = 'Lat,Site,Lon,age\n37.5,"Çatal, east",32.25,9100\n-3,007,-120.5,\n0,Jericho,35,11000.5\n'


def table(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.csv").write_text(text, encoding=encoding)
    return read_points(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (SITES, "utf-8-sig"),
        (SITES, "cp1252"),
        (SITES.replace(",", "\t").replace("\t east", ", east"), "utf-16"),
        (SITES.replace(",", ";").replace("; east", ", east").replace(".", ","), "utf-8"),
        (SITES.replace(",\n", ",NA\n").replace(",", " ").replace("  east", ", east"), "utf-8"),
        ("Sites by latitude, longitude\n\n" + SITES + ",,,\n# the end\n", "utf-8"),
        (SITES.replace("\n", ",,\n").replace("-", "−"), "utf-8"),
        (SITES.replace("37.5", "37°30′N").replace("-3,", "3 S,").replace("-120.5", "W120.5"), "utf-8"),
    ],
)
def test_points_as_spreadsheets_save_them(tmp_path, text, encoding):
    points = table(tmp_path, text, encoding)
    assert (points.names, points.degrees, points.others) == (["Çatal, east", "007", "Jericho"], True, ["age"])
    assert points.coordinates.tolist() == [[32.25, 37.5], [-120.5, -3], [35, 0]]
    assert points.numbers("AGE") == pytest.approx([9100, np.nan, 11000.5], nan_ok=True)


def test_points_without_names_or_headings(tmp_path):
    assert table(tmp_path, "x,y,z\n1,2,3\n4,5,6\n").names == ["1", "2"]
    assert table(tmp_path, "id,x,y\nA,1,2\nA,3,4\nA (2),5,6\n").names == ["A", "A (3)", "A (2)"]
    with pytest.warns(mr.MeshrangeWarning, match="columns are name, x, y"):
        assert table(tmp_path, "A,1,2\nB,3,4\n").coordinates.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SITES.replace("32.25", ""), "Line 2 has no x or no y"),
        (SITES.replace("32.25", "32.2S"), "Line 2 has '32.2S'"),
        (SITES.replace('"', ""), "Line 2 has 5 cells under 4 headings"),
        (SITES.replace("Lat,Site,Lon", "Lon,Site,Lat"), "Line 3 .* no place"),
        (SITES + "Total,,1,2\n", "row of totals"),
        ("name,a,b\nA,1,2\n", "no table of points"),
        ("name,x,y\n", "no table of points"),
        ("", "empty"),
        ("x,y,z\n0,0,1\n1,2,1e999\n", "Line 3 has a z that is no finite"),
    ],
)
def test_tables_that_cannot_be_used(tmp_path, text, message):
    with pytest.raises(mr.MeshrangeError, match=f"a.csv: .*{message}"):
        table(tmp_path, text)


def test_degrees_are_placed_on_a_projected_surface(tmp_path):
    surface = mr.load_surface(raster(tmp_path / "a.tif", np.eye(4)))
    assert table(tmp_path, "lon,lat\n15,0\n").on(surface)[0] == pytest.approx([500_000, 0], abs=1e-3)
    assert table(tmp_path, "x,y,z\n500020,3999950,9\n").on(surface).tolist() == [[500_020, 3_999_950]]
    with pytest.raises(mr.MeshrangeError, match="no longitude and latitude"):
        table(tmp_path, SITES).on(mr.load_surface(np.eye(4), cell_size=1))
    with pytest.raises(mr.MeshrangeError, match="no columns named 'date'"):
        table(tmp_path, SITES).numbers("date")


@pytest.mark.skipif(not shapes.SHARED.is_dir(), reason="the public sample files are not beside this checkout")
def test_the_neolithic_dates():
    sites, centres = (read_points(shapes.SHARED / f"data/dates/neolithic_{name}.csv") for name in ("sites", "centres"))
    assert (len(set(sites.names)), sites.names[0], centres.names[0]) == (717, "Jerf el Ahmar", "Çatal Höyük")
    assert (*sites.coordinates[0], sites.numbers("median_cal_BP")[0]) == (38.2, 36.4, 11407)


def test_names_in_a_matrix_stay_text(tmp_path):
    safe, unsafe = ["Höyük, east", "12", "B2", "May"], ["=1+1", "@a", "-x", "007", "1-2", "MARCH1", "2E5", "true"]
    matrix = np.where(np.eye(12), np.inf, np.pi)
    write_matrix(tmp_path / "a.csv", matrix, safe + unsafe)
    rows = list(csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert rows[0][1:] == [row[0] for row in rows[1:]] == safe + [f"'{name}" for name in unsafe]
    assert np.array([row[1:] for row in rows[1:]], float) == pytest.approx(matrix, rel=1e-11)


@pytest.mark.parametrize("globe", [False, True])
def test_geojson_is_cut_at_the_antimeridian(tmp_path, globe):
    surface = mr.load_surface(in_degrees(tmp_path / "a.tif", np.zeros((8, 8)), 179, 1, 0.25), globe=globe)
    places = [[(179.5, -0.5), (180.5, 0.5), (179.9, 0.5)], [(180.2, 0), (180.4, 0)]]
    lines = [surface.project(from_file_coordinates(surface, line)) for line in places] + [np.empty((0, 3))]
    write_geojson(tmp_path / "a.geojson", surface, lines, [{"length": np.float64(d)} for d in (1, 2, np.inf)])
    across, east, none = json.loads((tmp_path / "a.geojson").read_text())["features"]
    ends = [[piece[0], piece[-1]] for piece in across["geometry"]["coordinates"]]
    true = [[(179.5, -0.5), (180, 0)], [(-180, 0), (-180, 0.5)], [(180, 0.5), (179.9, 0.5)]]
    assert np.array(ends) == pytest.approx(np.array(true), abs=1e-4)
    assert east["geometry"]["type"] == "LineString" and east["geometry"]["coordinates"][0] == pytest.approx([-179.8, 0])
    assert (none["geometry"], none["properties"]) == (None, {"length": None})
