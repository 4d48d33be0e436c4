"""Speed and memory of the forecast. Name the parts to run: replicates, fine, size (default: all)."""

import subprocess
import sys

import numpy as np
from measure import cpu_time, peak_megabytes

import meshrange as mr


def ours(surface, spacing, distance):
    made = mr.forecast(surface, mr.SteppingStone(spacing), distance=distance)
    return made.descendants(surface.vertices), made.genotypes(np.linspace(0, distance, 101))


def replicates():
    """The forecast solves its geodesics, and the ensemble is given them."""
    cone = mr.landscape(1000, 1100, [mr.Cone((500, 400), 150, 150)])
    fast, again = (cpu_time(lambda: ours(cone, 1, 1000))[0] for _ in range(2))
    slow = cpu_time(lambda: mr.ensemble(cone, mr.SteppingStone(1), 1000, distance=1000, seed=1))[0]
    print(f"Cone: {fast:.2f} s, {again:.2f} s without geodesics; 1,000 replicates {slow:.0f} s: 1/{slow / fast:.0f}")
    coarse = mr.SteppingStone(1, lattice="coarse")
    few = cpu_time(lambda: mr.ensemble(cone, coarse, 1000, distance=1000, seed=1))[0]
    print(f"1,000 coarse replicates, with their lattices and statistics: {few:.1f} s, 1/{slow / few:.0f} of that")


def fine():
    """Jacksboro at a spacing of 1 m, which is a thousand million sites. Run it alone, for its peak memory."""
    surface = mr.load_surface("jacksboro")
    seconds = cpu_time(lambda: mr.ensemble(surface, mr.SteppingStone(1, lattice="coarse"), 100, seed=1))[0]
    forecast = cpu_time(lambda: ours(surface, 1, 29_000))[0]
    print(f"1 m: 100 coarse replicates {seconds:.1f} s; the forecast {forecast:.1f} s")
    print(f"{peak_megabytes():,.0f} MB")


def one_size(side):
    y, x = np.mgrid[:side, :side] * 1000 / side
    surface = mr.load_surface(
        20 * np.sin(x / 37) * np.cos(y / 53) + 3 * np.sin(x / 7 + y / 11), cell_size=1000 / side, max_vertices=side**2
    )
    seconds = cpu_time(lambda: ours(surface, 1, 900))[0]
    print(
        f"{side**2:>9,} vertices: {seconds:5.1f} s, {seconds / side**2 * 1e6:.0f} µs each; {peak_megabytes():,.0f} MB"
    )


def size():
    """Geodesics included. Each size has a process of its own, for its peak memory."""
    for side in (350, 600, 1000):
        subprocess.run([sys.executable, __file__, str(side)], check=True)


if __name__ == "__main__":
    ours(mr.landscape(300, 100, [mr.Cone((50, 40), 15, 15)], resolution=3), 1, 90)  # compiles the kernels
    for lattice in ("uniform", "coarse"):
        mr.ensemble(mr.landscape(50, 50, resolution=3), mr.SteppingStone(1, lattice=lattice), 2)
    if sys.argv[1:] and sys.argv[1].isdigit():
        one_size(int(sys.argv[1]))
    for part in (replicates, fine, size):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
