"""Heights given as a list of points: find the grid that they lie on, or else triangulate them."""

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, QhullError

from meshrange import limits
from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.io.options import Options
from meshrange.io.terrain.elevation import Blanks, Grid, Notes, Points, grid_of
from meshrange.io.terrain.resample import DEFAULT_VERTICES, outside_crop
from meshrange.surface.repair.weld import coincident

_CLOUD = "A point cloud is not terrain. Mesh it first, in MeshLab for example."
# A chord of this many radii, 14°, is a quarter of a per cent shorter than its arc.
_WIDEST = 0.25


def require_placed(xyz: Floats) -> None:
    """Raise InputError unless there are at least three points, and each has an x and a y."""
    if not (placed := (np.abs(xyz[:, :2]) < 1e30).all(axis=1)).all():
        raise InputError(f"Point {np.argmin(placed) + 1} has no x or no y. Complete or remove it.")
    if len(xyz) < 3:
        raise InputError(f"A surface needs at least 3 points, not {len(xyz)}.")


def as_grid(points: Points) -> tuple[Grid, Ints] | None:
    """The regular grid that the points lie on, if there is one, and the cell of each. Missing cells are holes."""
    xyz = points.xyz
    require_placed(xyz)
    first = coincident(np.c_[xyz[:, :2], np.zeros(len(xyz))])
    if (differs := (xyz[first, 2] != xyz[:, 2]) & ~(np.isnan(xyz[first, 2]) & np.isnan(xyz[:, 2]))).any():
        x, y, z = xyz[np.argmax(differs)]
        raise InputError(
            f"It has two heights at ({x:.10g}, {y:.10g}): {xyz[first[np.argmax(differs)], 2]:g} and {z:g}. "
            f"Keep one, or give cell_size if the three columns are a grid. {_CLOUD}"
        )
    across, up = _even_steps(xyz[:, 0]), _even_steps(xyz[:, 1])
    if across is None or up is None:
        return None
    (column, west, dx), (from_south, south, dy) = across, up
    shape = int(from_south.max()) + 1, int(column.max()) + 1
    if shape[0] * shape[1] > 50 * len(xyz):
        return None
    cell = (shape[0] - 1 - from_south) * shape[1] + column
    taken = np.zeros(shape, bool)
    taken.flat[cell] = True
    # Scattered points with rounded coordinates lie on a grid too, but seldom fill its squares.
    if (taken[1:, 1:] & taken[1:, :-1] & taken[:-1, 1:] & taken[:-1, :-1]).sum() < min(
        0.4 * taken.sum(), 0.5 * (shape[0] - 1) * (shape[1] - 1)
    ):
        return None
    heights = np.full(shape, np.nan)
    heights.flat[cell] = xyz[:, 2]
    transform = np.array([[dx, 0, west - dx / 2], [0, -dy, south + (shape[0] - 0.5) * dy]])
    return grid_of(heights, transform, crs=points.crs, units=points.units, height_units=points.height_units), cell


def _even_steps(values: Floats) -> tuple[Ints, float, float] | None:
    """Values as whole steps from the lowest, with that value and the step, allowing for rounded digits."""
    distinct, which = np.unique(values, return_inverse=True)
    if len(distinct) < 2:
        return None
    gaps = np.diff(distinct)
    steps = np.r_[0, np.cumsum(np.round(gaps / np.quantile(gaps, 0.5, method="lower")))]
    step = (distinct[-1] - distinct[0]) / steps[-1]
    if steps[-1] > 50 * len(values) or (np.diff(steps) == 0).any():
        return None
    if np.abs(distinct - distinct[0] - steps * step).max() > 0.05 * step:
        return None
    return steps.astype(int)[which], float(distinct[0]), float(step)


