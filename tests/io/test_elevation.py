"""Rasters come out in true metres, checked against lengths on the ellipsoid."""

import json

import numpy as np
import pytest
import rasterio
from rasterio import Affine
from scipy import ndimage

import meshrange as mr
from meshrange.io.geotiff import write_geotiff
from meshrange.readers import from_file_coordinates, to_file_coordinates
from meshrange.surface.mesh.mesh import Mesh

ROW, COLUMN = np.mgrid[:11, :21]
RAMP = 100.0 + 3 * COLUMN + 5 * ROW
UTM = Affine(30, 0, 500_000, 0, -30, 4_100_000)
ARCSECOND = 1 / 3600


def tiff(tmp_path, heights=RAMP, transform=UTM, crs="EPSG:32612", nodata=None, **tags):
    bands = heights.reshape(-1, *heights.shape[-2:])
    size = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(
        tmp_path / "a.tif", "w", dtype=bands.dtype, crs=crs, transform=transform, nodata=nodata, **size
    ) as file:
        file.write(bands)
        for name, value in tags.items():
            setattr(file, name, value)
    return tmp_path / "a.tif"


def ramp_area(dx, dy, height=1.0):
    return 200 * dx * dy * np.sqrt(1 + (3 * height / dx) ** 2 + (5 * height / dy) ** 2)


def metres_per_degree(latitude):
    """East and north, on WGS 84."""
    phi, e2 = np.radians(latitude), 0.00669437999014
    w = np.sqrt(1 - e2 * np.sin(phi) ** 2)
    return np.radians(6378137 * np.cos(phi) / w), np.radians(6378137 * (1 - e2) / w**3)


def test_utm_keeps_its_coordinates(tmp_path):
    surface = mr.load_surface(tiff(tmp_path))
    assert surface.vertices[0].tolist() == [500_015, 4_099_985, 100]
    assert (surface.area, surface.repairs) == (pytest.approx(ramp_area(30, 30)), ())
    assert (surface.normals[:, 2] > 0).all() and "32612" in surface.crs


@pytest.mark.parametrize(("west", "north"), [(-113, 37), (20, -70), (179.999, 0), (250, 45)])
def test_degrees_become_metres(tmp_path, west, north):
    surface = mr.load_surface(
        tiff(tmp_path, transform=Affine(ARCSECOND, 0, west, 0, -ARCSECOND, north), crs="EPSG:4326")
    )
    dx, dy = np.multiply(metres_per_degree(north - 5.5 * ARCSECOND), ARCSECOND)
    assert surface.area == pytest.approx(ramp_area(dx, dy), rel=1e-6)
    corner = west + 20.5 * ARCSECOND, north - 0.5 * ARCSECOND, 160
    assert to_file_coordinates(surface, surface.vertices[20])[0] == pytest.approx(corner, abs=1e-9)
    assert from_file_coordinates(surface, corner)[0] == pytest.approx(surface.vertices[20], abs=1e-4)


def test_degrees_on_another_planet(tmp_path):
    path = tiff(tmp_path, 0 * RAMP, Affine(0.01, 0, 10, 0, -0.01, 0.055), "+proj=longlat +R=3396190")
    assert mr.load_surface(path).area == pytest.approx(200 * np.radians(0.01 * 3396190) ** 2, rel=1e-5)


@pytest.mark.parametrize("latitude", [0, 60])
def test_web_mercator_is_shrunk_to_true_lengths(tmp_path, latitude):
    y = 6378137 * np.arcsinh(np.tan(np.radians(latitude)))
    surface = mr.load_surface(tiff(tmp_path, transform=Affine(30, 0, 1e6, 0, -30, y + 165), crs="EPSG:3857"))
    degrees = np.degrees(30 / 6378137) * np.array([1, np.cos(np.radians(latitude))])
    assert surface.area == pytest.approx(ramp_area(*degrees * metres_per_degree(latitude)), rel=1e-6)


