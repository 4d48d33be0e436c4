"""Mesh a landscape with triangles that are even within the surface, however steep it is.

Qhull triangulates the plan. Long edges are then split, and vertices relaxed and edges flipped (Lawson 1977), all by
lengths in space, while walls, rims and apexes stay where they are.
"""

import numpy as np
from scipy.spatial import Delaunay

from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError
from meshrange.surface.landscapes.crumpling import area_ratio, refuse_if_hopeless, warn_if_crumpled
from meshrange.surface.landscapes.heights import Height
from meshrange.surface.landscapes.outlines import Size, seed_points
from meshrange.surface.landscapes.plan import Plan
from meshrange.surface.mesh.mesh import Mesh
from meshrange.surface.mesh.refine import flip_to_delaunay, split_edges

# About √2 times the size wanted, so that the halves of a split edge are no further from it than the whole was.
_TOO_LONG = 1.4
# Seen from above, edges are split no finer than this share of their size: a cliff would go on for ever.
_FINEST = 0.02


def mesh_landscape(plan: Plan, height: Height, size: Size, spacing: float, area: float) -> Mesh:
    """Mesh a landscape with edges of about `size`, which is `spacing` at most.

    `area` is a rough estimate of the landscape's surface area.
    """
    mesh = _triangulate(plan, seed_points(plan, size, spacing), spacing)
    mesh.vertices[:, 2] = height(mesh.vertices[:, :2])

    # Level ground is already as even as can be.
    uneven = (np.abs(mesh.lengths / _wanted(mesh, size) - 1) > 0.1).any(axis=1)
    for _ in range(3):
        uneven = (mesh.sum_at_vertices(np.repeat(uneven, 3)) > 0)[mesh.faces].any(axis=1)
    if not uneven.any():
        return mesh
    patch, original = mesh.part(np.asarray(uneven))
    shared = mesh.sum_at_vertices(np.repeat(~uneven, 3))[original] > 0
    least = area - float(mesh.face_areas[~uneven].sum())
    patch = _even_out(plan, patch, shared, height, size, least)
    warn_if_crumpled(area_ratio(patch, height, least))
    numbers = np.concatenate([original, len(mesh.vertices) + np.arange(len(patch.vertices) - len(original))])
    vertices = np.resize(mesh.vertices, (max(len(mesh.vertices), numbers[-1] + 1), 3))
    vertices[numbers] = patch.vertices
    return Mesh(vertices, np.concatenate([mesh.faces[~uneven], numbers[patch.faces]]), mesh.period)


def _wanted(mesh: Mesh, size: Size) -> Floats:
    """(m, 3) the length that each half-edge should have."""
    at_corners = size(mesh.vertices[:, :2])[mesh.faces]
    return (at_corners + np.roll(at_corners, -1, axis=1)) / 2


def _even_out(plan: Plan, mesh: Mesh, shared: Bools, height: Height, size: Size, least_area: float) -> Mesh:
    """Split long edges and relax vertices in turn, until the edges have about the size wanted.

    Edges between `shared` vertices belong to the rest of the mesh too, and stay whole.
    """
    calm = 0
    for turn in range(30):
        mesh = _relax(plan, mesh, height, size)
        if turn > 4 and mesh.area > 2 * least_area:
            refuse_if_hopeless(area_ratio(mesh, height, least_area))
        sides = np.roll(mesh.corners[..., :2], -1, axis=1) - mesh.corners[..., :2]
        wanted = _wanted(mesh, size)
        whole = np.pad(shared, (0, len(mesh.vertices) - len(shared)))[mesh.half_edges].all(axis=1).reshape(-1, 3)
        splittable = ~whole & (np.hypot(sides[..., 0], sides[..., 1]) > _FINEST * wanted)
        excess = mesh.lengths / wanted * splittable
        # One edge a face at a time: splitting all would overshoot the density.
        longest = (excess == excess.max(axis=1, keepdims=True)) & (excess > _TOO_LONG)
        longest &= longest.ravel()[mesh.twin] | (mesh.twin < 0)
        calm += bool(longest.mean() < 1e-3 and excess.max() < 1.2 * _TOO_LONG)
        if calm == 6:
            break
        if longest.any() and calm < 4:
            mesh = _split(plan, mesh, longest, height)
    return flip_to_delaunay(mesh, _pinned(plan, mesh)[1], upright=True)


