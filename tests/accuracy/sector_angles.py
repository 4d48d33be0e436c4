"""Fit the c by which docs/colonies.md turns the slope of a sector's sides into a fitness.

    python tests/accuracy/sector_angles.py

Chance takes c (a/y)^(2/3) off the square of the slope. That is the square of the angle by which lineages stray.
"""

import numpy as np

import meshrange as mr

# The advantage, the length of start that the strain has, and the distances between which the slope is measured.
FITTED = [(s, 40, near, far) for s in (0.05, 0.1, 0.3) for near, far in ((40, 140), (100, 350))]
HELD_OUT = [(0.03, 120, 300, 900), (0.05, 120, 100, 350), (0.07, 20, 200, 600), (0.2, 80, 50, 100)]


def slope(advantage, founders, near, far, replicates=96):
    """The mean slope of a side and its standard error, among the sectors that last."""
    width = founders + 120 + 2 * far * np.sqrt(advantage * (2 + advantage))
    strains = [mr.Strain(1 + advantage, within=mr.Patch((width / 2, 0), founders / 2))]
    plane = mr.landscape(width, far + 40, resolution=10)

    def widths(run):
        y = run.position[:, 1]
        return [width * np.mean(run.strain[abs(y - at) < 2] == 0) for at in (near, far)]

    options = {"strains": strains, "statistics": {"widths": widths}, "seed": 1, "workers": 1}
    found = mr.ensemble(plane, mr.SteppingStone(1), replicates, distance=far + 20, **options).widths.values
    slopes = np.diff(found[found[:, 1] > 0]) / 2 / (far - near)
    return slopes.mean(), slopes.std(ddof=1) / np.sqrt(len(slopes))


def fitness(slope, near, far, c):
    return np.sqrt(1 + slope**2 + c * ((near + far) / 2) ** (-2 / 3))


if __name__ == "__main__":
    found = {case: slope(*case) for case in FITTED + HELD_OUT}
    c = np.mean([((1 + s) ** 2 - 1 - found[s, w, *y][0] ** 2) * np.mean(y) ** (2 / 3) for s, w, *y in FITTED])
    print(f"c = {c:.2f}")
    for (s, founders, *between), (mean, error) in found.items():
        naive, corrected = (fitness(mean, *between, one) - 1 for one in (0, c))
        print(s, founders, between, f"slope {mean:.3f} ± {error:.3f}; naive {naive:.3f}, corrected {corrected:.3f}")
