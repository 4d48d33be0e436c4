"""The parts of `fit_spread`, each against something that does not share its code."""

import numpy as np
import pytest
from scipy import sparse, stats
from shapes import sphere

import meshrange as mr
from meshrange.geodesics.methods.marching.derivatives import Basis
from meshrange.inference.spread.estimate import plain_distances
from meshrange.inference.spread.tomography.fields import make_scales
from meshrange.inference.spread.tomography.model import Clock
from meshrange.inference.spread.tomography.noise import Noise
from meshrange.inference.spread.tomography.products import Jacobian
from meshrange.inference.spread.tomography.travel import Habitable, Introduction, march, with_slowness
from meshrange.surface.mesh.mesh import SurfacePoints

SURFACES = {
    "hill": lambda: mr.landscape(100, 100, [mr.Gaussian((50, 60), 12, 25)], resolution=3, periodic=False),
    "strip": lambda: mr.landscape(100, 100, resolution=3),
    "ball": lambda: sphere(30),
}


def derivative_errors(surface, seed):
    """Against central differences, for each parameter: the median error and the root mean square, as shares."""
    rng, everywhere = np.random.default_rng(seed), np.arange(len(surface.vertices))
    bumps = make_scales(surface, plain_distances(surface).stencil, surface.vertex_points)[1].bumps
    waves = np.sin(surface.centres @ rng.normal(0, 0.08, (3, 2)))
    basis = Basis(np.c_[np.ones(len(waves)), waves[:, 0], waves[:, 1] > 0].astype(np.float32), bumps)
    parameters = rng.normal(0, 0.15, basis.size)
    place = SurfacePoints(rng.integers(len(waves), size=1), rng.dirichlet([4, 4, 4], 1))
    ground = Habitable(surface, np.ones(len(waves), bool))

    def front(change):
        on = with_slowness(surface, basis.log_slowness(surface.faces, parameters + change[:-2]))
        return march(on, Introduction(ground.shifted(place, change[None, -2:])[0]))

    ours, errors = front(np.zeros(basis.size + 2)).derivatives(basis, everywhere), []
    for k in [0, 1, 2, *rng.integers(3, basis.size, 3), basis.size, basis.size + 1]:
        change = 2e-3 * (np.arange(basis.size + 2) == k) * (10 if k >= basis.size else 1)
        theirs = (front(change).at_vertices - front(-change).at_vertices) / (2 * change[k])
        size, moved = np.sqrt(np.mean(theirs**2)), np.abs(theirs) > 0.01 * np.abs(theirs).max()
        errors.append((np.median(np.abs(ours[:, k] - theirs)[moved]) / size, np.std(ours[:, k] - theirs) / size))
    return np.array(errors)


@pytest.mark.parametrize("name", SURFACES)
def test_derivatives_match_finite_differences(name):
    errors = derivative_errors(SURFACES[name](), 0)
    assert errors[0].max() < 1e-3  # by the constant, which is exact
    assert errors[:, 0].max() < 0.04 and np.median(errors[:, 1]) < 0.05


def test_the_noise_has_the_distribution_that_it_describes():
    noise, count, rng = Noise(0.3, 0.5, 0.05, 0.4), 200_000, np.random.default_rng(0)
    jumped = rng.random(count) < 0.05
    skew = np.where(jumped, -rng.exponential(0.4 * 3 + 0.03, count), rng.exponential(0.5, count))
    errors, one = skew - 0.5 + rng.normal(0, np.hypot(0.3, 0.2), count), np.ones(1)
    for share in (0.01, 0.3, 0.975):
        below = np.mean(errors < noise.quantile(share, 0.04 * one, 3 * one))
        assert abs(below - share) < 4 * np.sqrt(share * (1 - share) / count)
    early = errors[errors < -0.2]
    median = noise.quantile(0.5, 0.04 * one, 3 * one, -0.2 * one)
    assert abs(np.mean(early < median) - 0.5) < 2 / np.sqrt(len(early))


@pytest.mark.parametrize("high", [1.2, np.inf])
def test_the_slopes_of_a_records_chance_are_its_derivatives(high):
    noise, shifts = Noise(0.3, 0.5, 0.0, 0.4), np.array([-1e-3, 0, 1e-3])
    logs, slope, curvature = noise.between(0.7 - shifts, high - shifts, np.zeros(3), np.ones(3))
    law = stats.exponnorm(0.5 / 0.3, -0.5, 0.3)
    assert logs[1] == pytest.approx(np.log(law.cdf(high) - law.cdf(0.7)), abs=1e-5)
    assert slope[1] == pytest.approx((logs[2] - logs[0]) / 2e-3, rel=1e-4)
    assert curvature[1] == pytest.approx(np.diff(logs, 2)[0] / 1e-6, abs=1e-3)


def test_products_with_a_jacobian_are_those_of_the_dense_matrix():
    rng = np.random.default_rng(0)
    jacobian = Jacobian(
        rng.normal(size=(30, 4)), sparse.csr_array(rng.normal(size=(30, 9)) * (rng.random((30, 9)) < 0.3))
    )
    whole, weight, root = np.c_[jacobian.dense, jacobian.shared.toarray()], rng.random(30), rng.normal(size=(13, 13))
    assert jacobian.gram(weight) == pytest.approx(whole.T * weight @ whole)
    assert jacobian.spread(root.T @ root)[0] == pytest.approx(((whole @ root.T) ** 2).sum(axis=1))
    assert jacobian.back(weight) == pytest.approx(weight @ whole)


@pytest.mark.parametrize(
    ("dates", "step"),
    [
        ([2001, 2003, 2006], 1),
        ([-9000, -8950, -8800], 50),
        (2000 + np.array([1, 2, 7]) / 12, 1 / 12),
        ([0, 1, np.e], 0),
    ],
)
def test_the_step_of_the_dates_is_read_from_them(dates, step):
    assert Clock.of(np.array(dates, float)).step == pytest.approx(step)


def test_bumps_do_not_reach_through_a_wall():
    plane = mr.landscape(100, 100, resolution=2, periodic=False)
    walled = plane.with_speed(lambda p: (np.abs(p[:, 0] - 50) > 2) | (p[:, 1] > 92))
    finest = make_scales(walled, plain_distances(walled).stencil, walled.vertex_points)[2].bumps
    left, right, near = (np.linalg.norm(walled.vertices[:, :2] - (x, 10), axis=1).argmin() for x in (46, 54, 40))
    rows = finest[[left, right, near]].toarray()
    assert rows[0] @ rows[1] == 0 and rows[0] @ rows[2] > 0.3