def _triangulate(plan: Plan, xy: Floats, spacing: float) -> Mesh:
    """Return the flat Delaunay mesh of points (n, 2), glued across the seam and with obstacles cut out."""
    if len(xy) < 3:
        raise InputError("The obstacles cover the whole landscape. Make them smaller, or the landscape larger.")
    original, points = np.arange(len(xy)), xy
    if plan.periodic:
        # Copies on both sides of the seam must break ties alike, so the points are nudged to leave none.
        nudged = xy + np.random.default_rng(0).uniform(-1, 1, (len(xy), 1)) * [1e-6 * spacing, 0]
        points = np.concatenate([nudged + np.array([shift * plan.width, 0]) for shift in (0, -1, 1)])
        margin = 5 * spacing + 2 * max((circle.radius for circle in plan.circles if circle.hole), default=0)
        near = np.abs(points[:, 0] - plan.width / 2) < plan.width / 2 + margin
        original, points = np.tile(original, 3)[near], points[near]
    faces = Delaunay(points).simplices
    a, b, c = points[faces.T]
    u, v = (b - a).T, (c - a).T
    keep = u[0] * v[1] - u[1] * v[0] > 1e-12 * (u**2 + v**2).sum(axis=0)
    if plan.periodic:
        leftmost = np.take_along_axis(faces, np.argmin(points[faces, 0], axis=1)[:, None], axis=1)[:, 0]
        keep &= leftmost < len(xy)
    for circle in plan.circles:
        if circle.hole:
            keep &= ~(np.abs(plan.distance(xy, circle.center) / circle.radius - 1) < 1e-5)[original[faces]].all(axis=1)
    whole = Mesh(np.column_stack([xy, np.zeros(len(xy))]), original[faces], plan.width if plan.periodic else None)
    return whole.part(keep)[0]


def _pinned(plan: Plan, mesh: Mesh) -> tuple[Bools, Bools]:
    """The vertices (n,) that may not move and the half-edges (m, 3) that may not flip."""
    xy = mesh.vertices[:, :2]
    vertices, edges = mesh.on_boundary.copy(), np.zeros(mesh.faces.shape, bool)
    for circle in plan.circles:
        on_rim, apex = plan.on_circle(xy, circle), plan.distance(xy, circle.center) < plan.tolerance
        vertices |= on_rim | apex
        edges |= on_rim[mesh.faces] & np.roll(on_rim[mesh.faces], -1, axis=1) | apex[mesh.faces]
    return vertices, edges


def _split(plan: Plan, mesh: Mesh, marked: Bools, height: Height) -> Mesh:
    """Split the `marked` half-edges, and move new vertices on a rim out onto its circle."""
    finer, ends = split_edges(mesh, marked)
    old = len(mesh.vertices)
    new = finer.vertices[old:, :2].copy()
    on_wall = np.any([np.abs(new[:, axis] - at) < plan.tolerance for axis, at in plan.walls], axis=0)
    for circle in plan.circles:
        # An edge along a wall, or right across a circle, is no part of its rim.
        chord = plan.on_circle(mesh.vertices[:, :2], circle)[ends].all(axis=1) & ~on_wall
        chord &= plan.distance(new, circle.center) > 0.01 * circle.radius
        offset = plan.offset(new[chord], circle.center)
        new[chord] += offset * (circle.radius / np.linalg.norm(offset, axis=1, keepdims=True) - 1)
    return _moved(finer, np.concatenate([mesh.vertices[:, :2], new]), height, np.arange(len(finer.vertices)) >= old)


def _relax(plan: Plan, mesh: Mesh, height: Height, size: Size) -> Mesh:
    """Flip, then move each free vertex to the mean circumcentre of its faces (optimal Delaunay smoothing)."""
    pinned, creases = _pinned(plan, mesh)
    mesh = flip_to_delaunay(mesh, creases, upright=True)
    xy, corners = mesh.vertices[:, :2], mesh.corners[..., :2]
    opposite = np.roll(mesh.lengths, -1, axis=1) ** 2
    # Clamped to the face, so that no circumcentre lies beyond a wall or a rim.
    barycentric = np.maximum(opposite * (opposite.sum(axis=1, keepdims=True) - 2 * opposite), 0)
    centres = np.einsum("fk,fki->fi", barycentric / barycentric.sum(axis=1, keepdims=True), corners)
    weight = mesh.face_areas / size(xy)[mesh.faces].mean(axis=1) ** 2
    pull = (centres[:, None] - corners) * weight[:, None, None]
    step = np.column_stack([mesh.sum_at_vertices(pull[..., axis]) for axis in (0, 1)])
    step *= ~pinned[:, None] / mesh.sum_at_vertices(np.repeat(weight, 3))[:, None]
    return _moved(mesh, xy + step, height, ~pinned)


def _moved(mesh: Mesh, xy: Floats, height: Height, moving: Bools) -> Mesh:
    """Return the mesh with the `moving` vertices at `xy`, except those whose move would turn a face over."""
    xy = mesh.wrap(xy)
    while True:
        moved = Mesh(np.column_stack([xy, height(xy)]), mesh.faces, mesh.period, mesh.twin)
        culprits = mesh.faces[moved.area_vectors[:, 2] < 0.1 * mesh.area_vectors[:, 2]].ravel()
        if not moving[culprits].any():
            return moved
        xy[culprits], moving[culprits] = mesh.vertices[culprits, :2], False
