"""Time and memory of loading, per vertex, from 100,000 to a million vertices.

Run as `python tests/benchmarks/bench_loading.py [FILE NAME ...]`. Each load has a process of its own. Growth is the
cost per vertex at a million over that at 100,000, so 1 is linear. The baseline is trimesh's plain load of the file.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
import trimesh

from meshrange.workflows.load import load_surface

SIDES = 317, 1000
NAMES = "clean.ply", "damaged.ply", "clean.obj", "clean.stl", "grid.tif", "grid.asc", "points.xyz"


def write(path, side):
    row, column = np.mgrid[:side, :side]
    heights = (100 + 20 * np.sin(row / 17) * np.cos(column / 23)).round(2)
    vertices = np.c_[10.0 * column.ravel(), 10.0 * row.ravel(), heights.ravel()]
    a = (row * side + column)[:-1, :-1].ravel()
    faces = np.r_[np.c_[a, a + 1, a + side + 1], np.c_[a, a + side + 1, a + side]]
    if path.stem == "damaged":
        vertices, faces = damage(vertices, faces)
    if path.suffix in (".tif", ".asc"):
        place = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 5e5, 0, -10, 5e6)}
        with rasterio.open(path, "w", width=side, height=side, count=1, dtype="float32", **place) as file:
            file.write(heights, 1)
    elif path.suffix == ".xyz":
        np.savetxt(path, vertices, fmt="%.2f")
    else:
        trimesh.Trimesh(vertices, faces, process=False).export(path)


def damage(vertices, faces):
    """One face in a hundred each is duplicated, given a sliver, or cut loose, and half are reversed."""
    rng = np.random.default_rng(0)
    twice, thin, loose = rng.permutation(len(faces))[: len(faces) // 100 * 3].reshape(3, -1)
    (a, b, c), new = faces[thin].T, len(vertices) + np.arange(len(thin))
    copies = new[-1] + 1 + np.arange(3 * len(loose))
    vertices = np.r_[vertices, (vertices[a] + vertices[b]) / 2, vertices[faces[loose].ravel()]]
    faces[thin, 2], faces[loose] = new, copies.reshape(-1, 3)
    faces = np.r_[faces, faces[twice], np.c_[b, c, new], np.c_[c, a, new]]
    return vertices, np.where(rng.random((len(faces), 1)) < 0.5, faces, faces[:, ::-1])


def measure(path, loader):
    """CPU seconds, and peak bytes above those of the imports."""
    unit = 1 if sys.platform == "darwin" else 1024
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    if loader == "trimesh":
        trimesh.load_mesh(path)
    else:
        load_surface(path, max_vertices=10**6 if path.stem in ("grid", "points") else None)
    return time.process_time() - start, unit * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)


def apart(*words):
    # Files are written apart too: a child inherits its parent's peak memory.
    return json.loads(subprocess.check_output([sys.executable, __file__, *map(str, words)]))


def main(names):
    print(f"{'file':12} {'µs/vertex':>15} {'growth':>7} {'bytes/vertex':>15} {'growth':>7} {'time ÷ trimesh':>15}")
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            path, costs = Path(folder) / name, []
            for side in SIDES:
                apart("--write", path, side)
                costs.append(np.divide(apart("--measure", path, "meshrange"), side**2))
            (t0, m0), (t1, m1) = costs
            baseline = path.stem == "clean" and apart("--measure", path, "trimesh")[0] / SIDES[1] ** 2
        ratio = f"{t1 / baseline:.1f}" if baseline else ""
        print(
            f"{name:12} {t0 * 1e6:7.1f} {t1 * 1e6:7.1f} {t1 / t0:7.2f} {m0:7.0f} {m1:7.0f} {m1 / m0:7.2f} {ratio:>15}"
        )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--write", path, side]:
            print(json.dumps(write(Path(path), int(side))))
        case ["--measure", path, loader]:
            print(json.dumps(measure(Path(path), loader)))
        case names:
            main(names or NAMES)
