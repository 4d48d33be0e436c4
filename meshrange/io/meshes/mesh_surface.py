"""Make a surface of the polygons that a reader returns."""

import numpy as np

from meshrange.errors import InputError
from meshrange.io.meshes.polygons import Polygons, triangulate
from meshrange.io.options import Options
from meshrange.io.terrain.elevation import Notes
from meshrange.io.terrain.frame import Frame
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.repair.pipeline import repair
from meshrange.surface.surface import Surface


def refuse_options(options: Options, what: str, but: tuple[str, ...] = ()) -> None:
    """Raise InputError if any reading option was given, other than those in `but`.

    `what` says what the input is, such as "a mesh".
    """
    if given := [name for name, value in options.given().items() if name not in but and value is not False]:
        takers = "meshes and elevation data take" if given == ["up"] else "elevation data takes"
        raise InputError(f"It is {what}, and only {takers} {' and '.join(given)}. Leave that out.")


def from_polygons(polygons: Polygons, options: Options, notes: Notes, name: str) -> Surface:
    """Triangulate and repair a reader's polygons, turn them upright if `options.up` asks, and make a Surface."""
    refuse_options(options, "a mesh", but=("up",))
    notes.all.extend(polygons.notes)
    if polygons.caveat:
        notes.add(polygons.caveat, warn=True)
    if split := int((polygons.sizes > 3).sum()):
        notes.add(f"Split {split:,} {'polygon' if split == 1 else 'polygons'} into triangles.")
    vertices, faces, vertex_map, repairs = repair(polygons.vertices, triangulate(polygons))
    origin: dict[str, object] = {"name": name}
    if options.up not in (None, "z"):
        frame = Frame(up=options.up)
        vertices, origin["frame"] = frame.to_surface(vertices), frame.record()
        notes.add(f"Turned it so that {options.up} points up, along z.")
    elif options.up is None and polygons.y_up and _is_ground_across_y(Mesh(vertices, faces)):
        notes.add(
            'Assumed that z is up, though it looks like ground with y up, as glTF has it. Give up="y" to turn it, '
            'so that compass sides and maps are right, or up="z" to keep it.',
            warn=True,
        )
    return Surface.from_sound_mesh(Mesh(vertices, faces), (*notes.all, *repairs), vertex_map, None, origin)


def _is_ground_across_y(mesh: Mesh) -> bool:
    """Whether it is an open sheet that mostly faces along y. The faces of a closed mesh cancel."""
    shadow = np.abs(mesh.area_vectors.sum(axis=0))
    return bool(shadow[1] > max(shadow[0], shadow[2], mesh.area / 4))
