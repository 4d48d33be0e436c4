"""Caustics as curves: the ridges of the distance field, along which fronts from two sides meet.

Geometers call them the cut locus of the start. Steepest ascent never leaves a ridge, so it is followed from the ends
of rays and from faces where fronts meet at an angle. A minimum spanning tree joins the vertices passed into lines.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra, minimum_spanning_tree

from meshrange.arrays import Floats, Ints
from meshrange.geodesics.optics.flow import Flow, nearest_corner, span, step
from meshrange.jit import inline, kernel
from meshrange.surface.mesh.mesh import Mesh, SurfacePoint, SurfacePoints

# Caustics that no ray ends on, such as those behind obstacles, are found where fronts meet at this angle or more.
_KINK = np.radians(30)
# A side branch shorter than this many edges only spans the width of the ridge, and is dropped.
_SHORTEST_BRANCH = 4


def caustic_lines(mesh: Mesh, flow: Flow, ray_ends: SurfacePoints) -> list[Floats]:
    """The caustics as polylines (k, 3), longest first. Each runs from its earlier end."""
    ridge = _ridge_faces(mesh, flow)
    # Refraction also puts a kink in a front, so faces beside a change of speed are left out.
    around = mesh.mean_at_vertices(mesh.speed)[mesh.faces[ridge]]
    ridge = ridge[np.abs(around / mesh.speed[ridge, None] - 1).max(axis=1) < 0.03]
    faces = np.concatenate([ray_ends.face, ridge]).astype(np.int64)
    weights = np.concatenate([ray_ends.weights, np.full((len(ridge), 3), 1 / 3)])
    vertex, face, passed = _ascend(flow, faces, weights)
    if not len(vertex):
        return []
    # Each vertex is moved to the mean of the places passed that are nearest to it.
    nodes, node = np.unique(vertex, return_inverse=True)
    offsets = mesh.shortest(mesh.position(SurfacePoints(face, passed)) - mesh.vertices[vertex])
    shift = np.column_stack([np.bincount(node, column) for column in offsets.T]) / np.bincount(node)[:, None]
    places = mesh.wrap(mesh.vertices[nodes] + shift)

    near = mesh.graph[nodes]
    pairs = sparse.triu(near[:, nodes] + near @ near.T, 1).tocoo()
    gaps = np.linalg.norm(mesh.shortest(places[pairs.row] - places[pairs.col]), axis=1)
    edge = near.sum(axis=1) / np.diff(near.indptr)
    # scipy up to 1.17.0 takes only 32-bit indices here.
    ends = pairs.row.astype(np.int32), pairs.col.astype(np.int32)
    links = sparse.csr_array((gaps / edge[pairs.row] + 1e-9, ends), shape=pairs.shape)
    paths = _branches(minimum_spanning_tree(links), links + links.T)
    arrival = flow.values[nodes]
    return [_smoothed(mesh, places[path if arrival[path[0]] <= arrival[path[-1]] else path[::-1]]) for path in paths]


def _smoothed(mesh: Mesh, line: Floats) -> Floats:
    """A line without its zigzag from vertex to vertex. The ends stay."""
    for _ in range(2):
        line[1:-1] += np.diff(mesh.shortest(np.diff(line, axis=0)), axis=0) / 3
    return mesh.wrap(line)


def _branches(forest: sparse.csr_array, links: sparse.csr_array) -> list[list[int]]:
    """A forest as paths: the longest in each tree, then the longest that leads off those, and so on."""
    _, tree = connected_components(forest, directed=False)
    roots = np.unique(tree, return_index=True)[1]
    depth = dijkstra(forest, directed=False, indices=roots, min_only=True)
    roots = np.lexsort([depth, tree])[np.cumsum(np.bincount(tree)) - 1]
    depth, parent, _ = dijkstra(forest, directed=False, indices=roots, min_only=True, return_predecessors=True)
    paths, drawn = [], np.zeros(len(tree), bool)
    for tip in np.argsort(-depth, kind="stable").tolist():
        path = [tip]
        while not drawn[path[-1]] and parent[path[-1]] >= 0:
            path.append(int(parent[path[-1]]))
        trunk = not drawn[path[-1]]
        drawn[path] = True
        length = depth[tip] - depth[path[-1]]
        if trunk and length > 3 * _SHORTEST_BRANCH and links[path[0], path[-1]]:
            path.append(path[0])  # a ring, which a tree leaves open
        if trunk or length > _SHORTEST_BRANCH:
            paths.append((length, path if len(path) > 1 else 2 * path))
    return [path for _, path in sorted(paths, key=lambda entry: -entry[0])]


def _ridge_faces(mesh: Mesh, flow: Flow) -> Ints:
    """Faces in which two fronts meet, so that the interpolated field has a slope well under 1."""
    corners, edge = flow.values[mesh.faces], mesh.side_times.max(axis=1)
    drift = (flow.drift - 1 / 3) / corners.mean(axis=1, keepdims=True) if flow.radial else flow.drift
    squared_slope = -(drift * np.roll(drift, -1, axis=1) * mesh.side_times**2).sum(axis=1)
    # The slope is also low where rays fan out tightly, but there the gradient diverges.
    inflow = np.where(mesh.on_boundary, 0.0, -mesh.sum_at_vertices(drift * mesh.timed_areas[:, None]))
    reached = (edge < corners.min(axis=1)) & np.isfinite(corners[:, 0])
    return np.flatnonzero(
        reached & (squared_slope < np.cos(_KINK / 2) ** 2) & (inflow[mesh.faces].sum(axis=1) > 2 * _KINK * edge)
    )


@kernel
def _ascend(flow: Flow, faces: Ints, weights: Floats) -> tuple[Ints, Ints, Floats]:
    """The places passed on the way up from each seed, as their nearest vertex, face and weights."""
    owner = np.full(len(flow.drift), -1)
    passed = [SurfacePoint(faces[0], 0.0, 0.0, 0.0) for _ in range(0)]
    for seed in range(len(faces)):
        place = SurfacePoint(faces[seed], weights[seed, 0], weights[seed, 1], weights[seed, 2])
        passed.append(place)
        for _ in range(len(owner)):
            here, place = step(flow, place, -1.0)
            if span(flow, here, place) == 0 or _on_boundary(flow, here, place):
                break
            passed.append(place)
            if 0 <= owner[place.face] < seed:
                break
            owner[place.face] = seed
    vertex, face, result = np.empty(len(passed), np.int64), np.empty(len(passed), np.int64), np.empty((len(passed), 3))
    for i, place in enumerate(passed):
        vertex[i], face[i], result[i] = nearest_corner(flow, place), place.face, (place.a, place.b, place.c)
    return vertex, face, result


@inline
def _on_boundary(flow: Flow, here: SurfacePoint, there: SurfacePoint) -> bool:
    """Whether the stretch between two places in a face runs along a boundary."""
    for k, off in enumerate((here.c + there.c, here.a + there.a, here.b + there.b)):
        if off == 0 and flow.twin[here.face, k] < 0:
            return True
    return False
