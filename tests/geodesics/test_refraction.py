"""Rays and their spreads where the speed varies, against closed forms. Points of the plane are complex numbers."""

import numpy as np
import pytest
import shapes
from scipy.integrate import solve_ivp
from scipy.spatial import Delaunay

import meshrange as mr

CENTRE = mr.Patch((0, 0))
faint = pytest.mark.filterwarnings("ignore:.*too faint")
zigzag = pytest.mark.filterwarnings("ignore:.*zigzags")


def square(cells=80, half=1.0, jitter=0.24):
    """An irregular mesh about the origin, with a straight line of edges along y = 0.25."""
    grid = shapes.rectangle(2 * half, 2 * half, cells)
    vertices = grid.vertices - [half, half, 0]
    moved = np.random.default_rng(0).uniform(-1, 1, vertices.shape) * [1, 1, 0] * jitter * 2 * half / cells
    moved[grid.on_boundary] = 0
    moved[np.isclose(vertices[:, 1], 0.25), 1] = 0
    return mr.Surface(vertices + moved, grid.faces)


def flat(points):
    return points[:, 0] + 1j * points[:, 1]


def fan(surface, start, count):
    """Evenly spaced rays from a point of a plane, each with the angle at which it sets out."""
    rays = mr.wavefront(surface, start).rays(count)
    even = 2 * np.pi * np.arange(count) / count
    first = np.array([np.diff(flat(ray.points[:2]))[0] for ray in rays])
    return zip(rays, even + np.angle((first / abs(first) * np.exp(-1j * even)).mean()), strict=True)


def in_gradient(angle, time):
    """Where a ray from the origin is, in the speed 1 + 0.6 y. That is the hyperbolic half plane."""
    disc = np.tanh(0.3 * time) * np.exp(1j * (angle - np.pi / 2))
    return 2j * disc / (1 - disc) / 0.6


def cone():
    return mr.landscape(120, 120, [mr.Cone((60, 50), 20, 20)], resolution=2.5), (52, 15, 0), (85, 22, 0), 10


def terrain():
    surface = mr.landscape(60, 60, [mr.Rough(1, 20)], resolution=1.5)
    return surface, *surface.project([(30, 20), (45, 24)]), 6


def ellipsoid():
    ball = shapes.sphere(1, 4)
    surface = mr.Surface(ball.vertices * [1, 0.8, 1.3], ball.faces)
    return surface, *surface.project([(0.6, 0.5, 0.5), (0.8, 0.3, 0.5)]), 0.4


@faint
@pytest.mark.parametrize(
    ("make", "kind"),
    [
        pytest.param(make, kind, marks=[] if make is cone else pytest.mark.slow)
        for make in (cone, terrain, ellipsoid)
        for kind in ("edge", "curve", "point", "disc")
        if (make, kind) != (ellipsoid, "edge")
    ],
)
def test_a_speed_that_is_all_but_even_gives_the_optics_of_even_ground(make, kind):
    even, a, b, radius = make()
    start = {"edge": mr.Edge(), "curve": mr.Curve([a, b]), "point": mr.Patch(a), "disc": mr.Patch(a, radius)}[kind]
    uneven = even.with_speed(1 + 1e-9 * np.random.default_rng(0).random(len(even.faces)))
    assert np.ptp(uneven.speed) > 0
    found, expected = mr.wavefront(uneven, start), mr.wavefront(even, start, method="marching")
    for ray, other in zip(found.rays(24), expected.rays(24), strict=True):
        assert ray.end == other.end and ray.distance[-1] == pytest.approx(other.distance[-1], rel=1e-3)
        assert ray.points[-1] == pytest.approx(other.points[-1], abs=1e-3 * radius)
        assert np.interp(other.distance, ray.distance, ray.spread) == pytest.approx(other.spread, rel=1e-3, abs=1e-3)
    points = even.vertices[::11]
    assert found.descendants(points, 4 * radius) == pytest.approx(expected.descendants(points, 4 * radius), abs=0.01)


