"""The numbers or classes of a raster, or of an array in a mesh file, on the faces of a surface."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.errors import InputError, warn
from meshrange.io.formats import opened
from meshrange.io.habitat.mesh_arrays import at_faces
from meshrange.io.habitat.overlay import overlay
from meshrange.io.meshes.polygons import Polygons
from meshrange.io.options import Options
from meshrange.io.refusals import within
from meshrange.io.speed_map import grid_of
from meshrange.io.terrain.elevation import Grid, Notes
from meshrange.surface.surface import Surface

# A face is read at the centres of up to this many small triangles along each side.
_MOST_PARTS = 6


class Samples(NamedTuple):
    """`values` (m, s) spread evenly over each face, with NaN for no data. Classes have `names`, perhaps for none."""

    values: Floats
    names: dict[float, str] | None


def read_samples(surface: Surface, source: str, options: Options, name: str) -> Samples:
    """Read a file over a surface. Of a mesh's arrays it takes the `variable`, the only one, or that so named."""
    path, notes = Path(os.path.expanduser(source)), Notes(of="values")  # noqa: PTH111  Path's can raise
    with within(source):
        try:
            with opened(path, options, notes) as contents:
                if isinstance(contents, Polygons):
                    samples = _from_mesh(surface, contents, options.variable, name, notes)
                else:
                    samples = _from_grid(surface, grid_of(contents), options, notes)
        except OSError as error:
            raise InputError(f"Cannot read it: {error.strerror or error}. Check its name and permissions.") from error
    if (marked := checks.no_data(samples.values.ravel()).reshape(samples.values.shape)).any():
        notes.add(f"Assumed that {samples.values[marked][0]:.10g} means no data.", warn=True)
        samples.values[marked] = np.nan
    for caveat in notes.caveats:
        warn(f"{path.name}: {caveat}")
    return samples


def _from_grid(surface: Surface, grid: Grid, options: Options, notes: Notes) -> Samples:
    over = overlay(surface, grid, options, notes)
    corners, _ = over.projection.corners(surface)
    parts = int(np.clip(np.ceil(np.median(np.ptp(corners, axis=1))), 2, _MOST_PARTS))
    steps = [(i + up, j + up) for i in range(parts) for j in range(parts) for up in (1 / 3, 2 / 3)]
    values = []
    for u, v in (np.array(step) / parts for step in steps if sum(step) < parts):
        cells = np.floor(np.einsum("k,fki->fi", [1 - u - v, u, v], corners)).astype(int)
        column, row = cells.clip(0, np.array(over.values.shape[::-1]) - 1).T
        values.append(np.where((cells == np.c_[column, row]).all(axis=1), over.values[row, column], np.nan))
    names = {value * grid.scale + grid.offset: name for value, name in grid.categories.items()}
    return Samples(np.column_stack(values), names if names or grid.paletted else None)


def _from_mesh(surface: Surface, polygons: Polygons, wanted: str | None, name: str, notes: Notes) -> Samples:
    arrays = list(dict.fromkeys([*polygons.on_faces, *polygons.on_vertices]))
    chosen = wanted or (arrays[0] if len(arrays) == 1 else name)
    if chosen not in arrays:
        listed = ", ".join(map(repr, arrays)) or "none with a number for each vertex or face"
        raise InputError(f'It has no array {chosen!r}, but {listed:.400}. Name one as in "mesh.vtk|array".')
    values, _, covered = at_faces(surface, polygons, chosen, notes)
    return Samples(np.where(covered[:, None], values, np.nan), None)
