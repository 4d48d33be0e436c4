import gc
import weakref

import numpy as np
import pytest
import shapes

import meshrange as mr
from meshrange.geodesics.methods import solve
from meshrange.geodesics.solver import arrival_field, solver_of
from meshrange.surface.mesh.polylines import break_at_seam

STRIP = mr.landscape(10, 10, resolution=0.2)
SQUARE = shapes.rectangle(10, 10, 50)
POINTS = np.random.default_rng(0).uniform(0, 10, (300, 2))


def length(surface, line):
    return np.linalg.norm(surface.shortest(np.diff(line, axis=0)), axis=1).sum()


@pytest.mark.parametrize(("method", "tolerance"), [("exact", 1e-5), ("marching", 1e-5), ("heat", 0.25)])
@pytest.mark.parametrize(
    ("surface", "start", "true"),
    [
        (shapes.rectangle(10, 10), None, POINTS[:, 1]),
        (SQUARE, mr.Edge("east"), 10 - POINTS[:, 0]),
        (SQUARE, mr.Patch((3.01, 4.13)), np.hypot(*(POINTS - [3.01, 4.13]).T)),
        (SQUARE, mr.Patch((0, 4.13), 2), np.maximum(np.hypot(*(POINTS - [0, 4.13]).T) - 2, 0)),
        (STRIP, mr.Curve([(0, 3.33), (10, 3.33)]), np.abs(POINTS[:, 1] - 3.33)),
    ],
)
def test_arrival_on_a_plane(surface, start, true, method, tolerance):
    wave = mr.wavefront(surface, start, method=method)
    assert wave.method == method
    assert wave.arrival(POINTS) == pytest.approx(true, abs=tolerance)


@pytest.mark.exact
def test_straight_front_on_a_strip():
    wave = mr.wavefront(STRIP)
    for distance in (0, 4, 10):
        (line,) = wave.contour(distance)
        assert line[:, 1] == pytest.approx(distance, abs=1e-6)
        assert (line[0] == line[-1]).all()
        assert length(STRIP, line) == pytest.approx(10)
    assert wave.contour(11) == wave.caustics() == []
    assert wave.surviving_fraction([0, 10, 10.1]) == pytest.approx([1, 1, 0])
    assert wave.descendants(POINTS, 10) == pytest.approx(1, abs=0.01)
    assert wave.descendants(POINTS, 5)[POINTS[:, 1] > 5.1] == pytest.approx(0)
    rays = wave.rays(4)
    assert sorted(ray.points[-1, 0] for ray in rays) == pytest.approx([1.25, 3.75, 6.25, 8.75])
    for ray in rays:
        assert ray.end == "boundary"
        assert ray.spread == pytest.approx(1)
        assert ray.distance == pytest.approx(ray.points[:, 1], abs=1e-6)
    with pytest.warns(mr.MeshrangeWarning, match="No front is left"):
        assert not wave.descendants(POINTS, 11).any()


@pytest.mark.parametrize("method", ["exact", "marching"])
def test_front_from_a_point_meets_itself_across_the_seam(method):
    wave = mr.wavefront(STRIP, mr.Patch((1, 5)), method=method)
    (circle,) = wave.contour(3)
    assert length(STRIP, circle) == pytest.approx(6 * np.pi, rel=1e-3)
    assert len(break_at_seam(circle, 10)) == 3
    (caustic,) = wave.caustics()
    assert caustic[:, 0] == pytest.approx(6, abs=0.15)
    assert np.ptp(caustic[:, 1]) > 9.5
    # Rays within arccos(5 / 6) of each of the four compass directions have ended.
    assert wave.surviving_fraction(6) == pytest.approx(1 - 4 * np.arccos(5 / 6) / np.pi, abs=0.005)


