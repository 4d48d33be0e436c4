"""Matrices and speeds against the bare libraries, by the clock.

    python tests/benchmarks/bench_toolkit.py SURFACE [marching] [heat] [exact] [one] [speeds] [--points=100]

"speeds" is also set against fim-python, if that is installed.
"""

import sys
import time

import numpy as np
import potpourri3d
from pygeodesic.geodesic import PyGeodesicAlgorithmExact

import meshrange as mr


def timed(work):
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def fresh():
    """With nothing worked out yet."""
    return mr.Surface.from_sound_mesh(SURFACE)


def ours(method):
    return timed(lambda: mr.distance_matrix(fresh(), VERTICES[CHOSEN], method=method))


def bare_exact(sources):
    solver = PyGeodesicAlgorithmExact(VERTICES, FACES)
    return np.array([solver.geodesicDistances(np.array([source]), CHOSEN)[0] for source in sources])


def bare_marching(sources):
    solver = potpourri3d.MeshFastMarchingDistanceSolver(VERTICES, FACES)
    return [solver.compute_distance([[(int(source), [])]]) for source in sources]


def marching():
    (fast, found), (slow, theirs) = ours("marching"), timed(lambda: np.array(bare_marching(CHOSEN))[:, CHOSEN])
    true = bare_exact(CHOSEN[:3])
    own, other = (np.abs(matrix[:3] - true).sum() / true.sum() for matrix in (found, theirs))
    alone = timed(lambda: mr.distance_matrix(fresh(), VERTICES[CHOSEN], method="marching", workers=1))[0]
    print(f"marching on one core: {alone:.2f} s, {slow / alone:.1f} times as fast")
    print(f"marching: {fast:.2f} s, {slow / fast:.1f} times as fast; mean error {own:.3%}, theirs {other:.3%}")


def heat():
    def bare():
        solver = potpourri3d.MeshHeatMethodDistanceSolver(VERTICES, FACES)
        return [solver.compute_distance(int(source))[CHOSEN] for source in CHOSEN]

    own, other = ours("heat")[0], timed(bare)[0]
    print(f"heat: {own:.2f} s, {own / other:.2f} times as long")


def exact():
    (fast, found), (slow, theirs) = ours("exact"), timed(lambda: bare_exact(CHOSEN))
    print(
        f"exact: {fast:.1f} s, {slow / fast:.2f} times as fast; differs by "
        f"{np.abs(found - theirs).max() / theirs.max():.1e}"
    )


def one():
    def own():
        return mr.wavefront(fresh(), mr.Patch(VERTICES[CHOSEN[0]]), method="marching").vertex_arrival

    def again():
        return mr.distance(SURFACE, VERTICES[CHOSEN[1]], SURFACE.vertices, method="marching")

    first, later, other = (
        min(timed(work)[0] for _ in range(5)) for work in (own, again, lambda: bare_marching(CHOSEN[:1]))
    )
    print(
        f"one source: {first / other:.2f} times as long on a new surface, {later / other:.2f} on a used one; "
        f"theirs {other:.3f} s"
    )


def speeds():
    speed = 1.5 + np.sin(20 * SURFACE.corners[:, 0, 0] / SURFACE.diagonal)
    plain, varied = (
        min(
            timed(lambda on=on: mr.distance(on, VERTICES[CHOSEN[0]], on.vertices, method="marching"))[0]
            for _ in range(7)
        )
        for on in (SURFACE, SURFACE.with_speed(speed))
    )
    print(f"speeds: {varied / plain:.2f} times as long as without")
    try:
        from fimpy.solver import create_fim_solver
    except ImportError:
        return
    solver = create_fim_solver(VERTICES, FACES, speed[:, None, None] ** 2 * np.eye(3), device="cpu")
    print(
        f"speeds: {timed(lambda: solver.comp_fim(CHOSEN[:1], np.zeros(1)))[0] / varied:.0f} times as fast as fim-python"
    )


if __name__ == "__main__":
    SURFACE = mr.load_surface(sys.argv[1])
    VERTICES, FACES = SURFACE.vertices.copy(), SURFACE.faces.copy()
    count = int(next((word[9:] for word in sys.argv if word.startswith("--points=")), 100))
    CHOSEN = np.random.default_rng(0).choice(len(VERTICES), count, replace=False)
    small = mr.landscape(9, 9, resolution=0.1, periodic=False)
    (
        mr.distance_matrix(small, [(1, 1.01), (2, 2), (3, 3)]),
        mr.distance_matrix(small, [(1, 1.01), (2, 2), (3, 3)], method="marching"),
        mr.wavefront(small, mr.Patch((1, 1))),
    )  # compiles the kernels
    for part in (marching, heat, exact, one, speeds):
        if part.__name__ in sys.argv or not any(word.isalpha() for word in sys.argv[2:]):
            part()
