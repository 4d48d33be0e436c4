"""`python tests/accuracy/speed_maps.py CASES` lays random maps, and prints the worst on each kind of ground."""

import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from cell_times import time_over_faces
from laid_maps import GROUNDS, faults, river

import meshrange as mr


def soundness(folder, cases):
    for kind in (*GROUNDS, "periodic", "globe"):
        found = [faults(folder, kind, seed) for seed in range(cases)]
        print(kind)
        for name in found[0]:
            values = [each[name] for each in found]
            if max(values) > 1e-9:
                print(f"    {name}: mean {np.mean(values):.3g}, worst {max(values):.3g} (seed {np.argmax(values)})")


def rivers(folder, cases):
    print("Errors in the time across a river, over the mesh by Dijkstra's algorithm and by mr.distance")
    for kind in GROUNDS:
        for askew in (False, True):
            errors = []
            for seed in range(cases):
                rng = np.random.default_rng([seed, 1])
                degrees = rng.uniform(0, 180) if askew else rng.choice([0, 90])
                habitat, a, b, exact = river(
                    folder, kind, (1, 2, 5)[seed % 3], degrees, rng.choice([3, 30, 1000]), seed
                )
                errors.append(np.array([time_over_faces(habitat, a, b), mr.distance(habitat, a, b)[0]]) / exact - 1)
            ranges = (f"{e.min():+.2%} to {e.max():+.2%} (seed {np.abs(e).argmax()})" for e in np.transpose(errors))
            print(f"    {kind}, {'askew' if askew else 'along the grid'}:", "; ".join(ranges), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        soundness(Path(scratch), int(sys.argv[1]))
        rivers(Path(scratch), int(sys.argv[1]))