def test_feet_become_metres_and_the_unit_of_height_is_never_guessed_in_silence(tmp_path):
    foot, place = 1200 / 3937, {"transform": Affine(30, 0, 6.5e6, 0, -30, 2e6), "crs": "EPSG:2227"}
    with pytest.warns(mr.MeshrangeWarning, match="heights are in the same unit"):
        surface = mr.load_surface(tiff(tmp_path, **place))
    assert surface.area == pytest.approx(ramp_area(30, 30) * foot**2)
    again = rasterio.warp.transform(surface.crs, place["crs"], *surface.vertices[:1, :2].T)
    assert np.ravel(again) == pytest.approx([6.5e6 + 15, 2e6 - 15], abs=0.01)
    in_metres = pytest.approx(ramp_area(30 * foot, 30 * foot))
    assert mr.load_surface(tiff(tmp_path, **place), height_units="m").area == in_metres
    assert mr.load_surface(tiff(tmp_path, **place, units=["metre"])).area == in_metres
    assert mr.load_surface(tiff(tmp_path, crs="EPSG:26912+6360")).area == pytest.approx(ramp_area(30, 30, foot))


def test_south_up_and_turned_grids(tmp_path):
    north_up = mr.load_surface(tiff(tmp_path))
    south_up = mr.load_surface(tiff(tmp_path, RAMP[::-1], Affine(30, 0, 500_000, 0, 30, 4_100_000 - 330)))
    assert south_up.project(north_up.vertices[:, :2]) == pytest.approx(north_up.vertices, abs=1e-6)
    assert (south_up.normals[:, 2] > 0).all()
    assert mr.load_surface(tiff(tmp_path, transform=UTM @ Affine.rotation(20))).area == pytest.approx(north_up.area)


def test_scale_offset_and_exaggeration(tmp_path):
    surface = mr.load_surface(tiff(tmp_path, RAMP.astype("i2"), scales=[0.1], offsets=[7]), exaggeration=3)
    assert surface.vertices[:, 2] == pytest.approx(3 * (0.1 * RAMP.ravel() + 7))


@pytest.mark.parametrize(("marker", "declared"), [(0, 0), (np.nan, None), (-3.4e38, None), (np.inf, None)])
def test_no_data_makes_a_hole(tmp_path, marker, declared):
    surface = mr.load_surface(tiff(tmp_path, np.where(RAMP == 155, marker, RAMP).astype("f4"), nodata=declared))
    assert np.array_equal(surface.vertex_map < 0, RAMP.ravel() == 155)
    assert np.array_equal(surface.vertices[:, 2], RAMP[RAMP != 155])


def test_an_undeclared_marker_is_noticed_but_a_deep_sea_is_not():
    marked = np.where((ROW == 5) & (COLUMN == 5), -9999, RAMP)
    with pytest.warns(mr.MeshrangeWarning, match="-9999 means no data"):
        assert mr.load_surface(marked, cell_size=30).euler == 0
    assert mr.load_surface(marked, cell_size=30, nodata=-9999).euler == 0
    assert mr.load_surface(marked, cell_size=30, nodata=np.nan).euler == 1
    assert mr.load_surface(RAMP - 10_099, cell_size=30).repairs == ()


def test_crop_and_sea_level(tmp_path):
    surface = mr.load_surface(tiff(tmp_path), crop=(500_060, 4_099_850, 500_150, 4_200_000))
    assert np.array_equal(surface.vertices[:, 2], RAMP[:5, 2:5].ravel())
    assert mr.load_surface(tiff(tmp_path), sea_level=150).vertices[:, 2].min() == 151
    with pytest.raises(mr.MeshrangeError, match=r"within \(500000, 4099670, 500630, 4100000\)"):
        mr.load_surface(tiff(tmp_path), crop=(-113, 37, -112, 38))


@pytest.mark.parametrize("share", [0.4, 0.6, 0.9])
def test_land_is_joined_exactly_where_its_cells_share_a_side(share):
    land = np.random.default_rng(1).random((40, 40)) < share
    surface = mr.load_surface(np.where(land, 1.0, np.nan), cell_size=1)
    labels, _ = ndimage.label(land)
    joined = land & (np.bincount(labels.ravel())[labels] > 1)
    assert np.array_equal(surface.vertex_map >= 0, joined.ravel())
    pairs = set(zip(labels[joined], surface.piece[surface.vertex_map[joined.ravel()]], strict=True))
    assert len(pairs) == len(set(labels[joined])) == surface.piece.max() + 1
    assert surface.is_height_field and not any("Split" in repair for repair in surface.repairs)


def test_each_diagonal_is_the_less_obtuse_one():
    heights = np.random.default_rng(0).normal(size=(12, 12))
    surface = mr.load_surface(heights, cell_size=1)
    pairs = surface.faces.reshape(-1, 2, 3)
    a, b, c, d = pairs[:, 0, 0], pairs[:, 0, 1], pairs[:, 0, 2], pairs[:, 1, 0]
    other = Mesh(surface.vertices, np.stack([a, b, d, b, c, d], axis=1).reshape(-1, 3))
    assert (surface.angles.reshape(-1, 6).max(axis=1) <= other.angles.reshape(-1, 6).max(axis=1) + 1e-9).all()


