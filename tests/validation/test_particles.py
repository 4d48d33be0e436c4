"""The particle model against diffusion's closed forms, geometry, and figures from the plain rule."""

import numpy as np
import pytest
import shapes
from scipy import stats

import meshrange as mr
from meshrange.geodesics.solver import arrival_field
from meshrange.models.domain.domain import make_domain
from meshrange.models.particles.competition import ParticleTable, make_competition
from meshrange.models.particles.population import Population
from meshrange.models.particles.step import Rates
from meshrange.surface.mesh.atlas import from_chart, to_chart
from meshrange.surface.mesh.mesh import SurfacePoints

pytestmark = pytest.mark.slow

SPEED, DENSITY = 1.42, 0.967
PAPER = mr.Particles(1)
# Each is 200 wide and 170 long within itself.
SHEETS = {
    "plane": lambda: (mr.landscape(200, 170, resolution=5), None),
    "slope of three": lambda: (shapes.rectangle(200, 170, 50, slope=3), None),
    "folded": lambda: (shapes.folded(200, 170, gap=0.2), mr.Curve([(0, 0, 0), (200, 0, 0)])),
    "finer than the range": lambda: (mr.landscape(200, 170, resolution=0.9), None),
}


def speed(data):
    """From t = 25 to 100, as the reference value was measured."""
    speeds = [np.diff(np.interp([25, 100], time, data.distance))[0] / 75 for time in data.time.values]
    return np.mean(speeds), stats.sem(speeds)


def scattered(surface, count, rates, projected=False, seed=0):
    domain, rng = make_domain(arrival_field(surface, method="marching"), 1.0), np.random.default_rng(seed)
    mesh = domain.mesh
    face = rng.choice(len(mesh.faces), count, p=mesh.face_areas / mesh.area).astype(np.int32)
    xy = to_chart(domain.atlas, SurfacePoints(face, rng.dirichlet(np.ones(3), count)))
    return Population(
        domain,
        make_competition(domain, projected),
        rates,
        ParticleTable(face, xy, np.arange(count, dtype=np.int32)),
        rng,
    )


def where(population):
    domain, moving = population.domain, population.moving
    return domain.mesh.position(from_chart(domain.atlas, moving.face, moving.xy))


def diffusing(surface, count, dt):
    return scattered(surface, count, Rates(0.0, 1e-30, np.sqrt(2 * dt)))


@pytest.mark.parametrize("sheet", SHEETS)
def test_front_speed(sheet):
    surface, start = SHEETS[sheet]()
    mean, error = speed(mr.ensemble(surface, PAPER, 6, start=start, distance=152, seed=1))
    print(f"{mean:.4f} ± {error:.4f}")
    assert mean == pytest.approx(SPEED, rel=0.03)


def test_front_speed_with_the_papers_competition():
    data = mr.ensemble(SHEETS["plane"]()[0], mr.Particles(1, competition="projected"), 6, distance=152, seed=1)
    assert speed(data)[0] == pytest.approx(SPEED, rel=0.03)


@pytest.mark.parametrize(
    ("sheet", "projected"), [*((sheet, False) for sheet in SHEETS), ("plane", True), ("slope of three", True)]
)
def test_bulk_density(sheet, projected):
    surface, _ = SHEETS[sheet]()
    population = scattered(surface, round(surface.area), Rates(0.05, 0.05, np.sqrt(0.1)), projected)
    population.advance(100)
    work = population.counters.work
    population.advance(100)
    density = (population.counters.work - work) / 100 / surface.area
    print(f"{density:.4f}")
    assert density == pytest.approx(DENSITY, rel=0.03)


@pytest.mark.parametrize("dt", [0.01, 0.1])
def test_a_crowd_reaches_the_mean_field_density(dt):
    # With 30 competitors each, a step of 0.1 leaves fewer lottery tickets than candidates.
    surface = mr.landscape(30, 30, resolution=4)
    population = scattered(surface, 20 * 900, Rates(dt, dt / 30, np.sqrt(2 * dt)))
    population.advance(round(6 / dt) if dt > 0.05 else 400)
    assert population.counters.moving / 900 == pytest.approx(30, rel=0.03)


def test_diffusion_on_a_sphere_forgets_its_place_at_the_exact_rate():
    population = diffusing(shapes.sphere(10, 5), 20_000, dt=0.25)
    before = where(population)
    for time in (25, 50):
        population.advance(100)
        cosine = np.einsum("ni,ni->n", before, where(population)) / 100
        assert cosine.mean() == pytest.approx(np.exp(-2 * time / 100), abs=4 * stats.sem(cosine))


def test_diffusion_stays_uniform_on_a_cone_and_round_an_obstacle():
    surface = mr.landscape(24, 24, [mr.Cone((1, 12), 8, 24), mr.Obstacle((13, 12), 2)], resolution=1)
    population = diffusing(surface, 60_000, dt=0.25)
    population.advance(40)
    xy = where(population)[:, :2]
    assert len(xy) == 60_000
    rings = np.array([0, 0.4, 1, 2, 4, 7, 7.7, 8, 8.5, 9.5])
    share = np.pi * np.diff(rings**2) * np.where(rings[1:] <= 8, np.hypot(1, 3), 1) / surface.area
    counts = np.histogram(np.linalg.norm(surface.shortest(xy - (1, 12)), axis=1), rings)[0]
    assert np.abs((counts - len(xy) * share) / np.sqrt(len(xy) * share)).max() < 4
    assert np.linalg.norm(xy - (13, 12), axis=1).min() > 2 * np.cos(np.pi / 12)


def test_resting_the_bulk_changes_neither_speed_nor_sectors():
    plane = mr.landscape(100, 90, resolution=3)
    rested, updated = (
        mr.ensemble(plane, mr.Particles(1, update_bulk=update), 20, distance=70, seed=seed).isel(distance=[50, 100])
        for seed, update in enumerate([False, True])
    )
    for name in ("time", "genotypes"):
        error = np.hypot(rested[f"{name}_se"], updated[f"{name}_se"])
        assert (abs(rested[f"{name}_mean"] - updated[f"{name}_mean"]) < 3.5 * error).all()


def test_mean_arrival_on_a_cone_is_the_geodesic_front():
    cone = mr.Cone((250, 130), 100, 100)
    surface = mr.landscape(500, 330, [cone], resolution=4)
    data = mr.ensemble(surface, PAPER, 6, distance=305, seed=1)
    on_cone = np.linalg.norm(surface.vertices[:, :2] - cone.center, axis=1) <= 100
    exact = mr.analytic.ConeOnPlane(cone, 500).wavefront().arrival(surface.vertices[on_cone])
    error = np.abs(data.arrival.values[on_cone] - exact).mean() / 100
    print(f"{error:.4f} R")
    assert error < 0.04


def test_no_particle_ever_jumps():
    surface = mr.landscape(24, 24, [mr.Cone((1, 12), 8, 24), mr.Obstacle((13, 12), 2)], resolution=0.8)
    population = diffusing(surface, 30_000, dt=0.05)
    for _ in range(30):
        before = where(population)
        population.advance(1)
        # The table of Gaussian steps ends at 3.5 standard deviations along each axis.
        assert np.linalg.norm(surface.shortest(where(population) - before), axis=1).max() < 3.5 * np.sqrt(2 * 0.1)
