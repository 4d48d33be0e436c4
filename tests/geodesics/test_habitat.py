"""Speeds and several starts, against closed forms."""

import numpy as np
import pytest
import shapes

import meshrange as mr

SOURCE = np.array([0.0, 0.0])


def square(side, low, edge):
    plane = mr.landscape(side, side, resolution=edge, periodic=False)
    return mr.Surface(plane.vertices + np.array([*low, 0]), plane.faces)


def snell(points):
    """Speed 1 below y = 0.3 and 2 above it, with the head wave."""
    x, y = abs(points[:, :1]), points[:, 1:2]
    crossing = np.linspace(0, 1, 1001) * x
    through = (np.hypot(crossing, 0.3) + np.hypot(x - crossing, y - 0.3) / 2).min(axis=1, keepdims=True)
    head = np.where(x > (0.6 - y) / 3**0.5, x / 2 + (0.6 - y) * 3**0.5 / 2, np.inf)
    return np.where(y > 0.3, through, np.minimum(np.hypot(x, y), head))[:, 0]


def gradient(points):
    return np.arccosh(1 + 0.6**2 * (points[:, :2] ** 2).sum(axis=1) / (2 * (1 + 0.6 * points[:, 1]))) / 0.6


def fish_eye(points):
    """From (0.4, 0), by way of the unit sphere."""

    def lifted(xy):
        return np.column_stack([2 * xy, (xy**2).sum(axis=1) - 1]) / (1 + (xy**2).sum(axis=1, keepdims=True))

    return np.arccos(np.clip(lifted(points[:, :2]) @ lifted(np.array([[0.4, 0]]))[0], -1, 1))


FORMS = {
    "snell": (lambda p: np.where(p[:, 1] > 0.3, 2.0, 1.0), (0, 0), snell),
    "gradient": (lambda p: 1 + 0.6 * p[:, 1], (0, 0), gradient),
    "fish-eye": (lambda p: (1 + (p[:, :2] ** 2).sum(axis=1)) / 2, (0.4, 0), fish_eye),
}


def errors(name, edge):
    speed, source, exact = FORMS[name]
    surface = square(2, (-1, -1), edge).with_speed(speed)
    # Paths to the corners of the fish-eye would leave the square.
    rows = np.flatnonzero(np.linalg.norm(surface.vertices, axis=1) < (0.98 if name == "fish-eye" else 2))[::7]
    found, true = mr.wavefront(surface, mr.Patch(source)).vertex_arrival[rows], exact(surface.vertices[rows])
    return abs(found - true) / true.max()


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMS)
def test_arrival_converges_on_the_closed_form(name):
    coarse, fine = errors(name, 0.0384), errors(name, 0.0096)  # 50,000 vertices
    print(
        f"{name}: mean {fine.mean():.3%}, worst {fine.max():.3%}, order {np.log2(coarse.mean() / fine.mean()) / 2:.2f}"
    )
    mean, worst = {"snell": (1.7e-4, 1e-3), "gradient": (3.2e-4, 1.8e-3), "fish-eye": (2.5e-4, 8e-4)}[name]
    assert fine.mean() < mean and fine.max() < worst and coarse.mean() < 4 * mean
    # At Snell's border the coarse mesh is already within 0.01%, and what is left is where its edges put the border.
    assert fine.mean() < coarse.mean() / (1 if name == "snell" else 4**0.7)


@pytest.mark.filterwarnings("ignore:.*too faint")
@pytest.mark.parametrize("tilt", [0, 0.3])
def test_rays_obey_snells_law(tilt):
    normal, along = np.array([np.sin(tilt), np.cos(tilt)]), np.array([np.cos(tilt), -np.sin(tilt)])
    surface = square(2, (-1, -0.6), 0.02).with_speed(lambda p: np.where(p[:, :2] @ normal > 0.3, 1.5, 1.0))
    wave, sines = mr.wavefront(surface, mr.Patch(SOURCE)), []
    for ray in wave.rays(90):
        depth = ray.points[:, :2] @ normal
        if depth[-1] > 0.7:
            steps = [np.diff(ray.points[part][[0, -1], :2], axis=0)[0] for part in (depth < 0.2, depth > 0.4)]
            sines.append([step @ along / np.linalg.norm(step) for step in steps])
            assert ray.distance[-1] == pytest.approx(wave.arrival(ray.points[-1])[0], rel=0.02)
    before, after = np.transpose(sines)
    assert len(before) > 12 and after == pytest.approx(1.5 * before, abs=0.04)


