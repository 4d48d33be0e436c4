"""Speed and accuracy of the geodesic predictions. Name the parts to run: speed, methods, terrain (default: all)."""

import resource
import sys
import time

import numpy as np
import potpourri3d
from pygeodesic.geodesic import PyGeodesicAlgorithmExact

import meshrange as mr

PAPER = mr.Cone((500, 400), 150, 150)


def timed(function, *arguments, **options):
    start = time.process_time()
    result = function(*arguments, **options)
    return result, time.process_time() - start


def predict(surface):
    wave = mr.wavefront(surface)
    wave.arrival(surface.vertices)
    wave.rays(1000)
    wave.surviving_fraction(np.linspace(0, 1000, 101))
    wave.descendants(surface.vertices, 1000)


def speed():
    surface = mr.landscape(1000, 1000, [PAPER])
    cut, _ = surface.tiled(0, 1000)
    south = np.flatnonzero(cut.vertices[:, 1] == 0)
    _, bare = timed(lambda: PyGeodesicAlgorithmExact(cut.vertices, cut.faces).geodesicDistances(south, None))
    _, full = timed(predict, surface)
    print(f"Full prediction {full:.2f} s, bare pygeodesic {bare:.2f} s: {full / bare:.2f} times (at most 5, goal 2)")


def methods():
    print("Arrival against the exact cone, in R: mean / worst, and time")
    for cone in (mr.Cone((500, 400), 150, 75), PAPER, mr.Cone((500, 400), 150, 450), mr.Cone((700, 200), 20, 30)):
        surface, rng = mr.landscape(1000, 1000, [cone]), np.random.default_rng(0)
        near = cone.center + cone.radius * rng.uniform(-1.3, 1.3, (10_000, 2))
        points = np.concatenate([rng.uniform(0, 1000, (10_000, 2)), near])
        true = mr.analytic.ConeOnPlane(cone, 1000).wavefront()
        cells = []
        for method in ("exact", "marching", "heat"):
            wave, seconds = timed(mr.wavefront, surface, method=method)
            error = np.abs(wave.arrival(points) - true.arrival(points)) / cone.radius
            cells.append(f"{method} {error.mean():.5f} / {error.max():.3f}, {seconds:.2f} s")
        print(f"R = {cone.radius:g}, H = {cone.height:g}, {len(surface.vertices):,} vertices: {'; '.join(cells)}")

    plane = mr.landscape(1000, 1000, periodic=False)
    centre = int(np.argmin(np.linalg.norm(plane.vertices - [500, 500, 0], axis=1)))
    true = np.linalg.norm(plane.vertices - plane.vertices[centre], axis=1)
    own, seconds = timed(mr.wavefront, plane, mr.Patch(plane.vertices[centre]), method="marching")
    solver = potpourri3d.MeshFastMarchingDistanceSolver
    theirs, baseline = timed(
        lambda: solver(plane.vertices.copy(), plane.faces.copy()).compute_distance([[(centre, [])]])
    )
    print(
        f"From a point on a plane, worst error: marching {np.abs(own.arrival(plane.vertices) - true).max():.2g}, "
        f"potpourri3d's marching {np.abs(theirs - true).max():.2g}; {seconds / baseline:.2f} times its time"
    )


def terrain():
    y, x = np.mgrid[:1000, :1000]
    z = 20 * np.sin(x / 37) * np.cos(y / 53) + 3 * np.sin(x / 7 + y / 11)
    a = (1000 * y[:-1, :-1] + x[:-1, :-1]).ravel()
    faces = np.concatenate([np.c_[a, a + 1, a + 1001], np.c_[a, a + 1001, a + 1000]])
    surface = mr.Surface(np.c_[x.ravel(), y.ravel(), z.ravel()], faces)
    wave, arrival = timed(mr.wavefront, surface)
    _, rest = timed(lambda: (wave.caustics(), wave.descendants(surface.vertices, 900)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    print(f"A million vertices by {wave.method}: arrival {arrival:.1f} s, caustics and N_d {rest:.1f} s, {peak:.1f} GB")


if __name__ == "__main__":
    predict(mr.landscape(1000, 1000, [PAPER], resolution=20))  # compiles the kernels
    for part in (speed, methods, terrain):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
