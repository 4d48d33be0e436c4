"""This checkout beside a released commit, in one run. Name the parts to run: library, command (default: both)."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT, RELEASED = Path(__file__).resolve().parents[2], "d77609f"
# Only the public API, so that any release runs it.
LIBRARY = """
import json, time
import meshrange as mr

def jobs(side):
    made = {}
    cone = mr.Cone((side / 2, 0.4 * side), 0.15 * side, 0.15 * side)
    yield "landscape", lambda: made.update(surface=mr.landscape(side, 1.1 * side, [cone], resolution=4))
    surface = made["surface"]
    yield "exact front", lambda: mr.wavefront(surface).descendants(surface.vertices, side)
    yield "marching", lambda: [mr.wavefront(surface, mr.Patch((x, 9)), method="marching") for x in range(20)]
    yield "forecast", lambda: mr.forecast(surface, mr.SteppingStone(1), distance=side).descendants(surface.vertices)
    for name, model, count in [
        ("uniform lattice", mr.SteppingStone(1), 24),
        ("projected lattice", mr.SteppingStone(1, lattice="projected"), 40),
        ("particles", mr.Particles(1.5), 2),
    ]:
        yield name, lambda: mr.ensemble(surface, model, count, distance=side, seed=1, workers=1)

for side in (60, 400):  # the first compiles
    seconds = {}
    for name, job in jobs(side):
        began = time.process_time()
        job()
        seconds[name] = time.process_time() - began
print(json.dumps(seconds))
"""


def python(tree, cache, *arguments):
    """Seconds by the clock, and what was printed."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(cache)}
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, check=True
        )
        return time.perf_counter() - began, done.stdout


def library(trees, scratch):
    rounds = [[json.loads(python(tree, scratch / "kernels", "-c", LIBRARY)[1]) for tree in trees] for _ in range(3)]
    for name in rounds[0][0]:
        then, now = np.min([[seconds[name] for seconds in pair] for pair in rounds], axis=0)
        print(f"{name:>18}: {then:.2f} s of processor time then, {now:.2f} s now: {now / then:.2f}")


def command(trees, scratch):
    """Five rounds, each tree in turn. A first run has no compiled kernels, but has bytecode, as pip leaves it."""
    for tree in trees:
        subprocess.run([sys.executable, "-m", "compileall", "-q", tree / "meshrange"], check=True)
    for name in ("first", "later"):
        rounds = np.array(
            [
                [python(tree, scratch / f"{turn}-{i}", "-m", "meshrange", "run")[0] for i, tree in enumerate(trees)]
                for turn in range(5)
            ]
        )
        (then, now), ratios = np.median(rounds, axis=0), rounds[:, 1] / rounds[:, 0]
        print(
            f"meshrange run, {name}: median {then:.1f} s then, {now:.1f} s now: {now / then:.2f} "
            f"(rounds {ratios.min():.2f} to {ratios.max():.2f})",
            flush=True,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        (released := Path(temporary) / "released").mkdir()
        archive = subprocess.run(["git", "archive", RELEASED], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", released], input=archive, check=True)
        for part in (library, command):
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                part((released, ROOT), Path(temporary))
