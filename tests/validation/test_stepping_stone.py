"""The stepping-stone model against geometry, and against figures from the plain rule."""

import numpy as np
import pytest
import shapes
from scipy.stats import binned_statistic_2d

import meshrange as mr

pytestmark = pytest.mark.slow


def speed(surface, model, start=None, distance=110, replicates=12, seed=1):
    """The front's speed once it has roughened, and the standard error."""
    data = mr.ensemble(surface, model, replicates, start=start, distance=distance, seed=seed)
    late = data.time.sel(distance=slice(0.3 * distance, None))
    speeds = 1 / np.polyfit(late.distance, late.values.T, 1)[0]
    return speeds.mean(), speeds.std(ddof=1) / np.sqrt(replicates)


@pytest.fixture(scope="module")
def flat_speed():
    return {
        lattice: speed(mr.landscape(300, 130, resolution=6), mr.SteppingStone(1, lattice=lattice), replicates=24)[0]
        for lattice in ("uniform", "projected")
    }


def assert_within(measured, expected, tolerance):
    print(f"{measured:.3f}, off by {measured / expected - 1:+.1%}")
    assert measured == pytest.approx(expected, rel=tolerance)


def test_flat_speeds(flat_speed):
    assert_within(flat_speed["projected"], 1.36, 0.03)
    assert_within(flat_speed["uniform"], 1.35, 0.03)


@pytest.mark.parametrize(
    ("slope", "uphill", "along"), [(0.5, 1.04, 0.96), (1, 1.13, 0.86), (2, 1.28, 0.66), (3, 1.42, 0.51)]
)
def test_the_projected_lattice_has_the_known_bias_on_slopes(flat_speed, slope, uphill, along):
    model, stretch = mr.SteppingStone(1, lattice="projected"), np.hypot(1, slope)
    rising = shapes.rectangle(300, 130 * stretch, slope=slope)
    assert_within(speed(rising, model, distance=110 * stretch)[0] / flat_speed["projected"], uphill, 0.03)
    sideways = mr.landscape(300, 130, [mr.HeightFunction(lambda x, y: slope * x)], resolution=8, periodic=False)
    assert_within(speed(sideways, model)[0] / flat_speed["projected"], along, 0.03)


@pytest.mark.parametrize("degrees", [0, 30, 60, 90])
def test_the_uniform_lattice_has_one_speed_on_a_slope_of_three(flat_speed, degrees):
    flat, turn = shapes.rectangle(300, 130), np.radians(degrees)
    x, y, _ = flat.vertices.T
    across, up = x * np.cos(turn) - y * np.sin(turn), x * np.sin(turn) + y * np.cos(turn)
    tilted = mr.Surface(np.c_[across, up / np.hypot(1, 3), 3 * up / np.hypot(1, 3)], flat.faces)
    mean, error = speed(tilted, mr.SteppingStone(1), mr.Curve(tilted.vertices[:2]))
    assert error < 0.005 * mean
    assert_within(mean, flat_speed["uniform"], 0.02)


def test_the_uniform_lattice_has_one_speed_across_and_along_a_tight_fold(flat_speed):
    model, sheet = mr.SteppingStone(1), shapes.folded(300, 130, gap=0.2)
    lower_edge = mr.Curve([(0, 0, 0), (300, 0, 0)])
    assert_within(speed(sheet, model, lower_edge)[0], flat_speed["uniform"], 0.02)
    along_fold = speed(shapes.folded(130, 300, gap=0.2), model, mr.Edge("west"))
    assert_within(along_fold[0], flat_speed["uniform"], 0.02)


def test_mean_arrival_on_a_tall_cone_is_the_exact_front():
    radius, cone = 75, mr.Cone((250, 120), 75, 225)
    surface = mr.landscape(500, 440, [cone])
    data = mr.ensemble(surface, mr.SteppingStone(1), 60, distance=410, seed=1)
    on_cone = np.linalg.norm(surface.vertices[:, :2] - cone.center, axis=1) <= radius
    points = surface.vertices[on_cone]
    error = data.arrival.values[on_cone] - mr.analytic.ConeOnPlane(cone, 500).wavefront().arrival(points)
    assert np.isfinite(error).all()
    binned = np.abs(binned_statistic_2d(*points[:, :2].T, error, bins=10).statistic) / radius
    print(f"mean {np.nanmean(binned):.4f} R, worst {np.nanmax(binned):.4f} R")
    assert np.nanmean(binned) < 0.02
    assert np.nanmax(binned) < 0.05
