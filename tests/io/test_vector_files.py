"""Reading vector files: their forms, their points, and the flags and keys that name them."""

import gzip
import json
import shlex
import subprocess
import sys
import zipfile

import numpy as np
import pyproj
import pytest
import shapely
from rasters import raster
from shapely import LineString, Point, box
from vector_files import converted, save

import meshrange as mr
from meshrange.cli import main
from meshrange.cli.common import command_line
from meshrange.cli.flags.reading import Reading, open_scenario
from meshrange.io.tables.points import read_points
from meshrange.io.tables.times.column import read_times
from meshrange.workflows.load import load_scenario

UTM = "EPSG:32633"
LAKE = box(500_100, 3_999_500, 500_200, 3_999_600)
ROAD = LineString([(499_000, 3_999_800), (501_000, 3_999_800)])
SITES = [(500_050, 3_999_450), (500_350, 3_999_850)]


@pytest.fixture(autouse=True)
def ground(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return mr.load_surface(raster(tmp_path / "dem.tif", np.zeros((20, 20))))


def barred(ground, path):
    return ground.area - ground.with_speed(mr.SpeedShapes(path, 0)).area


def zipped(path, files, **texts):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, f"folder/{file.name}")
        for name, text in texts.items():
            archive.writestr(name, text)
    return path


def test_archives_encodings_and_odd_names(tmp_path, ground):
    save(tmp_path / "lake.shp", LAKE, UTM)
    parts = list(tmp_path.glob("lake.*"))
    kml = save(tmp_path / "doc.kml", converted(LAKE, UTM, 4326), "EPSG:4326")
    text = save(tmp_path / "a.geojson", LAKE, UTM).read_text()
    (tmp_path / "b.json").write_text(text, "utf-16")
    (tmp_path / "c.geojson.gz").write_bytes(gzip.compress(text.encode()))
    (tmp_path / "wow! é").mkdir()
    for part in parts:
        (tmp_path / "wow! é" / part.name).write_bytes(part.read_bytes())
    zipped(tmp_path / "d.zip", parts, **{"VERSION.txt": "5.1", "README.html": "<html>"})
    zipped(tmp_path / "e.kmz", [kml], **{"icon.png": "x" * 9999})
    for name in ("b.json", "c.geojson.gz", "d.zip", "e.kmz", "wow! é/lake.shp"):
        assert barred(ground, tmp_path / name) == pytest.approx(1e4, rel=1e-4)
        assert mr.load_surface(name, flat=True, max_vertices=200).area == pytest.approx(1e4, rel=1e-3)
    # Beside a grid, a shapefile is its footprint.
    assert mr.load_surface(zipped(tmp_path / "f.zip", [*parts, tmp_path / "dem.tif"])).area == ground.area


def test_layers(tmp_path, ground):
    park = save(tmp_path / "park.gpkg", LAKE, UTM, "lakes")
    save(park, shapely.points(SITES), UTM, "sites")
    assert barred(ground, park) == pytest.approx(1e4) and len(read_points(park).names) == 2
    save(park, LAKE.buffer(50, join_style="mitre"), UTM, "marsh")
    with pytest.raises(mr.MeshrangeError, match=r"'lakes', 'sites', 'marsh'.*park.gpkg\|layername=lakes"):
        barred(ground, park)
    with pytest.raises(mr.MeshrangeError, match="no layer 'lake'"):
        barred(ground, "park.gpkg|layername=lake")
    assert barred(ground, "park.gpkg|layername=marsh") == pytest.approx(4e4)
    assert mr.load_surface("park.gpkg|layername=marsh", flat=True, max_vertices=200).area == pytest.approx(4e4)


def kml(body):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'


def placemark(name, place, more=""):
    return f"<Placemark><name>{name}</name>{more}<Point><coordinates>{place}</coordinates></Point></Placemark>"


def test_every_folder_of_a_kml_file_is_read_with_its_data(tmp_path):
    def dated(year):
        return f'<ExtendedData><Data name="year"><value>{year}</value></Data></ExtendedData>'

    folders = [placemark("a", "15,36.1,0", dated(1990)), placemark("b", "15.1,36,0", dated(2001))]
    (tmp_path / "a.kml").write_text(kml("".join(f"<Folder><name>F</name>{one}</Folder>" for one in folders)))
    table = read_points("a.kml")
    assert table.names == ["a", "b"] and read_times(table).values.tolist() == [1990, 2001]


@pytest.mark.parametrize(("suffix", "crs"), [(".gpkg", "EPSG:3857"), (".shp", "EPSG:4326"), (".geojson", UTM)])
def test_points_keep_their_names_and_columns(tmp_path, ground, suffix, crs):
    points = shapely.force_3d(converted(shapely.points(SITES), UTM, crs), 999)
    table = read_points(save(tmp_path / f"a{suffix}", points, crs, year=[1.125, 2001.0], site=["Çatal", "007"]))
    assert table.on(ground)[1] == pytest.approx(np.array(SITES), abs=1e-3)
    assert table.names == ["Çatal", "007"] and read_times(table, "Year").values.tolist() == [1.125, 2001]