@pytest.mark.exact
def test_a_speed_that_differs_by_rounding_alone_is_even_under_the_default_method_too():
    even = cone()[0]
    found, expected = mr.wavefront(even.with_speed(1 + 1e-12 * (np.arange(len(even.faces)) == 7))), mr.wavefront(even)
    assert found.method == expected.method == "exact"
    assert [ray.spread[-1] for ray in found.rays(24)] == pytest.approx([ray.spread[-1] for ray in expected.rays(24)])


@pytest.mark.parametrize("cells", [80, 32], ids=["as given", "refined"])
def test_rays_in_a_gradient_are_circular_arcs_that_spread_as_a_hyperbolic_sine(cells):
    error = 0.003 * (80 / cells) ** 1.5
    for ray, angle in fan(square(cells).with_speed(lambda p: 1 + 0.6 * p[:, 1]), CENTRE, 30):
        true = in_gradient(angle, ray.distance)
        assert ray.end == "boundary" and flat(ray.points) == pytest.approx(true, abs=error)
        assert ray.spread == pytest.approx((1 + 0.6 * true.imag) * np.sinh(0.6 * ray.distance) / 0.6, abs=error)


@faint
def test_rays_in_maxwells_fish_eye_spread_as_a_sine_and_end_at_its_focus():
    surface, checked = square(100, 2).with_speed(lambda p: (1 + abs(flat(p)) ** 2) / 2), 0

    def great_circle(angle, time):
        turned = np.tan(time / 2) * np.exp(1j * angle)
        return (turned + 0.8) / (1 - 0.8 * turned)

    for ray, angle in fan(surface, mr.Patch((0.8, 0)), 40):
        if abs(great_circle(angle, np.linspace(0, 3.14, 50))).max() < 1.9:
            true, checked = great_circle(angle, ray.distance), checked + 1
            assert flat(ray.points) == pytest.approx(true, abs=0.015)
            assert ray.spread == pytest.approx((1 + abs(true) ** 2) / 2 * np.sin(ray.distance), abs=0.05)
            assert ray.end == "caustic" and ray.distance[-1] == pytest.approx(np.pi, abs=0.1)
    assert checked > 10


@faint
def test_a_speed_can_cancel_the_curvature_of_a_sphere():
    # With the speed 1 + z, travel time is distance in the stereographic projection, and K + Δ log speed = 0.
    ball = shapes.sphere(1, 5)
    surface = ball.with_speed(lambda p: np.maximum(1 + p[:, 2] / np.linalg.norm(p, axis=1), 0.3))
    for ray in mr.wavefront(surface, mr.Patch(ball.project([(0.6, 0, 0.8)])[0])).rays(20):
        early = ray.distance < 0.9
        speed, time = 1 + ray.points[early, 2], ray.distance[early]
        projected = flat(ray.points[early]) / speed
        assert time[-1] > 0.8 and abs(projected - projected[0]) == pytest.approx(time, abs=0.003)
        assert ray.spread[early] == pytest.approx(speed * time, rel=0.02)


def snell_errors(ratio, tilt):
    """For rays across a border 0.25 from their origin: the errors in the sine, the spread and the time beyond it."""
    turn, errors = np.exp(1j * tilt), []
    surface = square().with_speed(lambda p: np.where((flat(p) * turn).imag > 0.25, ratio, 1.0))
    for ray, angle in fan(surface, CENTRE, 120):
        sin, cos, at = np.cos(angle + tilt), np.sin(angle + tilt), flat(ray.points) * turn
        beyond = (at.imag > (0.35 if tilt else 0.2501)) & (at.imag < 0.8)
        if cos > 0.6 and abs(ratio * sin) < 0.8 and at.imag[-1] > 0.6:
            new_cos, step = np.sqrt(1 - (ratio * sin) ** 2), np.diff(at[beyond][[0, -1]])[0]
            before, after = 0.25 / cos, (at.imag[beyond] - 0.25) / new_cos
            spread = before * new_cos / cos + after * ratio * cos / new_cos
            late = ray.distance[beyond][-1] / (before + after[-1] / ratio) - 1
            errors.append([step.real / abs(step) - ratio * sin, abs(ray.spread[beyond] / spread - 1).max(), late])
    assert len(errors) > 15
    return np.abs(errors).max(axis=0)