@pytest.mark.parametrize("most", [4, 60, 220])
def test_resampling_keeps_a_plane_and_its_extent(most):
    surface = mr.load_surface(RAMP, cell_size=(30, 20), max_vertices=most)
    assert 0.7 * most <= len(surface.vertices) <= most
    assert surface.area == pytest.approx(ramp_area(30, 20))


def test_resampling_averages_and_keeps_the_sea_out():
    heights = np.random.default_rng(0).normal(100, 1, (200, 200))
    heights[:, 100:] = np.nan
    surface = mr.load_surface(heights, cell_size=1, max_vertices=200)
    inner = surface.vertices[~surface.on_boundary, 2]
    assert np.abs(inner - 100).max() < 0.5 and surface.bounds[1, 0] < 100


def test_a_whole_srtm_tile_is_resampled_and_says_so(tmp_path):
    heights = np.full((3601, 3601), 100, ">i2")
    heights[:600, :600] = -32768
    heights.tofile(tmp_path / "S34W071.hgt")
    with pytest.warns(mr.MeshrangeWarning, match="Resampled 3,601 × 3,601"):
        surface = mr.load_surface(tmp_path / "S34W071.hgt")
    assert 290_000 < len(surface.vertices) <= 300_000
    assert surface.area == pytest.approx(np.prod(metres_per_degree(-33.5)) * 35 / 36, rel=1e-3)
    assert to_file_coordinates(surface, surface.vertices[-1])[0] == pytest.approx([-70, -34, 100])


ESRI = "ncols 3\nnrows 2\nxllcorner 1000\nyllcorner 2000\ncellsize 2.5\nNODATA_value -1\n1.5 2 3\n4 5 -1\n"


@pytest.mark.parametrize(
    "text",
    [
        ESRI,
        ESRI.upper(),
        ESRI.replace("NODATA_value", "nodata"),
        ESRI.replace(".", ","),
        ESRI.replace(" ", ","),
        ESRI.replace(" ", ";").replace(".", ","),
        ESRI.replace("2 3\n4", "2\n3 4"),
        ESRI.replace("corner 1000", "center 1001.25").replace("corner 2000", "center 2001.25"),
        ESRI.replace("cellsize 2.5", "dx 2.5\ndy 2.5"),
        ESRI.replace("-1", "nan"),
        "My valley\n\n" + ESRI,
    ],
)
def test_esri_grids_as_people_write_them(tmp_path, text):
    (tmp_path / "a.asc").write_text(text, encoding="utf-16")
    surface = mr.load_surface(tmp_path / "a.asc")
    assert surface.vertices[[0, -1]].tolist() == [[1001.25, 2003.75, 1.5], [1003.75, 2001.25, 5]]


def test_degrees_without_a_crs_are_assumed_aloud_and_can_be_overruled(tmp_path):
    path = tmp_path / "a.asc"
    path.write_text("ncols 2\nnrows 2\nxllcorner -105\nyllcorner 39.99\ncellsize 0.01\n0 0\n0 0\n")
    true = pytest.approx(np.prod(metres_per_degree(40)) * 1e-4, rel=1e-6)
    with pytest.warns(mr.MeshrangeWarning, match="longitude and latitude"):
        assert mr.load_surface(path).area == true
    assert mr.load_surface(path, units="m").area == pytest.approx(1e-4)
    assert mr.load_surface(path, crs="EPSG:4326").area == true
    path.with_suffix(".prj").write_text(rasterio.CRS.from_epsg(4326).to_wkt(version="WKT1_ESRI"))
    assert mr.load_surface(path).area == true


def test_arrays_have_their_northern_row_first(tmp_path):
    np.save(tmp_path / "a.npy", RAMP)
    for source in (RAMP, RAMP.tolist(), np.ma.masked_less(RAMP, 0), tmp_path / "a.npy"):
        assert mr.load_surface(source, cell_size=2).project([(0, 0), (40, 20)])[:, 2].tolist() == [150, 160]
    with pytest.warns(mr.MeshrangeWarning, match="cell_size"):
        mr.load_surface(RAMP)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ESRI[:-4], "cut short"),
        (ESRI + "7\n", "7 values"),
        (ESRI.replace("4 5", "4 S"), "'S', which is no number"),
        (ESRI.replace("nrows 2", "nrows 2000000000"), "promises 2,000,000,000"),
        (ESRI.replace("cellsize 2.5\n", ""), "no cellsize"),
        (ESRI.replace("cellsize 2.5", "cellsize 0"), "positive"),
        (ESRI.replace("NODATA_value", "NODATA_val"), "unknown key"),
    ],
)
def test_broken_esri_grids(tmp_path, text, message):
    (tmp_path / "a.asc").write_text(text)
    with pytest.raises(mr.MeshrangeError, match=message):
        mr.load_surface(tmp_path / "a.asc")


