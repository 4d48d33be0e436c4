"""Measure the particles' sectors on a plane, and fit their constants in meshrange/models/calibration.py.

    python tests/accuracy/particle_planes.py FOLDER

The ensembles are kept in FOLDER, and take half an hour of processor time.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

import meshrange as mr
from meshrange.models.calibration import PARTICLES, PARTICLES_JOINING
from meshrange.models.particles import sectors

# (μ/λ, D/μδ²). Lengths are in units of √(D/μ).
FITTED = [(1, 1), (1, 0.25), (4, 1), (1, 4), (0.5, 1), (4, 0.25), (2, 1), (1, 0.5), (0.5, 4), (2, 2), (8, 0.25), (8, 1)]
HELD_OUT = [(2, 0.5), (1, 2), (3, 1.5)]
WIDTH, DISTANCE = 400, 300


def measure(crowd, diffusion, folder):
    model = mr.Particles(diffusion**-0.5, death_rate=1 / crowd, diffusion=1)
    replicates = 64 if (crowd, diffusion) == (1, 1) else round(24 / np.sqrt(crowd * diffusion))
    ends = [(x, DISTANCE) for x in np.arange(0, WIDTH, 25)]
    plane, out = mr.landscape(WIDTH, DISTANCE + 60, resolution=4), folder / f"plane-{crowd}-{diffusion}.nc"
    return mr.ensemble(plane, model, replicates, distance=DISTANCE, seed=2, endpoints=ends, out=out, workers=1)


def misses(pair, data, constants):
    """log(law ÷ measured N_surv), and its standard error, at distances that double."""
    law = sectors.on_a_plane(pair[0], pair[1] ** -0.5, 1, np.reshape(constants[:12], (4, 3)), constants[12])
    data = data.isel(distance=[0, 2, 4, 8, 16, 32, 50, 75, 100])
    measured = data.genotypes_mean.values
    return np.log(WIDTH / law.sector_width(data.distance.values) / measured), data.genotypes_se.values / measured


def wandering(data):
    sideways = np.diff(data.lineages.values[:, :, [0, -1], 0]) + WIDTH / 2
    return np.std(sideways % WIDTH - WIDTH / 2) / DISTANCE ** (2 / 3)


if __name__ == "__main__":
    results = {pair: measure(*pair, Path(sys.argv[1])) for pair in FITTED + HELD_OUT}

    def residuals(constants):
        found = [misses(pair, results[pair], constants) for pair in FITTED]
        strays = [
            np.log(wandering(results[p]) / (constants[9] * np.prod(np.power(p, constants[10:12])))) for p in FITTED
        ]
        # The first few distances, at which the front is still forming, count for less.
        slack = [0.15, 0.06, 0.04, 0.02, 0.01, 0.01, 0.01, 0.01, 0.01]
        return np.concatenate([*(miss / np.hypot(error, slack) for miss, error in found), strays])

    in_use = np.append(PARTICLES, PARTICLES_JOINING)
    print("Best fit:", least_squares(residuals, in_use).x.round(3).tolist())
    print("Constants in use, from distance 12: mean and worst miss, mean standard error, wandering measured ÷ law")
    for pair, data in results.items():
        miss, error = (values[2:] for values in misses(pair, data, in_use))
        ratio = wandering(data) / sectors.on_a_plane(pair[0], pair[1] ** -0.5, 1).wandering
        print(
            f"{pair!s:12}{abs(miss).mean():7.1%}{abs(miss).max():7.1%}{error.mean():7.1%}{ratio:6.2f}",
            "held out" * (pair in HELD_OUT),
        )
