"""The forecast against closed forms, its own conservation laws, and the geodesics that it must tend to."""

from itertools import pairwise

import numpy as np
import pytest
import shapes
import trimesh
from accuracy import travel_times
from scipy import sparse, special
from scipy.sparse.linalg import spsolve

import meshrange as mr
from meshrange.errors import warnings_held
from meshrange.forecasts import mean_front
from meshrange.forecasts.fronts import cut
from meshrange.forecasts.linear import System

LATTICE = mr.SteppingStone(1)
CONE = mr.Cone((150, 100), 40, 40)


@pytest.fixture(scope="module")
def cone():
    return mr.landscape(300, 280, [CONE], resolution=3)


@pytest.fixture(scope="module")
def plane():
    return mr.forecast(mr.landscape(400, 330, resolution=4), LATTICE, distance=300)


def along(surface, lines, field):
    """The integral of a function of points along polylines."""
    steps = [surface.shortest(np.diff(line, axis=0)) for line in lines]
    middles = np.concatenate([line[:-1] + step / 2 for line, step in zip(lines, steps, strict=True)])
    return np.linalg.norm(np.concatenate(steps), axis=1) @ field(surface.wrap(middles))


def test_on_a_plane_nothing_is_favoured(plane):
    points = np.random.default_rng(0).uniform((0, 0), (400, 300), (500, 2))
    assert plane.arrival(points) == pytest.approx(points[:, 1], abs=0.05)
    assert plane.descendants([*points, (7, 0), (7, 300)]) == pytest.approx(1, abs=0.01)
    assert plane.descendants([(7, 302)]) == 0
    assert plane.sector_density([(3, 100), (210, 100)]) == pytest.approx(plane.genotypes(100) / 400, rel=0.08)


def test_genotypes_on_a_plane_are_those_of_the_plain_rule(plane):
    # 400 replicates of the plain projected rule, 1000 wide, leave 24.5 and 18.6.
    assert plane.genotypes([[200, 300]]) == pytest.approx(0.4 * np.array([[24.5, 18.6]]), rel=0.04)
    assert (np.diff(plane.genotypes(np.linspace(0, 300, 200))) < 0).all()


@pytest.mark.parametrize("length", [300, 150])
def test_ancestors_on_a_plane_spread_as_a_lineage_wanders(plane, length):
    surface, density = plane.surface, plane.ancestors((390, length))
    x, y, _ = surface.shortest(surface.vertices - (390, 0, 0)).T
    row = np.isclose(y, y[np.argmin(abs(y - 20))])
    assert density[row].mean() * 400 == pytest.approx(1, abs=0.01)
    variance = 0.62**2 * length ** (1 / 3) * (length - y[row][0])
    assert np.average(x[row] ** 2, weights=density[row]) == pytest.approx(variance, rel=0.06)
    path = plane.mean_lineage((390, length))
    assert path[:, 0] == pytest.approx(390, abs=0.3) and path[[0, -1], 1] == pytest.approx([0, length], abs=0.01)


def test_the_mean_front_from_a_disc_is_a_bessel_function():
    # With v = 1, exp(−u/ε) solves the screened Poisson equation.
    disc = mr.landscape(200, 200, resolution=2, periodic=False)
    made = mr.forecast(disc, LATTICE, start=mr.Patch((100, 100), 20), distance=60)
    ground, viscosity = vars(made)["_ground"], 4.0
    u, r = mean_front.mean_front(ground, np.full(len(ground.start), viscosity)).u, ground.geodesic + 20
    exact = r - 20 - viscosity * np.log(special.k0e(np.maximum(r, 1) / viscosity) / special.k0e(20 / viscosity))
    inside = (r > 20) & (r < 80)
    assert (exact - r + 20)[inside].max() > 2.5 and abs(u - exact)[inside].max() < 0.15
    assert made.descendants([(100, 130), (60, 100), (100, 100)]) == pytest.approx([80 / 30, 2, 0], rel=0.01)


def unscaled_totals(made):
    """N_d along every earlier front ÷ the length of the final one, as it is solved for and before it is rescaled."""
    lineages = vars(type(made))["_lineages"](made, vars(made)["_ground"].final_length)
    time = float(lineages.front.time_at(np.array(made.distance)))
    final = cut(lineages.mesh, lineages.front.u, np.array([time]))
    totals = lineages.unscaled(final.length, final.middle, time)[2]
    assert len(totals) > 100
    return totals


@pytest.mark.parametrize("spacing", [1, 0.05])
def test_every_earlier_front_holds_the_whole_final_front(cone, spacing):
    made = mr.forecast(cone, mr.SteppingStone(spacing), distance=250)
    assert unscaled_totals(made) == pytest.approx(1, abs=0.02)
    assert along(cone, made.contour(200), made.sector_density) == pytest.approx(made.genotypes(200), rel=0.05)


