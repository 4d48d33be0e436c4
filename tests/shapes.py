"""Small meshes with known geometry."""

from pathlib import Path

import numpy as np
import trimesh

import meshrange as mr

SHARED = Path(__file__).resolve().parents[2] / "shared"


def grid_faces(columns, rows):
    """Faces of a grid of `rows` rows of `columns` vertices."""
    a = (np.arange(rows - 1)[:, None] * columns + np.arange(columns - 1)).ravel()
    return np.concatenate([np.c_[a, a + 1, a + columns + 1], np.c_[a, a + columns + 1, a + columns]])


def extruded(profile, width, columns=2):
    """The sheet swept out along x by a polyline of (y, z). Within itself it is a flat rectangle."""
    x = np.linspace(0, width, columns)
    return mr.Surface([(at, y, z) for y, z in profile for at in x], grid_faces(columns, len(profile)))


def rectangle(width, length, cells=1, slope=0.0):
    """A plane that rises along y. `length` is measured within it."""
    along = np.linspace(0, length, cells + 1) / np.hypot(1, slope)
    return extruded(np.c_[along, slope * along], width, cells + 1)


def folded(width, length, gap):
    """A rectangle folded back on itself halfway along its length, with the two sheets `gap` apart."""
    half = (length - gap) / 2
    return extruded([(0, 0), (half, 0), (half, gap), (0, gap)], width)


def sphere(radius=1.0, subdivisions=4):
    mesh = trimesh.creation.icosphere(subdivisions, radius)
    return mr.Surface(mesh.vertices, mesh.faces)
