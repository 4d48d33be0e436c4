"""Geometrical optics on a mesh, against the exact cone. Errors are in units of the cone's radius."""

from functools import cache

import numpy as np
import pytest

import meshrange as mr

pytestmark = pytest.mark.slow

PAPER = mr.Cone((500, 400), 150, 150)
LOW, TALL = mr.Cone((500, 400), 150, 75), mr.Cone((500, 400), 150, 450)
ON_SEAM, SMALL = mr.Cone((30, 300), 100, 200), mr.Cone((700, 200), 50, 75)
CONES = [LOW, PAPER, TALL, ON_SEAM, SMALL]


@cache
def meshed(cone, resolution=None):
    return mr.landscape(1000, 1000, [cone], resolution=resolution)


@cache
def wave(cone, method="exact", resolution=None):
    return mr.wavefront(meshed(cone, resolution), method=method)


def exact(cone):
    return mr.analytic.ConeOnPlane(cone, 1000, length=1000)


def samples(cone):
    """Points everywhere, more on the cone, and some right on the caustic."""
    rng = np.random.default_rng(0)
    near = cone.center + cone.radius * rng.uniform(-1.3, 1.3, (4000, 2))
    behind = np.c_[np.full(500, cone.center[0]), rng.uniform(cone.center[1], 1000, 500)]
    return np.concatenate([rng.uniform(0, 1000, (4000, 2)), near, behind])


def arrival_errors(cone, method, resolution=None):
    points = samples(cone)
    found = wave(cone, method, resolution).arrival(points)
    return np.abs(found - exact(cone).wavefront().arrival(points)) / cone.radius


def along(polylines, surface, parts=1):
    """The middles and lengths of the polylines' segments, each cut into `parts`."""
    steps = np.concatenate([surface.shortest(np.diff(line, axis=0)) for line in polylines])
    tails = np.concatenate([line[:-1] for line in polylines])
    middles = np.concatenate([tails + (i + 0.5) / parts * steps for i in range(parts)])
    return middles, np.tile(np.linalg.norm(steps, axis=1) / parts, parts)


def position(ray, distances):
    x, y, z = ray.points.T
    return np.column_stack([np.interp(distances, ray.distance, c) for c in (np.unwrap(x, period=1000), y, z)])


@pytest.mark.parametrize("cone", CONES, ids=repr)
@pytest.mark.parametrize(("method", "mean", "worst"), [("exact", 0.001, 0.025), ("marching", 0.004, 0.04)])
def test_arrival(cone, method, mean, worst):
    errors = arrival_errors(cone, method)
    assert errors.mean() < mean
    assert errors.max() < worst


@pytest.mark.parametrize(("cone", "resolution"), [(TALL, None), (ON_SEAM, None), (PAPER, 2.4)], ids=repr)
def test_arrival_by_heat(cone, resolution):
    assert resolution is None or len(meshed(cone, resolution).vertices) > 200_000
    errors = arrival_errors(cone, "heat", resolution)
    assert errors.mean() < 0.03
    assert errors.max() < 0.1


def test_heat_warns_where_it_swamps_a_small_cone():
    with pytest.warns(mr.MeshrangeWarning, match="swamps small features"):
        assert arrival_errors(SMALL, "heat").max() > 0.1


@pytest.mark.parametrize(("method", "order"), [("exact", 1.6), ("marching", 0.7)])
def test_errors_fall_with_edge_length(method, order):
    edges = [20, 10, 5]
    errors = [arrival_errors(PAPER, method, None if edge == 5 else edge)[:8000].mean() for edge in edges]
    assert np.polyfit(np.log(edges), np.log(errors), 1)[0] > order


@pytest.mark.parametrize("cone", [LOW, TALL, ON_SEAM], ids=repr)
def test_distance_between_points(cone):
    rng = np.random.default_rng(1)
    a, b = cone.center + cone.radius * rng.uniform(-1.4, 1.4, (2, 10, 2))
    b[0] = 990, 20
    errors = np.abs(mr.distance(meshed(cone), a, b) - exact(cone).distance(a, b)) / cone.radius
    assert errors.mean() < 0.002
    assert errors.max() < 0.01


