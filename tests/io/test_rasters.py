"""Every way in which a raster says what is missing, where it lies and which way is up; and every kind of raster."""

import bz2
import gzip
import shutil
import zipfile

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
import xarray as xr
from rasterio import Affine
from rasterio.control import GroundControlPoint
from rasters import esri, in_degrees, raster

import meshrange as mr
from meshrange import limits
from meshrange.io.georeference import length_unit
from meshrange.io.rasters.offline import offline
from meshrange.readers import from_file_coordinates, to_file_coordinates

ROW, COLUMN = np.mgrid[:4, :4]
RAMP = (100 + 3 * COLUMN + 5 * ROW).astype("f4")
LEVEL = np.where(ROW > 0, 2000, 0).astype("f4")


def is_level_without_its_first_row(surface):
    return (len(surface.vertices), surface.area) == (12, pytest.approx(5400))


@pytest.mark.parametrize("kind", ["u1", "u2", "i2", "i4", "f4", "f8"])
def test_an_alpha_band_of_any_type_marks_missing_cells(tmp_path, kind):
    bands = np.array([LEVEL / 20, 255 * (ROW > 0)]).astype(kind)
    assert is_level_without_its_first_row(mr.load_surface(raster(tmp_path / "a.tif", bands, alpha="YES")))


@pytest.mark.parametrize("other", ["alpha", "mask", "mask file"])
def test_no_data_counts_beside_another_mark(tmp_path, other):
    values, shown = np.where((ROW == 0) & (COLUMN < 2), 7, LEVEL).astype("f4"), (ROW > 0) | (COLUMN < 2)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=other == "mask"):
        if other == "alpha":
            path = raster(tmp_path / "a.tif", np.array([values, 255 * shown], "f4"), alpha="YES", nodata=7)
        else:
            path = raster(tmp_path / "a.tif", values, nodata=7, mask=shown)
    assert is_level_without_its_first_row(mr.load_surface(path))


@pytest.mark.parametrize(
    ("declared", "held"),
    [
        ("-9999.9", "-9999.900390625"),
        ("-9999.900390625", "-9999.9"),
        ("null", "null"),
        ("NULL", "null"),
        ("NA", "NA"),
        ("*", "*"),
        ("-1.#INF", "-1.#INF"),
        ("-3.40282e+38", "-3.4028234663852886e+38"),
    ],
)
def test_no_data_of_an_esri_grid(tmp_path, declared, held):
    path = esri(tmp_path / "a.asc", [[held] * 4] + [["10.0"] * 4] * 3, nodata=declared)
    assert is_level_without_its_first_row(mr.load_surface(path))


@pytest.mark.parametrize("held", [-2147483648, -2147483647, 2147483647, 4294967295, -9999.900390625, 1e20, -(2**63)])
def test_an_undeclared_marker_is_noticed(tmp_path, held):
    with pytest.warns(mr.MeshrangeWarning, match="means no data"):
        assert is_level_without_its_first_row(mr.load_surface(esri(tmp_path / "a.asc", [[held] * 4] + [[10] * 4] * 3)))


def test_a_vertical_axis_that_points_down(tmp_path):
    path = raster(tmp_path / "a.tif", RAMP, "EPSG:32633+5715")
    surface = mr.load_surface(path)
    assert np.array_equal(surface.vertices[:, 2], -RAMP.ravel())
    assert to_file_coordinates(surface, surface.vertices)[:, 2] == pytest.approx(RAMP.ravel())
    assert mr.load_surface(path, sea_level=-110).vertices[:, 2].min() == -109
    assert mr.load_surface(path, crs="EPSG:32634").vertices[0, 2] == -100
    assert mr.load_surface(path, up="z").vertices[0, 2] == 100
    assert mr.load_surface(RAMP, cell_size=1, up="-z").vertices[0, 2] == -100
    in_feet = mr.load_surface(raster(tmp_path / "b.tif", RAMP), crs="EPSG:26918+6358")
    assert in_feet.vertices[0, 2] == pytest.approx(-100 * 1200 / 3937)
    with pytest.warns(mr.MeshrangeWarning, match="called depths"):
        mr.load_surface(raster(tmp_path / "c.tif", RAMP, tags={"descriptions": ["Depth (m)"]}))