def test_multi_points_and_features_without_a_place(tmp_path, ground):
    path = save(tmp_path / "a.geojson", [None, shapely.MultiPoint(SITES), Point(SITES[0])], UTM, year=[1, 2, None])
    with pytest.warns(mr.MeshrangeWarning, match="no geometry"):
        table = read_points(path)
    assert table.names == ["2", "2 (2)", "3"]
    with pytest.warns(mr.MeshrangeWarning, match="no 'year': feature 3"):
        assert read_times(table).values.tolist() == [2, 2]


@pytest.mark.parametrize(
    "text",
    [
        'WKT,name,year\n"POINT (1.125 -2)",a,5\n"POINT (300 4e1)",b,6\n',
        "name;geom;year\na;Point(1.125 -2);5\nb;MULTIPOINT ((300 40));6\n",
        "Sites\n\nname\tyear\tgeometry\na\t5\tPOINT M (1.125 -2 7)\nb\t6\tPOINT M (300 40 8)\n",
        "name,year,geom\na,5,SRID=4326;POINT(1.125 -2)\nb,6,SRID=4326;POINT(300 40)\n",
    ],
)
def test_a_column_of_wkt(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    table = read_points("a.csv")
    assert table.coordinates.tolist() == [[1.125, -2], [300, 40]] and table.places.degrees == ("SRID" in text)
    assert table.names == ["a", "b"] and read_times(table).values.tolist() == [5, 6]


@pytest.mark.parametrize("cell", ["POINT EMPTY", "", '"LINESTRING (0 0, 1 1)"'])
def test_wkt_that_is_no_point_is_left_out(tmp_path, cell):
    (tmp_path / "a.csv").write_text(f"name,WKT\na,POINT (1 2)\nb,{cell}\n")
    with pytest.warns(mr.MeshrangeWarning, match=r"(not one point|no place): line 3"):
        assert read_points("a.csv").names == ["a"]


@pytest.mark.parametrize("name", ["p.geojson", "p.kml", "p.csv"])
def test_distance_takes_points_in_every_form(tmp_path, name):
    places = [(-84.3, 36.5), (-84.29, 36.51)]
    save(tmp_path / "p.geojson", shapely.points(places), name=["a", "b"])
    (tmp_path / "p.kml").write_text(kml(placemark("a", "-84.3,36.5") + placemark("b", "-84.29,36.51")))
    (tmp_path / "p.csv").write_text("WKT,name\nPOINT (-84.3 36.5),a\nPOINT (-84.29 36.51),b\n")
    flags = ["--crop=-84.31,36.49,-84.28,36.52", "--exaggeration=0", "--out=o"]
    assert main(["distance", "jacksboro", name, *flags]) == 0
    row = (tmp_path / "o/distances.csv").read_text("utf-8-sig").splitlines()[1].split(",")
    assert row[0] == "a"
    assert float(row[2]) == pytest.approx(pyproj.Geod(ellps="WGS84").inv(*places[0], *places[1])[2], rel=1e-4)


def test_origins_and_samples_take_vector_points(tmp_path, capsys):
    places = np.random.default_rng(0).uniform((500_020, 3_999_420), (500_580, 3_999_980), (12, 2))
    years = np.linalg.norm(places - (500_315, 3_999_685), axis=1) / 4
    save(tmp_path / "dates.gpkg", converted(shapely.points(places), UTM, 4326), "EPSG:4326", year=years.tolist())
    assert main(["origin", "dem.tif", "dates.gpkg", "--out=o"]) == 0
    said = capsys.readouterr().out
    assert "500315" in said and "3999685" in said
    (tmp_path / "a.toml").write_text('[surface]\nfile = "dem.tif"\n[samples]\nfile = "dates.gpkg"')
    scenario = load_scenario("a.toml")
    samples = scenario.genetics.sampling(scenario.surface)["samples"]
    assert np.array(list(samples.values())) == pytest.approx(places, abs=1e-3)


def test_a_sound_file_in_the_wrong_place_is_not_called_damaged(tmp_path, ground):
    for suffix in (".geojson", ".shp", ".gpkg"):
        path = save(tmp_path / f"lake{suffix}", LAKE, UTM)
        with pytest.raises(mr.MeshrangeError, match=r"vector file, not a grid.*--barrier.*rasterise"):
            ground.with_speed(mr.SpeedMap(path))
        with pytest.raises(mr.MeshrangeError, match="give flat=True"):
            mr.load_surface(path)
        with pytest.raises(mr.MeshrangeError, match="holds polygons, but no points"):
            read_points(path)
    (tmp_path / "track.gpx").write_text('<gpx version="1.1"><wpt lat="1" lon="2"/></gpx>')
    for read in (mr.load_surface, read_points, lambda path: barred(ground, path)):
        with pytest.raises(mr.MeshrangeError, match="Save it as a GeoPackage"):
            read("track.gpx")
        with pytest.raises(mr.MeshrangeError, match=r"Name lake\.shp instead"):
            read("lake.dbf")
    grid = raster(tmp_path / "grid.gpkg", np.zeros((9, 9), np.float32), driver="GPKG")
    for path in (grid, "dem.tif"):
        with pytest.raises(mr.MeshrangeError, match="use SpeedMap"):
            barred(ground, path)


@pytest.mark.parametrize("suffix", [".geojson", ".shp", ".gpkg", ".kml"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, ground, suffix):
    path = save(tmp_path / f"lake{suffix}", [converted(LAKE, UTM, 4326)] * 9, "EPSG:4326")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(mr.MeshrangeError, match="cut short"):
        barred(ground, path)


@pytest.mark.parametrize(("right", "wrong"), [('"Feature"', '"feature"'), ("500200.0", "null")])
def test_geojson_that_would_lose_a_shape_is_refused(tmp_path, ground, right, wrong):
    path = save(tmp_path / "a.geojson", [shapely.MultiPolygon([LAKE, box(0, 0, 1, 1)]), LAKE], UTM)
    path.write_text(path.read_text().replace(right, wrong, 1))
    with pytest.raises(mr.MeshrangeError, match="Correct"):
        barred(ground, path)


def test_nothing_is_fetched(tmp_path, ground, server):
    address, asked = server
    lake = json.loads(shapely.to_geojson(LAKE))
    linked = {"type": "link", "properties": {"href": f"{address}/crs"}}
    named = {"type": "name", "properties": {"name": f"{address}/crs"}}
    layer = f"<OGRVRTLayer name='a'><SrcDataSource>{address}/a.geojson</SrcDataSource></OGRVRTLayer>"
    files = {f"crs{k}.geojson": json.dumps(lake | {"crs": crs}) for k, crs in enumerate((linked, named))}
    files |= {f"vrt{s}": f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>" for s in (".kml", ".shp", ".gpkg", ".geojson")}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
        with pytest.raises(mr.MeshrangeError):
            barred(ground, name)
    link = f"<NetworkLink><Link><href>{address}/a.kml</href></Link></NetworkLink>"
    (tmp_path / "a.kml").write_text(kml(link + placemark("a", "1,2", f"<styleUrl>{address}/s.kml#a</styleUrl>")))
    with pytest.warns(mr.MeshrangeWarning, match="fetches nothing"):
        assert read_points("a.kml").names == ["a"]
    assert asked == []


def areas(surface):
    return {float(speed): round(surface.face_areas[surface.speed == speed].sum()) for speed in np.unique(surface.speed)}


def test_flags_and_scenarios_say_the_same(tmp_path, capsys):
    (tmp_path / "my maps").mkdir()
    save(tmp_path / "my maps/lake.shp", LAKE, UTM)
    save(tmp_path / "my maps/a:b.gpkg", ROAD, UTM)
    save(tmp_path / "wall.geojson", LineString([(500_400, 3_999_000), (500_400, 4_001_000)]), UTM)
    right = {1.0: 570 * 560 - 10_000, 3.0: 5700}
    reading = Reading(barrier=["my maps/lake.shp", "wall.geojson"], shapes=["my maps/a:b.gpkg:3:10"])
    surface = open_scenario("dem.tif", reading).surface
    assert areas(surface) == right and surface.piece.max() == 1
    assert main([*shlex.split(command_line(["info", "dem.tif"], {}, reading))[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["repairs"] == list(surface.repairs)

    (tmp_path / "my maps/a.toml").write_text(
        '[surface]\nfile = "../dem.tif"\n[[speed.shapes]]\nfile = "lake.shp"\nspeed = 0\n'
        '[[speed.shapes]]\nfile = "a:b.gpkg"\nspeed = 3\nwidth = 10\n'
    )
    assert areas(mr.load_surface("my maps/a.toml")) == right
    changed = open_scenario("my maps/a.toml", Reading(shapes=["my maps/lake.shp:2"])).surface
    assert areas(changed) == right | {2.0: 10_000}


def test_a_map_of_costs(tmp_path):
    raster(tmp_path / "cost.tif", np.full((20, 20), 4.0))
    (tmp_path / "a.toml").write_text('[surface]\nfile = "dem.tif"\n[speed]\ncost = "cost.tif"\nclasses = { 4 = 10 }')
    assert mr.load_surface("a.toml").speed == pytest.approx(0.1)
    assert open_scenario("a.toml", Reading(speed="cost.tif")).surface.speed == pytest.approx(4)
    assert open_scenario("dem.tif", Reading(cost="cost.tif")).surface.speed == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--shapes=lake.shp"], "FILE:SPEED"),
        (["--shapes=lake.shp:0,5"], "FILE:SPEED"),
        (["--barrier=lost.shp"], "Cannot read it"),
        (["--cost=dem.tif", "--speed=dem.tif"], "Give one map"),
    ],
)
def test_bad_flags(capsys, flags, message):
    assert main(["info", "dem.tif", *flags]) == 2 and message in capsys.readouterr().err


def test_an_ordinary_run_does_not_load_the_vector_libraries(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n1,2\n")
    code = (
        "import sys, meshrange as mr; from meshrange.io.tables.points import read_points; mr.load_surface('dem.tif'); "
        "read_points('a.csv'); sys.exit(bool({'pyogrio', 'shapely'} & {*sys.modules}))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
