"""Seeded work on the coarse lattice, which came with result format 4.

`python tests/released/pinned_4.py`, run with version 0.3.0, wrote digests-4.json and the results beside it.
"""

import json
import warnings

from released.pinned_1 import HERE, digest
from released.pinned_2 import CASES, births, surface

import meshrange as mr

# One has its resolution chosen, and one is finer than its sites can stand for.
RUNS = {
    "coarse with hills": ("hills", 0.1, None),
    "coarse with several starts": ("several starts", 0.2, 1.5),
    "coarse with a curve among patches": ("a curve among patches", 0.3, 1),
    "coarse with a ball": ("a ball", 0.001, 1),
}
RESULTS = {"coarse": ("a curve among patches", 0.05, 0.8)}


def arguments(case, spacing, resolution):
    ground, options = CASES[case]
    return surface(ground), mr.SteppingStone(spacing, lattice="coarse", resolution=resolution), options


def run_digest(name):
    ground, model, options = arguments(*RUNS[name])
    run = mr.simulate(ground, model, seed=11, **options)
    return digest(run.position, run.time, run.parent, run.front, run.distance, run.model.resolution)


def result(name, replicates=3, **more):
    (ground, model, options), places = arguments(*RESULTS[name]), [(8, 14), (20, 10)]
    measured = {"samples": places, "sample_size": 6, "endpoints": places[:1], "statistics": {"births": births}}
    return mr.ensemble(ground, model, replicates, seed=7, **measured, **options, **more)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mr.MeshrangeWarning)
    (HERE / "digests-4.json").write_text(json.dumps({name: run_digest(name) for name in RUNS}, indent=2) + "\n")
    for name in RESULTS:
        result(name, out=HERE / f"format-4-{name}.nc")
