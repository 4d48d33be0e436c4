"""Marching against Dijkstra's algorithm between points on the sides of faces, on random habitats.

    python tests/accuracy/travel_times.py [FIRST LAST] [--data=FOLDER] [--points=8]

With a folder of real meshes and maps (mesh/spot.obj and so on), those are among the grounds and the habitats.
"""

import sys
import tempfile
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import trimesh
from scipy import sparse
from scipy.ndimage import gaussian_filter
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay

import meshrange as mr

SOURCES, PATHS = 3, 5


def steiner_graph(surface, points):
    """Straight steps between points on the sides of each face, and where each point is. The vertices come first."""
    faces, count, slots = surface.faces, len(surface.vertices), np.arange(3 * points)
    ahead, k = np.roll(faces, -1, axis=1), np.arange(points)
    edge = np.unique(np.minimum(faces, ahead) * count + np.maximum(faces, ahead), return_inverse=True)[1]
    inner = count + edge.reshape(faces.shape)[..., None] * points + np.where((faces < ahead)[..., None], k, points - k)
    node = np.where(k == 0, faces[..., None], inner).reshape(len(faces), -1).astype(np.int32)
    sides = np.roll(surface.corners, -1, axis=1) - surface.corners
    place = (surface.corners[:, :, None] + sides[:, :, None] * (k / points)[:, None]).reshape(len(faces), -1, 3)
    where = np.full((node.max() + 1, 3), np.inf)
    where[node] = place

    def steps(i, j):
        times = [np.linalg.norm(place[:, a] - place[:, b], axis=1) / surface.speed for a, b in zip(i, j, strict=True)]
        return node.T[i].ravel(), node.T[j].ravel(), np.concatenate(times)

    on_side = (slots[:, None] - points * np.arange(3)) % len(slots) <= points
    across = steps(*np.nonzero(np.triu(~(on_side @ on_side.T))))
    # A step along an edge lies in two faces, and takes the quicker.
    tail, head, time = along = steps(slots, np.roll(slots, -1))
    order, pair = (
        np.argsort(time, kind="stable"),
        np.minimum(tail, head) * np.int64(len(where)) + np.maximum(tail, head),
    )
    once = order[np.unique(pair[order], return_index=True)[1]]
    tail, head, time = (np.concatenate([one, other[once]]) for one, other in zip(across, along, strict=True))
    return sparse.csr_array((time, (tail, head)), shape=(len(where),) * 2), where


def oracle(surface, sources, points=8):
    """(source, vertex) the times of real paths, so never too short. With 8 points they are about 0.2% long."""
    return dijkstra(steiner_graph(surface, points)[0], directed=False, indices=sources)[:, : len(surface.vertices)]


