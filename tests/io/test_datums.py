"""Other programs find a surface and its exports where its file was, and no datum grid is fetched for that."""

import os
import subprocess
import sys

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
import xarray as xr
from rasterio import Affine
from rasterio.vrt import WarpedVRT
from rasters import in_degrees, raster

import meshrange as mr
from meshrange.cli import main
from meshrange.io.georeference import to_longitude_latitude
from meshrange.io.geotiff import write_geotiff
from meshrange.io.rasters.offline import offline
from meshrange.io.rasters.proj_network import pyproj_offline
from meshrange.readers import from_file_coordinates

GEOD = pyproj.Geod(ellps="WGS84")
SLOPE = np.tile(np.arange(6.0), (6, 1))
BESSEL = "+ellps=bessel +towgs84=-146.4,507.3,680.5"
# The west, north and cell of a small map in each.
MAPS = {
    "Tokyo": ("EPSG:4301", 139, 36, 0.01),
    "ED50": ("EPSG:4230", 2, 48, 0.01),
    "WGS 84": ("EPSG:4326", 139, 36, 0.01),
    "Web Mercator": ("EPSG:3857", 1e6, 6e6, 1000),
    "grads from Paris": ("EPSG:4807", 1, 52, 0.01),
    "a stated shift": (f"+proj=longlat {BESSEL}", 139, 36, 0.01),
    "a stated shift, in feet": (f"+proj=utm +zone=54 {BESSEL} +units=ft", 1.6e6, 1.3e7, 1000),
    "a shift of nothing": ("+proj=longlat +ellps=GRS80 +towgs84=0,0,0", 139, 36, 0.01),
    "yards of Kalianpur": ("EPSG:24379", 2.7e6, 9e5, 1000),
    "feet of Trinidad": ("EPSG:2314", 283_800, 214_500, 1000),
    "heights in feet": ("EPSG:2227+6360", 6e6, 2.1e6, 1000),
    "a map far from its meridian": ("EPSG:27700", -400_000, 300_000, 1000),
}


def in_wgs84(crs, point):
    with pyproj_offline():
        return pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*point)[:2]


@pytest.mark.parametrize("globe", [None, True])
@pytest.mark.parametrize("name", MAPS)
def test_the_crs_of_a_surface_puts_it_where_its_file_is(tmp_path, name, globe):
    crs, west, north, cell = MAPS[name]
    path = raster(tmp_path / "a.tif", 0 * SLOPE, crs, Affine(cell, 0, west, 0, -cell, north))
    surface, place = mr.load_surface(path, globe=globe, height_units="m"), (west + 2 * cell, north - 2 * cell)
    if globe and ("Paris" in name or "stated shift" in name):
        assert surface.crs is None
        return
    found = in_wgs84(surface.crs, from_file_coordinates(surface, place)[0])
    # PROJ knows several shifts for NAD83, a metre or so apart, and takes another from the centre of the globe.
    assert GEOD.inv(*in_wgs84(crs, place), *found)[2] < (2 if globe and "heights" in name else 0.05)


@pytest.mark.parametrize(("crs", "unit"), [("2227+6360", 0.3048006), ("26910+6360", 1), ("26910+5715", 1)])
def test_no_vertical_unit_or_direction_outlives_the_heights_that_it_was_for(tmp_path, crs, unit):
    path = raster(tmp_path / "a.tif", SLOPE, f"EPSG:{crs}", Affine(100, 0, 6e6 if unit < 1 else 5e5, 0, -100, 2.1e6))
    surface = mr.load_surface(path)
    assert [axis.unit_name for axis in pyproj.CRS(surface.crs).axis_info] == ["metre", "metre"]
    write_geotiff(surface, {"height": surface.vertices[:, 2]}, tmp_path / "b.tif")
    with rasterio.open(tmp_path / "b.tif") as file:
        assert file.units == (None,) and file.crs.to_epsg() == int(crs.split("+")[0])
    assert mr.load_surface(tmp_path / "b.tif", height_units="m").vertices == pytest.approx(surface.vertices)

    assert main(["export", str(path), "--start=west", f"--out={tmp_path / 'all'}"]) == 0
    with rasterio.open(tmp_path / "all" / "travel_time.tif") as file:
        rise = abs(np.ptp(surface.vertices[:, 2]))
        assert file.units == ("m",) and file.read(1)[0, -1] == pytest.approx(np.hypot(500 * unit, rise))


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
@pytest.mark.parametrize("earth", [{}, {"earth_radius": 6_371_229.0}])
def test_a_rotated_pole(tmp_path, engine, earth):
    """The pole of CORDEX for North America. By spherical trigonometry 100°W 40°N lies at (-2.3173, -7.4553)."""
    steps = 0.01 * np.arange(-3, 4)
    axes = {
        name: (name, middle + steps, {"units": "degrees", "standard_name": f"grid_{meaning}"})
        for name, middle, meaning in (("rlon", -2.3173, "longitude"), ("rlat", -7.4553, "latitude"))
    }
    pole = {"grid_north_pole_latitude": 42.5, "grid_north_pole_longitude": 83.0}
    pole |= {"grid_mapping_name": "rotated_latitude_longitude"} | earth
    data = {"orog": (("rlat", "rlon"), np.full((7, 7), 2.0), {"grid_mapping": "pole"}), "pole": ((), 0, pole)}
    xr.Dataset(data, axes).to_netcdf(tmp_path / "a.nc", engine=engine)
    surface = mr.load_surface(tmp_path / "a.nc")
    middle = surface.vertices[24]
    assert to_longitude_latitude(surface, middle[None])[0] == pytest.approx([-100, 40], abs=1e-3)
    assert in_wgs84(surface.crs, middle[:2]) == pytest.approx((-100, 40), abs=1e-3)
    kansas = mr.load_surface(in_degrees(tmp_path / "b.tif", SLOPE, -100.003, 40.003, 0.001))
    assert kansas.with_speed(mr.SpeedMap(tmp_path / "a.nc")).speed == pytest.approx(2)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="GDAL's own PROJ cannot be reached there")
def test_no_datum_grid_is_fetched_and_the_users_setting_is_kept(tmp_path, server):
    address, asked = server
    dem = raster(tmp_path / "dem.tif", 1 + SLOPE, "EPSG:27700", Affine(100, 0, 400_000, 0, -100, 300_000))
    in_degrees(tmp_path / "speed.tif", np.full((20, 20), 2.0), -3, 53.5, 0.1)
    with offline(), rasterio.open(dem) as file, WarpedVRT(file, crs="EPSG:4326") as warped:
        rasterio.shutil.copy(warped, tmp_path / "warped.vrt", driver="VRT")
    script = f"""
import urllib.request, contextlib, meshrange as mr, pyproj, rasterio.warp
assert (mr.load_surface("dem.tif").with_speed(mr.SpeedMap("speed.tif")).speed == 2).all()
assert mr.load_surface("warped.vrt").vertices[:, 2].max() == 6
with contextlib.suppress(OSError):
    urllib.request.urlopen("{address}/from-here-on-the-user")
assert pyproj.network.is_network_enabled()
with contextlib.suppress(Exception):
    rasterio.warp.transform("EPSG:27700", "EPSG:4258", [400_000], [300_000])
"""
    settings = {"PROJ_NETWORK": "ON", "PROJ_NETWORK_ENDPOINT": address, "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path)}
    subprocess.run([sys.executable, "-Pc", script], env=os.environ | settings, cwd=tmp_path, check=True)
    assert asked[0] == "/from-here-on-the-user" and "OSTN15" in asked[1]
