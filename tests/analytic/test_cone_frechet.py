"""The Fréchet mean on the exact cone, against closed forms and a grid."""

import numpy as np
import pytest

import meshrange as mr


def unit(slope, width=8.0):
    return mr.analytic.ConeOnPlane(mr.Cone((0, 0), 1, slope), width)


def xy(z):
    return np.column_stack([np.real(z), np.imag(z)])


def unrolled_mean(slope, z):
    """The mean of points on the flank: the best centroid over every way of cutting the flank open between them."""
    slant, angle = np.hypot(1, slope), np.sort(np.angle(z))
    z = z[np.argsort(np.angle(z))]
    cuts = angle + 2 * np.pi * np.tri(len(z), k=-1)
    middle = (cuts.min(axis=1) + cuts.max(axis=1)) / 2
    centroids = (np.abs(z) * np.exp(1j * (cuts - middle[:, None]) / slant)).mean(axis=1)
    best = np.argmax(np.abs(centroids))
    return np.abs(centroids[best]) * np.exp(1j * (middle[best] + slant * np.angle(centroids[best])))


@pytest.mark.parametrize("slope", [0.5, 1, 3])
@pytest.mark.parametrize("centre", [0, 0.03j, 0.5 + 0.2j])
@pytest.mark.parametrize("seed", range(3))
def test_mean_on_the_flank_or_round_the_apex_is_an_unrolled_centroid(slope, centre, seed):
    z = centre + np.random.default_rng(seed).normal(0, 0.1, (60, 2)) @ [1, 1j]
    assert unit(slope).distance(unit(slope).frechet_mean(xy(z)), xy(unrolled_mean(slope, z))) < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("slope", [1, 3, 10])
@pytest.mark.parametrize("seed", range(3))
def test_deepest_of_many_near_equal_hollows_is_found(slope, seed):
    z = 0.4 * np.exp(2j * np.pi * (np.arange(100) + np.random.default_rng(seed).random(100)) / 100)
    assert unit(slope).distance(unit(slope).frechet_mean(xy(z)), xy(unrolled_mean(slope, z))) < 1e-8


def test_mean_across_the_seam_is_the_centroid():
    points = np.random.default_rng(0).normal((0, 5), 0.3, (30, 2))
    x, y = points.mean(axis=0)
    assert unit(1).frechet_mean(points % (8, np.inf)) == pytest.approx([x % 8, y, 0], abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(("a", "b"), [((0.5, 0.1), (1.5, 1)), ((0.4, -2), (0.7, 1.5)), ((0.8, 0.3), (-0.7, -0.2))])
def test_mean_of_two_points_is_halfway(a, b):
    cone = unit(2, 3)
    assert cone.distance(cone.frechet_mean([a, b]), [a, b]) == pytest.approx(cone.distance(a, b)[0] / 2, abs=1e-8)


@pytest.mark.parametrize(("slope", "centre", "scatter"), [(1, (1, 0), 0.2), (-3, (0, 1), 0.3), (3, (0, 0), 1.5)])
def test_no_point_near_or_far_beats_the_mean(slope, centre, scatter):
    rng, cone = np.random.default_rng(1), unit(slope, 5)
    points = rng.normal(centre, scatter, (9, 2))
    mean = cone.frechet_mean(points)
    ring = mean[:2] + xy(1e-6 * np.exp(1j * np.arange(12)))
    trials = np.vstack([mean[:2], ring, rng.normal(centre, scatter, (2000, 2))])
    squares = cone.distance(np.repeat(trials, 9, axis=0), np.tile(points, (len(trials), 1))) ** 2
    assert squares.reshape(-1, 9).sum(axis=1).argmin() == 0


def test_mean_of_one_place_is_that_place():
    assert unit(2).frechet_mean([[0, 0]]) == pytest.approx([0, 0, 2])
    assert unit(2).frechet_mean([[-0.5, 0]] * 3) == pytest.approx([7.5, 0, 1])


@pytest.mark.parametrize("points", [[[0.5, 0], [-0.5, 0]], [[1, 9], [5, 9]]], ids=["apex", "strip"])
def test_a_tie_is_reported(points):
    with pytest.warns(mr.MeshrangeWarning, match="more than one"):
        mean = unit(1).frechet_mean(points)
    assert unit(1).distance(mean, points) == pytest.approx(unit(1).distance(*points)[0] / 2)
