"""Every heading and cell that bears on a place is understood, or named in a warning."""

import datetime
import gzip
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pyproj
import pytest
from rasters import in_degrees, raster

import meshrange as mr
from meshrange import limits
from meshrange.io.tables.points import read_points
from meshrange.io.tables.times.column import read_times
from meshrange.workflows.sites import lay_sites

LIMA = [-77.05, -12.5]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text):
    Path("a.csv").write_text(text, encoding="utf-8")
    return read_points("a.csv")


@pytest.mark.parametrize(
    "text",
    [
        "lon,EW,lat,NS\n77.05,W,12.5,S",
        "lat,N/S,lon,E/W\n-12.5,south,77.05,West",
        "lat,,lon,\n12.5,S,77.05,W",
        "GPSLatitudeRef,GPSLatitude,GPSLongitudeRef,GPSLongitude\nS,12.5,W,77.05",
        "lat,dir,lon,dir\n12.5,S,77.05,W",
        "lat,lon,hemisphere\n12.5,77.05,SW",
        "Long (°W),Lat (°S)\n77.05,12.5",
        "Lon_W,Lat_S\n77.05,12.5",
        "west longitude,south latitude\n77.05,12.5",
        "°W,°S\n77.05,12.5",
        "longitude (negative for west),latitude (N/S)\n-77.05,-12.5",
        "lon (+E/-W),lat (degrees_north)\n-77.05,-12.5",
        "Lon (°E),Lat (°N)\n77.05 W,12.5 S",
        "lon,lat\n°W,°S\n77.05,12.5",
        "lon,lat\nwest,south\n77.05,12.5",
        "lat,minutos,lon,minutos\n-12,30,-77,3",
        "lat_deg,lat_min,lon_deg,lon_min\n-12,30,-77,3",
        "LATDEG,LATMIN,LATSEC,LONDEG,LONMIN,LONSEC\n-12,30,0,-77,3,",
        "lat_d,lat_m,lat_s,lat_NS,long_d,long_m,long_s,long_EW\n12,30,0,S,77,3,0,W",
        "Lat (°S),Min,Sec,Lon (°W),Min,Sec\n12,30,0,77,3,0",
        "Lat °,Lat ',Lon °,Lon '\n-12,30,-77,3",
        "Latitude,,,Longitude,,\ndeg,min,sec,deg,min,sec\n-12,30,0,-77,3,0",
        "lon,lat\n77 3 0 W,12:30:00S",
        "lon,lat\n77d3m0sW,-12d30m0s",
        "lon,lat\nW 77° 03.0',12°30'00\" s",
        "lon (DMS),lat (DMS)\n77-03-00W,12°30′S",
        "x,y\n77.05°W,12.5°S",
        f"lon (rad),lat (rad)\n{np.radians(LIMA[0])},{np.radians(LIMA[1])}",
        "decimallongitude,decimallatitude,lat error,n\n-77.05,-12.5,0.1,3",
        "trap_lon,trap_lat,long name,aspect\n-77.05,-12.5,Lima,N",
        '"Longitude\n(°W)","Latitude\n(°S)"\n77.05,12.5',
        "| lon | lat |\n|---|---|\n| -77.05 | -12.5 |",
        "Lon (WGS84);Lat (WGS84)\n-77,050;-12,500",
        '"lon","lat"\n"1",-77.05,-12.5',
    ],
)
def test_hemispheres_minutes_and_units_count_wherever_they_are(text):
    table = read(text)
    assert table.coordinates == pytest.approx(np.array([LIMA])) and table.places.degrees


