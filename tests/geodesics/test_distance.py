from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import shapes
import trimesh

import meshrange as mr
from meshrange.geodesics.queries.frechet import FrechetMeans
from meshrange.geodesics.solver import solver_of
from meshrange.surface.mesh.insert import insert_points
from meshrange.surface.mesh.mesh import SurfacePoints

STRIP = mr.landscape(10, 10, resolution=0.2)


def solid(mesh):
    return mr.Surface(mesh.vertices, mesh.faces)


@pytest.mark.parametrize("method", ["auto", "marching"])
def test_distance_on_two_triangles(method):
    surface, (a, b) = shapes.rectangle(3, 2), np.random.default_rng(0).uniform(0, 2, (2, 2000, 2))
    assert mr.distance(surface, a[:10], b[:10], method=method) == pytest.approx(np.hypot(*(a - b)[:10].T), abs=1e-4)
    assert mr.distance(surface, a, a[0], method=method) == pytest.approx(np.hypot(*(a - a[0]).T), abs=1e-4)


def test_distance_goes_across_the_seam_round_a_fold_and_over_a_cube():
    assert mr.distance(STRIP, (1, 2), [(8, 6), (1, 2)]) == pytest.approx([5, 0])
    assert mr.distance(shapes.folded(1, 4, 0.01), (0.5, 0, 0), (0.5, 0, 0.01)) == pytest.approx(4)
    assert mr.distance(solid(trimesh.creation.box()), [0.5] * 3, [-0.5] * 3) == pytest.approx(np.sqrt(5))
    assert mr.distance(STRIP, np.empty((0, 2)), (1, 1)).shape == (0,)


def test_cad_cylinder_is_refined_without_breeding_slivers():
    cylinder = solid(trimesh.creation.cylinder(1, 5, sections=100))
    assert len(solver_of(cylinder).fine.mesh.vertices) < 40_000
    assert mr.distance(cylinder, (1, 0, -1), (0, 1, 1)) == pytest.approx(np.hypot(np.pi / 2, 2), rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_inserting_awkward_points_keeps_the_surface(seed):
    rng, surface = np.random.default_rng(seed), shapes.sphere(subdivisions=1)
    # Many to a face, many on or all but on sides and corners, and each twice.
    weights = rng.random((400, 3)) * rng.choice([1, 1, 1, 1e-3, 1e-6, 1e-12], (400, 3))
    points = SurfacePoints(rng.integers(0, 10, 400), weights / weights.sum(axis=1, keepdims=True))
    points = points.take(np.tile(np.arange(400), 2))
    mesh, vertex, prolong = insert_points(surface, points)
    assert mesh.vertices[vertex] == pytest.approx(surface.position(points), abs=1e-4)
    assert prolong @ surface.vertices == pytest.approx(mesh.vertices)
    assert (mesh.euler, mesh.area) == (2, pytest.approx(surface.area))
    assert (mesh.twin >= 0).all()
    places = surface.position(points)
    same = points.face == points.face[0]
    assert mr.distance(surface, places[0], places)[same] == pytest.approx(
        np.linalg.norm(places - places[0], axis=1)[same], abs=1e-4
    )


def test_mean_across_the_seam_and_round_a_fold():
    assert mr.frechet_mean(STRIP, [(9, 1), (2, 2), (0.4, 6)]) == pytest.approx([1.4 / 3, 3, 0])
    assert mr.frechet_mean(STRIP, (3, 4)) == pytest.approx([3, 4, 0])
    # 1 and 2.5 along the sheet, whose fold is at 2.
    mean = mr.frechet_mean(shapes.folded(1, 4, 0.01), [(0.2, 1, 0), (0.6, 1.5, 0.01)])
    assert mean == pytest.approx([0.4, 1.75, 0], abs=0.005)


@pytest.mark.exact
def test_mean_of_points_about_an_obstacle_is_the_best_of_all_vertices():
    surface = mr.landscape(10, 10, [mr.Obstacle((5, 5), 2)], resolution=0.25, periodic=False)
    points = np.array([(2, 5), (8, 5.5), (5, 8), (5.5, 2), (7, 7.5)])
    costs = sum(mr.distance(surface, point, surface.vertices) ** 2 for point in points)
    assert (mr.distance(surface, mr.frechet_mean(surface, points), points) ** 2).sum() < 1.005 * costs.min()


def test_many_means_in_threads():
    surface = shapes.rectangle(10, 10, 50, slope=1)
    clusters = [surface.project(np.random.default_rng(seed).normal(4, 0.5, (100, 2))) for seed in range(8)]
    with ThreadPoolExecutor(2) as pool:
        for cluster, (mean, rms) in zip(clusters, pool.map(FrechetMeans(surface).mean, clusters), strict=True):
            assert mean == pytest.approx(cluster.mean(axis=0))
            assert rms == pytest.approx(np.sqrt(cluster.var(axis=0).sum()))


def test_projected_speed_reproduces_fronts_on_a_slope():
    slope, turn = shapes.rectangle(10, 20, 1, slope=2), np.linspace(0, 2 * np.pi, 12)
    headings, centre = np.c_[np.cos(turn), np.sin(turn)], np.array([5, 4])
    reached = centre + 2 * mr.projected_speed(slope, centre, 3 * headings)[:, None] * headings
    assert mr.distance(slope, centre, reached) == pytest.approx(2, abs=1e-4)
    # A straight front moves as far along its normal as the front from a point reaches that way.
    (ellipse,) = mr.wavefront(slope, mr.Patch(centre), method="marching").contour(2)
    support = ((ellipse[:, :2] - centre) @ headings.T).max(axis=0)
    assert 2 * mr.projected_speed(slope, centre, headings, of="front") == pytest.approx(support, rel=1e-3)


def two_pieces():
    one = shapes.rectangle(1, 1, 50)
    return mr.Surface(np.r_[one.vertices, one.vertices + 2], np.r_[one.faces, one.faces + len(one.vertices)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mr.distance(STRIP, np.ones((2, 2)), np.ones((3, 2))), "as many of each"),
        (lambda: mr.distance(STRIP, (1, np.nan), (1, 1)), "finite"),
        (lambda: mr.distance(None, (1, 1), (1, 1)), "Expected a Surface"),
        (lambda: mr.frechet_mean(STRIP, np.empty((0, 3))), "no points"),
        (lambda: mr.frechet_mean(two_pieces(), [(0, 0), (3, 3)]), "separate pieces"),
        (lambda: mr.projected_speed(shapes.sphere(1, 1), (0, 0, 1), (0, 1)), "no height field"),
        (lambda: mr.projected_speed(STRIP, (1, 1), (0, 0)), "non-zero"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        call()