def test_broken_and_oversized_rasters(tmp_path):
    def refused(source, message, **options):
        with pytest.raises(mr.MeshrangeError, match=message):
            mr.load_surface(source, **options)

    refused(tiff(tmp_path, np.zeros((3, 4, 4), "u1")), "picture")
    refused(tiff(tmp_path, transform=Affine(17, 0, -180, 0, -16, 88), crs="EPSG:4326"), "too much", globe=False)
    refused(tiff(tmp_path), "cannot be longitude", crs="EPSG:4326")
    refused(tiff(tmp_path), "no known CRS", crs="UTM please")
    refused(tiff(tmp_path), "sea level of 1000", sea_level=1000)
    refused(tiff(tmp_path), "places its own cells", cell_size=3)
    refused(tiff(tmp_path), "at most", max_vertices=10**9)
    refused(tiff(tmp_path), "Did you mean 'degrees'", units="degres")
    path = tiff(tmp_path)
    path.write_bytes(path.read_bytes()[:-500])
    refused(path, "cut short")
    refused(path.rename(tmp_path / "tile.hgt"), "placed by its name")
    refused((tmp_path / "tile.hgt").rename(tmp_path / "N00E000.hgt"), "cut short")
    np.save(tmp_path / "a.npy", np.array([[None]]), allow_pickle=True)
    refused(tmp_path / "a.npy", "NumPy array of numbers")
    refused(np.zeros((4, 4, 4)), "2D array")
    refused(np.broadcast_to(0.0, (10**5, 10**5)), "limit is 400,000,000", cell_size=1)


@pytest.mark.parametrize(
    "place",
    [{}, {"transform": Affine(ARCSECOND, 0, 200, 0, ARCSECOND, 50), "crs": "EPSG:4326"}],
    ids=["utm", "degrees"],
)
@pytest.mark.parametrize("most", [None, 60])
def test_a_geotiff_is_written_on_the_input_grid(tmp_path, place, most):
    heights = RAMP if most else np.where(RAMP == 155, np.nan, RAMP)
    loaded = mr.load_surface(tiff(tmp_path, heights, **place), max_vertices=most)
    # As a result file gives it back.
    surface = mr.Surface.from_sound_mesh(loaded, provenance=json.loads(json.dumps(loaded.provenance)))
    z = surface.vertices[:, 2]
    write_geotiff(surface, {"height": z, "arrival": np.where(z > 200, np.inf, z)}, tmp_path / "out.tif")
    with rasterio.open(tmp_path / "a.tif") as source, rasterio.open(tmp_path / "out.tif") as out:
        assert (out.crs, out.transform, out.descriptions) == (source.crs, source.transform, ("height", "arrival"))
        assert out.read(1) == pytest.approx(heights, nan_ok=True, abs=1e-3)
        if not most:
            assert np.array_equal(np.isnan(out.read(2)), ~(heights <= 200))


def test_a_geotiff_of_a_crop_a_landscape_and_a_ball(tmp_path):
    part = mr.load_surface(tiff(tmp_path), crop=(500_060, 4_099_850, 500_150, 4_099_970))
    write_geotiff(part, {"z": part.vertices[:, 2]}, tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as out:
        assert tuple(out.bounds) == (500_060, 4_099_850, 500_150, 4_099_970)
        assert out.read(1) == pytest.approx(RAMP[1:5, 2:5])
    strip = mr.landscape(10, 20, resolution=1)
    write_geotiff(strip, {"y": strip.vertices[:, 1]}, tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as out:
        assert out.read(1)[3] == pytest.approx(out.xy(3, 0)[1], abs=1e-4)
    ball = mr.load_surface("sphere")
    with pytest.raises(mr.MeshrangeError, match="no height field"):
        write_geotiff(ball, {"z": ball.vertices[:, 2]}, tmp_path / "out.tif")