MERCATOR = "Projection MERCATOR\nDatum WGS84\nSpheroid WGS84\nUnits METERS\nZunits NO\nParameters\n"
MERCATOR += "0 0 0.0\n0 0 0.0\n0.0\n0.0\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.prj", MERCATOR),
        ("a.prj", "EPSG:3395"),
        ("a.asc.prj", "+proj=merc +datum=WGS84"),
        ("a.asc.aux.xml", f"<PAMDataset><SRS>{rasterio.CRS.from_epsg(3395).to_wkt()}</SRS></PAMDataset>"),
    ],
    ids=["keywords", "code", "proj", "aux"],
)
def test_every_way_to_state_the_crs_of_an_esri_grid(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert mr.load_surface(esri(tmp_path / "a.asc", [[1] * 3] * 3, 1e6, 8e6)).area == pytest.approx(997, abs=0.5)


def test_angles_in_seconds_and_in_grads(tmp_path):
    true = mr.load_surface(in_degrees(tmp_path / "a.tif", 0 * RAMP, 9, 85.5, 0.09)).area
    (tmp_path / "a.prj").write_text("Projection GEOGRAPHIC\nDatum WGS84\nUnits DS\n")
    assert mr.load_surface(esri(tmp_path / "a.asc", 0 * RAMP, 0, 85.14 * 3600, 324)).area == pytest.approx(true)
    grads = mr.load_surface(in_degrees(tmp_path / "b.tif", 0 * RAMP, 10, 95, 0.1, crs="EPSG:4807"))
    assert grads.area == pytest.approx(true, rel=1e-3)
    assert to_file_coordinates(grads, grads.vertices[0])[0] == pytest.approx([10.05, 94.95, 0])


def test_coarse_degrees_without_a_crs_are_not_taken_for_lengths_in_silence(tmp_path):
    y, x = np.mgrid[:41, :41]
    heights = (100 + 2000 * np.exp(-((x - 20) ** 2 + (y - 20) ** 2) / 50)).round()
    for cell in (1, 1 / 6):
        with pytest.warns(mr.MeshrangeWarning, match="units"):
            mr.load_surface(path := esri(tmp_path / "a.asc", heights, 5, 42, cell))
    assert np.ptp(mr.load_surface(path, units="degrees").bounds, axis=0)[:2] == pytest.approx([552e3, 746e3], rel=0.01)


def test_lengths_are_called_metres_only_where_that_is_known(tmp_path):
    sources = [
        (raster(tmp_path / "a.tif", RAMP), {}),
        *((RAMP, {"cell_size": 1, "units": u}) for u in ("m", "ft", None)),
    ]
    assert [length_unit(mr.load_surface(s, **options)) for s, options in sources] == ["m", "m", "m", None]


@pytest.mark.parametrize("beside", ["link", "target"])
def test_a_world_file_beside_a_link_or_its_target(tmp_path, beside):
    target = raster(tmp_path / "target.tif", 0 * RAMP, None, None)
    (tmp_path / "link.tif").symlink_to(target)
    (tmp_path / f"{beside}.tfw").write_text("30\n0\n0\n-30\n500015\n3999985\n")
    assert mr.load_surface(tmp_path / "link.tif").area == pytest.approx(8100)


FORMATS = {"img": "HFA", "bil": "EHdr", "dat": "ENVI", "nc": "netCDF", "vrt": "VRT", "sdat": "SAGA", "grd": "GSBG"}
FORMATS |= {"gpkg": "GPKG", "rst": "RST", "txt": "GSAG", "dem": "AAIGrid", "ers": "ERS", "zarr": "Zarr", "": "GTiff"}


@pytest.mark.parametrize("suffix", FORMATS)
def test_any_format_of_gdal_gives_the_same_surface(tmp_path, suffix):
    path = tmp_path / f"b.{suffix}".rstrip(".")
    rasterio.shutil.copy(raster(tmp_path / "a.tif", RAMP), path, FORMATS[suffix])
    surface, true = mr.load_surface(path), mr.load_surface(tmp_path / "a.tif")
    assert surface.project(true.vertices[:, :2]) == pytest.approx(true.vertices, abs=1e-6)


@pytest.mark.parametrize("suffix", ["dat", "bil", "nc", "img"])
def test_a_raster_that_is_cut_short_is_not_padded_with_zeros(tmp_path, suffix):
    path = tmp_path / f"b.{suffix}"
    rasterio.shutil.copy(raster(tmp_path / "a.tif", np.tile(RAMP, (30, 30))), path, FORMATS[suffix])
    path.write_bytes(path.read_bytes()[: int(0.7 * path.stat().st_size)])
    with pytest.raises(mr.MeshrangeError, match="cut short"):
        mr.load_surface(path)


def test_bands_by_number_and_name(tmp_path):
    path = raster(tmp_path / "a.tif", np.array([RAMP, 2 * RAMP]), tags={"descriptions": ["bed", "Ice"]})
    assert [mr.load_surface(path, band=band).vertices[0, 2] for band in (1, 2, "2", "ice")] == [100, 200, 200, 200]
    with pytest.warns(mr.MeshrangeWarning, match="Give band"):
        mr.load_surface(path)
    for source, options, message in [(path, {"band": 3}, "'bed', 'Ice'"), (RAMP, {"band": 2}, "no band or variable")]:
        with pytest.raises(mr.MeshrangeError, match=message):
            mr.load_surface(source, **options)


def test_control_points_are_refused(tmp_path):
    points = [GroundControlPoint(row, column, 10 + column, 50 - row) for row, column in ((0, 0), (4, 0), (0, 4))]
    with pytest.raises(mr.MeshrangeError, match="gdalwarp"):
        mr.load_surface(raster(tmp_path / "a.tif", RAMP, "EPSG:4326", None, gcps=points))


def field(x="lon", y="lat", x_says=None, y_says=None, **says):
    """Heights of 100 + 300 x + 500 y, with x and y counted from 10 and 40."""
    steps = np.arange(4) / 100
    axes = {x: (x, 10 + steps, x_says or {}), y: (y, 40 + steps, y_says or {})}
    return xr.Dataset({"z": ((y, x), RAMP, says)}, axes)


LAYOUTS = {
    "plain": lambda data: data,
    "north first": lambda data: data.isel({data.z.dims[0]: slice(None, None, -1)}),
    "transposed": lambda data: data.transpose(*data.z.dims[::-1]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("data", "engine", "width"),
    [
        (field(x_says={"units": "degrees_east"}, y_says={"units": "degrees_north"}), "scipy", 2562),
        (field(), "h5netcdf", 2562),
        (field("x", "y", {"units": "km"}, {"units": "km"}, units="m"), "h5netcdf", 30),
    ],
    ids=["cf", "bare", "km"],
)
def test_netcdf_as_xarray_writes_it(tmp_path, data, engine, width, layout):
    LAYOUTS[layout](data).to_netcdf(tmp_path / "a.nc", engine=engine)
    surface = mr.load_surface(tmp_path / "a.nc")
    assert surface.project(from_file_coordinates(surface, (10.01, 40.02)))[0, 2] == pytest.approx(113, abs=0.01)
    assert np.ptp(surface.vertices[:, 0]) == pytest.approx(width, rel=1e-3)


def test_netcdf_axes_in_another_unit_than_the_crs_or_across_the_antimeridian(tmp_path):
    km = [{"units": "km", "standard_name": f"projection_{axis}_coordinate"} for axis in "xy"]
    data = field("x", "y", *km, grid_mapping="crs").assign(crs=((), 0, pyproj.CRS(32633).to_cf()))
    data.assign_coords(x=data.x.copy(data=data.x + 490)).to_netcdf(tmp_path / "a.nc")
    assert mr.load_surface(tmp_path / "a.nc").bounds.ravel() == pytest.approx([5e5, 4e4, 100, 500_030, 40_030, 124])
    field().assign_coords(lon=[179.985, 179.995, -179.995, -179.985]).to_netcdf(tmp_path / "b.nc")
    assert np.ptp(mr.load_surface(tmp_path / "b.nc").vertices[:, 0]) == pytest.approx(2562, rel=1e-3)


def test_a_bag_holds_elevations_whatever_its_crs_says(tmp_path):
    rasterio.shutil.copy(raster(tmp_path / "a.tif", -RAMP), tmp_path / "a.bag", "BAG")
    assert mr.load_surface(tmp_path / "a.bag", band=1).bounds[1, 2] == -100


def test_a_grass_grid(tmp_path):
    header = "north: 4000120\nsouth: 4000000\neast: 500120\nwest: 500000\nrows: 4\ncols: 4\nmultiplier: 2\n"
    (tmp_path / "a.asc").write_text(header + "* * * *\n" + "5 5 5 5\n" * 3)
    surface = mr.load_surface(tmp_path / "a.asc")
    assert is_level_without_its_first_row(surface) and surface.bounds[0].tolist() == [500_015, 4_000_015, 10]


def test_a_companion_is_not_taken_for_raw_values(tmp_path):
    rasterio.shutil.copy(raster(tmp_path / "a.tif", RAMP), tmp_path / "b.bil", "EHdr")
    with pytest.raises(mr.MeshrangeError, match="only goes with a raster"):
        mr.load_surface(tmp_path / "b.prj")


def test_what_netcdf_says_of_its_values(tmp_path):
    def load(data, **options):
        data.to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
        return mr.load_surface(tmp_path / "a.nc", **options)

    assert load(field(positive="down", units="ft")).bounds[1, 2] == pytest.approx(-30.48)
    assert load(field(standard_name="sea_floor_depth_below_geoid")).bounds[1, 2] == -100
    assert load(field(missing_value=np.float32(100))).bounds[0, 2] == 103
    assert load(field(valid_range=np.float32([101, 200]))).bounds[0, 2] == 103
    two = field().assign(rain=lambda data: xr.concat([2 * data.z, 3 * data.z], "time"))
    assert load(two, variable="rain", band=2).bounds[0, 2] == 300
    with pytest.warns(mr.MeshrangeWarning, match="variable 'z'"):
        assert load(two).bounds[0, 2] == 100
    with pytest.raises(mr.MeshrangeError, match=r"'snow', 'rain'|'rain', 'snow'"):
        load(two.rename(z="snow"))
    with pytest.raises(mr.MeshrangeError, match="unevenly"):
        load(field().assign_coords(lat=[40, 40.1, 40.3, 40.7]))


def zipped(path, *files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, f"download/{file.name}")
        archive.writestr("README.txt", "Thank you for your order.")
    return path


def test_archives_keep_their_companions(tmp_path):
    path, prj = esri(tmp_path / "a.asc", [[1] * 3] * 3, 1e6, 8e6), tmp_path / "a.prj"
    prj.write_text(MERCATOR)
    (tmp_path / "a.asc.gz").write_bytes(gzip.compress(path.read_bytes()))
    (tmp_path / "a.asc.bz2").write_bytes(bz2.compress(path.read_bytes(), 1))
    archives = [zipped(tmp_path / "b.zip", path, prj), tmp_path / "a.asc.gz", tmp_path / "a.asc.bz2"]
    (tmp_path / "in").mkdir()
    for file in (path, prj):
        shutil.copy(file, tmp_path / "in")
    for archive in [*archives, shutil.make_archive(tmp_path / "c", "gztar", tmp_path / "in")]:
        assert mr.load_surface(archive).area == pytest.approx(997, abs=0.5)


def test_an_srtm_tile_as_it_is_downloaded(tmp_path):
    np.full((1201, 1201), 100, ">i2").tofile(tmp_path / "N37W113.hgt")
    path = zipped(tmp_path / "N37W113.SRTMGL3.hgt.zip", tmp_path / "N37W113.hgt")
    surface = mr.load_surface(path, crop=(-113, 37, -112.99, 37.01))
    assert to_file_coordinates(surface, surface.vertices[-1])[0] == pytest.approx([-112.99, 37, 100])


def test_archives_that_cannot_be_used(tmp_path, monkeypatch):
    one, other = raster(tmp_path / "a.tif", RAMP), raster(tmp_path / "b.tif", RAMP)
    with pytest.raises(mr.MeshrangeError, match=r"'download/a.tif', 'download/b.tif'. Unpack it"):
        mr.load_surface(zipped(tmp_path / "a.zip", one, other))
    (tmp_path / "a.tif.gz").write_bytes(gzip.compress(one.read_bytes())[:-20])
    with pytest.raises(mr.MeshrangeError, match="cut short"):
        mr.load_surface(tmp_path / "a.tif.gz")
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(mr.MeshrangeError, match="too large to unpack"):
        mr.load_surface(zipped(tmp_path / "a.zip", one))


def vrt(source):
    return (
        '<VRTDataset rasterXSize="4" rasterYSize="4"><GeoTransform>5e5, 30, 0, 4e6, 0, -30</GeoTransform>'
        '<VRTRasterBand dataType="Float32" band="1"><SimpleSource>'
        f'<SourceFilename relativeToVRT="1">{source}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>'
    )


def test_nothing_is_fetched(tmp_path, server):
    address, asked = server
    service = f'<GDAL_WMS><Service name="TiledWMS"><ServerUrl>{address}/</ServerUrl></Service></GDAL_WMS>'
    files = {
        "curl.vrt": vrt(f"/vsicurl/{address}/a.tif"),
        "plain.vrt": vrt(f"{address}/a.tif"),
        "zip.vrt": vrt(f"/vsizip//vsicurl/{address}/a.zip/a.tif"),
        "dap.vrt": vrt(f'NETCDF:"{address}/a.nc":z'),
        "nested.vrt": vrt("plain.vrt"),
        "disguised.tif": vrt(f"{address}/a.tif"),
        "service.xml": service,
        "service.vrt": vrt("service.xml"),
        "masked.tif.msk": service,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    raster(tmp_path / "masked.tif", RAMP)
    for name in files:
        with pytest.raises(mr.MeshrangeError, match=r"fetches nothing|on this machine|not read"):
            mr.load_surface(tmp_path / name.removesuffix(".msk"))
    assert asked == []


def test_gdal_itself_is_kept_from_the_network(server, monkeypatch):
    address, asked = server
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    for name in (f"/vsicurl/{address}/a.tif", f"WCS:{address}/"):
        with offline(), pytest.raises(rasterio.RasterioIOError):
            rasterio.open(name)
    assert asked == []


def test_a_mosaic_of_local_tiles(tmp_path):
    true = mr.load_surface(raster(tmp_path / "a.tif", RAMP, transform=Affine(30, 0, 5e5, 0, -30, 4e6)))
    (tmp_path / "a.tif.gz").write_bytes(gzip.compress((tmp_path / "a.tif").read_bytes()))
    (tmp_path / "inner.vrt").write_text(vrt("a.tif"))
    for source in ("inner.vrt", f"/vsigzip/{tmp_path}/a.tif.gz"):
        (tmp_path / "a.vrt").write_text(vrt(source))
        assert np.array_equal(mr.load_surface(tmp_path / "a.vrt").vertices, true.vertices)
    (tmp_path / "a.vrt").write_text(vrt("gone.tif"))
    with pytest.raises(mr.MeshrangeError, match=r"'gone.tif', which is no file here"):
        mr.load_surface(tmp_path / "a.vrt")
