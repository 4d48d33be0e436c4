"""Cut a surface along the shapes of a file, and find the faces that they cover."""

import numpy as np
import shapely

from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError
from meshrange.io.terrain.elevation import Notes
from meshrange.io.vectors.features import LINES, POLYGONS, read_features
from meshrange.io.vectors.geometry import Shapes, clipped, densified, of_dimension, subdivided
from meshrange.io.vectors.globe import degrees_on_sphere, on_sphere, widened_on_globe
from meshrange.io.vectors.kinds import split_layer
from meshrange.io.vectors.placing import placed
from meshrange.surface.cutting.cut import Plan, cut_along, enclosed, slit, tolerance_of
from meshrange.surface.cutting.fill import segments_of
from meshrange.surface.ellipsoid import geodetic, radii_of
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.surface import Surface

# In tolerances: a strip thinner than this may be over 1% out in its width, where it passes a vertex.
_THINNEST = 200
# In tolerances: a barrier thinner than this is cut as a line.
_HAIR = 10


def overlay(surface: Surface, source: str, barrier: bool, width: float | None, notes: Notes) -> tuple[Mesh, Bools]:
    """The surface cut along a file's shapes, and which faces they cover. A `barrier` parts the mesh along them too."""
    plan, corners = _plan(surface)
    features = read_features(
        *split_layer(source), (LINES, POLYGONS), "Buffer them into polygons first, in a GIS.", notes
    )
    has_lines = bool((shapely.get_dimensions(features.shapes) == LINES).any())
    if has_lines and width is None and not barrier:
        raise InputError("It holds lines, which cover no ground. Give them a width, or speed 0 to make them walls.")
    if width is not None and not has_lines:
        raise InputError("It holds only polygons, and width is for lines. Leave it out.")
    shapes = placed(surface, features, width or 0.0, plan.tolerance / 4, notes)
    polygons, walls = of_dimension(shapes, POLYGONS), of_dimension(shapes, LINES)
    if width is not None and not (barrier and width < _HAIR * plan.tolerance) and len(walls):
        polygons, walls = np.concatenate([polygons, _widened(surface, walls, width, plan.tolerance)]), walls[:0]
    if not barrier:
        _warn_if_thin(surface, polygons, len(walls), width, plan.tolerance, notes)
        walls = walls[:0]

    if plan.spherical:
        # A lap and a little more, so that the parts of a polygon that was split at the antimeridian join up.
        polygons, walls = (clipped(some, np.array([-181.0, -90, 181, 90]), 360.0) for some in (polygons, walls))
    region = shapely.union_all(polygons)
    lines = of_dimension(np.concatenate([shapely.boundary(of_dimension(region, POLYGONS)), walls]), LINES)
    cut = cut_along(plan, surface.vertices, _segments(plan, lines))
    shapely.prepare(region)
    covered, hairline = enclosed(
        cut, lambda at: shapely.contains_xy(region, *(degrees_on_sphere(at) if plan.spherical else at[:, :2]).T)
    )
    if not covered.any() and not (cut.on_line & (cut.plan.mesh.twin >= 0)).any():
        notes.add("None of its shapes lies on the surface. Check that it is the right file, and its CRS.", warn=True)
    # A hair's breadth of ground between two walls would only trap the points that fall on it.
    covered |= hairline & barrier
    vertices, faces = slit(cut, ~covered) if barrier else (cut.vertices, cut.plan.mesh.faces)
    return Mesh(vertices, faces[:, corners], surface.period, metric=surface.metric.on(cut.parent)), covered


def _plan(surface: Surface) -> tuple[Plan, slice]:
    """The surface seen from above, and the order of corners that turns its faces anticlockwise and back again."""
    if radii := radii_of(surface):
        mesh = Mesh(on_sphere(geodetic(radii, surface.vertices), radii[0]), surface.faces)
        up = (mesh.area_vectors * mesh.corners[:, 0]).sum(axis=1)
    else:
        mesh = Mesh(surface.vertices * [1, 1, 0], surface.faces, surface.period, surface.twin)
        up = mesh.area_vectors[:, 2]
    if not (radii or surface.is_height_field) or not ((up > 0).all() or (up < 0).all()):
        raise InputError(
            "Shapes are drawn from above, and this surface is no height field, so x and y name no one place on it. "
            "If it lies on its side, load it with up. Otherwise give with_speed an array or a function of points."
        )
    corners = slice(None, None, 1 if up[0] > 0 else -1)
    if up[0] < 0:
        mesh = Mesh(mesh.vertices, mesh.faces[:, corners], mesh.period)
    return Plan(mesh, bool(radii), tolerance_of(mesh)), corners


def _widened(surface: Surface, lines: Shapes, width: float, tolerance: float) -> Shapes:
    if radii := radii_of(surface):
        return widened_on_globe(lines, width, radii, tolerance / 4)
    return np.asarray(shapely.buffer(lines, width / 2, quad_segs=8))


def _warn_if_thin(
    surface: Surface, polygons: Shapes, collapsed: int, width: float | None, tolerance: float, notes: Notes
) -> None:
    radii = radii_of(surface)
    least = _THINNEST * tolerance
    # For a long strip, this is its width.
    breadth = 2 * shapely.area(polygons) / shapely.length(polygons) * (np.radians(radii[0]) if radii else 1)
    if collapsed or (breadth < least / 2).any() or (width or least) < least:
        notes.add(
            f"Some of its shapes are under {least:.3g} wide, and the mesh can follow them only to {tolerance:.3g}, so "
            "the time to cross them may be wrong. Use a finer mesh, or wider shapes with a speed nearer 1.",
            warn=True,
        )


def _segments(plan: Plan, lines: Shapes) -> Floats:
    """(k, 2, 3) the pieces of lines in the plan, on one lap of it and split wherever they meet."""
    low, high = plan.mesh.bounds
    if plan.spherical:
        radius = float(np.linalg.norm(plan.mesh.vertices[0]))
        lines = of_dimension(shapely.union_all(clipped(lines, np.array([-180.0, -90, 180, 90]))), LINES)
        ends = segments_of(densified(lines, lambda points: on_sphere(points, radius), plan.tolerance))
        return on_sphere(ends.reshape(-1, 2), radius).reshape(-1, 2, 3)
    if period := plan.mesh.period:
        lines = clipped(lines, np.array([0, low[1] - period, period, high[1] + period]))
        lines = subdivided(lines, lambda a, b: 4 * np.abs(b - a)[:, 0] / period)
    return np.pad(segments_of(of_dimension(shapely.union_all(lines), LINES)), ((0, 0), (0, 0), (0, 1)))
