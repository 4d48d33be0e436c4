"""Small raster files for the tests of reading."""

import warnings

import numpy as np
import rasterio
from rasterio import Affine

UTM = Affine(30, 0, 500_000, 0, -30, 4_000_000)


def raster(path, values, crs="EPSG:32633", transform=UTM, driver="GTiff", tags=None, mask=None, **options):
    """`tags` are attributes of the open file, such as `descriptions`."""
    bands = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    count, height, width = bands.shape
    with (
        warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
        rasterio.open(path, "w", driver, width, height, count, crs, transform, bands.dtype, **options) as file,
    ):
        file.write(bands)
        for name, value in (tags or {}).items():
            setattr(file, name, value)
        if mask is not None:
            file.write_mask(mask)
    return path


def in_degrees(path, values, west, north, step=1.0, **options):
    return raster(path, values, options.pop("crs", "EPSG:4326"), Affine(step, 0, west, 0, -step, north), **options)


def esri(path, rows, x=500_000, y=4_000_000, cell=30, nodata=None):
    head = f"ncols {len(rows[0])}\nnrows {len(rows)}\nxllcorner {x}\nyllcorner {y}\ncellsize {cell}\n"
    body = "".join(" ".join(map(str, row)) + "\n" for row in rows)
    path.write_text(head + (f"NODATA_value {nodata}\n" if nodata else "") + body)
    return path
