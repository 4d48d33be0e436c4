"""The sweep's measurements on terrain whose answer is known."""

import numpy as np
import pytest

import meshrange as mr
from meshrange.studies.rough_terrain import Crossing, agreement, measure, random_terrain, rms_slope, summary

pytestmark = pytest.mark.slow


def test_terrain_has_the_slope_asked_for():
    assert rms_slope(random_terrain(0.5, 0)) == pytest.approx(0.5, rel=0.03)


def test_agreement_sees_through_noise():
    predicted, other, *noise = np.random.default_rng(0).normal(size=(4, 200_000))
    pattern = 0.5 * (0.6 * predicted + 0.8 * other)
    assert agreement(np.cov([predicted, *(pattern + noise)])) == pytest.approx([0.6, 0.5], abs=0.02)
    assert np.isnan(agreement(np.cov([predicted, other, -other]))).all()


@pytest.mark.parametrize(("side", "expected"), [("south", 0.8), ("north", 0.8), ("west", 1), ("east", 1)])
def test_a_ramp_slows_only_the_front_that_climbs_or_descends_it(side, expected):
    ramp = mr.landscape(120, 100, [mr.HeightFunction(lambda x, y: 0.75 * y)], resolution=3, periodic=False)
    table = summary([measure(Crossing(ramp, side), 1, 6, seed) for seed in range(2)])
    assert table.rms_slope == pytest.approx(0.75)
    assert table.geodesic_speed == pytest.approx(expected, abs=1e-3)
    assert table.speed == pytest.approx(expected, rel=0.03)
