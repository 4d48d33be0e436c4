"""The forecast's diversity and coarse ensembles against the true lattice, where the front splits.

tests/accuracy/diversity.py does the same on many more habitats.
"""

import numpy as np
import pytest
from accuracy import diversity, habitats

import meshrange as mr

pytestmark = pytest.mark.slow
LATTICE = mr.SteppingStone(1)


def test_a_random_comb_is_within_every_bound(tmp_path):
    misses, caveats = diversity.lattice_misses(habitats.habitat(1), tmp_path, "case", replicates=160)
    assert not caveats and not diversity.missed(misses, diversity.BOUNDS)


def grid(width, length, is_open):
    y, x = np.mgrid[: length // 4, : width // 4] * 4 + 2
    return habitats.level(is_open(x, y), 4)


SPLIT = {
    "corridors": (lambda: grid(160, 120, lambda x, y: (y < 20) | (x % 20 < 8)), None, 110),
    "doors": (lambda: grid(160, 140, lambda x, y: (y < 40) | (y > 48) | (x % 20 < 8)), None, 120),
    "islands": (
        lambda: grid(200, 120, lambda x, y: x % 50 < 40),
        mr.Starts([mr.Patch((20 + 50 * k, 10), 6) for k in range(4)], [0, 10, 20, 30]),
        90,
    ),
}


@pytest.mark.parametrize("name", SPLIT)
def test_each_piece_of_a_split_front_keeps_its_own_genotypes(name):
    make, start, distance = SPLIT[name]
    surface, options = make(), {"start": start, "distance": distance}
    true, made = mr.ensemble(surface, LATTICE, 200, seed=1, **options), mr.forecast(surface, LATTICE, **options)
    misses = diversity.forecast_misses(made, true)
    assert misses["mean"] < 0.04 and misses["worst"] < 0.09 and misses["H"] < 0.03 and abs(misses["scatter"]) < 0.2
    assert made.genotypes(0) == pytest.approx(float(true.genotypes_mean[0]), rel=0.1)


def test_a_forecast_repeats_and_is_smooth():
    first, second = (mr.forecast(SPLIT["corridors"][0](), LATTICE, distance=110) for _ in range(2))
    distances = np.linspace(0, 110, 5000)
    assert np.array_equal(first.genotypes(distances), second.genotypes(distances))
    steps = np.diff(np.log(first.genotypes(distances)))
    assert abs(steps[distances[1:] > 1]).max() < 0.01 and abs(np.diff(steps)).max() < 0.01


def test_a_sudden_loss_that_coarse_sites_cannot_follow_draws_a_warning():
    surface, fine = SPLIT["doors"][0](), mr.SteppingStone(0.02, lattice="coarse", resolution=3)
    with pytest.warns(mr.MeshrangeWarning, match="front ends at once"):
        mr.forecast(surface, fine, distance=60)
    with pytest.warns(mr.MeshrangeWarning, match="front ends at once"):
        mr.ensemble(surface, fine, 4, distance=60, seed=1)


def test_slow_pockets_finer_than_the_sites_draw_a_warning():
    ground = mr.landscape(100, 100, resolution=1)
    specks = np.where(np.random.default_rng(0).random(len(ground.faces)) < 0.1, 0.02, 1)
    with pytest.warns(mr.MeshrangeWarning, match="slow pockets"):
        mr.forecast(ground.with_speed(specks), LATTICE)