@faint
@pytest.mark.parametrize("ratio", [1.5, 0.5, 0.001])
def test_snells_law_and_the_jump_in_spread_are_exact_at_a_straight_border(ratio):
    assert snell_errors(ratio, 0).max() < 1e-5


@faint
@pytest.mark.parametrize("ratio", [1.5, 0.5])
def test_a_border_askew_to_the_mesh_refracts_as_if_straight_and_warns(ratio):
    with pytest.warns(mr.MeshrangeWarning, match="as if it were smooth"):
        assert (snell_errors(ratio, 0.4) < [0.02, 0.1, 0.03]).all()


@faint
def test_a_jump_too_small_to_be_a_border_refracts_too():
    # With no refraction, the sine would be out by 0.06.
    assert (snell_errors(1.08, 0.4) < [0.025, 0.15, 0.02]).all()


@faint
def test_a_slow_disc_focuses_rays_as_a_cylindrical_lens():
    # A cone of no height lays edges along the border.
    plane = mr.landscape(2, 2, [mr.Cone((1, 1), 0.5, 0)], resolution=0.025, periodic=False)
    lens = plane.with_speed(lambda p: np.where(abs(flat(p) - (1 + 1j)) < 0.5, 0.6, 1.0))
    sines = np.linspace(-0.7, 0.7, 8)
    for ray, sin in zip(mr.wavefront(lens).rays(np.c_[1 + sines / 2, 0 * sines]), sines, strict=True):
        cos, new_cos = np.sqrt(1 - sin**2), np.sqrt(1 - (0.6 * sin) ** 2)
        gone = 0.6 * (ray.distance - (1 - cos / 2))
        inside = (gone > 0.01) & (gone < 0.6)
        # Coddington's equation, for a plane wave and the radius 0.5.
        true = new_cos / cos - gone[inside] * (new_cos - 0.6 * cos) / (0.5 * cos * new_cos)
        assert inside.sum() > 10 and ray.spread[inside] == pytest.approx(true, abs=0.02)


@faint
def test_spread_is_the_gap_between_neighbours_across_a_border_with_gradients_on_both_sides():
    def speed(at, above):
        return np.where(above, 0.3 * np.exp(0.5 * at.imag - 0.6 * at.real), np.exp(0.4 * at.real - at.imag))

    def slopes(time, state, above):
        x, y, angle = state
        c, (gx, gy) = speed(x + 1j * y, above), (-0.6, 0.5) if above else (0.4, -1)
        return c * np.cos(angle), c * np.sin(angle), c * (gx * np.sin(angle) - gy * np.cos(angle))

    def at_border(time, state, above):
        return state[1] - 0.25

    def integrated(angle):
        """Where a ray is at time 1, by Runge–Kutta on each side and Snell's law between."""
        below = solve_ivp(slopes, (0, 1), [0, 0, angle], args=[False], events=at_border, rtol=1e-10, atol=1e-12)
        x, y, angle = below.y_events[0][0]
        angle = np.arccos(np.cos(angle) * speed(x + 1j * y, True) / speed(x + 1j * y, False))
        x, y, _ = solve_ivp(slopes, (below.t_events[0][0], 1), [x, y, angle], args=[True], rtol=1e-10).y[:, -1]
        return x + 1j * y

    surface = square().with_speed(lambda p: speed(flat(p), p[:, 1] > 0.25))
    upwards = [(ray, angle) for ray, angle in fan(surface, CENTRE, 36) if np.sin(angle) > 0.2]
    assert len(upwards) > 12
    for ray, angle in upwards:
        gap = abs(integrated(angle + 1e-4) - integrated(angle - 1e-4)) / 2e-4
        assert np.interp(1, ray.distance, flat(ray.points)) == pytest.approx(integrated(angle), abs=0.005)
        assert np.interp(1, ray.distance, ray.spread) == pytest.approx(gap, rel=0.01)


