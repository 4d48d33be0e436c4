"""The paper's statistics against the plain rule's figures and the exact cone."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial import KDTree

import meshrange as mr

pytestmark = pytest.mark.slow

# Fig. 3A from 400 replicates of the plain rule, with standard errors of 0.08 on counts and 0.01 on ratios.
Y = [200, 300, 400, 500, 600, 700, 800, 1000]
PLANE = [24.5, 18.6, 15.2, 13.2, 11.6, 10.4, 9.6, 8.3]
RATIOS = {
    mr.Cone((500, 400), 150, 150): [0.99, 1.01, 1.02, 1.02, 0.99, 0.85, 0.81, 0.82],
    mr.Cone((500, 400), 150, 450): [1.00, 1.02, 1.05, 1.06, 1.08, 0.97, 0.80, 0.82],
    mr.Obstacle((500, 400), 150): [1.00, 0.85, 0.77, 0.76, 0.78, 0.81, 0.82, 0.83],
}


def test_the_projected_lattice_reproduces_figure_3a():
    def sectors(features, seed):
        surface = mr.landscape(1000, 1060, features, resolution=7)
        data = mr.ensemble(surface, mr.SteppingStone(1, lattice="projected"), 100, distance=1000, seed=seed).sel(
            distance=Y
        )
        return data.genotypes.values.mean(axis=0), stats.sem(data.genotypes.values)

    plane, plane_error = sectors([], 0)
    misses = [(plane - PLANE) / np.hypot(plane_error, 0.08)]
    for seed, (feature, expected) in enumerate(RATIOS.items(), 1):
        mean, error = sectors([feature], seed)
        ratio = mean / plane
        misses.append((ratio - expected) / np.hypot(np.hypot(error, ratio * plane_error) / plane, 0.01))
    print(f"at most {np.abs(misses).max():.1f} standard errors")
    assert np.abs(misses).max() < 3.5


@pytest.fixture(scope="module")
def lensed():
    """For each lattice an ensemble over a cone, with the exact rays whose ends are its endpoints."""
    cone = mr.Cone((300, 180), 150, 150)
    surface = mr.landscape(600, 500, [cone], resolution=5)
    rays = mr.analytic.ConeOnPlane(cone, 600).wavefront().rays([(x, 0) for x in (154, 162, 438, 446)])
    assert min(ray.distance[-1] for ray in rays) > 480
    paths = [np.array([np.interp(np.linspace(0, 450, 2000), ray.distance, x) for x in ray.points.T]).T for ray in rays]
    options = {"distance": 450, "seed": 1, "endpoints": [path[-1] for path in paths]}
    lattices = ("uniform", "projected")
    return (
        surface,
        paths,
        {name: mr.ensemble(surface, mr.SteppingStone(1, lattice=name), 300, **options) for name in lattices},
    )


def test_mean_lineages_follow_geodesics_on_the_uniform_lattice_only(lensed):
    surface, paths, data = lensed
    miss = {}
    for name in data:
        means = mr.mean_lineages(surface, data[name])
        assert means.dims == ("endpoint", "bin", "xyz")
        assert (means.spread[:, 0] > 3 * means.spread[:, -1]).all()
        miss[name] = (
            np.mean([KDTree(path).query(mean)[0] for path, mean in zip(paths, means.values, strict=True)]) / 150
        )
    print(miss)
    assert miss["uniform"] < 0.03 < miss["projected"]


def test_descendants_peak_at_the_sides_of_the_cone_and_vanish_on_its_axis(lensed):
    surface, _, data = lensed
    x, y, _ = surface.vertices.T
    band = (y > 130) & (y < 160)
    profile = stats.binned_statistic(
        x[band], data["uniform"].descendants.values[band], bins=np.arange(0, 601, 20)
    ).statistic
    far = profile[[0, 1, -2, -1]].mean()
    assert profile[14:16].mean() < 0.02 * far
    for side, rim in ((slice(15), 150), (slice(15, 30), 450)):
        assert np.arange(10, 600, 20)[side][profile[side].argmax()] == pytest.approx(rim, abs=30)
        assert profile[side].max() > 2 * far


def test_descendants_and_survival_are_even_on_a_plane():
    plane = mr.landscape(200, 130, resolution=5)
    data = mr.ensemble(plane, mr.SteppingStone(1), 600, distance=100, seed=1)
    inside = (plane.vertices[:, 1] > 10) & (plane.vertices[:, 1] < 80)
    for values, errors in ((data.descendants[inside], data.descendants_se[inside]), (data.survival, data.survival_se)):
        assert float(values.std() / np.sqrt((errors**2).mean())) == pytest.approx(1, abs=0.4)
