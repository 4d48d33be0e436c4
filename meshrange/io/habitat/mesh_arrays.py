"""A named array in a mesh file, read at the faces of a surface."""

import numpy as np

from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError
from meshrange.io.georeference import frame_of
from meshrange.io.meshes.polygons import Polygons, triangulate
from meshrange.io.terrain.elevation import Notes
from meshrange.surface.mesh.locate import Locator
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.surface import Surface


def choose_array(polygons: Polygons, wanted: str | None, notes: Notes) -> str:
    """The name of the array that is `wanted`, or else of the one called speed, or of the only one."""
    names = list(dict.fromkeys([*polygons.on_faces, *polygons.on_vertices]))
    found = [name for name in names if name == wanted] or [n for n in names if n.lower() == (wanted or "speed").lower()]
    if not found and wanted is None and len(names) == 1:
        notes.add(
            f"Assumed that its one array, {names[0]!r}, holds the speeds. Give variable to confirm it.", warn=True
        )
        return names[0]
    if not names:
        raise InputError("It has no array with a number for each vertex or face. Add one named speed.")
    if not found:
        raise InputError(
            f"It has no array {wanted or 'speed'!r}, but {', '.join(map(repr, names)):.400}. Choose one with variable."
        )
    return found[0]


def at_faces(surface: Surface, polygons: Polygons, name: str, notes: Notes) -> tuple[Floats, Floats, Bools]:
    """For each face of the surface: (m, 3) values and their weights, and whether the file's mesh passes through it.

    Faces are matched by place, since repairs and barriers change their numbers.
    """
    triangles, frame = triangulate(polygons), frame_of(surface)
    owner = np.repeat(np.arange(len(polygons.sizes)), polygons.sizes - 2)
    mesh = Mesh(frame.to_surface(polygons.vertices) if frame.up else polygons.vertices, triangles)
    found, gap = Locator(mesh).nearest(surface.corners.mean(axis=1))
    covered = gap <= 0.1 * np.maximum(surface.lengths.max(axis=1), mesh.lengths[found.face].max(axis=1))
    if not covered.any():
        raise InputError("Its mesh lies nowhere on the surface. Give the file that the surface itself came from.")
    if np.median(mesh.face_areas[found.face] / surface.face_areas) < 0.5:
        notes.add(
            "Its mesh is finer than the surface and was read at the middle of each face, so narrow features may be "
            "lost. Load the surface from that file.",
            warn=True,
        )
    if name in polygons.on_faces:
        values = np.repeat(polygons.on_faces[name][owner[found.face], None], 3, axis=1)
    else:
        values = polygons.on_vertices[name][triangles[found.face]]
    return values.astype(float), found.weights, covered
