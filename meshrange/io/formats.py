"""Choose the reader for a file."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from meshrange.errors import InputError
from meshrange.io.archives import is_archive, unpacked
from meshrange.io.meshes import library_meshes, solver_meshes, text_meshes
from meshrange.io.meshes.gltf import read_gltf
from meshrange.io.meshes.mesh_surface import from_polygons
from meshrange.io.meshes.ply import read_ply
from meshrange.io.meshes.polygons import Polygons
from meshrange.io.meshes.vtk_meshes import read_vtk
from meshrange.io.options import Options
from meshrange.io.rasters import plain
from meshrange.io.rasters.gdal import UnknownFormatError, open_raster
from meshrange.io.rasters.sidecars import beside
from meshrange.io.refusals import reading_as, refuse_impostors, within
from meshrange.io.tables.heights import parse_table
from meshrange.io.terrain.elevation import Grid, Notes, Points, grid_or_points
from meshrange.io.terrain.terrain import terrain
from meshrange.io.text import decode, read_numeric_text
from meshrange.io.vectors.kinds import HoldsShapesError, refuse_other_vectors, refuse_shapes
from meshrange.surface.surface import Surface

Contents = Polygons | Grid | Points

_VTK = ".vtk .vtp .vtu .vts .vtr .vti .vtm .vtmb .vtpd .pvtk .pvtu .pvtr .pvti"
_MESHES: dict[str, Callable[[Path], Polygons]] = {
    ".obj": text_meshes.read_obj,
    ".ply": read_ply,
    ".stl": text_meshes.read_stl,
    ".off": text_meshes.read_off,
    ".glb": read_gltf,
    ".gltf": read_gltf,
    ".gii": library_meshes.read_gifti,
    **dict.fromkeys(_VTK.split(), read_vtk),
}
_TABLES = (".asc", ".csv", ".tsv", ".xyz", ".txt", ".dat")
# Drivers that go by a text file's contents. Others would take it for the data that some .hdr beside it describes.
_TEXT_DRIVERS = ("GSAG", "GXF", "ISG", "ZMap")
_OTHER_GRIDS = re.compile(r"(?m)\ADSAA\s|^#GRID\b|^begin_of_head|^@.*, *GRID *,")
_TECPLOT = re.compile(r"(?ims)^\s*variables\s*=.*^\s*zone\b")
_FOLDER_MARKS = ("hdr.adf", "HDR.ADF", ".zarray", ".zgroup", "zarr.json")
_DEEPEST = 2


def is_grid_folder(path: Path) -> bool:
    """ArcInfo's and Zarr's grids are folders."""
    return any((path / mark).is_file() for mark in _FOLDER_MARKS)


def read_file(path: Path, options: Options, notes: Notes, name: str, layer: str | None = None) -> Surface:
    """Make a surface of whatever a file holds. `layer` names one of those in a vector file."""
    if layer is None:
        with suppress(HoldsShapesError), opened(path, options, notes) as contents:
            if isinstance(contents, Polygons):
                return from_polygons(contents, options, notes, name)
            return terrain(contents, options, notes, name)
    from meshrange.io.vectors.outline import read_outline  # only now, since it loads a second GDAL

    return read_outline(path, layer, options, notes, name)


@contextmanager
def opened(path: Path, options: Options, notes: Notes, depth: int = 0) -> Iterator[Contents]:
    """What a file holds. A grid can be read only while it is open."""
    with ExitStack() as stack:
        head = b""
        if not path.is_dir():
            with path.open("rb") as file:
                head = file.read(4096)
        if is_archive(head, path) and depth < _DEEPEST:
            inner = stack.enter_context(unpacked(path))
            stack.enter_context(within(inner.name))
            yield stack.enter_context(opened(inner, options, notes, depth + 1))
            return
        if not path.is_dir():
            refuse_impostors(path)
            refuse_shapes(path)
        contents = _read(path, head, options, notes, stack)
        if not isinstance(contents, Polygons) and not (isinstance(contents, Grid) and contents.band):
            refuse_choice(options)
        yield contents


def refuse_choice(options: Options) -> None:
    """Refuse `band` and `variable` for a source that holds only one set of values."""
    if options.band not in (None, 1) or options.variable is not None:
        raise InputError("It holds one set of values, so there is no band or variable to choose. Leave that out.")


def _read(path: Path, head: bytes, options: Options, notes: Notes, stack: ExitStack) -> Contents:
    suffix = path.suffix.lower()
    if head.startswith(library_meshes.FREESURFER_MAGIC):
        return library_meshes.read_freesurfer(path)
    if suffix in _MESHES:
        return _MESHES[suffix](path)
    if suffix == ".hgt":
        return plain.read_hgt(path)
    if suffix == ".npy":
        with reading_as("a NumPy array of numbers"):
            return grid_or_points(np.lib.format.open_memmap(path, mode="r"), options)
    if suffix in _TABLES and _is_text(head):
        return _read_text(path, options, notes, stack)
    if re.match(rb"(?i)\W*(ncols\s|nrows\s|north:)", head) and suffix != ".hdr":
        return _read_text(path, options, notes, stack)
    if suffix != ".dat" and solver_meshes.holds_mesh(path, head):
        return solver_meshes.read_apart(path)
    with suppress(UnknownFormatError):
        return stack.enter_context(open_raster(path, options, notes))
    if suffix in _TABLES:
        return _read_text(path, options, notes, stack)
    refuse_other_vectors(path)
    known = [*_MESHES, *_TABLES, ".hgt", ".npy", ".toml"]
    close = get_close_matches(suffix, known, n=1, cutoff=0.8)
    raise InputError(
        f"It is cut short or damaged, or of a kind that is not read: GDAL finds no grid in it, and its suffix "
        f"{suffix!r} is that of no mesh or table. "
        + (f"Did you mean {close[0]}?" if close else "Get a complete copy, or convert it to GeoTIFF, PLY or CSV.")
    )


def _is_text(head: bytes) -> bool:
    try:
        decode(head)
    except InputError:
        return False
    return not re.search(rb"[\x01-\x08]", head) or b"\0" in head


def _read_text(path: Path, options: Options, notes: Notes, stack: ExitStack) -> Contents:
    text = read_numeric_text(path)
    if not text.startswith("begin_of_head") and plain.ESRI_START.search(text, 0, 2000):
        return plain.parse_esri(text, path, notes)
    if plain.GRASS_START.match(text, 0, 2000):
        return plain.parse_grass(text, path, notes)
    if path.suffix.lower() == ".dat" and _TECPLOT.search(text, 0, 4000):
        return solver_meshes.read_apart(path)
    if _OTHER_GRIDS.search(text, 0, 4000):
        return stack.enter_context(open_raster(path, options, notes, _TEXT_DRIVERS))
    stated = beside(path, notes)
    seconds = stated.pop("seconds", None)
    table = parse_table(text, options, notes, stated)
    return replace(table, xyz=table.xyz / [3600, 3600, 1]) if seconds and isinstance(table, Points) else table