def test_rays_from_a_disc_and_from_both_sides_of_a_curve():
    (ray,) = mr.wavefront(SQUARE, mr.Patch((5, 5), 1)).rays([(5.6, 5.8)])
    assert ray.points[-1] == pytest.approx([8.75, 10, 0], abs=0.01)
    assert ray.spread == pytest.approx(1 + ray.distance, rel=1e-3)
    left, right = mr.wavefront(SQUARE, mr.Curve([(2, 3.1), (8, 3.1)])).rays(1)
    assert [left.points[-1, :2], right.points[-1, :2]] == pytest.approx(np.array([[5, 10], [5, 0]]), abs=1e-4)
    assert len(mr.wavefront(SQUARE, mr.Curve([(2, 0), (8, 0)])).rays(5)) == 5


@pytest.mark.exact
def test_closed_curve_sends_a_front_each_way():
    turn = np.linspace(0, 2 * np.pi, 200)
    wave = mr.wavefront(SQUARE, mr.Curve(5 + 3 * np.c_[np.cos(turn), np.sin(turn)]))
    assert sorted(length(SQUARE, line) for line in wave.contour(1)) == pytest.approx([4 * np.pi, 8 * np.pi], rel=0.005)


def test_obstacle_casts_a_shadow_with_a_caustic():
    wave = mr.wavefront(mr.landscape(10, 10, [mr.Obstacle((0.5, 4), 2)], resolution=0.15))
    # Straight to the tangent, around the rim, and off along another tangent.
    assert wave.arrival((0.5, 8)) == pytest.approx(4 + 2 * np.pi / 6 + np.sqrt(12), abs=0.04)
    assert wave.surviving_fraction([1, 9]) == pytest.approx([1, 0.6], abs=0.002)
    (caustic,) = wave.caustics()
    assert caustic[:, 0] == pytest.approx(0.5, abs=0.2)
    assert caustic[[0, -1], 1] == pytest.approx([6, 10], abs=0.3)


@pytest.mark.exact
def test_exact_method_widens_its_window_for_paths_that_wind_round_the_strip():
    # A band that spirals up the strip three times: its far end is reached only across the seam, again and again.
    x, y, _ = STRIP.corners.mean(axis=1).T
    phase = (y - 0.3 * x) % 3
    band, _ = STRIP.part(phase < 2)
    pinched = np.bincount(band.faces[band.twin < 0], minlength=len(band.vertices)) > 1
    band, _ = band.part(~pinched[band.faces].any(axis=1))
    spiral = mr.Surface.from_sound_mesh(band)
    start, points = mr.Patch((1, 1.3)), np.array([(1, 4.3), (1, 7.3), (6, 8.8)])
    true = np.array([10, 20, 25]) * np.hypot(1, 0.3)
    for method, tolerance in (("exact", 1e-9), ("marching", 1e-3)):
        assert mr.wavefront(spiral, start, method=method).arrival(points) == pytest.approx(true, rel=tolerance)


@pytest.mark.parametrize("method", ["exact", "marching", "heat"])
def test_another_piece_is_never_reached(method):
    island = SQUARE.vertices / 2 + [20, 0, 0]
    surface = mr.Surface(np.r_[SQUARE.vertices, island], np.r_[SQUARE.faces, SQUARE.faces + len(island)])
    wave = mr.wavefront(surface, mr.Patch((5, 5)), method=method)
    assert wave.arrival([(5, 8), (22, 2)]) == pytest.approx([3, np.inf], abs=0.2)
    assert wave.descendants([(22, 2)], 4) == 0
    assert wave.caustics() == []
    assert mr.distance(surface, (5, 5), [(5, 8), (22, 2)], method=method) == pytest.approx([3, np.inf], abs=0.2)


def test_marching_is_right_on_very_obtuse_triangles():
    sheared = mr.Surface(
        shapes.rectangle(10, 10, 150).vertices @ [[1, 0, 0], [3, 1, 0], [0, 0, 1]], shapes.grid_faces(151, 151)
    )
    assert sheared.angles.max() > np.radians(160)
    true = np.linalg.norm(sheared.vertices - [20, 5, 0], axis=1)
    assert mr.wavefront(sheared, mr.Patch((20, 5)), method="marching").arrival(sheared.vertices) == pytest.approx(
        true, abs=1e-3
    )