def test_a_minus_sign_on_no_degrees_counts():
    assert read("lat,lat_min,lon,lon_min\n-0,30,0,30").coordinates.tolist() == [[0.5, -0.5]]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("lon,lat,x,y\n-77.05,-12.5,3,4", "no use of 'x' and 'y'"),
        ("lon,lat,side\n-77.05,-12.5,W", "no use of 'side'"),
        ("lon,lat,geom\n-77.05,-12.5,POINT (1 2)", "no use of 'geom'"),
        ("lon (gon),lat (gon)\n-77.05,-12.5", "no use of 'gon'"),
        ("x (100 m),y (100 m)\n-77.05,-12.5", "no use of '100'"),
        ("x,y,unit\n-77.05,-12.5,km", "no use of 'unit'"),
        ("x,y,zone\n-77.05,-12.5,33N", "no use of 'zone'"),
        ("lon,lat,datum\n-77.05,-12.5,Bogota", "datum 'Bogota'"),
        ("Coordinates in km\nx,y\n-77.05,-12.5", "remark 'Coordinates in km'"),
        ("x,y\n-77.05,-12.5\n# All are in km", "remark '# All are in km'"),
        ("km,km\nx,y\n-77.05,-12.5", "remark 'km km'"),
        ("Longitud oeste\nlon,lat\n-77.05,-12.5", "remark 'Longitud oeste'"),
        ("westliche Länge,Breite\n-77.05,-12.5", "no use of 'westliche'"),
        ("lon,southern latitude\n-77.05,-12.5", "no use of 'southern'"),
        ("miles x,miles y\n-77.05,-12.5", "no use of 'miles'"),
        ("lon,lat,notes,side\n-77.05,-12.5,dry,S", "no use of 'side'"),
        ("lon,lat,notes,Halbkugel\n-77.05,-12.5,dry,Süd", "no use of 'Halbkugel'"),
        ("lon,sign,lat\n-77.05,-,-12.5", "no use of 'sign'"),
        ("WKT (km)\nPOINT (-77.05 -12.5)", "no use of 'km'"),
        ("WKT (lat lon)\nPOINT (-77.05 -12.5)", "no use of 'lat lon'"),
        ("Lon (°W),Lat (°S)\n-77.05,-12.5", "minus sign under 'L.* also means"),
        ("name,lon,lat\n# old,-77.05,-12.5", "begin like comments"),
    ],
)
def test_what_is_not_acted_on_is_named(text, named):
    with pytest.warns(mr.MeshrangeWarning, match=named):
        assert read(text).coordinates.tolist() == [LIMA]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("B,,,5,0,N", "no place"),
        ("B,NA,E,5,0,N", "no place"),
        ("B,about 5,E,5,0,N", "'lon' cannot be read"),
        ("B,E.5,E,5,0,N", "'lon' cannot be read"),
        ("B,5N,E,5,0,N", "'lon' cannot be read"),
        ("B,5°61′,E,5,0,N", "'lon' cannot be read"),
        ("B,5,,5,0,N", "no hemisphere in 'EW'"),
        ("B,5,O,5,0,N", "no hemisphere in 'EW'"),
        ("B,-5,E,5,0,N", "'lon' contradicts 'EW'"),
        ("B,5,E,5,60,N", "not from 0 to 60"),
        ("B,5,E,5.5,30,N", "follows a fraction"),
        ("B,5,E,95,0,N", "latitude is beyond 90°"),
        ("B,-9999,,5,0,N", "no-data marker"),
        ("B,5,E,5,0", "too few or too many cells"),
        ("B,5,5,E,5,0,N", "too few or too many cells"),
        ("Total,10,,10,,", "totals"),
    ],
)
def test_a_bad_row_is_left_out_and_counted(row, cause):
    with pytest.warns(mr.MeshrangeWarning, match=f"Left out 1 row .*{cause}.*: line 3"):
        table = read(f"name,lon,EW,lat,lat_min,NS\n,1,W,2,30,N\n{row}\n,3,E,4,15,S\n")
    assert table.coordinates.tolist() == [[-1, 2.5], [3, -4.25]]
    assert (table.names, table.left_out.total()) == (["1", "3"], 1)


@pytest.mark.parametrize("separator", "\t,;")
def test_stray_quotes_merge_no_rows(separator):
    rows = ["id|locality|x|y", "1|Mill|1|1", '2|"Old ford|2|2', "3|Bridge|3|3", '4|Weir"|4|4', '5|"Two\nlines"|5|5']
    table = read("\n".join(rows).replace("|", separator))
    assert table.coordinates.T.tolist() == [[1, 2, 3, 4, 5]] * 2


def test_spaces_do_not_take_the_place_of_tabs_beside_a_stray_quote():
    table = read(
        'id\tlocality\tx\ty\n1\tMill\t1\t1\n2\t"Old ford\t2\t2\n3\tBridge\t3\t3\n4\tWeir"\t4\t4\n5\tTop\t5\t5\n'
    )
    assert table.coordinates.T.tolist() == [[1, 2, 3, 4, 5]] * 2


def test_the_aspect_of_a_slope_is_no_hemisphere():
    assert read("lon,lat,notes,aspect\n1,2,dry,S\n3,4,wet,W").coordinates.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize("text", ["x,y,z (ft)\n5,2,0", "x,y,z\n5,2,0 ft", "x (m),y (m),z (mi)\n5,2,0"])
