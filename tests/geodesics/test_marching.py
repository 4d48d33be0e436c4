"""Marching across jumps in speed, against closed forms and against Dijkstra's algorithm between Steiner points."""

import numpy as np
import pytest
from accuracy import travel_times
from scipy.sparse.csgraph import dijkstra

import meshrange as mr
from meshrange.geodesics.methods.marching import buckets, times
from meshrange.geodesics.methods.marching.stencil import PARTS, make_stencil


def squares(slow, side=30, seed=0):
    """A plane on which four cells in ten are slow."""
    plane = mr.load_surface(np.zeros((side, side)), cell_size=1)
    x, y = (plane.centres - plane.bounds[0])[:, :2].astype(int).T
    return plane.with_speed(np.where(np.random.default_rng(seed).random((side, side))[x, y] < 0.4, slow, 1))


@pytest.mark.filterwarnings("ignore:This mesh is crumpled")
@pytest.mark.parametrize("seed", [0, 7, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3, 4, 6, 20))])
def test_a_random_habitat_against_the_oracle(seed):
    _, errors, back, paths, miss = travel_times.measure(seed)
    assert len(errors) > 3000 and np.abs(errors).mean() < 0.005 and np.quantile(np.abs(errors), 0.999) < 0.05
    assert np.abs(back).max() < 0.03 and np.abs(paths).max() < 0.03 and miss < 1e-4


