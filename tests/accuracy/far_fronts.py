"""The forecast against true replicates that go 5,000 spacings, over a plane and then a hill.

    python tests/accuracy/far_fronts.py [FILE]

It takes five minutes of processor time and 2.5 GB. The true counts are kept in FILE.npy, if that is given.
"""

import sys
from pathlib import Path

import numpy as np

import meshrange as mr
from meshrange.models.diversity import diversity
from meshrange.models.setup import STAGES, set_up

SURFACE = mr.landscape(2400, 5200, [mr.Gaussian((1200, 3800), 150, 300)], resolution=25)
MODEL, DISTANCE, LATTICES, EACH = mr.SteppingStone(1), 5000, 4, 40


def true_replicates():
    """(replicate, 2, stage). `ensemble` would draw 25 lattices, each of which costs as much as 40 replicates."""
    setup, found = set_up(SURFACE, MODEL, None, DISTANCE), []
    for lattice in range(LATTICES):
        simulator = setup.simulator(1, lattice)
        found += [diversity(setup.grow(simulator, 1, lattice * EACH + k), STAGES + 1) for k in range(EACH)]
        del simulator
    return np.array(found)


if __name__ == "__main__":
    kept = Path(sys.argv[1]).with_suffix(".npy") if sys.argv[1:] else None
    true = np.load(kept) if kept and kept.exists() else true_replicates()
    if kept:
        np.save(kept, true)
    made = mr.forecast(SURFACE, MODEL, distance=DISTANCE)
    for stage in (2, 10, 20, 40, 60, 80, 100):
        y, (counts, heterozygosity) = DISTANCE * stage / STAGES, true[:, :, stage].T
        print(
            f"{y:5.0f}: N_surv {counts.mean():.2f} ± {counts.std(ddof=1) / np.sqrt(len(counts)):.2f}, forecast "
            f"{made.genotypes(y):.2f}; scatter {counts.std(ddof=1):.2f}, {made.genotypes_sd(y):.2f}; "
            f"heterozygosity {heterozygosity.mean():.3f}, {made.heterozygosity(y):.3f}"
        )