@pytest.mark.filterwarnings("ignore:.*too faint")
def test_rays_in_a_gradient_are_circles():
    for ray in mr.wavefront(square(2, (-1, -1), 0.02).with_speed(FORMS["gradient"][0]), mr.Patch(SOURCE)).rays(10):
        # Their centres lie on the line where the speed would be 0.
        x, y = ray.points[1:, 0], ray.points[1:, 1] + 1 / 0.6
        centre = np.linalg.lstsq(2 * x[:, None], x**2 + y**2 - 1 / 0.36)[0][0]
        assert np.hypot(x - centre, y) == pytest.approx(np.hypot(centre, 1 / 0.6), abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("start", [None, mr.Patch((30, 10), 6), mr.Curve([(10, 5), (50, 12)])], ids=repr)
def test_a_constant_speed_divides_every_time_and_changes_nothing_else(start):
    plain = mr.landscape(90, 90, [mr.Cone((45, 40), 15, 15)], resolution=1.5)
    fast, points = plain.with_speed(4), np.random.default_rng(0).uniform(0, 90, (40, 2))
    slow, quick = mr.wavefront(plain, start), mr.wavefront(fast, start)
    assert quick.method == "exact" and 4 * quick.arrival(points) == pytest.approx(slow.arrival(points))
    assert quick.descendants(points, 15) == pytest.approx(slow.descendants(points, 60), abs=1e-6)
    assert quick.surviving_fraction(15) == slow.surviving_fraction(60)
    for one, other in zip(slow.rays(7), quick.rays(7), strict=True):
        assert other.points == pytest.approx(one.points) and 4 * other.distance == pytest.approx(one.distance)
        assert other.spread == pytest.approx(one.spread)
    assert np.concatenate(quick.contour(10)) == pytest.approx(np.concatenate(slow.contour(40)))
    for method in ("exact", "marching", "heat"):
        assert 4 * mr.distance(fast, (5, 5), points, method=method) == pytest.approx(
            mr.distance(plain, (5, 5), points, method=method)
        )
    assert mr.frechet_mean(fast, points[:9] / 2) == pytest.approx(mr.frechet_mean(plain, points[:9] / 2))
    made = [mr.forecast(on, mr.SteppingStone(0.2), start=start, distance=d) for on, d in ((plain, 60), (fast, 15))]
    assert made[1].genotypes([1, 15]) == pytest.approx(made[0].genotypes([4, 60]), rel=0.005)
    assert made[1].descendants(points) == pytest.approx(made[0].descendants(points), abs=0.01)
    assert 4 * made[1].arrival(points) == pytest.approx(made[0].arrival(points), abs=0.05)


def test_a_patch_keeps_its_true_radius_and_descendants_count_true_lengths():
    # A cone of no height lays edges along the border between the speeds.
    ringed = mr.landscape(2, 2, [mr.Cone((1, 1), 0.5, 0)], resolution=0.025, periodic=False)
    surface = ringed.with_speed(lambda p: np.where(np.hypot(p[:, 0] - 1, p[:, 1] - 1) > 0.5, 2.0, 0.5))
    wave = mr.wavefront(surface, mr.Patch((1, 1), 0.2))
    assert wave.arrival([(1.15, 1), (1, 1.4), (0.1, 1)]) == pytest.approx([0, 0.4, 0.8], abs=0.002)
    angles = np.linspace(0, 2 * np.pi, 200)
    found = wave.descendants(1 + 0.3 * np.c_[np.cos(angles), np.sin(angles)], 0.8)
    assert found.mean() == pytest.approx(3, rel=0.005) and found.std() < 0.06


def test_paths_and_means_go_by_time():
    surface = square(2, (-1, -1), 0.02).with_speed(FORMS["snell"][0])
    path = mr.shortest_path(surface, (-0.8, 0), (0.8, 0))
    assert path[:, 1].max() == pytest.approx(0.3, abs=0.03)
    assert mr.distance(surface, (-0.8, 0), (0.8, 0)) == pytest.approx(0.8 + 0.3 * 3**0.5, rel=0.01)
    # Halfway in time from y = −0.5 to 0.9.
    assert mr.frechet_mean(surface, [(0, -0.5), (0, 0.9)])[:2] == pytest.approx([0, 0.05], abs=0.03)


def test_speeds_come_in_every_form_and_multiply():
    slope = shapes.rectangle(1, 1, 4, slope=0.5)
    centres = slope.vertices[slope.faces].mean(axis=1)
    for form in (1 + centres[:, 0], 1 + slope.vertices[:, 0], lambda points: 1 + points[:, 0]):
        assert slope.with_speed(3).with_speed(form).speed == pytest.approx(3 + 3 * centres[:, 0])
    assert (slope.speed == 1).all()
    up, down = np.exp(-3.5 * 0.55), np.exp(-3.5 * 0.45)
    assert slope.with_speed(mr.SlopeSpeed("tobler")).speed == pytest.approx(2 / (1 / up + 1 / down) / np.exp(-0.175))
    assert slope.with_speed(mr.SlopeSpeed([(0, 1), (1, 0.2)])).speed == pytest.approx(0.6)


def test_speed_zero_is_a_barrier_even_where_its_faces_only_touch():
    plane = shapes.rectangle(1, 1, 20)
    centres = plane.vertices[plane.faces].mean(axis=1)
    row = (centres[:, 1] > 0.5) & (centres[:, 1] < 0.525)
    walled = plane.with_speed(np.where(row, 0, 1))
    assert walled.area == pytest.approx(1 - 0.025) and "Removed 20 faces" in walled.repairs[-1]
    assert mr.wavefront(walled, mr.Patch((0.5, 0.1))).arrival([(0.5, 0.4), (0.5, 0.9)]) == pytest.approx([0.3, np.inf])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.with_speed(-1), "not negative"),
        (lambda s: s.with_speed(lambda p: np.where(p[:, 0] > 0.5, np.nan, 1)), "finite"),
        (lambda s: s.with_speed(0), "no ground is left"),
        (lambda s: s.with_speed([1, 2]), "one for each"),
        (lambda s: s.with_speed("map.tif"), "SpeedMap"),
        (lambda s: mr.SlopeSpeed([(1, 1), (0, 2)]), "slopes that rise"),
        (lambda s: mr.wavefront(s.with_speed(lambda p: 1 + p[:, 0]), method="exact"), "cannot honour"),
        (lambda s: mr.distance(s.with_speed(lambda p: 1 + p[:, 0]), (0, 0), (1, 1), method="heat"), "cannot honour"),
        (lambda s: mr.Starts([mr.Edge()], [1, 2]), "one for each"),
        (lambda s: mr.Starts([mr.Edge()], [-1]), "negative"),
        (lambda s: mr.Starts(mr.Edge()), "list of Edges"),
    ],
)
def test_bad_habitats_and_starts_are_refused(call, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        call(shapes.rectangle(1, 1, 3))


def test_several_starts_share_out_a_plane():
    plane = mr.landscape(100, 100, resolution=1.5, periodic=False)
    starts = mr.Starts([mr.Edge("south"), mr.Patch((50, 70), 5), mr.Patch((20, 10), 2)], [0, 20, 30])
    wave, points = mr.wavefront(plane, starts), np.random.default_rng(0).uniform(0, 100, (300, 2))
    each = np.array([points[:, 1], 20 + np.maximum(np.hypot(*(points - (50, 70)).T) - 5, 0)])
    assert wave.arrival(points) == pytest.approx(each.min(axis=0), abs=0.01)
    assert np.array_equal(wave.source(points), each.argmin(axis=0))
    for ray in wave.rays(40):
        assert ray.distance == pytest.approx(wave.arrival(ray.points), abs=0.05)
    # The two fronts first meet at (50, 42.5), and the third start is overrun.
    assert min(line[:, 1].min() for line in wave.caustics()) == pytest.approx(42.5, abs=1.5)
    assert wave.surviving_fraction(10) == pytest.approx(1 - 2 / (100 / (2 * np.pi) + 7), abs=0.005)
    assert wave.descendants([(5, 20), (50, 80), (50, 20)], 44) == pytest.approx([1, 29 / 10, 0], abs=0.1)
    assert wave.path((80, 70))[[0, -1], 0] == pytest.approx([55, 80], abs=0.05)


@pytest.mark.slow
def test_a_forecast_adds_up_starts_that_have_not_met():
    plane, model = mr.landscape(400, 200, resolution=3, periodic=False), mr.SteppingStone(0.5)
    first, second = mr.Patch((100, 100), 20), mr.Patch((300, 100), 10)
    both = mr.forecast(
        plane, model, start=mr.Starts([first, second, mr.Patch((100, 130), 3)], [0, 20, 40]), distance=60
    )
    one, other = (mr.forecast(plane, model, start=start, distance=60) for start in (first, second))
    assert both.genotypes([10, 30, 60]) == pytest.approx(
        one.genotypes([10, 30, 60]) + np.append(0, other.genotypes([10, 40])), rel=0.06
    )
    assert both.descendants([(100, 60), (300, 125)]) == pytest.approx([2, 2], rel=0.05)
    assert both.mean_lineage((340, 100))[0, :2] == pytest.approx([310, 100], abs=2)


def test_descendants_warn_before_a_border_that_zigzags_and_are_even_before_a_smooth_one():
    plane = mr.landscape(200, 200, resolution=2, periodic=False)
    line = np.column_stack([np.linspace(60, 140, 200), np.full(200, 20)])

    def scatter(width):
        wave = mr.wavefront(plane.with_speed(lambda p: 1.5 + 0.5 * np.tanh((p[:, 1] - 30 - 0.2 * p[:, 0]) / width)))
        found = wave.descendants(line, wave.arrival([(100, 170)])[0])
        return found.std() / found.mean()

    assert scatter(4) < 0.02
    with pytest.warns(mr.MeshrangeWarning, match="zigzag"):
        assert scatter(1e-6) > 0.5
