"""Values and class names as the programs that wrote them meant them: unsigned netCDF, attribute tables and R grids."""

import numpy as np
import pytest
import rasterio.shutil
import xarray as xr
from rasters import esri, raster

import meshrange as mr
from meshrange.io.formats import opened
from meshrange.io.options import Options
from meshrange.io.terrain.elevation import Notes

ENGINES = ["scipy", "h5netcdf"]
NAN = np.nan


def read(path, **options):
    """The values, row by row from the north, and the names of classes."""
    with opened(path, Options(**options), Notes(of="speeds")) as grid:
        values = grid.read(slice(0, grid.shape[0]), slice(0, grid.shape[1])) * grid.scale + grid.offset
        return values[:: -1 if grid.transform[1, 1] > 0 else 1].ravel().tolist(), grid.categories


def netcdf(path, cells, says, engine="h5netcdf", **how):
    cells = np.reshape(cells, (-1, 2, 2))
    axes = {"lon": [10.0, 10.01], "lat": [40.01, 40.0]}
    xr.Dataset({"cover": (("time", "lat", "lon"), cells, says)}, axes).to_netcdf(path, engine=engine, **how)
    return path


def barred_share(path, name, **options):
    """Of the map's own ground."""
    ground = mr.load_surface(path, flat=True, **options)
    return 1 - ground.with_speed(mr.SpeedMap(path, {name: 0}, unlisted=1)).area / ground.area


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("size", "water"), [(1, 210), (2, 50_000), (4, 3_000_000_000)])
@pytest.mark.parametrize("mark", [None, "_FillValue", "missing_value", "valid_range", "valid_max"])
def test_unsigned_values_in_a_signed_type(tmp_path, engine, size, water, mark):
    def signed(*values):
        return np.array(values, f"u{size}").view(f"i{size}")

    top = 256**size - 1
    marks = {"valid_range": signed(1, water), "valid_max": signed(water)[0]}
    says = {"_Unsigned": "true", "flag_values": signed(10, water), "flag_meanings": "cropland water"}
    says |= {mark: marks.get(mark, signed(top)[0])} if mark else {}
    values, names = read(netcdf(tmp_path / "a.nc", signed(10, water, water, top), says, engine))
    assert values == pytest.approx([10, water, water, NAN if mark else top], nan_ok=True, abs=0, rel=0)
    assert names == {10: "cropland", water: "water"}


@pytest.mark.parametrize("engine", ENGINES)
def test_the_water_of_esa_land_cover_is_barred(tmp_path, engine):
    says = {"_Unsigned": "true", "flag_values": np.int8([10, -46]), "flag_meanings": "cropland water"}
    says |= {"valid_min": np.int32(1), "valid_max": np.int32(220), "_FillValue": np.int8(0)}
    path = netcdf(tmp_path / "a.nc", np.int8([10, -46, 10, 0]), says, engine)
    ground = mr.load_surface(path, flat=True)
    dry = ground.with_speed(mr.SpeedMap(path, {"water": 0}, unlisted=1, missing=1, outside=1))
    assert dry.area / ground.area == pytest.approx(2 / 3, abs=1e-3)


def test_unsigned_values_in_a_group_and_a_later_band(tmp_path):
    path = netcdf(tmp_path / "a.nc", np.int8([1, 2, 3, 4]), {})
    netcdf(path, np.int8([5, 6, 7, 8, 9, 10, -46, -1]), {"_Unsigned": "true"}, group="deep", mode="a")
    assert read(path, variable="deep/cover", band=2)[0] == [9, 10, 210, 255]


def test_unsigned_values_that_only_gdal_could_read_are_refused(tmp_path):
    data = xr.Dataset({"cover": (("y", "x"), np.int32([[1, -2], [3, 4]]), {"_Unsigned": "true"})})
    data.to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    with pytest.raises(mr.MeshrangeError, match="_Unsigned"):
        read(tmp_path / "a.nc")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("cells", "says", "right"),
    [
        (np.int16([5, 7, 9, 900]), {"valid_range": np.int16([1, 9])}, [5, 7, 9, NAN]),
        (np.int16([5, 7, 9, 900]), {"valid_max": np.int16(9), "scale_factor": 2.0}, [10, 14, 18, NAN]),
        (np.int16([5, 7, 9, 900]), {"valid_range": [104.0, 109.0], "add_offset": 100.0}, [105, 107, 109, NAN]),
        (np.float32([0.1, 0.2, 0.3, -1]), {"valid_range": [0.1, 0.3]}, [0.1, 0.2, 0.3, NAN]),
    ],
)
def test_a_value_outside_the_valid_range_is_missing(tmp_path, engine, cells, says, right):
    assert read(netcdf(tmp_path / "a.nc", cells, says, engine))[0] == pytest.approx(right, nan_ok=True)