def path_time(surface, path):
    """Summed face by face. A step along an edge takes the quicker of the faces beside it."""
    steps = surface.shortest(np.diff(path, axis=0))
    middle, gap = surface.locate(surface.wrap(path[:-1] + steps / 2), quietly=True)
    assert gap.max(initial=0) < 1e-6 * surface.diagonal
    speed = surface.speed[middle.face]
    across = surface.twin[middle.face, (middle.weights.argmin(axis=1) + 1) % 3]
    on_edge = (middle.weights.min(axis=1) < 1e-6) & (across >= 0)
    return float(
        (np.linalg.norm(steps, axis=1) / np.where(on_edge, np.maximum(speed, surface.speed[across // 3]), speed)).sum()
    )


def grid(rng, data):
    rows, columns = rng.integers(42, 60, 2)
    y, x = np.mgrid[:rows, :columns]
    return mr.load_surface(rng.choice([0, 3]) * np.sin(x / 5) * np.cos(y / 7), cell_size=1)


def scattered(rng, data):
    """Random points, as in a scan, with a rough height."""
    xy = rng.random((2500, 2)) * 50
    faces = Delaunay(xy).simplices
    faces = faces[np.ptp(xy[faces], axis=1).max(axis=1) < 4]
    return mr.Surface(np.column_stack([xy, 2 * np.sin(xy[:, 0] / 4) + rng.normal(0, 0.01, len(xy))]), faces)


def slivers(rng, data):
    """A grid that is sheared and squeezed, with rows of very uneven width."""
    flat = mr.load_surface(np.zeros((70, 40)), cell_size=1)
    x, y = (flat.vertices - flat.bounds[0])[:, :2].T
    rows = np.cumsum(np.exp(rng.uniform(-4, 0.3, 70)))[y.round().astype(int)]
    return mr.Surface(np.column_stack([x + rng.uniform(0, 0.5) * y, rows, 0 * x]), flat.faces)


def cut(rng, data):
    """Terrain that a map on another grid has cut into slivers of every size."""
    x, y = np.mgrid[:36, :36]
    terrain = mr.load_surface(3 * np.sin(x / 5) * np.cos(y / 7), cell_size=1)
    size, (west, south) = rng.uniform(0.7, 1.4), terrain.bounds[0, :2] - rng.uniform(0.5, 1.5, 2)
    cells = np.where(gaussian_filter(rng.normal(size=(56, 56)), 2) > 0.03, rng.choice([0.5, 0.01]), 1)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        header = f"ncols 56\nnrows 56\nxllcorner {west}\nyllcorner {south}\ncellsize {size}"
        np.savetxt(path := Path(folder) / "map.asc", cells, header=header, comments="")
        return terrain.with_speed(mr.SpeedMap(path))


def closed(rng, data):
    mesh = trimesh.creation.icosphere(4) if rng.random() < 0.5 else trimesh.creation.torus(1, 0.4, 72, 36)
    return mr.Surface(mesh.vertices * rng.uniform(0.7, 1.3, 3), mesh.faces)


def periodic(rng, data):
    return mr.landscape(45, 45, [mr.Cone((rng.uniform(0, 45), 20), 9, 8), mr.Obstacle((20, 35), 4)], resolution=1)


def scan(rng, data):
    return real_mesh(data, rng.choice(["spot.obj", "torus.STL", "left_atrium.vtk"])) if data else scattered(rng, data)


@cache
def real_mesh(data, name):
    return mr.load_surface(data / "mesh" / name)


def noise(rng, centres, edge):
    """A smooth random field, whose features are a few edges across."""
    waves = rng.normal(size=(3, 30)) / (edge * rng.uniform(1.5, 6))
    return np.cos(centres @ waves + rng.uniform(0, 7, 30)).sum(axis=1) / 15**0.5


def blobs(rng, centres, edge, contrast, data):
    return np.where(noise(rng, centres, edge) > rng.uniform(-0.5, 0.7), 1 / contrast, 1)


def stripes(rng, centres, edge, contrast, data):
    phase = (
        centres
        @ (direction := rng.normal(size=3) * [1, 1, 0.2])
        / np.linalg.norm(direction)
        / (edge * rng.uniform(3, 12))
    )
    return np.where(phase % 1 < rng.uniform(0.15, 0.85), 1 / contrast, 1)


def single_faces(rng, centres, edge, contrast, data):
    if rng.random() < 0.3:
        return contrast ** -rng.random(len(centres))
    return np.where(rng.random(len(centres)) < rng.choice([0.02, 0.3, 0.6, 0.98]), 1 / contrast, 1)


def ramps(rng, centres, edge, contrast, data):
    """No jumps, but smooth changes of any steepness."""
    return contrast ** (np.tanh(noise(rng, centres, 4 * edge) * rng.uniform(0.2, 2)) / 2)


def real_map(rng, centres, edge, contrast, data):
    """A window of Zion's land cover with a random speed for each class, or of a lizard's habitat in Yosemite."""
    if not data:
        return blobs(rng, centres, edge, contrast, data) * blobs(rng, centres, edge, 2, data)
    import rasterio

    classes = rng.random() < 0.7
    with rasterio.open(data / "habitat" / ("zion_land_cover.tif" if classes else "yosemite_lizard.tif")) as file:
        cells = file.read(1, masked=True).filled(1)
    row, column = ((centres[:, :2] / edge + rng.integers(0, 1000, 2)).astype(int) % cells.shape).T
    return (contrast ** -rng.random(256))[cells[row, column]] if classes else np.maximum(cells[row, column], 0.01)


GROUNDS = [grid, scattered, slivers, closed, periodic, scan, cut]
HABITATS = [blobs, stripes, single_faces, real_map, ramps]


def habitat(seed, data=None):
    rng = np.random.default_rng(seed)
    ground, speeds = GROUNDS[seed % len(GROUNDS)], HABITATS[seed % len(HABITATS)]
    surface, contrast = ground(rng, data), float(rng.choice([1.3, 2, 10, 100, 1000]))
    speed = speeds(rng, surface.wrap(surface.corners.mean(axis=1)), surface.lengths.mean(), contrast, data)
    return surface.with_speed(speed), f"{ground.__name__}, {speeds.__name__}, {contrast:g}", rng


def measure(seed, data=None, points=None):
    """Relative errors of times beyond eight edges, of there against back, and of paths; and how far ends miss."""
    surface, name, rng = habitat(seed, data)
    sources = rng.choice(np.flatnonzero(surface.piece == 0), SOURCES)
    # Across a sliver, steps between 8 points zigzag and are themselves up to a fifth too long.
    true = oracle(surface, sources, points or (24 if name.startswith(("slivers", "cut")) else 8))
    far = np.isfinite(true) & (dijkstra(surface.graph, indices=sources) > 8 * surface.lengths.mean())
    found = np.array([mr.distance(surface, surface.vertices[source], surface.vertices) for source in sources])
    # These ends lie anywhere within faces, slow ones too.
    faces = rng.choice(np.flatnonzero(far[0][surface.faces].all(axis=1)), PATHS)
    ends = surface.wrap(np.einsum("nk,nki->ni", rng.dirichlet(np.ones(3), PATHS), surface.corners[faces]))
    home = np.flatnonzero((surface.faces == sources[0]).any(axis=1))[0]
    start = surface.wrap(rng.dirichlet(np.ones(3)) @ surface.corners[home])
    there, back = mr.distance(surface, start, ends), np.array([mr.distance(surface, end, start)[0] for end in ends])
    wave = mr.wavefront(surface, mr.Patch(start))
    paths = [mr.shortest_path(surface, start, end) for end in ends] + [wave.path(end) for end in ends]
    taken = np.array([path_time(surface, path) for path in paths]) / np.tile(there, 2) - 1
    misses = [surface.shortest(path[[0, -1]] - [start, end]) for path, end in zip(paths, [*ends, *ends], strict=True)]
    return name, found[far] / true[far] - 1, back / there - 1, taken, np.abs(misses).max() / surface.lengths.mean()


if __name__ == "__main__":
    warnings.simplefilter("ignore", mr.MeshrangeWarning)
    folder = next((Path(word[7:]) for word in sys.argv if word.startswith("--data=")), None)
    rows, points = [], next((int(word[9:]) for word in sys.argv if word.startswith("--points=")), None)
    for seed in range(*([int(word) for word in sys.argv if word.isdigit()] or [210])):
        name, errors, back, taken, miss = measure(seed, folder, points)
        rows.append(
            [np.abs(errors).mean(), np.quantile(np.abs(errors), 0.999), np.abs(back).max(), np.abs(taken).max(), miss]
        )
        shown = " ".join(f"{value:6.2%}" for value in rows[-1][:4])
        print(
            f"{seed:4} {name:32} {shown}  from {errors.min():+.2%} to {errors.max():+.2%}; ends miss by {miss:.0e}",
            flush=True,
        )
    for title, column in zip(
        ("mean", "99.9%", "there and back", "paths", "ends, in edges"), np.transpose(rows), strict=True
    ):
        print(f"{title}: median {np.median(column):.2%}, 90% {np.quantile(column, 0.9):.2%}, worst {column.max():.2%}")
