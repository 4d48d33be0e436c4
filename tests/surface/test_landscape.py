import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.interpolate import LinearNDInterpolator

import meshrange as mr


def from_centre(surface, centre):
    return np.linalg.norm(surface.shortest(surface.vertices[:, :2] - centre), axis=1)


def test_a_periodic_plane_is_a_cylinder():
    plane = mr.landscape(40, 30, resolution=2)
    assert plane.area == pytest.approx(1200)
    assert plane.euler == 0
    assert set(plane.vertices[plane.on_boundary, 1]) == {0, 30}
    assert 0 <= plane.vertices[:, 0].min() <= plane.vertices[:, 0].max() < 40
    assert mr.landscape(40, 30, resolution=2, periodic=False).euler == 1


@pytest.mark.parametrize(("x", "height"), [(100, 20), (100, 40), (7, 120), (0, -120)])
def test_a_cone_is_meshed_evenly_along_its_rim_and_to_its_apex(x, height):
    cone = mr.landscape(200, 150, [mr.Cone((x, 70), 40, height)], resolution=2.5)
    assert cone.area == pytest.approx(200 * 150 + np.pi * 40 * (np.hypot(40, height) - 40), rel=1e-3)
    r = from_centre(cone, (x, 70))
    assert cone.vertices[:, 2] == pytest.approx(height * np.maximum(1 - r / 40, 0))
    assert r.min() < 1e-9
    assert not ((r[cone.faces].min(axis=1) < 40 - 1e-6) & (r[cone.faces].max(axis=1) > 40 + 1e-6)).any()
    assert cone.angle_defect[r.argmin()] == pytest.approx(2 * np.pi * (1 - 40 / np.hypot(40, height)), rel=0.011)
    low, high = np.percentile(cone.lengths / 2.5, [1, 99])
    assert 0.55 < low < high < 1.35
    assert np.percentile(np.degrees(cone.angles.max(axis=1)), 99) < 100


def test_the_default_mesh_is_graded_towards_a_small_cone():
    surface = mr.landscape(1000, 1000, [mr.Cone((500, 400), 20, 20)])
    on_cone = (from_centre(surface, (500, 400)) < 20)[surface.faces].all(axis=1)
    assert np.median(surface.lengths[on_cone]) == pytest.approx(20 / 30, rel=0.25)
    assert len(surface.vertices) < 100_000


@pytest.mark.parametrize(
    ("obstacles", "removed", "euler"),
    [
        ([((50, 50), 10)], 100 * np.pi, -1),
        ([((2, 50), 10)], 100 * np.pi, -1),
        ([((50, 0), 10)], 50 * np.pi, 0),
        ([((50, 90), 10)], 100 * np.pi, 0),
        ([((40, 50), 10), ((60, 50), 10)], 200 * np.pi, -1),
        ([((40, 50), 10), ((60.01, 50), 10)], 200 * np.pi, -2),
        ([((45, 50), 10), ((55, 50), 10)], 100 * (4 * np.pi / 3 + np.sqrt(3) / 2), -1),
    ],
)
def test_obstacles_are_holes_even_where_they_touch(obstacles, removed, euler):
    surface = mr.landscape(100, 100, [mr.Obstacle(*obstacle) for obstacle in obstacles], resolution=1.5)
    assert 100**2 - surface.area == pytest.approx(removed, rel=0.005)
    assert surface.euler == euler


def test_features_add_up():
    ripple = mr.HeightFunction(lambda x, y: np.sin(2 * np.pi * x / 100) + 0.1 * y)
    surface = mr.landscape(100, 100, [ripple, mr.Gaussian((50, 50), 8, 20, cutoff=40)], resolution=2)
    x, y, z = surface.vertices.T
    r = np.hypot(x - 50, y - 50)
    assert z == pytest.approx(np.sin(2 * np.pi * x / 100) + 0.1 * y + 20 * np.exp(-(r**2) / 128) * (r <= 40))


@pytest.mark.slow
def test_rough_terrain_has_its_height_and_correlation_length_on_any_mesh():
    surface = mr.landscape(600, 600, [mr.Rough(3, 15, seed=1)], resolution=3)
    grid = np.arange(6, 594, 3.0)
    z = LinearNDInterpolator(surface.vertices[:, :2], surface.vertices[:, 2])(*np.meshgrid(grid, grid))
    assert z.std() == pytest.approx(3, rel=0.03)
    # About 500 independent patches: a standard error of 0.03.
    assert np.mean(z[5:] * z[:-5]) / z.var() == pytest.approx(1 / np.e, abs=0.09)
    coarse = mr.landscape(600, 600, [mr.Rough(3, 15, seed=1)], resolution=12)
    assert np.std(surface.project(coarse.vertices[:, :2])[:, 2] - coarse.vertices[:, 2]) < 0.1 * 3


