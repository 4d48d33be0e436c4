"""Random habitats on which a front splits, for the sweeps of diversity. Each is a function of its seed."""

from functools import cache
from typing import NamedTuple

import numpy as np
import shapes
import trimesh
from scipy import sparse
from scipy.ndimage import gaussian_filter
from scipy.sparse.csgraph import minimum_spanning_tree

import meshrange as mr
from meshrange.errors import warnings_held


class Habitat(NamedTuple):
    name: str
    surface: mr.Surface
    start: object
    spacing: float
    distance: float
    places: np.ndarray


def level(open_cells, cell):
    """Level ground made of the open cells of a grid (rows, columns)."""
    rows, columns = open_cells.shape
    y, x = np.mgrid[: rows + 1, : columns + 1] * cell
    vertices = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])
    return mr.Surface(vertices, shapes.grid_faces(columns + 1, rows + 1)[np.tile(open_cells.ravel(), 2)])


def smooth(rng, shape, width):
    field = gaussian_filter(rng.normal(size=shape), width, mode="wrap")
    return field / field.std()


def patch(rng, surface, radius):
    return mr.Patch(surface.vertices[rng.choice(np.flatnonzero(surface.piece == 0))], radius)


def lanes(rng, data):
    """Walled lanes of unequal widths, which may open from a plain and into another."""
    cells = np.ones((100, 110), bool)
    first, last = rng.choice([0, 8, 25]), rng.choice([100, 100, 60])
    for wall in np.cumsum(rng.integers(4, rng.choice([8, 14, 25]), 30)):
        cells[first:last, wall : wall + 1] = False
    cells[0] = True
    return level(cells, 4), mr.Edge("south"), 1


def comb(rng, data):
    """Peninsulas of unequal lengths."""
    cells, x = np.zeros((100, 130), bool), 0
    cells[: rng.integers(8, 35)] = True
    while x < 130:
        width = rng.integers(2, 16)
        cells[: rng.integers(40, 130), x : x + width] = True
        x += width + rng.integers(1, 6)
    return level(cells, 4), mr.Edge("south") if rng.random() < 0.7 else mr.Patch((260, 16), rng.uniform(4, 14)), 1


def maze(rng, data):
    """A random spanning tree of rooms, with some more doors."""
    room, door = rng.integers(7, 18), rng.integers(2, 7)
    side = 110 // room
    number = np.arange(side * side).reshape(side, side)
    a, b = np.r_[number[:, :-1].ravel(), number[:-1].ravel()], np.r_[number[:, 1:].ravel(), number[1:].ravel()]
    tree = minimum_spanning_tree(sparse.csr_array((1 + rng.random(len(a)), (a, b)), shape=(side * side,) * 2))
    opened = (tree.toarray()[a, b] > 0) | (rng.random(len(a)) < rng.uniform(0.1, 0.6))
    cells = np.ones((side * room - 1,) * 2, bool)
    cells[room - 1 :: room], cells[:, room - 1 :: room] = False, False
    for one, other in zip(a[opened], b[opened], strict=True):
        (y, x), at = np.multiply(divmod(one, side), room), rng.integers(0, room - door)
        if other == one + 1:
            cells[y + at : y + at + door, x + room - 1] = True
        else:
            cells[y + room - 1, x + at : x + at + door] = True
    return level(cells, 4), mr.Edge("south"), 1


def islands(rng, data):
    """Ragged land with lakes and straits, and a start on each of the largest islands."""
    surface = level(smooth(rng, (140, 140), rng.uniform(3, 7)) > rng.uniform(-0.6, 0.2), 4)
    pieces = np.flatnonzero(np.bincount(surface.piece, surface.vertex_areas) > 8000)[:5]
    inland = [np.flatnonzero((surface.piece == piece) & ~surface.on_boundary) for piece in pieces]
    starts = [mr.Patch(surface.vertices[rng.choice(own)], rng.uniform(5, 30)) for own in inland]
    return surface, mr.Starts(starts, rng.uniform(0, rng.choice([0, 40]), len(starts)).tolist()), 1


