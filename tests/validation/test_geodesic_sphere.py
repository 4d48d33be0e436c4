"""Great circles, and results that do not depend on where a mesh lies or on its units."""

import numpy as np
import pytest
import shapes
from scipy.spatial.transform import Rotation

import meshrange as mr

pytestmark = pytest.mark.slow

SPHERE = shapes.sphere()
POLE = np.array([0.36, 0.48, 0.8])


def directions(count):
    points = np.random.default_rng(0).normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize(("method", "tolerance"), [("exact", 0.004), ("marching", 0.03), ("heat", 0.08)])
def test_distances_are_great_circles(method, tolerance):
    points = directions(300)
    assert mr.distance(SPHERE, POLE, points, method=method) == pytest.approx(np.arccos(points @ POLE), abs=tolerance)


def test_spread_from_a_point_is_a_sine():
    for ray in mr.wavefront(SPHERE, mr.Patch(POLE)).rays(24):
        assert ray.spread == pytest.approx(np.sin(ray.distance), abs=0.01)
        assert ray.end == "caustic"
        assert ray.distance[-1] == pytest.approx(np.pi, abs=0.1)


def test_front_from_a_disc_grows_as_a_sine():
    wave, points = mr.wavefront(SPHERE, mr.Patch(POLE, 0.5)), directions(500)
    for ray in wave.rays(12):
        assert ray.spread == pytest.approx(np.sin(ray.distance + 0.5) / np.sin(0.5), abs=0.03)
    angle = np.arccos(points @ POLE)
    between = (angle > 0.5) & (angle < 2)
    assert wave.descendants(points[between], 1.5) == pytest.approx(np.sin(2) / np.sin(angle[between]), rel=0.05)
    assert np.linalg.norm(np.concatenate(wave.caustics()) + POLE, axis=1).max() < 0.3


@pytest.mark.parametrize("method", ["exact", "marching", "heat"])
@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (30, 4e6)])
def test_moving_turning_and_rescaling_change_nothing(method, scale, shift):
    surface = mr.landscape(10, 10, [mr.Cone((5, 5), 2, 3)], resolution=0.2, periodic=False)
    rotation = Rotation.from_rotvec([0.4, -1.1, 2.0])

    def moved(points):
        return scale * rotation.apply(np.array(points)) + shift

    other = mr.Surface(moved(surface.vertices), surface.faces)
    points = surface.project(np.random.default_rng(1).uniform(1, 9, (40, 2)))
    here = mr.wavefront(surface, mr.Patch((4.3, 1.1, 0), 0.5), method=method)
    there = mr.wavefront(other, mr.Patch(moved([4.3, 1.1, 0]), 0.5 * scale), method=method)
    assert there.arrival(moved(points)) / scale == pytest.approx(here.arrival(points), abs=1e-5)
    assert there.descendants(moved(points), 7 * scale) == pytest.approx(here.descendants(points, 7), abs=0.02)
    if method == "exact":
        distances = np.arange(10.0)
        assert there.surviving_fraction(scale * distances) == pytest.approx(
            here.surviving_fraction(distances), abs=2e-3
        )
        assert mr.frechet_mean(other, moved(points)) == pytest.approx(
            moved(mr.frechet_mean(surface, points)), abs=0.01 * scale
        )