spots = st.tuples(st.integers(0, 20).map(lambda k: 5 * k), st.integers(0, 20).map(lambda k: 5 * k))
radii = st.sampled_from([2, 5, 10, 12.5, 20])
cones = st.builds(mr.Cone, spots, radii, st.sampled_from([-20, 0, 5, 20]))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:This landscape is so steep")
@settings(derandomize=True, max_examples=60, deadline=None)
@example([mr.Cone((0, 5), 2, 0)], False)  # a wall runs through the apex
@given(st.lists(cones | st.builds(mr.Obstacle, spots, radii), max_size=4), st.booleans())
def test_any_arrangement_of_circles_gives_a_sound_mesh(features, periodic):
    try:
        surface = mr.landscape(100, 100, features, resolution=4, periodic=periodic)
    except mr.MeshrangeError as error:
        slopes = [abs(feature.height) / feature.radius for feature in features if isinstance(feature, mr.Cone)]
        assert "too steep" in str(error) and sum(slopes) >= 8
        return
    assert surface.vertices[:, :2].min() > -1e-9 and surface.vertices[:, :2].max() < 100 + 1e-9
    assert surface.area_vectors[:, 2].min() > 0
    assert len(np.unique(surface.half_edges, axis=0)) == len(surface.half_edges)
    assert np.bincount(surface.faces[surface.twin < 0]).max() == 1
    xy = np.stack(np.meshgrid(*2 * [np.arange(0.125, 100, 0.25)]), axis=2)
    free = np.ones(xy.shape[:2], bool)
    for obstacle in (feature for feature in features if isinstance(feature, mr.Obstacle)):
        free &= np.linalg.norm(surface.shortest(xy - obstacle.center), axis=2) > obstacle.radius
    assert surface.area_vectors[:, 2].sum() == pytest.approx(free.sum() / 16, rel=0.006)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mr.Cone((0, 0), -5, 1), "radius must be positive.*Try 5"),
        (lambda: mr.Cone((0, 0, 0), 5, 1), "pair"),
        (lambda: mr.Gaussian((0, 0), 1, np.nan), "finite"),
        (lambda: mr.Rough(1, 1, hurst=2), "hurst"),
        (lambda: mr.landscape(0, 10), "width"),
        (lambda: mr.landscape(10, 10, ["cone"]), "no feature"),
        (lambda: mr.landscape(10, 10, [mr.Cone((5, 50), 2, 1)]), "outside"),
        (lambda: mr.landscape(10, 10, [mr.Cone((5, 5), 6, 1)]), "overlap itself"),
        (lambda: mr.landscape(1000, 1000, resolution=1e-3), "Use a resolution of"),
        (lambda: mr.landscape(10, 10, [mr.HeightFunction(lambda x, y: x)]), "periodic=False"),
        (lambda: mr.landscape(10, 10, [mr.HeightFunction(lambda x, y: np.where(y > 5, np.inf, 0))]), "not finite"),
        (lambda: mr.landscape(10, 10, [mr.Obstacle((5, 5), 20)], periodic=False), "cover the whole"),
    ],
)
def test_impossible_landscapes_are_refused(make, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        make()


def cone_area(height):
    return 64 + 2 * np.pi * (np.hypot(2, height) - 2)


@pytest.mark.parametrize("height", [10, 16, 20])
def test_a_crumpled_mesh_is_warned_of_with_its_excess_of_area(height):
    with pytest.warns(mr.MeshrangeWarning, match="crumpled") as caught:
        surface = mr.landscape(8, 8, [mr.Cone((4, 4), 2, height)], resolution=2)
    told = float(str(caught[0].message).split("have ")[1].split("%")[0]) / 100
    assert told == pytest.approx(surface.area / cone_area(height) - 1, abs=0.03)


def test_a_finer_resolution_mends_it():
    assert mr.landscape(8, 8, [mr.Cone((4, 4), 2, 10)], resolution=0.3).area == pytest.approx(cone_area(10), rel=0.002)


@pytest.mark.parametrize("needle", [mr.Gaussian((4, 4), 1, 360), mr.Cone((4, 4), 2, -200)])
def test_a_needle_is_refused_and_not_split_without_end(needle):
    with pytest.raises(mr.MeshrangeError, match="too steep to mesh"):
        mr.landscape(8, 9, [needle], resolution=2)
