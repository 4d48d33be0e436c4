"""Fields on a surface as a GeoTIFF, on the grid of the file that the surface came from."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
from numpy.typing import ArrayLike

from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.files import atomic
from meshrange.io.terrain.crs import at_pole
from meshrange.io.terrain.datums import horizontal
from meshrange.io.terrain.frame import Frame
from meshrange.surface.ellipsoid import near
from meshrange.surface.mesh.locate import Locator
from meshrange.surface.mesh.mesh import Mesh, SurfacePoints
from meshrange.surface.surface import Surface, require_surface

_STRIP_CELLS = 500_000


class Band(NamedTuple):
    """What a GIS shows of a band: its name, its unit and a sentence on what it holds."""

    name: str
    unit: str = ""
    meaning: str = ""


def write_geotiff(
    surface: Surface, fields: Mapping[str, ArrayLike], path: str | Path, units: Mapping[str, str] | None = None
) -> None:
    """Write fields on the vertices as the named bands of a GeoTIFF, on the input's grid and in its horizontal CRS.

    Cells off the surface, or where a field is not finite, hold NaN. A height field that came from no grid gets one
    with about a cell for each vertex. A CRS that GeoTIFF cannot hold, such as a rotated pole, goes into an .aux.xml.
    """
    count, arrays = len(require_surface(surface).vertices), [np.asarray(field, float) for field in fields.values()]
    if not arrays or any(array.shape != (count,) for array in arrays):
        raise InputError(f"A GeoTIFF needs one or more fields, each with a value for all {count:,} vertices.")
    bands = [Band(name, (units or {}).get(name, "")) for name in fields]
    write_bands(surface, surface, bands, lambda at: np.array([surface.interpolate(a, at) for a in arrays]), path)


def write_bands(
    surface: Surface,
    mesh: Mesh,
    bands: Sequence[Band],
    read: Callable[[SurfacePoints], Floats],
    path: str | Path,
    whole: bool = False,
) -> None:
    """As `write_geotiff`, with values (bands, k) that `read` gives for the centres of cells.

    Those are points on `mesh`, which is the surface or a finer mesh of it. `whole` numbers have -1 for no data.
    """
    frame = Frame(**surface.provenance.get("frame", {}))
    if "grid" not in surface.provenance and not frame.globe and not surface.is_height_field:
        raise InputError("This surface is no height field, so it cannot be a GeoTIFF. Export it as a mesh.")
    places = (mesh.vertices if frame.up else frame.to_file(mesh.vertices)) * [1, 1, 0]
    flat = Mesh(places, mesh.faces, mesh.period)
    corner: Ints = np.arange(mesh.faces.size).reshape(-1, 3)
    (rows, columns), transform = _grid(surface, flat)
    if frame.file_crs and frame.turn:
        flat, corner = _unrolled(flat, frame.file_crs, frame.turn, transform[0] @ [columns / 2, rows / 2, 1])
    locator, on_surface = Locator(flat, from_above=True), 1e-3 * np.abs(transform[:, :2]).max()
    dtype, nodata = ("int32", -1) if whole else ("float64", np.nan)
    profile = {"driver": "GTiff", "dtype": dtype, "nodata": nodata, "compress": "deflate", "bigtiff": "if_safer"}
    # GDAL would label every band with the unit of a vertical axis, and read it as heights or depths.
    place = {"crs": frame.file_crs and horizontal(frame.file_crs), "transform": rasterio.Affine(*transform.ravel())}
    with (
        atomic(Path(path), companion=".aux.xml") as scratch,
        rasterio.open(
            scratch.absolute(), "w", height=rows, width=columns, count=len(bands), **profile, **place
        ) as file,
    ):
        file.descriptions, file.units = tuple(band.name for band in bands), tuple(band.unit for band in bands)
        for number, band in enumerate(bands, 1):
            if band.meaning:
                file.update_tags(number, long_name=band.meaning)
        step = max(_STRIP_CELLS // columns, 1)
        for first in range(0, rows, step):
            stop = min(first + step, rows)
            cells = np.stack(np.meshgrid(np.arange(columns), np.arange(first, stop)), axis=-1).reshape(-1, 2)
            found, gap = locator.nearest((cells + 0.5) @ transform[:, :2].T + transform[:, 2])
            values = read(_on_mesh(found, corner))
            values[(gap > on_surface) | ~np.isfinite(values)] = nodata
            file.write(values.astype(dtype).reshape(len(bands), -1, columns), window=((first, stop), (0, columns)))


def _on_mesh(found: SurfacePoints, corner: Ints) -> SurfacePoints:
    """Points on the map's triangles as points on the mesh, whose corners (3f + k) those triangles have."""
    face, slot = np.divmod(corner[found.face], 3)
    weights = np.einsum("nk,nkj->nj", found.weights, np.eye(3)[slot])
    # A cell's centre is a vertex but for rounding, which must not bring in a neighbour's NaN.
    weights[weights < 1e-5] = 0
    return SurfacePoints(face[:, 0], weights / weights.sum(axis=1, keepdims=True))


def _grid(surface: Surface, flat: Mesh) -> tuple[tuple[int, int], Floats]:
    if grid := surface.provenance.get("grid"):
        return (grid["shape"][0], grid["shape"][1]), np.array(grid["transform"])
    (west, south, _), (east, north, _) = flat.bounds
    size = np.sqrt((east - west) * (north - south) / max(len(flat.vertices), 10_000))
    rows, columns = int(np.ceil((north - south) / size)), int(np.ceil((east - west) / size))
    return (rows, columns), np.array([[(east - west) / columns, 0, west], [0, (south - north) / rows, north]])


def _unrolled(flat: Mesh, crs: str, turn: float, middle: float) -> tuple[Mesh, Ints]:
    """Loose triangles on a map whose x goes round the globe, and which of the mesh's corners (3f + k) each has.

    A face across the map's edge appears on both sides, and a pole is drawn out into a line.
    """
    polar = at_pole(crs, flat.vertices[:, 1])
    # With any pole as the last corner.
    last = np.where(polar[flat.faces].any(axis=1), polar[flat.faces].argmax(axis=1), 2)
    original = 3 * np.arange(len(last))[:, None] + (last[:, None] + [1, 2, 3]) % 3
    faces = flat.faces.ravel()[original]
    corners = flat.vertices[faces]
    corners[..., 0] = near(corners[..., 0], near(corners[:, :1, 0], middle, turn), turn)
    capped = polar[faces[:, 2]]
    corners[capped, 2, 0] = corners[capped, 1, 0]
    beside = corners[capped][:, [0, 2, 2]]
    beside[:, 2, 0] = beside[:, 0, 0]
    corners, original = np.r_[corners, beside], np.r_[original, original[capped][:, [0, 2, 2]]]
    # Generously, since a grid may repeat a few columns.
    far = np.abs(corners[..., 0] - middle).max(axis=1) > 0.4 * turn
    copies = corners[far]
    copies[..., 0] -= turn * np.sign(copies[:, :1, 0] - middle)
    corners, original = np.r_[corners, copies], np.r_[original, original[far]]
    return Mesh(corners.reshape(-1, 3), np.arange(original.size).reshape(-1, 3)), original
