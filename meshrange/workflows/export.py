"""A result or a surface in the formats of other programs: VTK, CSV, GeoTIFF and tskit."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from meshrange.arrays import Floats
from meshrange.ensembles.provenance import is_forecast
from meshrange.ensembles.replay import replay_on
from meshrange.files import atomic
from meshrange.io.georeference import to_file_coordinates
from meshrange.io.geotiff import write_geotiff
from meshrange.io.vtk import polydata, write_vtp
from meshrange.surface.surface import Surface

Writer = Callable[[Path], None]


def exports(surface: Surface, data: xr.Dataset | None, replicate: int) -> dict[str, Writer]:
    """What can be exported, by file name. The first of each suffix is the main one."""
    fields = {"gaussian_curvature": surface.gaussian_curvature}
    if data is not None:
        fields = {str(name): values.values for name, values in _along(data, "vertex").items()} | fields
    writers: dict[str, Writer] = {"surface.vtp": partial(_write_vtk, surface, fields)}
    if data is not None:
        means = {"distance": data.distance.values, **{str(n): v.values for n, v in _along(data, "distance").items()}}
        writers["means.csv"] = partial(_write_csv, means)
    if data is not None and not is_forecast(data):
        each = _along(data, "replicate", "distance").to_dataframe().reset_index()
        survival = {name: data[name].values for name in ("survival", "survival_se")}
        writers |= {
            "replicates.csv": partial(_write_csv, {name: each[name].to_numpy() for name in each}),
            "survival.csv": partial(_write_csv, _coordinates(surface, data.origin.values) | survival),
            f"replicate-{replicate}.trees": partial(_write_trees, surface, data, replicate),
        }
    writers["vertices.csv"] = partial(_write_csv, _coordinates(surface, surface.vertices) | fields)
    if "grid" in surface.provenance or surface.crs is not None:
        writers["fields.tif"] = partial(write_geotiff, surface, fields)
    return writers


def _along(data: xr.Dataset, *dims: str) -> xr.Dataset:
    return data[[name for name, values in data.data_vars.items() if values.dims == dims]]


def _coordinates(surface: Surface, points: Floats) -> dict[str, Floats]:
    """Columns for the points in the surface's coordinates and, where they differ, in its file's."""
    columns = dict(zip("xyz", points.T, strict=True))
    if not np.array_equal(in_file := to_file_coordinates(surface, points), points):
        columns |= dict(zip(("file_x", "file_y", "file_z"), in_file.T, strict=True))
    return columns


def _write_csv(columns: dict[str, Floats], path: Path) -> None:
    with atomic(path) as scratch:
        np.savetxt(scratch, np.column_stack([*columns.values()]), "%.12g", ",", header=",".join(columns), comments="")


def _write_vtk(surface: Surface, fields: dict[str, Floats], path: Path) -> None:
    write_vtp(path, polydata(surface, fields))


def _write_trees(surface: Surface, data: xr.Dataset, replicate: int, path: Path) -> None:
    trees = replay_on(surface, data, replicate).to_tskit()
    with atomic(path) as scratch:
        trees.dump(scratch)
