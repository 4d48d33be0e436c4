"""Seeded work on uneven ground, with the marching that came with result format 3.

`python tests/released/pinned_3.py`, run with version 0.3.0, wrote digests-3.json and the results beside it.
"""

import json
import warnings

from released import pinned_2
from released.pinned_1 import HERE

import meshrange as mr

_CASES = "slopes", "patches", "a curve among patches", "a ball"
RUNS = [f"{model} with {case}, in format 3" for case in _CASES for model in ("uniform", "particles")]
RESULTS = ["uniform", "slopes", "ball"]
result = pinned_2.result


def run_digest(name):
    return pinned_2.run_digest(name.removesuffix(", in format 3"))


if __name__ == "__main__":
    warnings.simplefilter("ignore", mr.MeshrangeWarning)
    (HERE / "digests-3.json").write_text(json.dumps({name: run_digest(name) for name in RUNS}, indent=2) + "\n")
    for name in RESULTS:
        result(name, out=HERE / f"format-3-{name}.nc")
