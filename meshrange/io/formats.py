"""Choose the reader for a file or an object, and make a surface of what it returns."""

from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from meshrange.errors import InputError
from meshrange.io.meshes import library_meshes, text_meshes
from meshrange.io.meshes.ply import read_ply
from meshrange.io.meshes.polygons import Polygons, triangulate
from meshrange.io.options import Options
from meshrange.io.tables.heights import parse_table
from meshrange.io.terrain import rasters
from meshrange.io.terrain.elevation import Grid, Notes, Points, grid_or_points
from meshrange.io.terrain.terrain import terrain
from meshrange.io.text import read_numeric_text
from meshrange.surface.mesh import Mesh
from meshrange.surface.repair.pipeline import repair
from meshrange.surface.surface import Surface

_MESHES: dict[str, Callable[[Path], Polygons]] = {
    ".obj": text_meshes.read_obj,
    ".ply": read_ply,
    ".stl": text_meshes.read_stl,
    ".off": text_meshes.read_off,
    ".glb": library_meshes.read_gltf,
    ".gltf": library_meshes.read_gltf,
    ".vtk": library_meshes.read_vtk,
    ".vtp": library_meshes.read_vtk,
    ".vtu": library_meshes.read_vtk,
    ".gii": library_meshes.read_gifti,
}
_TIFFS = (".tif", ".tiff")
_TEXTS = (".asc", ".csv", ".tsv", ".xyz", ".txt", ".dat")
_SUFFIXES = [*_MESHES, *_TIFFS, ".hgt", *_TEXTS, ".npy", ".toml"]
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b")


def read_file(path: Path, options: Options, notes: Notes, name: str) -> Surface:
    suffix = path.suffix.lower()
    with path.open("rb") as file:
        head = file.read(200)
    _refuse_impostors(head)
    if head.startswith(library_meshes.FREESURFER_MAGIC):
        return from_polygons(library_meshes.read_freesurfer(path), options, notes, name)
    if suffix in _MESHES:
        refuse_options(options, "a mesh")
        return from_polygons(_MESHES[suffix](path), options, notes, name)
    if suffix in _TIFFS:
        with rasters.open_geotiff(path, notes) as grid:
            return terrain(grid, options, notes, name)
    return terrain(_read_elevation(path, suffix, options, notes), options, notes, name)


def _read_elevation(path: Path, suffix: str, options: Options, notes: Notes) -> Grid | Points:
    if suffix == ".hgt":
        return rasters.read_hgt(path)
    if suffix == ".npy":
        with library_meshes.reading_as("a NumPy array of numbers"):
            return grid_or_points(np.lib.format.open_memmap(path, mode="r"), options)
    if suffix in _TEXTS:
        text = read_numeric_text(path)
        if rasters.ESRI_START.search(text, 0, 2000):
            return rasters.parse_esri(text, path)
        return parse_table(text, options, notes, rasters.beside(path))
    close = get_close_matches(suffix, _SUFFIXES, n=1, cutoff=0.8)
    raise InputError(
        f"Its suffix {suffix!r} is not one of {' '.join(_SUFFIXES)}, and it is no FreeSurfer surface. "
        + (f"Did you mean {close[0]}?" if close else "Convert it to one of those.")
    )


def _refuse_impostors(head: bytes) -> None:
    """What a download often leaves in place of the file."""
    if not head:
        raise InputError("It is empty. Download or export it again.")
    if head.startswith(_ARCHIVES):
        raise InputError("It is a compressed archive or a workbook. Unpack it, or save the sheet as CSV.")
    if head.startswith(b"version https://git-lfs"):
        raise InputError("It is a Git LFS pointer, not the data. Run: git lfs pull")
    if head.lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise InputError("It is a web page, not the data. Download the raw file.")


def refuse_options(options: Options, what: str) -> None:
    if given := options.given():
        raise InputError(f"It is {what}, and only elevation data takes {' and '.join(given)}. Leave that out.")


def from_polygons(polygons: Polygons, options: Options, notes: Notes, name: str) -> Surface:
    refuse_options(options, "a mesh")
    notes.all.extend(polygons.notes)
    if polygons.caveat:
        notes.add(polygons.caveat, warn=True)
    if split := int((polygons.sizes > 3).sum()):
        notes.add(f"Split {split:,} {'polygon' if split == 1 else 'polygons'} into triangles.")
    vertices, faces, vertex_map, repairs = repair(polygons.vertices, triangulate(polygons))
    return Surface.from_sound_mesh(Mesh(vertices, faces), (*notes.all, *repairs), vertex_map, None, {"name": name})
