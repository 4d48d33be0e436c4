"""Read the faces of any VTK data set, through PyVista. A volume mesh gives its outer surface, or skin."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from meshrange import limits
from meshrange.arrays import Bools, Floats, Ints
from meshrange.errors import InputError
from meshrange.io.meshes.polygons import Polygons, fans
from meshrange.io.meshes.vtk_cells import SOLIDS, by_corners, contents, require_points
from meshrange.io.refusals import reading_as
from meshrange.surface.repair.edges import lowest_linked

# Warnings about remarks that another program left in the file.
_HARMLESS = re.compile(r"(?i)locate key|information ?key|version.*higher than this reader")
# Two blocks' points are one if they agree to this share of the mesh's size, and 1% of a short edge.
_OF_SIZE = 1e-6


def read_vtk(path: Path) -> Polygons:
    """Read a file through PyVista, treating whatever VTK logs against it as an error."""
    import pyvista as pv

    with reading_as("VTK"), pv.vtk_verbosity("off"):
        # VTK logs what is wrong with a file and returns as much as it had read.
        with pv.VtkErrorCatcher(send_to_logging=False) as caught, warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            warnings.filterwarnings("ignore", f"(?is).*({_HARMLESS.pattern[4:]})")
            data = pv.read(path, force_ext=path.suffix.lower())
        if faults := [event for event in caught.events if not _HARMLESS.search(event.alert)]:
            raise ValueError(faults[0].alert)
        return from_pyvista(data)


def from_pyvista(data: Any) -> Polygons:
    """Return the faces of a PyVista data set, with its scalar arrays. A volume mesh gives its outer surface."""
    import pyvista as pv

    if isinstance(data, pv.MultiBlock | pv.PartitionedDataSet):
        data = pv.MultiBlock([_checked(block) for block in _blocks(data)]).combine()
    if not isinstance(data, pv.DataSet):
        raise InputError(f"Expected a PyVista mesh, such as a PolyData, not a {type(data).__name__}.")
    limits.check_vertices(data.n_points)
    vertices, on_vertices = np.array(data.points, float), _scalars(data.point_data)
    if not data.n_cells or isinstance(data, pv.PointSet):
        return Polygons.of_triangles(vertices, np.empty((0, 3), int))
    notes, caveat, number = list[str](), None, np.arange(len(vertices))
    if isinstance(data, pv.UnstructuredGrid):
        data, notes, caveat = by_corners(data)
    faces = _checked(data)
    if not isinstance(data, pv.PolyData):
        faces = data.extract_surface(algorithm="dataset_surface", pass_pointid=True, pass_cellid=True)
        number = np.array(faces.point_data.get("vtkOriginalPointIds", []), int)
    if faces.n_strips:
        faces = faces.triangulate()
    corners, sizes = contents(faces.GetPolys())
    skip = faces.GetNumberOfVerts() + faces.n_lines
    on_faces = {name: values[skip : skip + len(sizes)] for name, values in _scalars(faces.cell_data).items()}
    polygons = Polygons(vertices, number[corners], sizes, tuple(notes), caveat, on_vertices, on_faces)
    if isinstance(data, pv.PolyData) or data.max_cell_dimensionality < 3:
        return polygons
    polygons = polygons._replace(notes=(*notes, "Took the skin of a volume mesh."))
    if isinstance(data, pv.UnstructuredGrid) and len(sizes) and sizes.min() > 2 and np.isfinite(vertices).all():
        solid = np.isin(np.asarray(data.celltypes)[faces.cell_data["vtkOriginalCellIds"][skip:]], SOLIDS)
        return _without_walls(polygons, solid, data)
    return polygons


def _blocks(data: Any) -> list[Any]:
    import pyvista as pv

    if isinstance(data, pv.MultiBlock | pv.PartitionedDataSet):
        return [leaf for block in data for leaf in _blocks(block)]
    return [data] if isinstance(data, pv.DataSet) and data.n_points else []


def _checked(data: Any) -> Any:
    import pyvista as pv

    arrays = (
        [data.GetPolys(), data.GetStrips(), data.GetLines(), data.GetVerts()] if isinstance(data, pv.PolyData) else []
    )
    for cells in [data.GetCells()] if isinstance(data, pv.UnstructuredGrid) and data.n_cells else arrays:
        require_points(cells, data.n_points)
    if isinstance(data, pv.StructuredGrid) and np.prod(data.dimensions, dtype=float) != data.n_points:
        raise InputError(f"It has {data.n_points:,} points for a grid of {data.dimensions}. Export it again.")
    return data


def _scalars(arrays: Any) -> dict[str, Floats]:
    named = {name: arrays[name] for name in arrays.keys() if not name.startswith("vtk")}  # noqa: SIM118  no dict
    return {
        name: np.array(values) for name, values in named.items() if values.ndim == 1 and values.dtype.kind in "biuf"
    }


def _without_walls(skin: Polygons, solid: Bools, volume: Any) -> Polygons:
    """Drop faces inside the volume: those of blocks that share a side but not its points, and sheets set within.

    `solid` marks the polygons that are sides of solid cells.
    """
    corners, sizes, notes, caveat = np.asarray(skin.corners, np.int64), skin.sizes, list(skin.notes), skin.caveat
    first, place = np.cumsum(sizes) - sizes, _places(skin.vertices, corners)
    # Hash each polygon by a sum of random numbers for its corners, so that coincident polygons match.
    digest = np.add.reduceat(
        np.random.default_rng(0).integers(2**64, size=len(place), dtype="u8")[place[corners]], first
    )
    _, group = np.unique(digest, return_inverse=True)
    sides = np.bincount(group, solid)[group]
    if (wall := sides > 1).any():
        notes.append(f"Joined blocks along {(wall & solid).sum() // 2:,} faces that they share.")
    doubtful = np.flatnonzero(sides == 0)
    wall[doubtful] = _is_inside(skin, doubtful, volume)
    if sheets := int(wall[doubtful].sum()):
        notes.append(f"Left out {sheets:,} faces inside the volume.")
    pieces = lowest_linked(len(place), corners, np.repeat(corners[first], sizes))[corners]
    rest = np.random.default_rng(0).permutation(np.flatnonzero(solid & ~wall))[:5000]
    if np.ptp(pieces) and _is_inside(skin, rest, volume).any():
        caveat = (
            "Assumed that blocks which touch or overlap, but whose faces do not match, are separate. "
            "Their skins include the walls between them. Remesh them as one to join them."
        )
    on_faces = {name: values[~wall] for name, values in skin.on_faces.items()}
    return skin._replace(
        corners=corners[np.repeat(~wall, sizes)],
        sizes=sizes[~wall],
        notes=tuple(notes),
        caveat=caveat,
        on_faces=on_faces,
    )


def _places(vertices: Floats, corners: Ints) -> Ints:
    """For each vertex, return (n,) the first vertex of the skin that lies at the same place, to within rounding."""
    used = np.unique(corners)
    steps = np.linalg.norm(np.diff(vertices[corners], axis=0), axis=1)
    size = float(np.linalg.norm(np.ptp(vertices[used], axis=0)))
    steps = steps[steps > _OF_SIZE * size]
    tolerance = min(_OF_SIZE * size, 0.01 * np.quantile(steps, 0.1)) if len(steps) else 0.0
    _, nearby = KDTree(vertices[used]).query(vertices[used], k=8, distance_upper_bound=tolerance)
    row, column = np.nonzero(nearby < len(used))
    return lowest_linked(len(vertices), used[row], used[nearby[row, column]])


def _is_inside(skin: Polygons, which: Ints, volume: Any) -> Bools:
    """Whether some polygons have a different solid cell on each side."""
    if not len(which):
        return np.zeros(0, bool)
    triangles, owner = fans(np.asarray(skin.corners, np.int64), skin.sizes)
    a, b, c = skin.vertices[triangles[np.searchsorted(owner, which)].T]
    normal = np.cross(b - a, c - a)
    step = 0.03 * normal / np.sqrt(np.linalg.norm(normal, axis=1, keepdims=True)).clip(1e-300)
    solids = volume.extract_cells(np.isin(volume.celltypes, SOLIDS))
    one, other = (np.atleast_1d(solids.find_containing_cell((a + b + c) / 3 + side * step)) for side in (1, -1))
    return np.asarray((one >= 0) & (other >= 0) & (one != other))