def test_a_unit_that_only_heights_have_is_named_where_they_count(text):
    with pytest.warns(mr.MeshrangeWarning) as caught:
        read(text).on(mr.landscape(9, 9, resolution=3))
    assert sum(" in 'z" in str(one.message) for one in caught) == 1
    assert read(text).on(mr.load_surface(np.eye(4), cell_size=9, units="m"))[1].tolist() == [[5, 2]]


def test_two_headings_cannot_have_different_systems():
    with pytest.raises(mr.MeshrangeError, match="name different systems"):
        read("lon (WGS84),lat (ED50)\n1,2")


def test_names_may_begin_with_a_hash():
    table = read("name,lon,lat\n#1,E10.5,N20.5\n# checked, twice\n#2,E30.5,N40.5\nNA,E6,N7\n")
    assert table.names == ["#1", "#2", "NA"]


def test_focal_points_without_headings():
    with pytest.warns(mr.MeshrangeWarning, match="columns are id, x, y"):
        assert read("1 1500 2000\n2 4500 2000\n").coordinates.tolist() == [[1500, 2000], [4500, 2000]]


def test_lengths_are_converted_to_the_unit_of_the_surface():
    metres, kilometres = (mr.load_surface(np.eye(4), cell_size=9, units=unit) for unit in ("m", "km"))
    for text in ("x (km),y (km)\n5,2\n1,3", "x_km,y_m\n5,2000\n1,3000", "x,y\n5 km,2km\n1000 m E,3 km"):
        for surface in (metres, kilometres):
            assert read(text).on(surface)[1] == pytest.approx(np.array([(5000, 2000), (1000, 3000)]))
    with pytest.warns(mr.MeshrangeWarning, match="Assumed that the surface is in km"):
        assert read("x (km),y (km)\n5,2").on(mr.landscape(9, 9, resolution=3))[1].tolist() == [[5, 2]]
    with pytest.raises(mr.MeshrangeError, match="in km, but the surface's file is in degrees"):
        read("x (km),y (km)\n5,2").on(mr.load_surface(in_degrees("a.tif", np.eye(4), 5, 2, 0.1)))


def test_a_stated_crs_is_honoured(tmp_path):
    surface, place = mr.load_surface(raster(tmp_path / "a.tif", np.eye(4))), (500_020, 3_999_950)

    def within(code, between=","):
        return between.join(map(str, pyproj.Transformer.from_crs(32633, code, always_xy=True).transform(*place)))

    for text in (
        f"x,y,epsg\n{within(32632)},32632\n{within(32634)},32634",
        f"x (EPSG:3857),y\n{within(3857)}",
        f"lon,lat,datum\n{within(4230)},ED50\n{within(4326)},WGS 84",
        f"lon,lat,datum\n{within(4156)},S-JTSK\n{within(4326)},WGS 84",
        f"geom\nSRID=3857;POINT({within(3857, ' ')})",
    ):
        assert np.abs(read(text).on(surface)[1] - place).max() < 0.01


def test_far_places_are_named_and_a_table_of_nothing_else_is_refused():
    surface = mr.load_surface(in_degrees("a.tif", np.eye(4), -5, 2, 0.1))
    with pytest.warns(mr.MeshrangeWarning, match=r"Moved 1 of the 2 .* line 3 \('B'\) .* from about -4.95 to -4.65"):
        assert lay_sites(surface, read("name,lon,lat\nA,-4.8,1.8\nB,4.8,1.8")).moves()[0][0] == "B"
    with pytest.raises(mr.MeshrangeError, match=r"Every place lies far off.*lost minus signs"):
        lay_sites(surface, read("lon,lat\n4.9,1.8\n4.8,1.8"))


def test_a_place_that_no_map_has_costs_only_its_row():
    surface = mr.load_surface(in_degrees("a.tif", np.eye(4), 5, 2, 0.1))
    with pytest.warns(mr.MeshrangeWarning, match="outside the range of the surface's CRS: line 3"):
        table, points = read("x,y\n5.1,1.9\n500000,4000000\n5.2,1.8").on(surface)
    assert table.names == ["1", "3"] and len(points) == 2