def test_with_toblers_speeds_every_front_holds_it_once_rescaled():
    hills = mr.landscape(200, 200, [mr.Rough(6, 30, seed=1)], resolution=3).with_speed(mr.SlopeSpeed("tobler"))
    made = mr.forecast(hills, LATTICE)
    assert unscaled_totals(made) == pytest.approx(1, abs=0.12)
    final = along(hills, made.contour(made.distance), lambda points: np.ones(len(points)))
    totals = [along(hills, made.contour(share * made.distance), made.descendants) for share in np.arange(0.05, 1, 0.1)]
    # Lineages have a viscosity of their own, so their final front is a little smoother than the one that is drawn.
    assert totals == pytest.approx([np.mean(totals)] * 10, rel=0.03) and 0.92 < np.mean(totals) / final < 1.01


@pytest.mark.slow
def test_without_chance_it_is_the_geodesic_prediction(cone):
    exact, points = mr.analytic.ConeOnPlane(CONE, 300).wavefront(), cone.vertices[cone.vertices[:, 1] < 240]
    rays, gaps, lags = mr.wavefront(cone).descendants(points, 250), [], []
    for spacing in (1, 1e-2, 1e-4, 1e-8):
        with warnings_held():  # of the counts, at the finest spacings
            made = mr.forecast(cone, mr.SteppingStone(spacing, lattice="coarse", resolution=8), distance=250)
        found = made.descendants(points)
        assert found.min() >= 0
        gaps.append(abs(found - rays).mean())
        lags.append(abs(made.arrival(points) - exact.arrival(points)).max())
    assert all(later < earlier for earlier, later in pairwise(gaps)) and gaps[0] > 0.1 and gaps[-1] < 0.005
    assert lags[0] > 1 and lags[-1] < 0.3
    (ray,) = exact.rays([(111, 0)])
    path = made.mean_lineage(ray.points[ray.distance <= 200][-1])
    assert path[0, 0] == pytest.approx(111, abs=1.5)


def test_the_seam_and_the_unit_change_nothing(cone):
    moved = mr.landscape(3e5, 2.8e5, [mr.Cone((1e3, 1e5), 4e4, 4e4)], resolution=3e3)
    here, there = mr.forecast(cone, LATTICE, distance=250), mr.forecast(moved, mr.SteppingStone(1e3), distance=2.5e5)
    points = np.array([(100, 50), (195, 100), (150, 180), (120, 100)])
    assert there.descendants((points - (149, 0)) % 300 * 1e3) == pytest.approx(here.descendants(points), abs=0.02)
    assert there.genotypes(2.5e5) == pytest.approx(here.genotypes(250), rel=3 * 0.015 * 2**0.5)


def from_trimesh(*meshes):
    joined = trimesh.util.concatenate(meshes)
    return mr.Surface(joined.vertices, joined.faces)


AWKWARD = {
    "box": lambda: from_trimesh(trimesh.creation.box()),
    "slivers": lambda: from_trimesh(trimesh.creation.cylinder(1, 6, sections=100)),
    "torus": lambda: from_trimesh(trimesh.creation.torus(3, 1)),
    "two pieces": lambda: from_trimesh(
        trimesh.creation.icosphere(3), trimesh.creation.box().apply_translation([0.5, 3, 0])
    ),
    "fold": lambda: shapes.folded(10, 10, 0.1),
    "one face": lambda: mr.Surface([(0, 0, 0), (1, 0, 0), (0.4, 1, 0)], [(0, 1, 2)]),
    "holes": lambda: mr.landscape(90, 90, [mr.Obstacle((x, x), 9) for x in (20, 45, 70)], resolution=2, periodic=False),
}


@pytest.mark.slow
@pytest.mark.parametrize("spacing", [None, 1e-6])
@pytest.mark.parametrize("name", AWKWARD)
def test_any_surface_has_a_sound_forecast(name, spacing):
    surface = AWKWARD[name]()
    with warnings_held():
        made = mr.forecast(surface, mr.SteppingStone(spacing))
    vertices, geodesic = surface.vertices.copy(), made.wave.arrival(surface.vertices)
    reached = np.isfinite(geodesic)
    assert np.array_equal(np.isfinite(made.arrival(vertices)), reached)
    assert made.arrival(vertices)[reached] == pytest.approx(geodesic[reached], abs=0.05 * made.distance)
    for field in (
        made.descendants(vertices),
        made.sector_density(vertices),
        made.ancestors(made.contour(made.distance)[0][0]),
    ):
        assert (field >= 0).all() and not field[~reached].any()
    final = along(surface, made.contour(made.distance), lambda points: np.ones(len(points)))
    assert along(surface, made.contour(made.distance / 2), made.descendants) == pytest.approx(final, rel=0.03)
    counts = made.genotypes(np.linspace(0, made.distance, 50))
    assert counts[-1] >= 1 and (np.diff(counts) < 0.02 * counts[1:]).all()


