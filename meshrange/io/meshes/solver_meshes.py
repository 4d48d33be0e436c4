"""Read the formats of mesh generators and finite-element solvers, through meshio and VTK.

Their readers can crash or never end on a damaged file, and they print. So they run in a process of their own.
"""

import pickle
import re
import subprocess
import sys
import tempfile
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from meshrange.errors import InputError, MeshrangeError
from meshrange.io.meshes.polygons import Polygons
from meshrange.io.meshes.vtk_meshes import from_pyvista, read_vtk
from meshrange.io.refusals import reading_as

# For each suffix, the readers to try: modules of meshio, or VTK.
READERS = {
    suffix: readers.split()
    for readers, suffixes in {
        "gmsh ansys": ".msh",
        "abaqus vtk": ".inp",
        "vtk xdmf": ".xdmf",
        "vtk cgns": ".cgns",
        "vtk tecplot": ".dat",
        "vtk": ".3ds .cas .case .e .ex2 .exii .exo .facet .foam .g .grdecl .h5 .hdf .neu .pvd .tri .vrml .vtkhdf .wrl",
        "avsucd": ".avs",
        "dolfin": ".xml",
        "flac3d": ".f3grid",
        "h5m": ".h5m",
        "hmf": ".hmf",
        "mdpa": ".mdpa",
        "med": ".med",
        "medit": ".mesh .meshb",
        "nastran": ".bdf .fem .nas",
        "netgen": ".vol",
        "permas": ".dato .post",
        "su2": ".su2",
        "tecplot": ".tec",
        "tetgen": ".ele .node",
        "ugrid": ".ugrid",
        "wkt": ".wkt",
        "xdmf": ".xmf",
    }.items()
    for suffix in suffixes.split()
}
# VTK's linear and Lagrange types for each of meshio's families, such as tetra and tetra10.
_TYPES = {"triangle": (5, 69), "quad": (9, 70), "polygon": (7, 7), "tetra": (10, 71), "hexahedron": (12, 72)}
_TYPES |= {"wedge": (13, 73), "pyramid": (14, 74), "penta_prism": (15, 15), "hexa_prism": (16, 16), "pixel": (8, 8)}
_SECONDS, _BYTES_A_SECOND = 60, 100_000


def holds_mesh(path: Path, head: bytes) -> bool:
    """Return whether a file is a mesh for these readers. Its suffix may not tell, since rasters share some."""
    if (suffix := path.suffix.lower()) not in (".h5", ".hdf"):
        return suffix in READERS and (suffix != ".xml" or b"<dolfin" in head)
    import h5py

    with suppress(OSError), h5py.File(path) as file:
        return "VTKHDF" in file or "meshes" in file
    return False


def read_apart(path: Path) -> Polygons:
    """Read a mesh in a subprocess, so that a reader that crashes or hangs only causes an InputError."""
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder) / "answer"
        program = (
            f"import sys; sys.path[:] = {list(map(str, sys.path))!r}; import {__name__} as m; m.answer(*sys.argv[1:])"
        )
        # Some formats keep most of their data in files of the same stem.
        size = sum(file.stat().st_size for file in path.parent.iterdir() if file.stem == path.stem and file.is_file())
        try:
            subprocess.run(
                [sys.executable, "-P", "-c", program, path.absolute(), answer],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                timeout=_SECONDS + size / _BYTES_A_SECOND,
                check=True,
            )
        except subprocess.SubprocessError as error:
            ending = "did not finish" if isinstance(error, subprocess.TimeoutExpired) else "crashed"
            raise InputError(
                f"The reader of {path.suffix} files {ending}, so it is probably cut short or damaged. "
                "Get a complete copy, or export it as .vtu."
            ) from None
        result: Polygons | MeshrangeError = pickle.loads(answer.read_bytes())
    if isinstance(result, MeshrangeError):
        raise result
    return result


def answer(path: str, to: str) -> None:
    """Read `path` and pickle the polygons, or the error, to the file `to`. The subprocess runs this."""
    result: Polygons | MeshrangeError
    try:
        result = read_here(Path(path))
    except MeshrangeError as error:
        result = error
    Path(to).write_bytes(pickle.dumps(result))


def read_here(path: Path) -> Polygons:
    """Read a mesh in this process, trying each reader for its suffix in turn."""
    complaints = []
    for reader in READERS[path.suffix.lower()]:
        try:
            with reading_as(f"a {path.suffix.lower()} mesh"):
                if reader == "vtk":
                    polygons = read_vtk(path)
                else:
                    polygons = from_pyvista(_as_grid(import_module(f"meshio.{reader}").read(str(path))))
            if len(polygons.sizes):
                return polygons
        except InputError as error:
            complaints.append(error)
    raise complaints[0] if complaints else InputError("It holds no faces or solid cells. Export it again with them.")


def _as_grid(mesh: Any) -> Any:
    """Convert a meshio mesh to an UnstructuredGrid. PyVista's own conversion knows few cells of higher order."""
    import pyvista as pv

    points = np.asarray(mesh.points, float)
    points = np.c_[points, np.zeros((len(points), 3 - points.shape[1]))]
    cells, types = [np.empty(0, int)], [np.empty(0, np.uint8)]
    for block in mesh.cells:
        family, order = re.findall(r"(?:vtk_lagrange_)?(\D+)(\d*)", block.type.lower())[0]
        family = {"quadrilateral": "quad", "tetrahedron": "tetra"}.get(family, family)
        if family == "polyhedron":
            for faces in block.data:
                stream = np.concatenate([[len(faces)], *([len(face), *face] for face in faces)])
                cells, types = [*cells, np.r_[len(stream), stream]], [*types, np.full(1, 42, np.uint8)]
        elif family in _TYPES:
            data = np.asarray(block.data, int)
            cells.append(np.insert(data, 0, data.shape[1], axis=1).ravel())
            types.append(np.full(len(data), _TYPES[family][bool(order) or "lagrange" in block.type.lower()], np.uint8))
        elif family not in ("vertex", "line", "curve", "empty"):
            raise InputError(f"It has cells of the unknown type {block.type!r}. Export it with linear cells.")
    return pv.UnstructuredGrid(np.concatenate(cells), np.concatenate(types), points)