def blobs(rng, data):
    """Blobs, stripes or ripples of another speed, on a periodic strip."""
    surface = mr.landscape(450, 450, resolution=4)
    field, slow = smooth(rng, (113, 113), rng.uniform(2.5, 8)), rng.choice([0.85, 0.7, 0.5, 0.2, 0.05])
    x, y = (surface.wrap(surface.centres)[:, :2] / 4).astype(int).T
    speed = [
        np.where(field[y, x] > rng.uniform(0, 1), slow, 1),
        np.where(field[0, x] > field[0].mean(), slow, 1),
        slow ** (np.tanh(field[y, x]) / 2),
    ][rng.integers(3)]
    return surface.with_speed(speed), mr.Edge("south"), 1


@cache
def real(path):
    return mr.load_surface(path, **({"max_vertices": 40_000} if path.suffix == ".tif" else {}))


def terrain(rng, data):
    """Real terrain, or rough ground without it, mostly with Tobler's speeds."""
    name = rng.choice(["zion_srtm.tif", "mongon.tif", "yosemite.tif"])
    rough = mr.Rough(rng.uniform(4, 10), rng.uniform(20, 40), seed=int(rng.integers(99)))
    surface = real(data / "dem" / name) if data else mr.landscape(450, 450, [rough], resolution=4, periodic=False)
    spacing = np.sqrt(surface.area / rng.uniform(1e5, 3e5))
    start = mr.Edge(rng.choice(["south", "north", "east", "west"]))
    start = start if rng.random() < 0.7 else patch(rng, surface, spacing * rng.uniform(5, 40))
    return surface.with_speed(mr.SlopeSpeed("tobler")) if rng.random() < 0.8 else surface, start, spacing


def closed(rng, data):
    """Scans and a CAD part, or lumpy balls and rings."""
    name = rng.choice(["spot.obj", "stanford_bunny.obj", "featuretype.STL", "torus.STL", "ball", "ring"])
    if data and "." in name:
        surface = real(data / "mesh" / name)
    else:
        mesh = trimesh.creation.torus(1, 0.35, 120, 50) if name == "ring" else trimesh.creation.icosphere(5)
        lumps = np.cos(mesh.vertices @ rng.normal(0, 3, (3, 12)) + rng.uniform(0, 7, 12)).sum(axis=1)
        surface = mr.Surface(mesh.vertices + 0.03 * lumps[:, None] * mesh.vertex_normals, mesh.faces)
    spacing = np.sqrt(surface.area / rng.uniform(1e5, 3e5))
    return surface, patch(rng, surface, spacing * rng.uniform(3, 40)), spacing


def several(rng, data):
    """Patches, a curve and perhaps a side, some of them late, among hills and holes."""
    spots = rng.permutation([(x, y) for x in (80, 190, 300, 410) for y in (80, 190, 300, 410)])
    features = [mr.Gaussian(spot, 20, rng.uniform(20, 60)) for spot in spots[:3]]
    features += [mr.Obstacle(spot, rng.uniform(15, 45)) for spot in spots[3:6]]
    starts = [mr.Patch(spot, rng.choice([0, 3, 10, 30])) for spot in spots[6 : rng.integers(7, 10)]]
    starts += [mr.Curve(spots[10] + rng.uniform(-40, 40, (2, 2)))] + [mr.Edge("south")] * int(rng.random() < 0.4)
    delays = rng.uniform(0, 60, len(starts)) * (rng.random(len(starts)) < 0.5)
    surface = mr.landscape(490, 490, features, resolution=4, periodic=bool(rng.integers(2)))
    return surface, mr.Starts(starts, (delays - delays.min()).tolist()), 1


KINDS = [lanes, comb, maze, islands, blobs, terrain, closed, several]


def habitat(seed, data=None):
    """The front goes on until 75 to 95% of the ground is behind it. There are six places to sample, well behind it."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    with warnings_held():
        surface, start, spacing = kind(rng, data)
        arrival = mr.wavefront(surface, start, method="marching").arrival(surface.vertices)
    ahead = np.flatnonzero(np.isfinite(arrival) & (arrival > 0))
    distance = np.quantile(
        arrival[ahead], rng.uniform(0.75, 0.95), weights=surface.vertex_areas[ahead], method="inverted_cdf"
    )
    places = surface.vertices[rng.choice(ahead[arrival[ahead] < 0.8 * distance], 6, replace=False)]
    return Habitat(kind.__name__, surface, start, float(f"{spacing:.3g}"), float(f"{distance:.3g}"), places)
