"""Distance and arrival on the exact cone, against a search over the points where a path crosses a rim."""

import numpy as np
import pytest
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

import meshrange as mr


def over_rims(slope, width, a, b):
    """Length of the shortest path on cones of radius 1 at x = -width, 0, width, and how many it passes over.

    `a` is a complex number, or None for the line y = -2. Dijkstra's algorithm joins points on the rims by lines on
    the plane and chords on the flanks; then the points close in on those that it used.
    """
    slant, centres = np.hypot(1, slope), width * np.array([-1, 0, 1])
    ends = [b] if a is None else [b - width, b, b + width, a]
    step = 2 * np.pi / 48
    cone, angle = np.repeat([0, 1, 2], 48), np.tile(step * np.arange(48), 3)
    for _ in range(22):
        z = np.concatenate([centres[cone] + np.exp(1j * angle), ends])
        line = z - z[:, None]
        length = np.abs(line)
        chords, dropped = np.full(line.shape, np.inf), z.imag + 2
        for w in z - centres[:, None]:
            along = np.clip(-(w[:, None] * line.conj()).real / np.maximum(np.abs(line) ** 2, 1e-300), 0, 1)
            length[np.abs(w[:, None] + along * line) < 1 - 1e-14] = np.inf
            dropped[np.abs(w.real + 1j * np.minimum(w.imag, 0)) < 1 - 1e-14] = np.inf
            r = np.abs(w)
            chord = slant * np.abs(r[:, None] - r * np.exp(1j * np.angle(w * w[:, None].conj()) / slant))
            chords = np.where(np.maximum(r, r[:, None]) <= 1 + 1e-14, np.minimum(chords, chord), chords)
        graph = np.pad(np.minimum(length, chords), (0, 1), constant_values=np.inf)
        graph[-1, :-1] = dropped if a is None else np.where(np.arange(len(z)) == len(z) - 1, 0, np.inf)
        # A toll on each link keeps needless points, and ties between twins, out of the path.
        far, previous = dijkstra(csgraph_from_dense(graph + 1e-12, np.inf), indices=len(z), return_predecessors=True)
        node = len(cone) + np.argmin(far[len(cone) : len(cone) + (1 if a is None else 3)])
        best, used = far[node], []
        while (node := previous[node]) >= 0:
            used += [node] if node < len(cone) else []
        passed, step = len(set(cone[used])), step / 2
        cone, angle = np.repeat(cone[used], 17), (angle[used, None] + step * np.arange(-8, 9)).ravel()
    return best, passed


def unit(slope, width=8.0):
    return mr.analytic.ConeOnPlane(mr.Cone((0, 2), 1, slope), width)


def xy(z):
    return np.column_stack([np.real(z), np.imag(z) + 2])


def around(rng, count, inner, outer):
    return rng.uniform(inner, outer, count) * np.exp(2j * np.pi * rng.random(count))


@pytest.mark.parametrize("slope", [0.5, 1, 3])
@pytest.mark.parametrize("rings", [((0, 1), (0, 1)), ((0, 1), (1, 3)), ((1, 3), (1, 3))], ids=["on", "on-off", "off"])
def test_distance_matches_the_search(slope, rings):
    rng = np.random.default_rng(1)
    a, b = (around(rng, 8, *ring) for ring in rings)
    expected = [over_rims(slope, 8, *pair)[0] for pair in zip(a, b, strict=True)]
    assert unit(slope).distance(xy(a), xy(b)) == pytest.approx(expected, abs=1e-8, rel=0)
    assert unit(slope).distance(xy(b), xy(a)) == pytest.approx(expected, abs=1e-8, rel=0)


@pytest.mark.parametrize(("slope", "width"), [(0.5, 2.05), (1, 2.2), (3, 2.1)])
def test_paths_over_two_images_of_the_cone(slope, width):
    rng = np.random.default_rng(2)
    a, b = (sign * rng.uniform(0.4, width / 2, 10) + 1j * sign * rng.uniform(0, 0.8, 10) for sign in (1, -1))
    expected, passed = np.transpose([over_rims(slope, width, *pair) for pair in zip(a, b, strict=True)])
    assert (passed == 2).sum() >= 3
    assert unit(slope, width).distance(xy(a), xy(b)) == pytest.approx(expected, abs=1e-8, rel=0)


@pytest.mark.parametrize("slope", [0.5, 1, 3])
def test_arrival_matches_the_search(slope):
    rng = np.random.default_rng(3)
    z = np.concatenate([around(rng, 8, 0, 1), rng.uniform(-1.2, 1.2, 8) + 1j * rng.uniform(0, 5, 8), [0.5j, 3j]])
    expected = [over_rims(slope, 8, None, point)[0] for point in z]
    assert unit(slope).wavefront().arrival(xy(z)) == pytest.approx(expected, abs=1e-8, rel=0)