GBIF = """gbifID|scientificName|locality|occurrenceStatus|decimalLatitude|decimalLongitude|\
coordinateUncertaintyInMeters|elevation|eventDate|day|month|year|dateIdentified|lastInterpreted|issue
11|Vespa velutina|"Le Bourg|PRESENT|44.5|0.25|30|12|2005-06-01T00:00|1|6|2005|2019-01-01|2024-01-01T10:00:00.123Z|
12|Vespa velutina|quai "Sud"|PRESENT|45|1|||2008-07-01/2008-07-03||7|2008||2024-01-01T10:00:00.123Z|COORDINATE_ROUNDED
13|Vespa velutina|Nord"|PRESENT|46|2||||4|8|2010||2024-01-01T10:00:00.123Z|
14|Vespa velutina||ABSENT|47|3|||2003-01-01|1|1|2003||2024-01-01T10:00:00.123Z|
15|Vespa velutina||PRESENT|0|0|||2009-01-01|1|1|2009||2024-01-01T10:00:00.123Z|ZERO_COORDINATE
16|Vespa velutina||PRESENT|||||2009-01-01|1|1|2009||2024-01-01T10:00:00.123Z|
""".replace("|", "\t")


@pytest.mark.parametrize("members", [["0001.csv"], ["occurrence.txt", "verbatim.txt", "meta.xml", "dataset/a.xml"], []])
def test_downloads_from_gbif(tmp_path, members):
    with zipfile.ZipFile(path := tmp_path / "0001.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in members:
            archive.writestr(name, GBIF if name == members[0] else "x\ty\n1\t2\n")
    if not members:
        (path := tmp_path / "0001.csv.gz").write_bytes(gzip.compress(GBIF.encode()))
    with pytest.warns(mr.MeshrangeWarning):
        table, days, scale, *_ = read_times(read_points(path))
    assert table.names == ["11", "12", "13"] and table.coordinates.tolist() == [[0.25, 44.5], [1, 45], [2, 46]]
    assert list(map(scale.stated, days)) == ["2005-06-01", "2008-07-02", "2010-08-04"]
    assert list(table.left_out.values()) == [1, 1, 1] and "coordinateUncertaintyInMeters" in " ".join(table.account)


def test_a_sheet_of_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    finds = book.create_sheet("finds")
    for row in (
        ["Finds"],
        [],
        [None, "site", "lon", "lat", "seen", "remarks"],
        [None, "007", 77.05, "12,5 S", datetime.datetime(2020, 2, 23)],
        [None, 8, 1.125, datetime.timedelta(hours=37, minutes=30), "24 Feb 2020", "two\nlines"],
    ):
        finds.append(row)
    finds["C4"].number_format = '0.00"°W"'
    book.save("a.xlsx")
    table, days, scale, *_ = read_times(read_points("a.xlsx"), "seen")
    assert table.names == ["007", "8"] and table.coordinates.tolist() == [LIMA, [1.125, 37.5]]
    assert list(map(scale.stated, days)) == ["2020-02-23", "2020-02-24"] and "The sheet is 'finds'." in table.account

    more = book.create_sheet("more")
    more.append(["x", "y"]), more.append([1.125, "2,5"])
    book.save("a.xlsx")
    with pytest.raises(mr.MeshrangeError, match=r"sheets 'finds', 'more'.*a.xlsx\|layername=finds"):
        read_points("a.xlsx")
    with pytest.raises(mr.MeshrangeError, match="no sheet 'less'"):
        read_points("a.xlsx|layername=less")
    assert read_points("a.xlsx|layername=more").coordinates.tolist() == [[1.125, 2.5]]


def test_too_large_a_table_is_refused_before_it_is_parsed():
    # No heading is ever found in it, so only the count can be what refuses it.
    with pytest.raises(mr.MeshrangeError, match="more than 2,000,000 rows"):
        read("a\n" * (limits.MAX_TABLE_ROWS + 2))
    with pytest.raises(mr.MeshrangeError, match="more than 500,000,000 cells"):
        read("x,y" + ",a" * 2000 + "\n1,2" * 300_000)


def test_rows_stay_together_across_blocks():
    rows = [f"s{k},{k},{'' if k % 1000 == 7 else -k},{2 * k}{',' * 97}" for k in range(5000)]
    with pytest.warns(mr.MeshrangeWarning, match="Left out 5 rows with no place"):
        table, times, *_ = read_times(read("\n".join(["name,x,y,t" + ",note" * 97, *rows])))
    assert (
        table.names == [f"s{x:.0f}" for x in table.coordinates[:, 0]] and (times == 2 * table.coordinates[:, 0]).all()
    )
