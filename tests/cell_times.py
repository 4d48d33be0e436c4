"""Travel times that owe nothing to meshrange's solvers: over the cells of a raster, and over the faces of a mesh.

Both are Dijkstra's algorithm between Steiner points on the sides of convex regions.
Each time is that of a real path, so it is never too short.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from meshrange.surface.mesh.mesh import Mesh


def times_over_polygons(corners, numbers, speeds, source, points=6):
    """Times from vertex `source` to every vertex of polygons with `corners` (m, k, d) and vertex `numbers` (m, k)."""
    count, ahead = numbers.max() + 1, np.roll(numbers, -1, axis=1)
    _, edge = np.unique(np.minimum(numbers, ahead) * count + np.maximum(numbers, ahead), return_inverse=True)
    k = np.arange(points)
    inner = (
        count + edge.reshape(numbers.shape)[..., None] * points + np.where((numbers < ahead)[..., None], k, points - k)
    )
    node = np.where(k == 0, numbers[..., None], inner).reshape(len(numbers), -1)
    share = (k / points)[:, None]
    place = corners[:, :, None] * (1 - share) + np.roll(corners, -1, axis=1)[:, :, None] * share
    place = place.reshape(*node.shape, -1)
    i, j = np.triu_indices(node.shape[1], 1)
    time = (np.linalg.norm(place[:, j] - place[:, i], axis=2) / speeds[:, None]).ravel()
    size = node.max() + 1
    pair = (np.minimum(node[:, i], node[:, j]) * size + np.maximum(node[:, i], node[:, j])).ravel()
    order = np.lexsort((time, pair))
    quickest = order[np.r_[True, np.diff(pair[order]) > 0]]
    graph = sparse.csr_array((time[quickest], np.divmod(pair[quickest], size)), shape=(size, size))
    return dijkstra(graph, directed=False, indices=source)[:count]


def time_over_cells(speeds, a, b, points=12):
    """The time between two corners (column, row) of unit cells, none of which is a barrier."""
    row, column = (index.ravel() for index in np.indices(speeds.shape))
    corners = np.stack([column[:, None] + [0, 1, 1, 0], row[:, None] + [0, 0, 1, 1]], axis=-1)
    number = np.array([1, speeds.shape[1] + 1])
    return times_over_polygons(corners, corners @ number, speeds.ravel(), a @ number, points)[b @ number]


def time_over_faces(surface, a, b, points=6):
    """The time between two points (x, y), each joined to the corners of its face."""
    found = surface.locate([a, b])[0]
    vertices, faces, speeds = list(surface.position(found)), [surface.faces], [surface.speed]
    for end, face in enumerate(found.face):
        ring = surface.faces[face]
        faces.append(np.c_[ring, np.roll(ring, -1), np.full(3, len(surface.vertices) + end)])
        speeds.append(np.full(3, surface.speed[face]))
    mesh = Mesh(np.vstack([surface.vertices, vertices]), np.vstack(faces), surface.period)
    return times_over_polygons(mesh.corners, mesh.faces, np.concatenate(speeds), len(surface.vertices), points)[-1]
