"""The textured mesh of a scene, as the vertex arrays that a graphics card takes."""

from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.viz.drawing.canvas import Canvas
from meshrange.viz.drawing.sheet import Sheet, unit


class Skin(NamedTuple):
    """A textured mesh: `points` (n, 3), `normals` (n, 3) and texture coordinates `uv` (n, 2), and `faces` (m, 3)."""

    points: Floats
    normals: Floats
    uv: Floats
    faces: Ints


def make_skin(sheet: Sheet, canvas: Canvas, stretch: Floats) -> Skin:
    """Build the textured mesh that shows a canvas on a sheet, with its axes scaled by `stretch` (3,).

    A corner that cannot share its vertex's normal or uv gets a vertex of its own.
    """
    mesh = sheet.mesh
    if canvas.uv is None:
        own, faces = sheet.creased, mesh.faces.copy()
        faces[own] = len(mesh.vertices) + np.arange(own.sum())
        points = np.concatenate([mesh.vertices, mesh.corners[own]])
        normals = np.concatenate([sheet.vertex_normals, mesh.normals[np.nonzero(own)[0]]])
        uv = (points - mesh.bounds[0])[:, :2] / np.diff(mesh.bounds, axis=0)[:, :2]
    else:
        points, normals, uv = mesh.corners.reshape(-1, 3), sheet.corner_normals.reshape(-1, 3), canvas.uv.reshape(-1, 2)
        faces = np.arange(len(points)).reshape(-1, 3)
    shaded_as = np.array([1, 1, max(stretch[2], sheet.relief)]) if sheet.relief > 1 else stretch
    return Skin(points * stretch, unit(normals / shaded_as), uv, faces)