def test_names_go_with_values_that_are_scaled(tmp_path):
    says = {"flag_values": np.int16([1, 2]), "flag_meanings": "forest water", "add_offset": 1.0}
    assert barred_share(netcdf(tmp_path / "a.nc", np.int16([1, 2, 1, 1]), says), "water") == pytest.approx(0.25, 1e-3)


def with_table(path, head, fields, rows):
    columns = "".join(
        f'<FieldDefn index="{i}"><Name>{name}</Name><Type>{kind}</Type><Usage>{usage}</Usage></FieldDefn>'
        for i, (name, kind, usage) in enumerate([*fields, ("Cover", 2, 2)])
    )
    body = "".join(f'<Row index="{i}">{"".join(f"<F>{x}</F>" for x in row)}</Row>' for i, row in enumerate(rows))
    path.with_name(f"{path.name}.aux.xml").write_text(
        f'<PAMDataset><PAMRasterBand band="1"><GDALRasterAttributeTable {head}>{columns}{body}'
        "</GDALRasterAttributeTable></PAMRasterBand></PAMDataset>"
    )
    return path


COVER = np.uint8([[1, 2], [1, 1]])
ENDS = [("Min", 0, 3), ("Max", 0, 4)]
TABLES = {
    "bins": ('Row0Min="1" BinSize="1"', [], [("Forest",), ("Water",)]),
    "centred bins": ('Row0Min="0.5" BinSize="1"', [], [("Forest",), ("Water",)]),
    "least and greatest": ("", ENDS, [(1, 1, "Forest"), (2, 2, "Water")]),
    "values": ("", [("Count", 0, 1), ("V", 0, 5)], [(1, 2, "Water"), (3, 1, "Forest")]),
    "a heading alone": ("", [("ID", 0, 0)], [(1, "Forest"), (2, "Water")]),
    "rows": ("", [("Histogram", 1, 1)], [(0, ""), (3, "Forest"), (1, "Water")]),
}


@pytest.mark.parametrize("table", TABLES)
def test_an_attribute_table_names_the_values_that_it_means(tmp_path, table):
    tif = with_table(raster(tmp_path / "a.tif", COVER), *TABLES[table])
    asc = with_table(esri(tmp_path / "a.asc", COVER), *TABLES[table])
    assert read(tif)[1] == read(asc)[1] == {1: "Forest", 2: "Water"}
    assert barred_share(tif, "Water") == pytest.approx(0.25)


@pytest.mark.parametrize(
    "table",
    [('Row0Min="0" BinSize="2"', [], [("Forest",), ("Water",)]), ("", ENDS, [(0, 1, "Forest"), (1, 3, "Water")])],
)
def test_a_row_that_spans_several_values(tmp_path, table):
    names = read(with_table(raster(tmp_path / "a.tif", COVER), *table))[1]
    assert names == {0: "Forest", 1: "Forest", 2: "Water", 3: "Water"}
    with pytest.raises(mr.MeshrangeError, match="no names"):
        barred_share(with_table(raster(tmp_path / "b.tif", COVER + 0.5), *table), "Water")


def test_a_table_within_the_raster_itself(tmp_path):
    tif = with_table(raster(tmp_path / "a.tif", COVER), *TABLES["rows"])
    for name, driver in (("b.vrt", "VRT"), ("b.img", "HFA")):
        rasterio.shutil.copy(tif, tmp_path / name, driver=driver)
        (tmp_path / f"{name}.aux.xml").unlink(missing_ok=True)
        assert read(tmp_path / name)[1] == {1: "Forest", 2: "Water"}


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("line", ["{}={}", "{}= {} ", " {} =\t{}"])
def test_an_r_grid_with_spaces_in_its_header(tmp_path, line, end):
    (tmp_path / "m.gri").write_bytes(np.array([1, 2, -9, 1], ">i2").tobytes())
    place = {"nrows": 2, "ncols": 2, "xmin": 0, "ymin": 0, "xmax": 200, "ymax": 200}
    data = {"datatype": "INT2S", "byteorder": "big", "nbands": 1, "bandorder": "BIL", "nodatavalue": -9}
    data |= {"categorical": "TRUE", "ratnames": "ID:cover", "rattypes": "integer:character"}
    data |= {"ratvalues": "1:2:Mixed forest:Water"}
    lines = []
    for part, keys in {"general": {"creator": "R package 'raster'"}, "georeference": place, "data": data}.items():
        lines += [f"[{part}]{' ' * line.endswith(' ')}", *(line.format(*item) for item in keys.items())]
    (tmp_path / "m.grd").write_bytes(end.join([*lines, ""]).encode())
    values, names = read(tmp_path / "m.grd")
    assert values == pytest.approx([1, 2, NAN, 1], nan_ok=True) and names == {1: "Mixed forest", 2: "Water"}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["m.grd", "m.gri"]
