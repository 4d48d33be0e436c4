"""Each fitted constant, measured again on a small scale. Tolerances are too tight for twice the constant.

The smallest of the particles' powers are the exception: doubling one moves the counts by less than their error.
"""

import numpy as np
import pytest
from accuracy import calibrate

import meshrange as mr
from meshrange.models.calibration import COARSE, LATTICE, NOISE
from meshrange.models.fluctuations import of_lattice
from meshrange.models.particles.sectors import on_a_plane

pytestmark = pytest.mark.slow


def test_the_true_lattices():
    found = calibrate.true(width=600, distance=150, lattices=6, each=10)
    tolerances = {"wandering": 0.1, "speed": 0.02, "members": 0.03, "births": 0.03, "lag": 0.3}
    for name, tolerance in tolerances.items():
        assert getattr(LATTICE, name) == pytest.approx(getattr(found, name), rel=tolerance), name


def test_the_law_of_the_true_lattices_sectors():
    levels = np.array([0, 1.5, 3, 6, 20, 80])
    _, counts = calibrate.true_counts(mr.landscape(800, 100, resolution=5), None, levels, 8)
    assert 800 / of_lattice(1).sector_width(levels) == pytest.approx(counts, rel=0.045)


@pytest.mark.parametrize(("crowd", "mobility"), [(4, 0.5), (1, 4)])
def test_the_particles(crowd, mobility):
    model, ends = mr.Particles(mobility**-0.5, death_rate=1 / crowd, diffusion=1), [(x, 50) for x in range(0, 200, 10)]
    data = mr.ensemble(mr.landscape(200, 70, resolution=4), model, 5, distance=50, seed=1, endpoints=ends)
    law, data = on_a_plane(crowd, mobility**-0.5, 1), data.isel(distance=[0, 30, 100])
    assert 200 / law.sector_width(data.distance.values) == pytest.approx(data.genotypes_mean.values, rel=0.2)
    sideways = (np.diff(data.lineages.values[:, :, [0, -1], 0]) + 100) % 200 - 100
    assert law.wandering == pytest.approx(sideways.std() / 50 ** (2 / 3), rel=0.3)


def test_the_slope_at_walls():
    assert LATTICE.wall_slope == pytest.approx(calibrate.wall_slope(60, 60, 1500), rel=0.45)


def test_the_noise_that_stands_for_each_spacing():
    rows = np.array(NOISE)
    found = calibrate.noise_table(width=430, distance=130, lattices=3, each=2)
    assert rows[:, 0] == pytest.approx(found[:, 0], rel=0.4)
    assert rows[:, 2:] == pytest.approx(found[:, 2:], rel=0.08)


@pytest.mark.parametrize(
    ("fit", "tolerance"),
    [
        (lambda: calibrate.graded(width=2000, spacings=(0.5, 0.2), lattices=4), 0.5),
        (lambda: calibrate.early(lattices=3), 0.15),
        (lambda: calibrate.walls(lattices=10, resolutions=(4, 6)), 0.5),
        (lambda: calibrate.pockets(lattices=6, resolutions=(3,)), 0.5),
        (lambda: calibrate.particles(lattices=3), 0.5),
    ],
    ids=["graded", "early", "walls", "pockets", "particles"],
)
def test_the_coarse_lattices(fit, tolerance):
    for name, value in fit().items():
        assert getattr(COARSE, name) == pytest.approx(value, rel=tolerance), name