@pytest.mark.parametrize("cone", CONES, ids=repr)
def test_rays(cone):
    x = (cone.center[0] + cone.radius * np.linspace(-1.1, 1.1, 60)) % 1000
    origins, errors, spreads = np.c_[x, 0 * x], [], []
    for ray, true in zip(wave(cone).rays(origins), exact(cone).wavefront().rays(origins), strict=True):
        # Over the longer life of the two, so that ending early or late is an error as well.
        life = np.linspace(0, max(ray.distance[-1], true.distance[-1]), 100)
        errors.append(np.linalg.norm(meshed(cone).shortest(position(ray, life) - position(true, life)), axis=1))
        spreads.append(ray.spread[-1] / true.spread[-1])
        assert ray.end == true.end or true.points[-1, 1] > 990
    assert np.mean(errors) < 0.01 * cone.radius
    assert np.max(errors) < 0.08 * cone.radius
    assert np.median(np.abs(np.log(np.abs(spreads)))) < 0.05


@pytest.mark.parametrize("cone", [LOW, PAPER, TALL], ids=repr)
@pytest.mark.parametrize("method", ["exact", "marching"])
def test_surviving_fraction(cone, method):
    distances = np.linspace(0, 1000, 201)
    true = exact(cone).wavefront().surviving_fraction(distances)
    assert wave(cone, method).surviving_fraction(distances) == pytest.approx(true, abs=0.01)


@pytest.mark.parametrize("cone", CONES, ids=repr)
def test_caustic_runs_north_from_the_apex(cone):
    (line,) = wave(cone).caustics()
    assert np.abs(line[:, 0] - cone.center[0]).max() < 0.03 * cone.radius
    assert line[[0, -1], 1] == pytest.approx([cone.center[1], 1000], abs=0.05 * cone.radius)


@pytest.mark.parametrize("cone", [LOW, TALL], ids=repr)
@pytest.mark.parametrize(
    ("center", "sigma"), [((430, 360), 20), ((500, 250), 20), ((505, 395), 15)], ids=["flank", "rim", "apex"]
)
def test_frechet_mean(cone, center, sigma):
    points = np.random.default_rng(2).normal(center, sigma, (60, 2))
    assert np.linalg.norm(mr.frechet_mean(meshed(cone), points) - exact(cone).frechet_mean(points)) < 0.01 * 150


@pytest.mark.parametrize("cone", [LOW, TALL, ON_SEAM], ids=repr)
def test_descendants_add_up_to_the_final_front(cone):
    final = along(exact(cone).wavefront().contour(950), meshed(cone))[1].sum()
    for distance in [0, 200, *(cone.center[1] + np.arange(-20, 30, 7)), 600, 950]:
        middles, lengths = along(wave(cone).contour(distance), meshed(cone), 2)
        assert wave(cone).descendants(middles, 950) @ lengths == pytest.approx(final, rel=0.02)


def test_descendants_lie_where_the_exact_cone_puts_them():
    true = exact(PAPER).wavefront()
    # On the start, the rays over the cone that survive began between 143.27 and 150 from its axis.
    offset = np.arange(0.25, 500, 0.5)
    found = wave(PAPER).descendants(np.c_[500 + offset, 0 * offset], 1000)
    assert found[offset < 143.27 - 10] == pytest.approx(0, abs=1e-9)
    assert found[offset > 150 + 10] == pytest.approx(1, abs=0.01)
    for distance in (600, 800):
        middles, lengths = along(true.contour(distance), meshed(PAPER))
        expected = true.descendants(middles, 1000)
        assert np.abs(wave(PAPER).descendants(middles, 1000) - expected) @ lengths < 0.05 * expected @ lengths


@pytest.mark.parametrize(("ratio", "pieces"), [(1.6, 1), (1.9, 2), (3, 2)])
def test_front_splits_only_above_root_three(ratio, pieces):
    cone = mr.Cone((500, 400), 150, 150 * ratio)
    apex = 250 + 150 * np.hypot(1, ratio)
    counts = [len(wave(cone).contour(distance)) for distance in np.arange(apex - 60, apex + 20, 0.5)]
    assert max(counts) == pieces


def test_pit_is_the_same_as_its_bump():
    bump, pit = (wave(mr.Cone((500, 400), 150, height), "exact", 10) for height in (150, -150))
    points, distances = samples(PAPER), np.linspace(0, 1000, 11)
    assert pit.arrival(points) == pytest.approx(bump.arrival(points), abs=1e-6)
    assert pit.surviving_fraction(distances) == pytest.approx(bump.surviving_fraction(distances), abs=1e-9)
    assert pit.descendants(points, 900) == pytest.approx(bump.descendants(points, 900), abs=1e-3)
