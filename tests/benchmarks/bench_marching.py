"""Marching against the grid solvers, in processor time, on a million vertices with the speed 1 + 2y.

    python tests/benchmarks/bench_marching.py [smooth] [memory] [jumps]

It needs scikit-fmm and eikonalfm. Each time is the least of five rounds, in which the solvers take turns.
"""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

import meshrange as mr

SIDE = 1001


def grid(side):
    y, x = np.mgrid[:side, :side] / (side - 1)
    number = np.arange(side * side).reshape(side, side)
    a, b, c, d = (part.ravel() for part in (number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]))
    return np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()]), np.column_stack([a, b, c, a, c, d]).reshape(-1, 3)


def gradient(points):
    return 1 + 2 * points[:, 1]


def arrival(surface, point):
    return mr.wavefront(surface, mr.Patch(point), method="marching").vertex_arrival


def seconds(work):
    began = time.process_time()
    return work(), time.process_time() - began


def error(found, points, source):
    true = (
        np.arccosh(1 + 2 * ((points[:, :2] - source) ** 2).sum(axis=1) / (gradient(points) * (1 + 2 * source[1]))) / 2
    )
    errors = np.abs(found.ravel()[true > 0] / true[true > 0] - 1)
    return f"mean error {errors.mean():.4%}, worst {errors.max():.2%}"


def smooth():
    import eikonalfm
    import skfmm

    vertices, faces = grid(SIDE)
    speed, level, step = gradient(vertices).reshape(SIDE, SIDE), np.ones((SIDE, SIDE)), 1 / (SIDE - 1)
    level[SIDE // 2, SIDE // 2], middle, rounds = 0, (SIDE // 2, SIDE // 2), []

    def factored():
        straight = eikonalfm.distance(speed.shape, (step, step), middle, indexing="ij")
        return straight * eikonalfm.factored_fast_marching(speed, middle, (step, step), 2)

    for _ in range(5):
        surface, making = seconds(lambda: mr.Surface(vertices, faces).with_speed(gradient))
        jobs = {
            "scikit-fmm": lambda: skfmm.travel_time(level, speed, dx=step),
            "eikonalfm": factored,
            "first solve": lambda on=surface: arrival(on, (0.5, 0.5)),
            "later, from a vertex": lambda on=surface: arrival(on, (0.3, 0.5)),
            "second, from within a face": lambda on=surface: arrival(on, (0.3123, 0.4567)),
            "later, from within a face": lambda on=surface: arrival(on, (0.6123, 0.4567)),
            "distance, first": lambda on=surface: mr.distance(on, (0.4, 0.5), on.vertices),
            "distance, later": lambda on=surface: mr.distance(on, (0.6, 0.5), on.vertices),
        }
        done = {name: seconds(job) for name, job in jobs.items()}
        rounds.append([*(taken for _, taken in done.values()), making])
    least = np.min(rounds, axis=0)
    for name, taken in zip([*jobs, "making the Surface"], least, strict=True):
        print(f"{name:>28}: {taken:.2f} s, {taken / least[0]:.2f} of scikit-fmm's")
    for name in list(jobs)[:3]:
        print(f"{name:>28}: {error(done[name][0], vertices, (0.5, 0.5))}")
    for source in ((0.5, 0), (0, 0), (0.5, 0.25), (0.5, 1)):
        print(f"{'from ' + str(source):>28}: {error(arrival(surface, source), vertices, source)}")


def memory():
    """In a process of its own, with the kernels compiled."""
    subprocess.run([sys.executable, __file__, "peak"], check=True)


def peak():
    arrival(mr.Surface(*grid(SIDE)).with_speed(gradient), (0.5, 0.5))
    kilobytes = int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    print(f"peak memory of the whole process: {kilobytes / 1e6:.2f} GB")


def jumps():
    plain, rng = mr.Surface(*grid(SIDE)), np.random.default_rng(0)
    row, column = (plain.centres[:, :2] * (SIDE - 1)).astype(int).T
    noise = rng.normal(size=(SIDE, SIDE))
    speeds = {"smooth": gradient, "one lake": np.where(np.hypot(row - 300, column - 300) < 150, 0.01, 1)}
    speeds |= {
        f"blobs blurred over {cells}": np.where(gaussian_filter(noise, cells)[row, column] > 0, 0.01, 1)
        for cells in (20, 2)
    }
    speeds["every cell its own"] = (1000 ** -rng.random((SIDE, SIDE)))[row, column]
    for name, speed in speeds.items():
        surface = plain.with_speed(speed)
        first, later = (seconds(lambda at=at, on=surface: arrival(on, at))[1] for at in ((0.5, 0.5), (0.6, 0.5)))
        usual = later if name == "smooth" else usual  # noqa: F821
        print(f"{name:>24}: first {first:.2f} s, later {later:.2f} s, {later / usual:.1f} times the smooth one")


if __name__ == "__main__":
    if "peak" not in sys.argv:  # compiles the kernels
        for compiled in (gradient, lambda points: 1 + (points[:, 0] > 0.5)):
            small = mr.Surface(*grid(101)).with_speed(compiled)
            arrival(small, (0.503, 0.507)), mr.distance(small, (0.5, 0.5), small.vertices)
    for part in (smooth, memory, jumps, peak):
        if part.__name__ in sys.argv or (len(sys.argv) == 1 and part is not peak):
            part()