def test_heat_does_not_fade_out_on_a_long_mesh():
    ribbon, longer = (shapes.extruded(np.c_[np.arange(n), np.zeros(n)], 20, 21) for n in (600, 1500))
    assert mr.wavefront(ribbon, method="heat").arrival((2, 590)) == pytest.approx(590, rel=0.03)
    with pytest.warns(mr.MeshrangeWarning, match="off marching"):
        mr.wavefront(longer, method="heat")


@pytest.mark.exact
def test_doubtful_results_are_warned_of():
    noise = np.random.default_rng(0).normal(0, 0.3, len(SQUARE.vertices))
    crumpled = mr.Surface(SQUARE.vertices + np.outer(noise, [0, 0, 1]), SQUARE.faces)
    for _ in range(2):  # also when the field is remembered
        with pytest.warns(mr.MeshrangeWarning, match="crumpled"):
            mr.wavefront(crumpled, method="marching")
    with pytest.warns(mr.MeshrangeWarning, match="off marching"):
        mr.wavefront(crumpled, method="heat")
    gentle = mr.landscape(100, 100, [mr.Rough(1, 10)], resolution=1.4)
    for method, remedy in (("marching", "exact"), ("exact", "finer mesh")):
        with pytest.warns(mr.MeshrangeWarning, match=f"too faint.*{remedy}"):
            mr.wavefront(gentle, method=method).surviving_fraction(50)


@pytest.mark.exact
def test_auto_says_what_it_took(monkeypatch):
    assert mr.wavefront(shapes.rectangle(1, 1, 50)).method == "exact"
    monkeypatch.setattr(solve, "EXACT_LIMIT", 100)
    assert mr.wavefront(shapes.rectangle(1, 1, 50)).method == "marching"
    with pytest.warns(mr.MeshrangeWarning, match="by marching"):
        assert mr.distance(SQUARE, (1, 1), (7, 9)) == pytest.approx(10)


@pytest.mark.exact
def test_fields_are_remembered_without_keeping_their_surface():
    surface = shapes.rectangle(1, 1, 50)
    first = arrival_field(surface)
    assert arrival_field(surface, mr.Edge("south"), "exact") is first
    assert first.mesh.position(first.origins(2))[:, 0] == pytest.approx([0.25, 0.75])
    for x in np.linspace(0, 1, 6):
        arrival_field(surface, mr.Patch((x, 0)), "marching")
    assert len(solver_of(surface).fields.values()) == 4
    alive = weakref.ref(surface)
    del surface, first
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mr.wavefront("cone"), "Expected a Surface"),
        (lambda: mr.wavefront(SQUARE, [1, 2]), "start must be"),
        (lambda: mr.wavefront(SQUARE, method="exakt"), "Did you mean 'exact'"),
        (lambda: mr.wavefront(SQUARE, mr.Patch((5, 5), 8)), "covers all"),
        (lambda: mr.wavefront(SQUARE, mr.Curve([(5, 5, 0), (5, 5, 0.1)])), "single point"),
        (lambda: mr.wavefront(shapes.folded(1, 4, 1e-3), mr.Curve([(0.5, 1, 0), (0.5, 1.2, 1e-3)])), "jumps across"),
        (lambda: mr.wavefront(SQUARE).contour(-1), "zero or positive"),
        (lambda: mr.wavefront(SQUARE).surviving_fraction([-1]), "zero or positive"),
        (lambda: mr.wavefront(SQUARE).rays(0), "whole number"),
        (lambda: mr.wavefront(SQUARE).rays(10**9), "too many"),
        (lambda: mr.wavefront(SQUARE).rays([(5, 5)]), "from the start"),
        (lambda: mr.wavefront(SQUARE, mr.Patch((5, 5))).rays([(5, 5)]), "Give their number"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        call()


def test_break_at_seam_carries_other_columns():
    first, second = break_at_seam(np.array([[8.0, 0], [9, 1], [3, 5]]), 10)
    assert first.tolist() == [[8, 0], [9, 1], [10, 2]]
    assert second.tolist() == [[0, 2], [3, 5]]
