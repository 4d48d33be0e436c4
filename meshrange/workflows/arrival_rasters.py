"""Travel time and the nearest start as rasters, on the grid of the file that a surface came from."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from meshrange.arrays import Floats
from meshrange.geodesics.arrival import ArrivalField
from meshrange.io.georeference import length_unit
from meshrange.io.geotiff import Band, write_bands
from meshrange.surface.mesh.mesh import SurfacePoints
from meshrange.surface.surface import Surface


def has_raster(surface: Surface) -> bool:
    """Whether a GIS could place a raster of this surface."""
    return "grid" in surface.provenance or surface.crs is not None


def arrival_rasters(surface: Surface, field: Callable[[], ArrivalField]) -> dict[str, Callable[[Path], None]]:
    """A writer for each raster, by file name. `field` is called only when one of them is written."""
    if not has_raster(surface):
        return {}
    return {
        "travel_time.tif": partial(_write_travel_time, surface, field),
        "nearest_start.tif": partial(_write_nearest_start, surface, field),
    }


def _write_travel_time(surface: Surface, field: Callable[[], ArrivalField], path: Path) -> None:
    def read(points: SurfacePoints) -> Floats:
        return np.maximum(arrival.first(points)[0], 0)[None]

    arrival, unit = field(), length_unit(surface) or "map units"
    meaning = "Least sum of length ÷ speed, or length × cost, from a start to the centre of the cell, with its delay"
    band = Band("travel_time", f"{unit} at speed 1" if surface.metric_arrays else unit, meaning)
    write_bands(surface, arrival.mesh, [band], read, path)


def _write_nearest_start(surface: Surface, field: Callable[[], ArrivalField], path: Path) -> None:
    def read(points: SurfacePoints) -> Floats:
        first = arrival.first(points)[1]
        return np.where(first < 0, np.nan, first)[None]

    arrival = field()
    band = Band("nearest_start", meaning="The start that reaches the centre of the cell first, counted from 0")
    write_bands(surface, arrival.mesh, [band], read, path, whole=True)
