"""Seeded work whose numbers every release must repeat, bit for bit. It uses the public API alone.

`python tests/released/pinned_1.py`, run with commit 040f399, wrote the files named with a 1 beside it.
"""

import hashlib
import json
from functools import cache
from pathlib import Path

import numpy as np
import trimesh

import meshrange as mr

HERE = Path(__file__).parent
MODELS = {
    "uniform": mr.SteppingStone(1),
    "projected": mr.SteppingStone(1, lattice="projected"),
    "particles": mr.Particles(1),
    "projected-particles": mr.Particles(1, death_rate=0.5, competition="projected", update_bulk=True),
}


@cache
def surface(name):
    if name == "ball":
        ball = trimesh.creation.icosphere(2, 12)
        return mr.Surface(ball.vertices, ball.faces)
    features = [mr.Cone((8, 16), 9, 9), mr.Obstacle((26, 24), 4)]
    return mr.landscape(36, 44, features, resolution=3, periodic=name == "strip")


RUNS = {
    f"{model} on {ground}": (ground, model, options)
    for ground, options, models in [
        ("strip", {"distance": 35}, MODELS),
        ("field", {"start": mr.Curve([(4, 5), (20, 3), (30, 9)])}, ["uniform", "projected", "particles"]),
        ("ball", {"start": mr.Patch((0, 0, 12), 3)}, ["uniform", "particles"]),
    ]
    for model in models
}
RESULTS = ["uniform", "projected", "particles"]
METHODS = ["exact", "marching", "heat"]


def digest(*arrays):
    text = b"".join(np.asarray(array, np.float64).tobytes() for array in arrays)
    return hashlib.sha256(text).hexdigest()[:16]


def run_digest(name):
    ground, model, options = RUNS[name]
    run = mr.simulate(surface(ground), MODELS[model], seed=11, **options)
    return digest(run.position, run.time, run.parent, run.front, run.distance)


def geodesics(method):
    """These must stay the same up to the last digits."""
    strip = surface("strip")
    wave = mr.wavefront(strip, mr.Patch((30, 4), 2), method=method)
    return {
        "arrival": wave.arrival(strip.vertices).round(6).tolist(),
        "descendants": wave.descendants(strip.vertices, 25).round(6).tolist(),
        "distance": mr.distance(strip, (2, 3), strip.vertices[::17], method=method).round(6).tolist(),
        "rays": [round(ray.distance[-1], 6) for ray in wave.rays(12)],
    }


def result(model, replicates=3, **options):
    ends = [(8, 30), (20, 30)]
    return mr.ensemble(surface("strip"), MODELS[model], replicates, distance=30, seed=7, endpoints=ends, **options)


if __name__ == "__main__":
    digests = {name: run_digest(name) for name in RUNS}
    (HERE / "geodesics-1.json").write_text(json.dumps({method: geodesics(method) for method in METHODS}) + "\n")
    (HERE / "digests-1.json").write_text(json.dumps(digests, indent=2) + "\n")
    for model in RESULTS:
        result(model, out=HERE / f"format-1-{model}.nc")
