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
from meshrange.io.tables.times.column import read_times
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
    assert (points.names, points.places.degrees) == (["Çatal, east", "007", "Jericho"], True)
    assert points.coordinates.tolist() == [[32.25, 37.5], [-120.5, -3], [35, 0]]
    with pytest.warns(mr.MeshrangeWarning, match="1 row with no 'age'"):
        assert read_times(points, "AGE", before_present=True).values.tolist() == [-9100, -11000.5]


def test_points_without_names_or_headings(tmp_path):
    assert table(tmp_path, "x,y,z\n1,2,3\n4,5,6\n").names == ["1", "2"]
    assert table(tmp_path, "id,x,y\nA,1,2\nA,3,4\nA (2),5,6\n").names == ["A", "A (3)", "A (2)"]
    with pytest.warns(mr.MeshrangeWarning, match="columns are name, x, y"):
        assert table(tmp_path, "A,1,2\nB,3,4\n").coordinates.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SITES.replace("Lat,Site,Lon", "Lon,Site,Lat") + "1,A,100,5", "2 latitudes .* order of the headings"),
        (SITES + "Site,Lon,Lat,age\nA,1,2,3\n", "Line 5 has the headings of another table"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "No row can be used. Left out 2 rows with too few or too many cells"),
        ("x1,y1,x2,y2\n1,2,3,4\n", "Name exactly one x"),
        ("lat_min,lat_max,lon_min,lon_max\n1,2,3,4\n", "Name exactly one x"),
        ("lon (+W/-E),lat\n1,2\n", "not plain which way 'lon"),
        ("lon (DMS),lat (DMS)\n3.42,40.25\n", "degrees and minutes run together"),
        ("utm zone,x,y\n32N,1,2\n33N,1,2\n", "zones 32, 33"),
        ('x,y\n"1,234","2,345"\n"3,456",7\n', "decimals or thousands"),
        ("1 5 2\n2 7 3\n3 6 4\n", "id, x and y or x, y and z"),
        ("name,a,b\nA,1,2\n", "no table of points"),
        ("name,x,y\n", "no table of points"),
        ("", "empty"),
        ("x,y,z\n0,0,1\n1,2,1e999\n", "infinity on line 3"),
        ("x,y\n0,0\n-Inf,2\n", "infinity on line 3"),
        ("lon,lat\n1,1\n2,infinity\n", "infinity on line 3"),
        ("wkt\nPOINT (1 1)\nPOINT (1e999 2)\n", "infinity on line 3"),
    ],
)
def test_tables_that_cannot_be_used(tmp_path, text, message):
    with pytest.raises(mr.MeshrangeError, match=f"a.csv: .*{message}"):
        table(tmp_path, text)


def test_degrees_are_placed_on_a_projected_surface(tmp_path):
    surface = mr.load_surface(raster(tmp_path / "a.tif", np.eye(4)))
    assert table(tmp_path, "lon,lat\n15,0\n").on(surface)[1][0] == pytest.approx([500_000, 0], abs=1e-3)
    assert table(tmp_path, "x,y,z\n500020,3999950,9\n").on(surface)[1].tolist() == [[500_020, 3_999_950]]
    with pytest.raises(mr.MeshrangeError, match="no longitude and latitude"):
        table(tmp_path, SITES).on(mr.load_surface(np.eye(4), cell_size=1))
    with pytest.raises(mr.MeshrangeError, match="no columns named 'date'"):
        read_times(table(tmp_path, SITES), "date")


@pytest.mark.skipif(not shapes.SHARED.is_dir(), reason="the public sample files are not beside this checkout")
def test_the_neolithic_dates():
    sites, centres = (read_points(shapes.SHARED / f"data/dates/neolithic_{name}.csv") for name in ("sites", "centres"))
    assert (len(set(sites.names)), sites.names[0], centres.names[0]) == (717, "Jerf el Ahmar", "Çatal Höyük")
    assert (*sites.coordinates[0], read_times(sites, "median_cal_BP").values[0]) == (38.2, 36.4, -11407)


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
