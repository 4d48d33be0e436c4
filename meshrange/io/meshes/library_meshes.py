"""Meshes that other libraries read or hold: trimesh, and nibabel for brain surfaces."""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from meshrange import limits
from meshrange.errors import InputError
from meshrange.io.meshes.polygons import Polygons
from meshrange.io.refusals import reading_as
from meshrange.io.text import cut_short

FREESURFER_MAGIC = b"\xff\xff\xfe"


def from_trimesh(mesh: Any) -> Polygons:
    """Convert a Trimesh, or all the meshes of a trimesh Scene, each in its place."""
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


def _nibabel() -> Any:
    try:
        import nibabel
    except ImportError:
        raise InputError("GIFTI and FreeSurfer files need nibabel. Run: pip install 'meshrange[neuro]'") from None
    return nibabel


def read_gifti(path: Path) -> Polygons:
    """Read a brain surface from a GIFTI file, through nibabel."""
    nibabel = _nibabel()
    with reading_as("GIFTI"):
        image = nibabel.GiftiImage.from_filename(path)
        vertices, faces = (image.get_arrays_from_intent(intent) for intent in ("pointset", "triangle"))
        if len(vertices) != 1 or len(faces) != 1:
            raise InputError("It holds no one surface, and may be an overlay. Give the .surf.gii file.")
        return Polygons.of_triangles(vertices[0].data.reshape(-1, 3), faces[0].data.reshape(-1, 3))


def read_freesurfer(path: Path) -> Polygons:
    """Read a FreeSurfer surface file, through nibabel."""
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
