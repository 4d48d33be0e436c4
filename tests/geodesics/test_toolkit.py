"""Paths, matrices, polar coordinates, curvatures and origins."""

import multiprocessing

import numpy as np
import pytest
import shapes
import trimesh

import meshrange as mr
from meshrange.geodesics.queries import rows

CONE = mr.Cone((50, 45), 20, 20)
METHODS = ("exact", "marching", "heat")


@pytest.fixture(scope="module")
def strip():
    return mr.landscape(100, 100, [CONE, mr.Obstacle((5, 80), 10)], resolution=1.4)


def length(surface, path):
    return np.linalg.norm(surface.shortest(np.diff(path, axis=0)), axis=1).sum()


def off(surface, path):
    """How far the middles of a path's steps are from the surface."""
    middles = surface.wrap(path[:-1] + surface.shortest(np.diff(path, axis=0)) / 2)
    return np.linalg.norm(surface.shortest(surface.project(middles) - middles), axis=1).max()


@pytest.mark.parametrize("method", ["exact", "marching"])
@pytest.mark.parametrize("ends", [((41, 10), (55, 85)), ((90, 20), (12, 30)), ((8, 62), (97, 97)), ((3, 3), (3.1, 3))])
def test_a_path_lies_on_the_surface_and_is_as_long_as_the_distance(strip, ends, method):
    path = mr.shortest_path(strip, *ends, method=method)
    assert path[[0, -1]] == pytest.approx(strip.project(ends), abs=1e-4) and off(strip, path) < 1e-6
    assert length(strip, path) == pytest.approx(mr.distance(strip, *ends)[0], rel=1e-6 if method == "exact" else 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_paths_on_the_cone_are_its_geodesics(method):
    cone = mr.Cone((500, 400), 150, 150)
    surface, exact = mr.landscape(1000, 800, [cone], resolution=5), mr.analytic.ConeOnPlane(cone, 1000).wavefront()
    (ray,) = exact.rays([(390, 0)])
    true = np.column_stack([np.interp(np.linspace(0, 560, 3000), ray.distance, x) for x in ray.points.T])
    paths = [mr.shortest_path(surface, true[0], true[-1], method=method)]
    paths += [mr.wavefront(surface, method=method).path(true[-1])] if method != "heat" else []
    for path in paths:
        gap = np.linalg.norm(path[:, None] - true, axis=2).min(axis=1).max() / 150
        print(f"{method}: {gap:.4f} R")
        assert gap < 0.01 and length(surface, path) == pytest.approx(560, rel=0.002)


def test_between_pieces_there_is_no_path():
    surface = mr.Surface([(0, 0, 0), (1, 0, 0), (0, 1, 0), (2, 0, 0), (3, 0, 0), (2, 1, 0)], [(0, 1, 2), (3, 4, 5)])
    a, b = (0.2, 0.2), (2.2, 0.2)
    wave = mr.wavefront(surface, mr.Patch(a))
    assert mr.shortest_path(surface, a, b).shape == wave.path(b).shape == (0, 3)
    assert wave.source([a, b]).tolist() == [0, -1] and np.isnan(mr.log_map(surface, a, b)).all()
    assert mr.distance_matrix(surface, [a, b]).tolist() == [[0, np.inf], [np.inf, 0]]


@pytest.mark.slow
@pytest.mark.exact
def test_a_matrix_is_worked_out_inside_a_daemon_process(monkeypatch):
    monkeypatch.setattr(rows, "_WORTH_PROCESSES", 0)
    # What the workers of a Pool have set, and what stops them from starting processes.
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    points = np.random.default_rng(0).uniform(0, 20, (8, 2))
    matrix = mr.distance_matrix(mr.landscape(20, 20, resolution=2, periodic=False), points, method="exact", workers=2)
    assert matrix == pytest.approx(np.linalg.norm(points[:, None] - points, axis=2))


@pytest.mark.slow
@pytest.mark.parametrize("in_processes", [False, True])
@pytest.mark.exact
def test_an_exact_matrix_is_that_of_the_bare_solver(monkeypatch, in_processes):
    from pygeodesic.geodesic import PyGeodesicAlgorithmExact

    monkeypatch.setattr(rows, "_WORTH_PROCESSES", 0 if in_processes else np.inf)
    mesh = trimesh.creation.torus(3, 1, major_sections=50, minor_sections=24)
    surface, chosen = mr.Surface(mesh.vertices, mesh.faces), np.arange(0, 1200, 97)
    bare = PyGeodesicAlgorithmExact(surface.vertices.copy(), surface.faces.copy())
    expected = np.array([bare.geodesicDistances(np.array([vertex]), chosen)[0] for vertex in chosen])
    points = surface.vertices[chosen]
    assert mr.distance_matrix(surface, points, method="exact", workers=2) == pytest.approx(expected, rel=1e-9)
    assert mr.distance_matrix(surface, points, points[:3], workers=1) == pytest.approx(expected[:, :3], rel=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_a_matrix_is_symmetric_crosses_the_seam_and_stops_where_it_is_told(method):
    plane, points = (
        mr.landscape(100, 60, resolution=1.4),
        np.random.default_rng(1).uniform(8, 52, (7, 2)) * (2, 1) % 100,
    )
    true = np.linalg.norm(plane.shortest(points[:, None] - points), axis=2)
    found = mr.distance_matrix(plane, points, method=method)
    assert np.array_equal(found, found.T) and not found.diagonal().any()
    assert found == pytest.approx(true, abs={"exact": 1e-6, "marching": 0.05, "heat": 1.2}[method])
    near = mr.distance_matrix(plane, points, method=method, max_distance=30)
    assert np.isinf(near).any() and near == pytest.approx(np.where(found <= 30, found, np.inf))


def test_a_large_matrix_says_that_it_is_not_exact_or_will_not_fit(strip, monkeypatch):
    monkeypatch.setattr("meshrange.geodesics.queries.distance.EXACT_LIMIT", 3000)
    with pytest.warns(mr.MeshrangeWarning, match="by marching"):
        mr.distance_matrix(strip, strip.vertices[::500])
    with pytest.raises(mr.MeshrangeError, match="will not fit"):
        mr.distance_matrix(strip, np.zeros((1_000_000, 2)))


@pytest.mark.parametrize("method", ["exact", "marching"])
def test_a_point_where_sheets_touch_belongs_to_both(method):
    bow = mr.Surface([(0, 0, 0), (1, 0, 0), (1, 1, 0), (-1, 0, 0), (-1, -1, 0)], [(0, 1, 2), (0, 3, 4)])
    tips, pinch = [(1, 0, 0), (-1, 0, 0)], (0, 0, 0)
    assert mr.distance(bow, tips, pinch, method=method) == pytest.approx([1, 1])
    assert mr.distance_matrix(bow, [*tips, pinch], method=method)[0] == pytest.approx([0, np.inf, 1])
    assert mr.wavefront(bow, mr.Patch(pinch)).arrival(tips) == pytest.approx([1, 1])
    for tip in tips:
        assert mr.wavefront(bow, mr.Patch(tip)).arrival([pinch]) == pytest.approx(1)
        assert length(bow, mr.shortest_path(bow, tip, pinch)) == pytest.approx(1)


@pytest.mark.parametrize(
    "call",
    [
        lambda s, p: mr.distance(s, p, (1, 1)),
        lambda s, p: mr.distance_matrix(s, [p, (1, 1)]),
        lambda s, p: mr.shortest_path(s, (1, 1), p),
        lambda s, p: mr.frechet_mean(s, [p]),
        lambda s, p: mr.log_map(s, (1, 1), p),
        lambda s, p: mr.projected_speed(s, p, (0, 1)),
        lambda s, p: mr.wavefront(s).arrival(p),
        lambda s, p: mr.viz.Map(s).points(p),
        lambda s, p: mr.viz.Map(s).curves([[p, (1, 1)]]),
        lambda s, p: mr.trace(s, p, (-1, 0), 1),
        lambda s, p: mr.ensemble(s, mr.SteppingStone(0.5), 1, distance=6, endpoints=[p]),
    ],
)
def test_a_point_that_lands_far_off_is_warned_of(call):
    with pytest.warns(mr.MeshrangeWarning, match=r"\(50, 5\) by 40\. Check their units"):
        call(shapes.rectangle(10, 10, 40), (50, 5))


def test_a_point_far_above_the_exact_cone_is_warned_of():
    with pytest.warns(mr.MeshrangeWarning, match="up to 30 from"):
        assert mr.analytic.ConeOnPlane(CONE, 100).distance((5, 5, 30), (5, 9)) == pytest.approx(4)


def test_degrees_given_for_metres_are_warned_of():
    terrain, degrees = mr.load_surface("jacksboro", max_vertices=3000), [(-84.3, 36.5), (-84.26, 36.52)]
    with pytest.warns(mr.MeshrangeWarning, match="from_file_coordinates"):
        mr.distance(terrain, *degrees)
    assert mr.distance(terrain, (0, 0), (0, 1000)) == pytest.approx(1000, rel=0.05)


@pytest.mark.parametrize("center", [(30.3, 20.1), "vertex", (0, 0)])
@pytest.mark.parametrize("flipped", [False, True])
def test_on_a_plane_the_log_map_is_a_difference(center, flipped):
    plane = shapes.rectangle(60, 40, 12)
    plane = mr.Surface(plane.vertices, plane.faces[:, ::-1]) if flipped else plane
    center = plane.vertices[70, :2] if center == "vertex" else np.array(center)
    points = np.vstack([np.random.default_rng(0).uniform(0, 40, (30, 2)), center])
    assert mr.log_map(plane, center, points) == pytest.approx(points - center, abs=1e-4)
    assert mr.trace(plane, center, (3, 4, 0), 5)[-1, :2] == pytest.approx(center + np.array([3, 4]), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sphere", "cone", "rough", "habitat"])
def test_tracing_along_the_log_map_returns_to_the_point(name):
    surface, center, reach = {
        "sphere": lambda: (shapes.sphere(30), (0, 0, 30), 80),
        "cone": lambda: (mr.landscape(100, 100, [CONE], resolution=1.4), (45, 20), 45),
        "rough": lambda: (mr.landscape(100, 100, [mr.Rough(3, 12)], resolution=1.2), (2, 50), 45),
        "habitat": lambda: (
            mr.landscape(100, 100, resolution=1.2).with_speed(lambda p: 1 + p[:, 1] / 60),
            (50, 50),
            20,
        ),
    }[name]()
    points = surface.vertices[::23]
    flat = mr.log_map(surface, center, points)
    radii = np.linalg.norm(flat, axis=1)
    rows = np.flatnonzero(
        (radii > (4 if name == "habitat" else 0)) & (radii < reach)
    )  # marching is out by a tenth of an edge
    ends = np.array([mr.trace(surface, center, flat[i], radii[i])[-1] for i in rows])
    misses = np.linalg.norm(surface.shortest(ends - points[rows]), axis=1) / radii[rows]
    print(f"{name}: {len(rows)} points, mean {misses.mean():.2%}, worst {misses.max():.2%}")
    # On rough ground a sharp saddle casts a shadow that no geodesic enters straight.
    assert len(rows) > 50 and (misses >= 0.02).sum() <= (name == "rough") and misses.max() < 0.025
    if name == "sphere":
        assert flat[rows] / radii[rows, None] == pytest.approx(
            points[rows, :2] / np.hypot(*points[rows, :2].T)[:, None], abs=0.02
        )


def test_a_trace_says_when_it_stops_short():
    with pytest.warns(mr.MeshrangeWarning, match="after 7 of 50"):
        assert mr.trace(shapes.rectangle(10, 10, 3), (3, 4), (1, 0), 50)[-1] == pytest.approx([10, 4, 0])
    with pytest.raises(mr.MeshrangeError, match="along the surface"):
        mr.trace(shapes.rectangle(10, 10, 3), (3, 4), (0, 0, 1), 5)


def torus_error(sections):
    mesh = trimesh.creation.torus(3, 1, major_sections=2 * sections, minor_sections=sections)
    surface = mr.Surface(mesh.vertices, mesh.faces)
    rho = np.hypot(*surface.vertices[:, :2].T)
    return abs(surface.principal_curvatures - np.column_stack([np.ones(len(rho)), (rho - 3) / rho])).max()


def cylinder_error(sections):
    turn = np.linspace(0, 2 * np.pi, sections + 1)
    surface = shapes.extruded(2 * np.column_stack([np.cos(turn), np.sin(turn)]), 6, sections // 2)
    return abs(surface.principal_curvatures[~surface.on_boundary] - [0.5, 0]).mean()


def test_curvatures_converge():
    assert torus_error(64) < 0.35 * torus_error(32) < 0.02
    assert cylinder_error(80) < max(0.6 * cylinder_error(40), 1e-9) < 0.01
    ball = shapes.sphere(4, 3)
    inside_out = mr.Surface(ball.vertices, ball.faces[:, ::-1])
    assert ball.principal_curvatures == pytest.approx(0.25, rel=0.005) == inside_out.mean_curvature
    hill = mr.landscape(100, 100, [mr.Gaussian((0, 50), 10, 5)], resolution=1)
    assert hill.mean_curvature[hill.vertices[:, 2].argmax()] == pytest.approx(5 / 10**2, rel=0.03)


def test_other_libraries_get_the_same_surface(strip):
    habitat = strip.with_speed(lambda points: 1 + points[:, 1])
    as_vtk, as_trimesh = habitat.to_pyvista(), habitat.to_trimesh()
    assert as_vtk.area == pytest.approx(strip.area) == as_trimesh.area
    assert (
        as_vtk["speed"] == pytest.approx(1 + as_trimesh.triangles_center[:, 1]) == as_trimesh.face_attributes["speed"]
    )
    assert np.array_equal(as_trimesh.vertices[: len(strip.vertices)], strip.vertices)


@pytest.mark.slow
def test_the_origin_of_a_simulation_is_recovered():
    hills = mr.landscape(300, 300, [mr.Cone((170, 150), 40, 60)], resolution=4, periodic=False)
    run = mr.simulate(hills, mr.SteppingStone(1), start=mr.Patch((110, 120), 2), distance=180, seed=1)
    dated = np.random.default_rng(0).choice(len(run.time), 150)
    fit = mr.fit_origin(hills, run.position[dated], 500 + run.time[dated])
    print(fit, fit.speed_interval, fit.origin_radius)
    # One front is rough by a few spacings, which no number of sites averages out.
    assert fit.origin[:2] == pytest.approx([110, 120], abs=6) and fit.origin_radius < 8
    assert fit.speed == pytest.approx(1.35, rel=0.03) and fit.start_time == pytest.approx(500, abs=8)
    assert fit.correlation == fit.score.max() > 0.99 and fit.score.shape == (len(hills.vertices),)


def test_a_fit_honours_speeds_and_its_interval_is_that_of_least_squares():
    habitat = mr.landscape(100, 100, resolution=2, periodic=False).with_speed(lambda p: 1 + p[:, 1] / 50)
    rng = np.random.default_rng(0)
    sites, origin = rng.uniform(5, 95, (200, 2)), np.array([30, 20])
    gone = 50 * np.arccosh(1 + ((sites - origin) ** 2).sum(axis=1) / 50**2 / (2 * 1.4 * (1 + sites[:, 1] / 50)))
    times = gone / 4 + rng.normal(0, 0.5, 200)
    fit = mr.fit_origin(habitat, sites, times, candidates=[(70, 20), origin, (30, 60)])
    error = 4**2 * 0.5 / gone.std() / 200**0.5
    assert fit.origin[:2] == pytest.approx(origin) and fit.speed == pytest.approx(4, abs=3 * error)
    assert np.diff(fit.speed_interval)[0] == pytest.approx(3.92 * error, rel=0.25)
    with pytest.raises(mr.MeshrangeError, match="minus sign"):
        mr.fit_origin(habitat, sites, -times, candidates=[origin])