def test_one_founder_stays_one_genotype(cone):
    assert mr.forecast(cone, LATTICE, start=mr.Patch((150, 20)), distance=100).genotypes([0, 100]) == pytest.approx(1)


@pytest.mark.slow
def test_the_default_distance_and_spacing_are_those_of_a_simulation():
    surface = mr.landscape(60, 50, resolution=3)
    made, run = mr.forecast(surface, mr.SteppingStone()), mr.simulate(surface, mr.SteppingStone(), seed=1)
    assert (made.model, made.distance, made.start) == (run.model, run.distance, run.start)


@pytest.mark.parametrize(
    ("features", "width", "model", "message"),
    [
        ([mr.Obstacle((x, 20), 6) for x in (20, 50, 80)], 100, mr.Particles(1.5), "Walls or changes"),
        ([mr.Rough(1.5, 3)], 150, mr.SteppingStone(3), "relief finer"),
        ([], 150, mr.Particles(0.5, death_rate=0.1), "extrapolated"),
        ([mr.Cone((70, 20), 10, 5)], 150, mr.Particles(0.5, competition="projected"), "depends on slope"),
    ],
)
@pytest.mark.filterwarnings("ignore:This mesh is crumpled")  # said only without pygeodesic
def test_it_warns_where_it_is_out_of_its_depth(features, width, model, message):
    with pytest.warns(mr.MeshrangeWarning, match=message):
        mr.forecast(mr.landscape(width, 40, features, resolution=1 if "relief" in message else 2), model)


def test_particles_from_a_small_patch_draw_a_warning():
    with pytest.warns(mr.MeshrangeWarning, match="more than the radius of a Patch"):
        mr.forecast(mr.landscape(100, 100, resolution=4), mr.Particles(1), start=mr.Patch((50, 50), 5), distance=20)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda f: mr.forecast(f.surface, mr.SteppingStone(1, lattice="projected")), "bias"),
        (lambda f: mr.forecast(f.surface, mr.Particles(1, death_rate=0.001)), "no forecast"),
        (lambda f: mr.forecast(f.surface, "particles"), "model must be"),
        (lambda f: mr.forecast(f.surface, LATTICE, distance=400), "No place"),
        (lambda f: f.genotypes(301), "greater distance"),
        (lambda f: f.genotypes(-1), "between 0"),
        (lambda f: f.ancestors([(1, 1), (2, 2)]), "one point"),
    ],
)
def test_what_it_cannot_do_is_refused(plane, call, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        call(plane)


def test_newtons_method_says_when_it_fails(cone, monkeypatch):
    monkeypatch.setattr(mean_front, "_MOST_STEPS", 1)
    with pytest.raises(mr.MeshrangeError, match=r"does not settle.*ensemble"):
        mr.forecast(cone, LATTICE).descendants((1, 1))


@pytest.mark.parametrize("transposed", [False, True])
def test_the_linear_solver_agrees_with_a_direct_one(transposed):
    second, first = (
        sparse.diags_array(row, offsets=[-1, 0, 1], shape=(40, 40)) for row in ([-1.0, 2, -1], [-1.0, 0, 1])
    )
    matrix, right = (
        sparse.csr_array(sparse.kronsum(second, second + 0.7 * first)),
        np.random.default_rng(0).random(1600),
    )
    exact = spsolve(sparse.csr_array(matrix.T) if transposed else matrix, right)
    assert System(matrix).solve(right, 1e-10, transposed) == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize("kind", ["road", "noise", "tobler"])
def test_it_converges_where_speeds_differ_widely(kind):
    ground = mr.landscape(100, 100, [mr.Rough(4, 12)], resolution=2)
    speed = {
        "road": lambda points: np.where(abs(points[:, 0] - 50) < 5, 100, 1),
        "noise": np.random.default_rng(0).lognormal(0, 1, len(ground.faces)),
        "tobler": mr.SlopeSpeed("tobler"),
    }[kind]
    with warnings_held():
        made = mr.forecast(ground.with_speed(speed), mr.SteppingStone(0.3))
    totals = unscaled_totals(made)
    assert np.median(totals) == pytest.approx(1, abs=0.1) and totals == pytest.approx(1, abs=0.3)


def test_it_converges_where_the_arrival_is_far_too_steep_across_slivers():
    rng = np.random.default_rng(1)
    surface = travel_times.cut(rng, None)
    slow = travel_times.blobs(rng, surface.centres, surface.lengths.mean(), 5, None)
    with warnings_held():
        made = mr.forecast(surface.with_speed(slow), mr.SteppingStone(np.sqrt(surface.area) / 100))
    assert np.median(unscaled_totals(made)) == pytest.approx(1, abs=0.1)
