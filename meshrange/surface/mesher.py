"""Mesh a landscape with triangles that are even within the surface, however steep it is.

Qhull triangulates the plan. Long edges are then split, and vertices relaxed and edges flipped, all by
lengths in space, while walls, rims and apexes stay where they are.
"""

import numpy as np
from scipy.spatial import Delaunay

from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError
from meshrange.surface.heights import Height
from meshrange.surface.mesh import Mesh
from meshrange.surface.outlines import Size, seed_points
from meshrange.surface.plan import Plan
from meshrange.surface.refine import flip_to_delaunay, split_edges

_TOO_LONG = 1.4
# Seen from above, edges are split no finer than this share of their size: a cliff would go on for ever.
_FINEST = 0.02


def mesh_landscape(plan: Plan, height: Height, size: Size, spacing: float) -> Mesh:
    """A mesh with edges of about `size`, which is `spacing` at most."""
    mesh = _triangulate(plan, seed_points(plan, size, spacing), spacing)
    mesh.vertices[:, 2] = height(mesh.vertices[:, :2])
    if not plan.circles and not mesh.vertices[:, 2].any():
        return mesh
    for _ in range(40):
        mesh = _relax(plan, mesh, height, size)
        wanted = size(mesh.vertices[:, :2])[mesh.half_edges].mean(axis=1).reshape(-1, 3)
        from_above = np.linalg.norm(np.roll(mesh.corners[..., :2], -1, axis=1) - mesh.corners[..., :2], axis=2)
        excess = np.where(from_above > _FINEST * wanted, mesh.lengths / wanted, 0)
        if excess.max() < _TOO_LONG:
            break
        # One edge a face at a time: splitting all would overshoot the density.
        longest = (excess == excess.max(axis=1, keepdims=True)) & (excess >= _TOO_LONG)
        agreed = longest & (longest.ravel()[mesh.twin] | (mesh.twin < 0))
        mesh = _split(plan, mesh, agreed if agreed.any() else longest, height)
    for _ in range(6):
        mesh = _relax(plan, mesh, height, size)
    return mesh


def _triangulate(plan: Plan, xy: Floats, spacing: float) -> Mesh:
    if len(xy) < 3:
        raise InputError("The obstacles cover the whole landscape. Make them smaller, or the landscape larger.")
    original, points = np.arange(len(xy)), xy
    if plan.periodic:
        # Copies on both sides of the seam must break ties alike, so there may be no ties.
        nudged = xy + np.random.default_rng(0).uniform(-1, 1, (len(xy), 1)) * [1e-6 * spacing, 0]
        points = np.concatenate([nudged + np.array([shift * plan.width, 0]) for shift in (0, -1, 1)])
        margin = 5 * spacing + 2 * max((circle.radius for circle in plan.circles if circle.hole), default=0)
        near = np.abs(points[:, 0] - plan.width / 2) < plan.width / 2 + margin
        original, points = np.tile(original, 3)[near], points[near]
    faces = Delaunay(points).simplices
    a, b, c = points[faces.T]
    centres, (u, v) = (a + b + c) / 3, ((b - a).T, (c - a).T)
    keep = plan.habitable(centres) & (u[0] * v[1] - u[1] * v[0] > 1e-12 * (u**2 + v**2).sum(axis=0))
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
        on_rim = plan.on_circle(xy, circle)
        vertices |= on_rim | (plan.distance(xy, circle.center) < plan.tolerance)
        edges |= on_rim[mesh.half_edges].all(axis=1).reshape(-1, 3)
    return vertices, edges


def _split(plan: Plan, mesh: Mesh, marked: Bools, height: Height) -> Mesh:
    finer, ends = split_edges(mesh, marked)
    old = len(mesh.vertices)
    new = finer.vertices[old:, :2].copy()
    for circle in plan.circles:
        chord = plan.on_circle(mesh.vertices[:, :2], circle)[ends].all(axis=1)
        offset = plan.offset(new[chord], circle.center)
        new[chord] += offset * (circle.radius / np.linalg.norm(offset, axis=1, keepdims=True) - 1)
    return _moved(finer, np.concatenate([mesh.vertices[:, :2], new]), height, np.arange(len(finer.vertices)) >= old)


def _relax(plan: Plan, mesh: Mesh, height: Height, size: Size) -> Mesh:
    """Flip, then move each free vertex to the weighted mean of the faces around it."""
    pinned, creases = _pinned(plan, mesh)
    mesh = flip_to_delaunay(mesh, creases, upright=True)
    xy = mesh.vertices[:, :2]
    weight = mesh.face_areas / size(xy)[mesh.faces].mean(axis=1) ** 2
    pull = (mesh.corners[..., :2].mean(axis=1, keepdims=True) - mesh.corners[..., :2]) * weight[:, None, None]
    step = np.column_stack([mesh.sum_at_vertices(pull[..., axis]) for axis in (0, 1)])
    step *= 1.5 * ~pinned[:, None] / mesh.sum_at_vertices(np.repeat(weight, 3))[:, None]
    return flip_to_delaunay(moved := _moved(mesh, xy + step, height, ~pinned), _pinned(plan, moved)[1], upright=True)


def _moved(mesh: Mesh, xy: Floats, height: Height, moving: Bools) -> Mesh:
    """The mesh with the `moving` vertices at xy, but for those that would turn a face over."""
    xy = mesh.wrap(xy)
    while True:
        moved = Mesh(np.column_stack([xy, height(xy)]), mesh.faces, mesh.period)
        culprits = mesh.faces[moved.area_vectors[:, 2] < 0.1 * mesh.area_vectors[:, 2]].ravel()
        if not moving[culprits].any():
            vars(moved)["twin"] = mesh.twin
            return moved
        xy[culprits], moving[culprits] = mesh.vertices[culprits, :2], False
