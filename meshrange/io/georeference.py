"""Go between a surface's coordinates and those of the file that it came from, using the surface alone."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.files import atomic
from meshrange.io.terrain.frame import Frame
from meshrange.surface.locate import Locator
from meshrange.surface.mesh import Mesh
from meshrange.surface.starts import Curve, Patch, Start
from meshrange.surface.surface import Surface, require_surface

_STRIP_CELLS = 500_000


def _frame(surface: Surface) -> Frame:
    return Frame(**require_surface(surface).provenance.get("frame", {}))


def from_file_coordinates(surface: Surface, points: ArrayLike) -> Floats:
    """Points (n, 2) or (n, 3) as the surface's file has them, such as longitude and latitude, in the surface's metres.

    One point gives one row. Where the file needed no conversion, the points come back unchanged.
    """
    return _frame(surface).to_surface(checks.points("points", points))


def to_file_coordinates(surface: Surface, points: ArrayLike) -> Floats:
    """The reverse of `from_file_coordinates`. Heights go back to the file's unit, without exaggeration."""
    return _frame(surface).to_file(checks.points("points", points))


def start_from_file_coordinates(surface: Surface, start: Start) -> Start:
    """A start whose points are in the file's coordinates. A patch's radius is in the surface's units already."""
    frame = _frame(surface)
    if not isinstance(start, Patch | Curve) or (frame.local_crs is None and frame.unit == frame.height_unit == 1):
        return start
    typed = np.atleast_2d(start.center if isinstance(start, Patch) else start.points)
    # Checked here, so that the message speaks in the coordinates that were typed.
    outline = frame.to_file(surface.vertices[surface.on_boundary, :2])
    low, high = outline.min(axis=0), outline.max(axis=0)
    if frame.longitude is not None:
        typed[:, 0] -= 360 * np.round((typed[:, 0] - frame.longitude) / 360)
    if (outside := (np.abs(typed[:, :2] - (low + high) / 2) > 0.505 * (high - low)).any(axis=1)).any():
        x, y = np.atleast_2d(start.center if isinstance(start, Patch) else start.points)[np.argmax(outside), :2]
        raise InputError(
            f"The start ({x:.9g}, {y:.9g}) is off the surface. In the file's coordinates, x runs from {low[0]:.9g} "
            f"to {high[0]:.9g} and y from {low[1]:.9g} to {high[1]:.9g}."
        )
    points = frame.to_surface(typed)
    found, gap = surface.locate(points[:, :2])
    if gap.max() > 0.005 * surface.diagonal:
        (x, y), (near_x, near_y) = typed[gap.argmax(), :2], frame.to_file(surface.position(found))[gap.argmax(), :2]
        raise InputError(
            f"The start ({x:.9g}, {y:.9g}) is {gap.max():.0f} m off the surface. "
            f"The nearest place on it is ({near_x:.9g}, {near_y:.9g})."
        )
    return Patch(points[0], start.radius) if isinstance(start, Patch) else Curve(tuple(map(tuple, points)))


def write_geotiff(surface: Surface, fields: Mapping[str, ArrayLike], path: str | Path) -> None:
    """Write fields on the vertices as the named bands of a GeoTIFF, on the input's grid and in its CRS.

    Cells off the surface, or where a field is not finite, hold NaN. A height field that came from no grid gets one
    with about a cell for each vertex.
    """
    bands = [np.asarray(field, float) for field in fields.values()]
    if not bands or any(band.shape != (len(surface.vertices),) for band in bands):
        raise InputError(
            f"A GeoTIFF needs one or more fields, each with a value for all {len(surface.vertices):,} vertices."
        )
    if "grid" not in surface.provenance and not surface.is_height_field:
        raise InputError("This surface is no height field, so it cannot be a GeoTIFF. Export it as a mesh.")
    frame = _frame(surface)
    flat = Mesh(frame.to_file(surface.vertices) * [1, 1, 0], surface.faces, surface.period)
    (rows, columns), transform = _grid(surface, flat)
    locator = Locator(flat, from_above=True)
    on_surface = 1e-3 * np.abs(transform[:, :2]).max()
    profile = {"driver": "GTiff", "dtype": "float64", "nodata": np.nan, "compress": "deflate", "bigtiff": "if_safer"}
    place = {"crs": frame.file_crs, "transform": rasterio.Affine(*transform.ravel())}
    with (
        atomic(Path(path)) as scratch,
        rasterio.open(
            scratch.absolute(), "w", height=rows, width=columns, count=len(bands), **profile, **place
        ) as file,
    ):
        file.descriptions = tuple(fields)
        step = max(_STRIP_CELLS // columns, 1)
        for first in range(0, rows, step):
            stop = min(first + step, rows)
            cells = np.stack(np.meshgrid(np.arange(columns), np.arange(first, stop)), axis=-1).reshape(-1, 2)
            found, gap = locator.nearest((cells + 0.5) @ transform[:, :2].T + transform[:, 2])
            # A cell's centre is a vertex but for rounding, which must not bring in a neighbour's NaN.
            found.weights[found.weights < 1e-5] = 0
            found.weights[:] /= found.weights.sum(axis=1, keepdims=True)
            values = np.array([flat.interpolate(band, found) for band in bands])
            values[(gap > on_surface) | ~np.isfinite(values)] = np.nan
            file.write(values.reshape(len(bands), -1, columns), window=((first, stop), (0, columns)))


def _grid(surface: Surface, flat: Mesh) -> tuple[tuple[int, int], Floats]:
    if grid := surface.provenance.get("grid"):
        return (grid["shape"][0], grid["shape"][1]), np.array(grid["transform"])
    (west, south, _), (east, north, _) = flat.bounds
    size = np.sqrt((east - west) * (north - south) / max(len(flat.vertices), 10_000))
    rows, columns = int(np.ceil((north - south) / size)), int(np.ceil((east - west) / size))
    return (rows, columns), np.array([[(east - west) / columns, 0, west], [0, (south - north) / rows, north]])
