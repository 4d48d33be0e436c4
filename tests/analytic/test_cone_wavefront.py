"""Rays and fronts on the exact cone. They are closed forms, and arrival is a root found by other formulas."""

import numpy as np
import pytest

import meshrange as mr

R, WIDTH, CONTACT = 150, 1000, 250


def front(slope, x=500, width=WIDTH, length=1500):
    return mr.analytic.ConeOnPlane(mr.Cone((x, 400), R, slope * R), width, length=length).wavefront()


def steps(line, width=WIDTH):
    step = np.diff(line, axis=0)
    step[:, 0] -= width * np.round(step[:, 0] / width)
    return step


def lengths(line):
    return np.linalg.norm(steps(line), axis=1)


@pytest.mark.parametrize(
    ("slope", "expected"),
    [
        (0.5, [0.9805, 0.9252, 0.8784, 0.8430, 0.7863]),
        (1, [1, 0.8666, 0.7734, 0.7386, 0.7135]),
        (3, [1, 1, 0.8046, 0.7020, 0.7005]),
    ],
)
def test_surviving_fraction_matches_reference_values(slope, expected):
    distances = CONTACT + np.array([200, 300, 400, 500, 750])
    assert front(slope).surviving_fraction(distances) == pytest.approx(expected, abs=5e-5)
    assert front(slope).surviving_fraction([0, 1e9]) == pytest.approx([1, 0.7])


def test_only_rays_near_the_edge_outlive_750():
    offsets = np.array([0, 143.265, 143.275, 149.99, -143.265, -143.275])
    origins = np.column_stack([500 + offsets, 0 * offsets])
    alive = [False, False, True, True, False, True]
    assert [ray.distance[-1] > CONTACT + 750 for ray in front(1).rays(origins)] == alive
    assert list(front(1).descendants(origins, CONTACT + 750) > 0) == alive


@pytest.mark.parametrize("slope", [1e-6, 0.5, 1, 3**0.5, -3, 20])
def test_rays_are_shortest_paths_that_end_on_the_caustic_or_the_boundary(slope):
    wave = front(slope, x=50)
    rays = wave.rays(30)
    assert np.array([ray.points[0] for ray in rays])[:, 0] == pytest.approx((np.arange(30) + 0.5) * WIDTH / 30)
    assert {ray.end for ray in rays} == {"caustic", "boundary"}
    for ray in rays:
        assert ray.distance[0] == 0 and (np.diff(ray.distance) > 0).all()
        assert ((ray.points[:, 0] >= 0) & (ray.points[:, 0] < WIDTH)).all()
        assert wave.arrival(ray.points) == pytest.approx(ray.distance, abs=1e-8 * R, rel=0)
        assert lengths(ray.points) == pytest.approx(np.diff(ray.distance), rel=1e-3, abs=1e-9)
        x, y, _ = ray.points[-1]
        assert (abs(x - 50) < 1e-8 * R and y > 399.999) if ray.end == "caustic" else y == pytest.approx(1500)


@pytest.mark.parametrize("slope", [0.5, 1, 3])
@pytest.mark.parametrize("x", [520, 600, 649])
def test_spread_is_the_gap_between_neighbouring_rays(slope, x):
    """Neighbours are sampled at slightly different distances, which Pythagoras takes out of the gap."""
    cone = mr.analytic.ConeOnPlane(mr.Cone((500, 400), R, slope * R), WIDTH)
    ray, other = cone.wavefront().rays([[x, 0], [x + 1e-5, 0]])
    rows = np.arange(5, min(len(ray.points), len(other.points)) - 5, 17)
    apart = cone.distance(ray.points[rows], other.points[rows])
    gap = np.sqrt(apart**2 - (ray.distance[rows] - other.distance[rows]) ** 2)
    assert ray.spread.max() > 1.05
    assert gap / 1e-5 == pytest.approx(ray.spread[rows], rel=1e-3)


@pytest.mark.parametrize("slope", [0.5, 3])
def test_surviving_fraction_counts_the_rays(slope):
    x = 500 + (np.arange(500) + 0.5) * R / 500
    ends = np.array([ray.distance[-1] for ray in front(slope).rays(np.column_stack([x, 0 * x]))])
    distances = np.linspace(300, 1000, 141)
    counted = 1 - 0.3 * (ends < distances[:, None]).mean(axis=1)
    assert front(slope).surviving_fraction(distances) == pytest.approx(counted, abs=0.3 / 500)


@pytest.mark.parametrize(("slope", "x", "width"), [(0, 500, 1000), (0.5, 500, 300), (1, 0, 1000), (-3, 990, 1000)])
def test_contours_are_closed_level_lines_of_arrival(slope, x, width):
    wave = front(slope, x, width)
    for distance in [0, 250, 300, 400, CONTACT + R * np.hypot(1, slope), 600, 700, 900, 5000]:
        pieces = wave.contour(distance)
        for piece, turns in zip(pieces, [1, 0], strict=False):
            assert (piece[0] == piece[-1]).all() and ((piece[:, 0] >= 0) & (piece[:, 0] < width)).all()
            assert wave.arrival(piece) == pytest.approx(distance, abs=1e-8 * R, rel=0)
            assert steps(piece, width)[:, 0].sum() == pytest.approx(turns * width, abs=1e-6)
            assert np.linalg.norm(steps(piece, width), axis=1).min() > 0
            assert np.linalg.norm(steps(piece, width), axis=1).max() < width / 100
            assert wave.descendants(piece, distance) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(("slope", "most"), [(1, 1), (1.73, 1), (1.735, 2), (3, 2)])
def test_front_splits_above_root_three(slope, most):
    apex = CONTACT + R * np.hypot(1, slope)
    counts = [len(front(slope).contour(apex - early)) for early in [200, 20, 1, 1e-2, 1e-5, -1e-5]]
    assert max(counts) == most and counts[0] == counts[-1] == 1


@pytest.mark.parametrize(("slope", "earlier"), [(0.5, 100), (0.5, 450), (0.5, 800), (1, 500), (3, 700)])
def test_descendants_along_a_front_add_up_to_the_final_front(slope, earlier):
    wave, total = front(slope), 0
    share = ((np.arange(40) + 0.5) / 40)[:, None, None]
    for piece in wave.contour(earlier):
        points = (piece[:-1] + share * steps(piece)).reshape(-1, 3)
        total += wave.descendants(points, 900).reshape(40, -1).mean(axis=0) @ lengths(piece)
    # On the start, N_d has an inverse square root at the cone's edges, which this quadrature cuts short.
    assert total == pytest.approx(lengths(wave.contour(900)[0]).sum(), rel=5e-3 if earlier < 400 else 2e-4)


def test_descendants_are_one_beside_the_cone_and_zero_beyond_the_front():
    assert list(front(1).descendants([[100, 0], [100, 899], [100, 901], [500, 400]], 900)) == [1, 1, 0, 0]


def test_a_plane_has_no_lens():
    wave = front(0)
    assert wave.caustics() == [] and list(wave.surviving_fraction([0, 400, 1e6])) == [1, 1, 1]
    assert all(ray.end == "boundary" and (ray.spread == 1).all() for ray in wave.rays(11))
    assert (wave.descendants([[500, 0], [500, 400], [600, 700]], 900) == 1).all()


def test_caustic_runs_north_from_the_apex():
    (caustic,) = front(-2, x=1010).caustics()
    assert caustic[0] == pytest.approx([10, 400, -300]) and caustic[-1] == pytest.approx([10, 1500, 0])
    assert lengths(caustic).sum() == pytest.approx(R * 5**0.5 + 950)