@pytest.mark.parametrize("slow", [0.5, 0.01, 0.001])
@pytest.mark.parametrize("start", ["edge", "curve", "disc"])
def test_lines_and_discs_against_the_oracle(start, slow):
    surface = squares(slow)
    graph, where = travel_times.steiner_graph(surface, 12)
    (west, south, _), middle = surface.bounds[0], surface.bounds.mean(axis=0)[:2] + 0.2
    given, on_start = {
        "edge": (mr.Edge("south"), where[:, 1] < south + 1e-9),
        "curve": (mr.Curve([(west + 7, south), (west + 7, south + 29)]), np.abs(where[:, 0] - west - 7) < 1e-9),
        "disc": (mr.Patch(middle, 4.3), np.linalg.norm(where[:, :2] - middle, axis=1) < 4.3),
    }[start]
    true = dijkstra(graph, directed=False, indices=np.flatnonzero(on_start), min_only=True)
    rows = np.flatnonzero(np.isfinite(true) & (true > 8))[::23]
    wave = mr.wavefront(surface, given)
    errors = wave.arrival(where[rows]) / true[rows] - 1
    assert np.abs(errors).mean() < 0.01 and np.quantile(np.abs(errors), 0.95) < 0.04
    for end in where[rows[:: len(rows) // 8]]:
        path = wave.path(end)
        assert wave.arrival(path[0]) < 0.01 / slow and path[-1] == pytest.approx(end)
        assert travel_times.path_time(surface, path) == pytest.approx(wave.arrival(end)[0], rel=0.03)


@pytest.mark.parametrize("height", [0.002, 0.05, 0.4])
def test_a_point_just_inside_slow_ground_leaves_it_at_the_critical_angle(height):
    plane = mr.load_surface(np.zeros((60, 60)), cell_size=1)
    x, y = plane.bounds[0, :2] + 30
    habitat, a, b = plane.with_speed(lambda at: np.where(at[:, 1] > y, 0.001, 1)), (x + 0.12, y + height), (x + 20, y)
    true = 1000 * height * np.sqrt(1 - 0.001**2) + 19.88
    assert [*mr.distance(habitat, a, b), *mr.distance(habitat, b, a)] == pytest.approx([true, true], rel=1e-4)
    assert travel_times.path_time(habitat, mr.shortest_path(habitat, a, b)) == pytest.approx(true, rel=1e-4)


@pytest.mark.parametrize("thickness", [0.003, 0.03])
def test_a_front_does_not_tunnel_along_a_slow_sliver(thickness):
    """Fast ground lies to the west and south, and the sliver runs east from it with the other front not far behind."""
    flat = mr.load_surface(np.zeros((61, 61)), cell_size=1)
    x, y = (flat.vertices - flat.bounds[0])[:, :2].T - 30
    plane = mr.Surface(np.column_stack([x, np.where(y > 0.5, y - 1 + thickness, y), 0 * x]), flat.faces)
    plane = mr.Surface(
        np.where(plane.vertices[:, 1:2] == -1, np.add(plane.vertices, [0, 0.85, 0]), plane.vertices), plane.faces
    )
    habitat = plane.with_speed(lambda at: np.where((at[:, 0] > 0) & (at[:, 1] > -0.15), 0.001, 1))
    along = np.linspace(0.05, 1, 20)
    found = mr.distance(habitat, (-3, -3), np.column_stack([along, np.full(20, thickness / 2)]))
    assert found == pytest.approx(1000 * np.minimum(along, 0.15 + thickness / 2) + 4.5, rel=0.03)


def test_a_path_goes_round_a_slow_square():
    plane = mr.load_surface(np.zeros((61, 61)), cell_size=1)
    middle = plane.bounds.mean(axis=0)
    habitat = plane.with_speed(lambda at: np.where(np.abs(at - middle).max(axis=1) < 10, 0.01, 1))
    a, b = middle - (20, 0, 0), middle + np.array([20, 2, 0])
    true = np.hypot(10, 10) + 20 + np.hypot(10, 8)
    for path in (mr.shortest_path(habitat, a, b), mr.wavefront(habitat, mr.Patch(a)).path(b)):
        assert path[[0, -1]] == pytest.approx(np.array([a, b])) and np.abs(path - middle).max(axis=1).min() > 10 - 1e-6
        assert np.linalg.norm(np.diff(path, axis=0), axis=1).sum() == pytest.approx(true, rel=0.005)
    assert mr.distance(habitat, a, b) == pytest.approx(true, rel=0.01)


def test_the_record_accounts_for_each_vertex_time():
    surface = squares(0.1)
    stencil, count = make_stencil(surface), len(surface.vertices)
    marched = times.from_line(stencil, np.array([0]))
    tail, head = surface.vertices[surface.half_edges[stencil.edge_sides[:, 0]].T]
    between = tail[:, None] + (head - tail)[:, None] * (np.arange(1, PARTS) / PARTS)[:, None]
    place, (face, ends, weight) = np.vstack([surface.vertices, *between]), marched.record(np.arange(1, count))
    weights = np.column_stack([1 - weight, weight])
    step = np.linalg.norm(surface.vertices[1:] - np.einsum("nk,nki->ni", weights, place[ends]), axis=1)
    straight = (weights * marched.front.time[ends]).sum(axis=1) + step / surface.speed[face]
    # Only a head wave, which bends, is quicker than its straight step.
    assert (straight > marched.at_vertices[1:] - 1e-4).all()
    assert np.isclose(straight, marched.at_vertices[1:], rtol=1e-4).mean() > 0.97
    assert marched.record(np.array([0])).face == [-1]


def test_the_buckets_width_and_room_change_no_time(monkeypatch):
    surface = squares(1e-6)
    stencil, source = make_stencil(surface), surface.points_at(np.array([40]))
    usual = times.from_points(stencil, source).at_vertices
    monkeypatch.setattr(times, "make_queue", lambda nodes, width, room: buckets.make_queue(nodes, width, room // 1000))
    for factor in (1e-3, 30):
        other = times.from_points(stencil._replace(width=factor * stencil.width), source)
        assert other.at_vertices == pytest.approx(usual, rel=1e-3)


def test_stopping_early_changes_no_time():
    surface = squares(0.01, side=60)
    points = np.random.default_rng(1).uniform(*surface.bounds, (12, 3))
    matrix = mr.distance_matrix(surface, points[:3], points[3:])
    assert matrix == pytest.approx(np.array([[mr.distance(surface, a, b)[0] for b in points[3:]] for a in points[:3]]))
    limit = np.median(matrix) * 1.001
    near = mr.distance_matrix(surface, points[:3], points[3:], max_distance=limit)
    assert near == pytest.approx(np.where(matrix <= limit, matrix, np.inf))