def test_rays_leave_a_disc_at_right_angles_to_its_rim_whatever_the_speed():
    # In this speed a circle is also a circle of travel time, about another centre, which is here the origin.
    time = 0.4
    middle, radius = (np.cosh(0.6 * time) - 1) / 0.6, np.sinh(0.6 * time) / 0.6
    for ray in mr.wavefront(square().with_speed(lambda p: 1 + 0.6 * p[:, 1]), mr.Patch((0, middle), radius)).rays(24):
        at = flat(ray.points)
        true = in_gradient(np.angle(at[0] / (at[0] + 2j / 0.6)) + np.pi / 2, time + ray.distance)
        width = (1 + 0.6 * true.imag) * np.sinh(0.6 * (time + ray.distance))
        assert ray.end == "boundary" and at == pytest.approx(true, abs=0.003)
        assert ray.spread == pytest.approx(width / width[0], rel=0.01)


def test_trace_and_log_map_follow_the_same_arcs():
    surface, angles = square().with_speed(lambda p: 1 + 0.6 * p[:, 1]), np.arange(0.3, 6, 0.8)
    ends = in_gradient(angles, 0.7)
    polar = flat(mr.log_map(surface, (0, 0), np.c_[ends.real, ends.imag]))
    assert polar == pytest.approx(0.7 * np.exp(1j * angles), abs=0.03)
    for heading, end in zip(polar, ends, strict=True):
        path = mr.trace(surface, (0, 0), (heading.real, heading.imag), 0.7)
        assert flat(path)[-1] == pytest.approx(end, abs=0.003)


def test_a_geodesic_is_reflected_beyond_the_critical_angle():
    surface = square(jitter=0).with_speed(lambda p: np.where(p[:, 1] > 0.25, 2.0, 1.0))
    assert mr.trace(surface, (-0.51, 0.01), (4, 3), 1)[-1] == pytest.approx([0.29, -0.11, 0], abs=1e-6)


def with_slivers(rng):
    along, one = np.linspace(-1, 1, 30), np.ones(30)
    inner = rng.uniform(-0.99, 0.99, (2000, 2))
    points = np.sign(inner) * abs(inner) ** [2, 1.3]
    points = np.unique(np.vstack([points, *(np.c_[along, s * one][:, ::k] for s in (1, -1) for k in (1, -1))]), axis=0)
    return mr.Surface(np.c_[points, 0 * points[:, 0]], Delaunay(points).simplices)


@faint
@zigzag
@pytest.mark.filterwarnings("ignore:.*(barrier|corridor)")
@pytest.mark.slow
@pytest.mark.parametrize("habitat", ["smooth", "blobs", "specks"])
@pytest.mark.parametrize("shape", ["slivers", "sphere"])
def test_rays_on_random_habitats_end_and_keep_time_with_the_front(shape, habitat):
    rng = np.random.default_rng(7)
    mesh = with_slivers(rng) if shape == "slivers" else shapes.sphere(1, 4)
    centres = mesh.corners.mean(axis=1)
    waves = np.cos(centres @ rng.normal(0, 4, (3, 12)) + rng.uniform(0, 7, 12)).sum(axis=1)
    slowness = {"smooth": waves / 16, "blobs": waves > 0.6, "specks": rng.random(len(waves)) < 0.05}[habitat]
    surface = mesh.with_speed(1000.0 ** -(1.0 * slowness))
    wave = mr.wavefront(surface, mr.Patch(centres[np.argmin(slowness)]))
    rays = wave.rays(60)
    points, times = np.concatenate([ray.points for ray in rays]), np.concatenate([ray.distance for ray in rays])
    assert len(points) > 10 * len(rays) and all(np.isfinite(ray.spread).all() for ray in rays)
    # The time that the slowest edge near each point takes.
    slowest = np.zeros(len(surface.vertices))
    np.maximum.at(slowest, surface.faces, surface.side_times.max(axis=1, keepdims=True))
    edge = slowest[surface.faces[surface.locate(points)[0].face]].max(axis=1)
    late = (times - wave.arrival(points)) / (edge + 0.03 * times)
    assert late.min() > -1 and late.max() < 3