def select_points(xyz: Floats, options: Options, down: bool, notes: Notes) -> tuple[Floats, Ints]:
    """The points to triangulate, with NaN heights for holes, and their rows in the file."""
    rows = np.arange(len(xyz))
    if options.crop is not None:
        rows = rows[((xyz[:, :2] >= options.crop[:2]) & (xyz[:, :2] <= options.crop[2:])).all(axis=1)]
        if len(rows) < 3:
            raise outside_crop(xyz)
    most = options.max_vertices or DEFAULT_VERTICES
    if len(rows) > most:
        xy = xyz[rows, :2] - xyz[rows, :2].min(axis=0)
        extent = np.maximum(xy.max(axis=0), xy.max() / most)
        columns = int(np.clip(np.sqrt(most * extent[0] / extent[1]), 2, most // 2))
        bins = np.array([columns, most // columns])
        cell = np.minimum(xy / extent * bins, bins - 1).astype(int)
        kept = np.sort(np.unique(cell[:, 1] * columns + cell[:, 0], return_index=True)[1])
        notes.add(
            f"Thinned {len(rows):,} points to {len(kept):,}. For more detail, crop it or raise max_vertices.",
            warn=options.max_vertices is None,
        )
        rows = rows[kept]
    limits.check_vertices(len(rows))
    blanks = Blanks(options, down)
    blanks.survey(xyz[rows, 2])
    blanks.settle(notes)
    return np.c_[xyz[rows, :2], blanks.heights(xyz[rows, 2])], rows


def mesh_points(points: Floats, notes: Notes) -> Ints:
    """Return the Delaunay triangles (m, 3) of points (n, 3) seen from above, except at points with no height."""
    xy = points[:, :2] - points[:, :2].mean(axis=0)
    try:
        faces: Ints = np.asarray(Delaunay(xy / (np.abs(xy).max() or 1.0)).simplices, np.int64)
    except QhullError:
        raise InputError("Its points lie on one line. Check that its columns are x, y and height.") from None
    notes.add(f"Triangulated {len(points):,} scattered points over their convex hull.")
    faces = _with_heights(faces, points[:, 2], notes)

    # In a scan of a solid, neighbours seen from above jump between its top and its underside.
    steps = points[faces] - points[np.roll(faces, 1, axis=1)]
    jumps = np.abs(steps[..., 2]).max(axis=1)
    steep = jumps > 2 * np.linalg.norm(steps[..., :2], axis=2).max(axis=1)
    if len(faces) > 100 and (steep & (jumps > 0.25 * np.ptp(points[faces, 2]))).mean() > 0.3:
        raise InputError(f"Its heights leap up and down between neighbours, as in a scan of a solid. {_CLOUD}")
    return faces


def mesh_sphere(sea_level: Floats, heights: Floats, notes: Notes) -> Ints:
    """Return the spherical Delaunay triangles (m, 3) of places (n, 3) on a globe: the faces of their convex hull."""
    directions = sea_level / np.linalg.norm(sea_level, axis=1, keepdims=True)
    try:
        # With the centre among them, the hull of a region is a cone, whose sides are then dropped.
        hull = ConvexHull(np.r_[directions, np.zeros((1, 3))])
    except QhullError:
        raise InputError("Its points lie on one line. Check that its columns are x, y and height.") from None
    faces = np.asarray(hull.simplices[(hull.simplices < len(directions)).all(axis=1)], np.int64)
    a, b, c = directions[faces.T]
    faces = np.where((np.einsum("fi,fi->f", np.cross(b - a, c - a), a) > 0)[:, None], faces, faces[:, ::-1])
    notes.add(f"Triangulated {len(heights):,} scattered points over their convex hull on the globe.")
    longest = np.linalg.norm([a - b, b - c, c - a], axis=2).max(axis=0)
    if (wide := longest > max(_WIDEST, 4 * float(np.median(longest)))).any():
        notes.add(f"Left out {wide.sum():,} faces that span wide gaps, where they would tunnel through the globe.")
    return _with_heights(faces[~wide], heights, notes)


def _with_heights(faces: Ints, heights: Floats, notes: Notes) -> Ints:
    if blank := int(np.isnan(heights).sum()):
        notes.add(f"Left holes around {blank:,} points, which are without data or under the sea.")
        faces = faces[np.isfinite(heights[faces]).all(axis=1)]
        if not len(faces):
            raise InputError("No three neighbouring points have heights. Check the file, and any nodata or sea_level.")
    return faces