@pytest.mark.parametrize("slope", [1e-9, 1, 30])
def test_distance_is_a_metric_at_awkward_points(slope):
    radii = [0, 1e-12, 0.5, 1 - 1e-12, 1, 1 + 1e-12, 1.25]
    z = np.append(np.outer(radii, np.exp(1j * np.pi * np.array([0, 1e-9, 0.25, 0.5, 1, 1.5]))), [1 + 2j, 1 - 2j])
    cone, n = unit(slope, 2.5), len(z)
    d = cone.distance(xy(np.repeat(z, n)), xy(np.tile(z, n))).reshape(n, n)
    assert np.abs(d - d.T).max() < 1e-10 and np.diag(d).max() < 1e-10
    assert (d[:, None, :] <= d[:, :, None] + d[None, :, :] + 1e-10).all()
    assert d[0] == pytest.approx(np.abs(z) + (np.hypot(1, slope) - 1) * np.minimum(np.abs(z), 1))
    arrival = cone.wavefront().arrival(xy(z))
    assert (np.abs(arrival - arrival[:, None]) <= d + 1e-10).all()


def test_height_zero_is_a_cylinder():
    a, b = np.random.default_rng(4).uniform(0, 3, (2, 200, 2))
    dx, dy = np.abs(a - b).T
    assert unit(0, 3).distance(a, b) == pytest.approx(np.hypot(np.minimum(dx, 3 - dx), dy))
    assert unit(0, 3).wavefront().arrival(a) == pytest.approx(a[:, 1])


def test_a_scaled_pit_on_the_seam_equals_the_bump():
    a, b = np.random.default_rng(5).uniform((-4, 0), (4, 5), (2, 300, 2))
    pit = mr.analytic.ConeOnPlane(mr.Cone((390, 100), 50, -100), 400)
    a_pit, b_pit = ((50 * p + (390, 0)) % (400, np.inf) for p in (a, b))
    assert pit.distance(a_pit, b_pit) == pytest.approx(50 * unit(2).distance(a, b))
    assert pit.wavefront().arrival(a_pit) == pytest.approx(50 * unit(2).wavefront().arrival(a))


@pytest.mark.filterwarnings("ignore:.*moved onto it")
@pytest.mark.parametrize("slope", [2, -2])
def test_points_in_space_snap_to_the_nearest_place(slope):
    r = np.linspace(0, 3, 30001)
    profile = np.column_stack([r, slope * np.maximum(1 - r, 0)])
    loose = np.random.default_rng(6).uniform((0, -3), (2.5, 3), (40, 2))
    nearest = r[np.linalg.norm(loose[:, None] - profile, axis=2).argmin(axis=1)]
    points = np.column_stack([xy(loose[:, 0] * np.exp(2j)), loose[:, 1]])
    assert unit(slope).distance(points, xy(nearest * np.exp(2j))).max() < 3e-4


def test_one_point_broadcasts_and_none_gives_none():
    cone = unit(1)
    assert cone.distance([0, 2], [[1, 2], [0, 4]]) == pytest.approx([2**0.5, 1 + 2**0.5])
    assert cone.distance([[1, 2], [0, 4]], [0, 2, 1]) == pytest.approx([2**0.5, 1 + 2**0.5])
    assert cone.distance(np.zeros((0, 2)), [0, 0]).shape == cone.wavefront().arrival(np.zeros((0, 3))).shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: unit(1, 1.9), "overlaps itself"),
        (lambda: unit(1, np.nan), "width"),
        (lambda: mr.analytic.ConeOnPlane(mr.Gaussian((0, 0), 1, 1), 9), "must be a Cone"),
        (lambda: mr.analytic.ConeOnPlane(mr.Cone((0, 0.9), 1, 1), 9).wavefront(), "the start"),
        (lambda: mr.analytic.ConeOnPlane(mr.Cone((0, 2), 1, 1), 9, length=2.5).wavefront(), "past length"),
        (lambda: unit(1).distance(np.zeros((2, 2)), np.zeros((3, 2))), "2 points and b has 3"),
        (lambda: unit(1).distance([0, np.nan], [0, 0]), "finite"),
        (lambda: unit(1).frechet_mean(np.zeros((0, 2))), "empty"),
        (lambda: unit(1).wavefront().contour(-1), "zero or positive"),
        (lambda: unit(1).wavefront().surviving_fraction([1, -1]), "zero or positive"),
        (lambda: unit(1).wavefront().descendants([0, 0], np.inf), "finite"),
        (lambda: unit(1).wavefront().rays(0), "whole number"),
        (lambda: unit(1).wavefront().rays(2.5), "whole number"),
        (lambda: unit(1).wavefront().rays(10**10), "too many"),
        (lambda: unit(1).wavefront().rays([[0, 0.5]]), "on the start"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        call()
