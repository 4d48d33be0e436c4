"""Meshes that other libraries read or hold: trimesh for glTF, PyVista for VTK, and nibabel for brain surfaces."""

import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from meshrange import limits
from meshrange.errors import InputError, MeshrangeError
from meshrange.io.meshes.polygons import Polygons
from meshrange.io.text import cut_short

FREESURFER_MAGIC = b"\xff\xff\xfe"
_CELL_SIZES = {
    **{"TRIANGLE": 3, "PIXEL": 4, "QUAD": 4, "TETRA": 4, "PYRAMID": 5, "WEDGE": 6, "VOXEL": 8, "HEXAHEDRON": 8},
    **{"QUADRATIC_TRIANGLE": 6, "QUADRATIC_QUAD": 8, "QUADRATIC_TETRA": 10, "QUADRATIC_HEXAHEDRON": 20},
}


@contextmanager
def reading_as(format_: str) -> Iterator[None]:
    """Libraries raise all kinds of errors on a damaged file. Turn them into ours."""
    try:
        yield
    except MeshrangeError:
        raise
    except Exception as error:
        cause = " ".join(str(error.__cause__ or error).split())[:200] or type(error).__name__
        raise InputError(
            f"It is cut short, damaged or not {format_} ({cause}). Check its suffix, or get a complete copy."
        ) from error


def from_trimesh(mesh: Any) -> Polygons:
    """A Trimesh, or all the meshes of a Scene, each in its place."""
    if not hasattr(mesh, "graph"):
        faces = getattr(mesh, "faces", np.empty((0, 3), int))
        return Polygons.of_triangles(getattr(mesh, "vertices", np.empty((0, 3))), faces)
    vertices, faces, count = [np.empty((0, 3))], [np.empty((0, 3), int)], 0
    for node in mesh.graph.nodes_geometry:
        matrix, name = mesh.graph[node]
        part = from_trimesh(mesh.geometry[name])
        vertices.append(part.vertices @ matrix[:3, :3].T + matrix[:3, 3])
        faces.append(part.corners.reshape(-1, 3).astype(int) + count)
        count += len(part.vertices)
        limits.check_vertices(count)
    return Polygons.of_triangles(np.concatenate(vertices), np.concatenate(faces))


def read_gltf(path: Path) -> Polygons:
    import trimesh

    with reading_as("glTF"):
        return from_trimesh(trimesh.load_scene(path, path.suffix[1:].lower(), process=False, skip_materials=True))


def from_pyvista(data: Any) -> Polygons:
    """The faces of any PyVista data set; of a volume, its skin."""
    import pyvista as pv

    if isinstance(data, pv.MultiBlock):
        data = data.combine()
    if not isinstance(data, pv.DataSet):
        raise InputError(f"Expected a PyVista mesh, such as a PolyData, not a {type(data).__name__}.")
    limits.check_vertices(data.n_points)
    vertices, notes = np.array(data.points, float), tuple[str, ...]()
    number = None
    _check_cells(data)
    if not isinstance(data, pv.PolyData) and data.n_cells:
        if data.max_cell_dimensionality == 3:
            notes = ("Took the skin of a volume mesh.",)
        data = data.extract_surface(algorithm="dataset_surface", pass_pointid=True, nonlinear_subdivision=0)
        number = np.array(data.point_data.get("vtkOriginalPointIds", []), int)
    if not isinstance(data, pv.PolyData):
        return Polygons.of_triangles(vertices, np.empty((0, 3), int))
    if data.n_strips:
        data = data.triangulate()
    cells = data.GetPolys()
    corners, offsets = (pv.convert_array(a) for a in (cells.GetConnectivityArray(), cells.GetOffsetsArray()))
    return Polygons(vertices, corners if number is None else number[corners], np.diff(offsets), notes)


def _check_cells(data: Any) -> None:
    """VTK's filters follow a bad point number, or the end of a short cell, into memory that is not their own."""
    import pyvista as pv

    arrays = [data.GetPolys(), data.GetStrips()] if isinstance(data, pv.PolyData) else []
    if isinstance(data, pv.UnstructuredGrid) and data.n_cells:
        arrays = [data.GetCells()]
        sizes = np.diff(pv.convert_array(data.GetCells().GetOffsetsArray()))
        for kind, size in _CELL_SIZES.items():
            if (sizes[data.celltypes == pv.CellType[kind]] != size).any():
                raise InputError(f"A cell of type {kind} does not have {size} points. Export it again.")
    for cells in arrays:
        used = pv.convert_array(cells.GetConnectivityArray())
        if ((used < 0) | (used >= data.n_points)).any():
            raise InputError(f"A cell uses a point that is not among the {data.n_points:,} given. Export it again.")


def read_vtk(path: Path) -> Polygons:
    import pyvista as pv

    # VTK logs what is wrong with a file and returns as much as it had read.
    with reading_as("VTK"), pv.vtk_verbosity("off"), pv.VtkErrorCatcher(send_to_logging=False) as caught:
        with warnings.catch_warnings(action="error", category=UserWarning):
            data = pv.read(path, force_ext=path.suffix.lower())
        if caught.events:
            raise ValueError(caught.events[0].alert)
        return from_pyvista(data)


def _nibabel() -> Any:
    try:
        import nibabel
    except ImportError:
        raise InputError("GIFTI and FreeSurfer files need nibabel. Run: pip install 'meshrange[neuro]'") from None
    return nibabel


def read_gifti(path: Path) -> Polygons:
    nibabel = _nibabel()
    with reading_as("GIFTI"):
        image = nibabel.GiftiImage.from_filename(path)
        vertices, faces = (image.get_arrays_from_intent(intent) for intent in ("pointset", "triangle"))
        if len(vertices) != 1 or len(faces) != 1:
            raise InputError("It holds no one surface, and may be an overlay. Give the .surf.gii file.")
        return Polygons.of_triangles(vertices[0].data.reshape(-1, 3), faces[0].data.reshape(-1, 3))


def read_freesurfer(path: Path) -> Polygons:
    nibabel = _nibabel()
    with reading_as("a FreeSurfer surface"):
        with path.open("rb") as file:
            for _ in range(2):
                file.readline()
            n, m = struct.unpack(">II", file.read(8))
            if (left := path.stat().st_size - file.tell()) < 12 * (n + m):
                raise cut_short(f"{n:,} vertices and {m:,} faces", f"{left:,} bytes")
        limits.check_vertices(n)
        return Polygons.of_triangles(*nibabel.freesurfer.read_geometry(path))
