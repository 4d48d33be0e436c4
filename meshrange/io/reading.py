"""The one declaration of the options for reading a surface.

The arguments of `load_surface`, the flags of every command and the keys of a scenario's [surface] all come from it.
It imports nothing slow, since `meshrange --help` needs it.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """How to read a surface. All options but `up` are for elevation data, which comes out in true metres.

    Args:
        crop: Keep only the part within west, south, east, north, given in the file's own coordinates.
        sea_level: Leave out all that is at or below this height, in the file's own unit.
        exaggeration: Multiply heights by this.
        max_vertices: Resample data that has more heights than this; by default 300,000, or 1,000,000 with flat.
        crs: The coordinate reference system of x and y, such as EPSG:32633, in place of the file's.
        units: The unit of x and y where there is no CRS: degrees, m, km, cm, mm, ft or us-ft.
        height_units: The unit of heights, in place of the file's.
        cell_size: The width of a cell, or the pair dx, dy, for a plain grid or an array.
        nodata: A stored value that marks missing data, besides any that the file declares.
        band: Which band of a raster holds the heights: its number, from 1, or its name.
        variable: Which variable of a netCDF or HDF file holds them.
        globe: Lay terrain on the ellipsoid, in Earth-centred metres. By default only what is too large to lie flat is.
        flat: Make level ground from the cells of a raster, or from the outline in a vector file. No heights are read.
        up: The axis that points up in the file: x, y, z, -x, -y or -z. A mesh is turned so that it becomes z.
            For elevation data, -z says that the values are depths.
    """

    crop: tuple[float, float, float, float] | None = None
    sea_level: float | None = None
    exaggeration: float | None = None
    max_vertices: int | None = None
    crs: str | None = None
    units: str | None = None
    height_units: str | None = None
    cell_size: float | tuple[float, float] | None = None
    nodata: float | None = None
    band: int | str | None = None
    variable: str | None = None
    globe: bool | None = None
    flat: bool | None = None
    up: str | None = None
