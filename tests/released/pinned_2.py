"""Seeded work with speeds, several starts and genetics, which came with result format 2. It uses the public API alone.

`python tests/released/pinned_2.py`, run with commit d77609f, wrote digests-2.json and the results beside it.
"""

import json
import shutil
import tempfile
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import trimesh
from released.pinned_1 import HERE, MODELS, digest

import meshrange as mr
from meshrange.cli import main

SCENARIO = HERE / "scenario-2.toml"


def patches(points):
    """Squares of speed 1, 0.4 and 0.1, whose borders cut across the faces."""
    return np.array([1, 0.4, 0.1, 1])[(points[:, 0] // 9 + 2 * (points[:, 1] // 11)).astype(int) % 4]


@cache
def surface(name):
    if name == "ball":
        ball = trimesh.creation.icosphere(2, 12)
        return mr.Surface(ball.vertices, ball.faces).with_speed(lambda points: 1 + points[:, 0] / 20)
    if name == "hills":
        return mr.landscape(36, 44, [mr.Gaussian((20, 20), 6, 5), mr.Rough(0.6, 9, seed=3)], resolution=3)
    if name == "slopes":
        return surface("hills").with_speed(mr.SlopeSpeed())
    features = [mr.Cone((8, 16), 9, 9), mr.Obstacle((26, 24), 4)]
    ground = mr.landscape(36, 44, features, resolution=3, periodic=name != "patchy field")
    return ground.with_speed({"strip": 1, "fast strip": 2.5}.get(name, patches))


STARTS = mr.Starts([mr.Edge("south"), mr.Patch((20, 36), 3), mr.Curve([(2, 38), (9, 41)])], [0, 12, 20])
GENETICS = {
    "strains": [mr.Strain(1.5, within=mr.Patch((10, 0), 5)), mr.Strain(0.8, share=0.3)],
    "mutation": mr.Mutation(0.02, 0.05),
}
CASES = {
    "hills": ("hills", {"distance": 35}),
    "an even speed": ("fast strip", {"start": mr.Patch((20, 5), 3), "distance": 10}),
    "several starts": ("strip", {"start": STARTS}),
    "selection": ("strip", {"distance": 30, **GENETICS}),
    "neutral mutations": ("strip", {"distance": 30, "mutation": mr.Mutation(0.05)}),
    "slopes": ("slopes", {"distance": 50}),
    "patches": ("patchy strip", {"start": STARTS, **GENETICS}),
    "a curve among patches": ("patchy field", {"start": mr.Curve([(4, 5), (20, 3), (30, 9)]), "distance": 50}),
    "a ball": ("ball", {"start": mr.Patch((0, 0, 12), 3)}),
}
RUNS = {f"{model} with {case}": (model, case) for case in CASES for model in ("uniform", "particles")}
RUNS["projected with patches"] = "projected", "patches"
RESULTS = {
    "uniform": ("uniform", "patches"),
    "particles": ("particles", "patches"),
    "even-uniform": ("uniform", "selection"),
    "even-particles": ("particles", "several starts"),
    "ball": ("uniform", "a ball"),
    "slopes": ("particles", "slopes"),
}


def run_digest(name):
    model, case = RUNS[name]
    ground, options = CASES[case]
    run = mr.simulate(surface(ground), MODELS[model], seed=11, **options)
    arrays = run.position, run.time, run.parent, run.front, run.distance, run.fitness, run.strain, run.mutations
    return digest(*arrays, run.sample(run.position[:1], 5))


def births(run):
    return len(run.time)


def result(name, replicates=3, **more):
    model, case = RESULTS[name]
    ground, options = CASES[case]
    places = [(0, 12, 0), (7, 0, 9)] if ground == "ball" else [(8, 4), (20, 10), (30, 6)]
    measured = {"samples": places, "sample_size": 6, "endpoints": places[:1], "statistics": {"births": births}}
    return mr.ensemble(surface(ground), MODELS[model], replicates, seed=7, **measured, **options, **more)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mr.MeshrangeWarning)
    (HERE / "digests-2.json").write_text(json.dumps({name: run_digest(name) for name in RUNS}, indent=2) + "\n")
    for name in RESULTS:
        result(name, out=HERE / f"format-2-{name}.nc")
    with tempfile.TemporaryDirectory() as folder:
        main(["run", str(SCENARIO), "--replicates", "3", "--seed", "7", "--no-pictures", "--out", f"{folder}/run"])
        shutil.copy(Path(folder, "run", "ensemble.nc"), HERE / "format-2-scenario.nc")
        main(["forecast", str(SCENARIO), "--no-pictures", "--out", f"{folder}/forecast"])
        shutil.copy(Path(folder, "forecast", "forecast.nc"), HERE / "format-2-forecast.nc")
