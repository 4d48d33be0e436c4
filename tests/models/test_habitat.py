"""Speeds and dated starts, in both models."""

import numpy as np
import pytest
from scipy import stats

import meshrange as mr
from meshrange.models.setup import set_up

pytestmark = pytest.mark.slow

both = pytest.mark.parametrize("model", [mr.SteppingStone(1), mr.Particles(1)], ids=lambda model: model.kind)
PLANE = mr.landscape(60, 60, resolution=2, periodic=False)


def founders(run):
    return np.flatnonzero(run.parent < 0)


@both
@pytest.mark.parametrize("start", [mr.Edge(), mr.Patch((30, 10), 4)], ids=["edge", "patch"])
def test_an_even_speed_divides_every_time_and_changes_nothing_else(model, start):
    surface = mr.landscape(40, 40, [mr.Cone((20, 22), 8, 8)], resolution=2)
    plain, fast = (mr.simulate(ground, model, start=start, seed=1) for ground in (surface, surface.with_speed(3)))
    assert np.array_equal(fast.parent, plain.parent) and np.array_equal(fast.front, plain.front)
    assert fast.position == pytest.approx(plain.position)
    assert fast.time == pytest.approx(plain.time / 3) and fast.distance == pytest.approx(plain.distance / 3)


@both
@pytest.mark.parametrize("slow", [0.51, 0.01])
def test_a_front_on_slow_ground_is_the_plain_one_slowed(model, slow):
    """The fast ground is never reached, but it sets the pace of the kernels."""
    strip = mr.landscape(24, 48, resolution=4)
    habitat = strip.with_speed(lambda p: np.where(p[:, 1] > 42, 1, slow))
    plain = mr.ensemble(strip, model, 16, distance=25, seed=1, workers=1).isel(distance=[0, -1])
    slowed = mr.ensemble(habitat, model, 16, distance=25 / slow, seed=2, workers=1).isel(distance=[0, -1])
    for name, scale in (("time", slow), ("genotypes", 1), ("roughness", slow)):
        error = np.hypot(plain[f"{name}_se"], scale * slowed[f"{name}_se"])
        assert (abs(plain[f"{name}_mean"] - scale * slowed[f"{name}_mean"]) <= 4 * error).all()


@both
def test_the_front_refracts_as_fermat_says(model):
    """Beside a lane of speed 2, the head wave comes at y/2 + x √3/2."""
    habitat = mr.landscape(60, 110, resolution=2, periodic=False).with_speed(lambda p: np.where(p[:, 0] < 30, 2, 1))
    data = mr.ensemble(habitat, model, 6, seed=1, workers=1)
    x, y, _ = habitat.vertices.T
    beside = (x > 35) & (x < 52) & (y > 60) & (y < 85)
    head_wave = y / 2 + (x - 30) * np.sqrt(3) / 2
    assert np.mean((y - head_wave)[beside]) > 20
    assert abs(np.mean((data.arrival.values - head_wave)[beside])) < 2.5


def test_particles_are_as_dense_on_fast_ground_as_on_slow():
    # It is long, so that the slow side has filled up behind y = 40 by the time that the run ends.
    habitat = mr.landscape(24, 160, resolution=1).with_speed(lambda p: np.where(p[:, 0] < 12, 10, 1))
    model, counts = mr.Particles(1, update_bulk=True), []
    for seed in range(8):
        history = mr.simulate(habitat, model, seed=seed).history
        x, y, _ = history.domain.position(history.places, history.population.place).T
        counts.append(np.histogram(x[y < 40], np.arange(0, 25, 2))[0] / 80)
    assert (abs(np.mean(counts, axis=0) - 0.967) < 4.5 * stats.sem(counts)).all()


@both
def test_founding_bands_are_true_lengths_and_a_speck_of_bog_does_not_set_the_distance(model):
    def speed(p):
        return np.where(np.hypot(p[:, 0] - 30, p[:, 1] - 30) < 4, 1e-7, np.where(p[:, 0] < 30, 5, 1))

    run = mr.simulate(PLANE.with_speed(speed), model, seed=1)
    x, y, _ = run.position[founders(run)].T
    assert y.max() < 1 and stats.binomtest(int((x < 30).sum()), len(x)).pvalue > 0.01
    assert 20 < run.distance < 45


@both
def test_a_late_start_begins_when_the_front_has_gone_its_delay(model):
    starts = mr.Starts([mr.Edge(), mr.Patch((30, 50), 3), mr.Patch((15, 5), 2)], [0, 20, 25])
    run = mr.simulate(PLANE, model, start=starts, seed=1)
    first = founders(run)
    assert np.array_equal(first, np.arange(len(first))) and (run.parent < np.arange(len(run.parent))).all()
    late = first[run.time[first] > 0]
    # The third start was overrun.
    assert len(late) > 20 and (np.hypot(*(run.position[late, :2] - (30, 50)).T) < 4.1).all()
    (time,) = set(run.time[late])
    assert time == pytest.approx(20 / 1.35, rel=0.3)
    # The fronts meet where y = 20 + (47 - y).
    x, y, _ = run.position.T
    on_axis, theirs = abs(x - 30) < 4, np.isin(run.founder, late)
    assert theirs[on_axis & (y > 43)].all() and not theirs[on_axis & (y < 25)].any()
    trees = run.to_tskit()
    assert trees.first().num_roots == len(set(run.founder[run.front]))


@both
def test_an_island_may_be_founded_after_the_last_front_has_gone(model):
    islands = PLANE.with_speed(lambda p: abs(p[:, 1] - 20) > 3)
    starts = mr.Starts([mr.Patch((30, 5), 3), mr.Patch((30, 40), 3)], [5, 70])
    data = mr.ensemble(islands, model, 3, start=starts, distance=90, seed=1, workers=1, endpoints=[(30, 40)])
    counts = data.genotypes_mean
    assert not counts.sel(distance=slice(0, 4.9)).any() and not counts.sel(distance=slice(50, 69.9)).any()
    assert counts.sel(distance=slice(5.1, 25)).all() and counts.sel(distance=slice(70.1, 90)).all()
    assert data.heterozygosity.sel(distance=slice(50, 69)).isnull().all() and (data.time.diff("distance") >= 0).all()
    reached = (data.predicted_arrival < 80).values
    assert abs(data.arrival - data.predicted_arrival).values[reached].mean() < 2.5
    assert not data.survival[data.stretch_start == 0].any() and data.survival[data.stretch_start == 1].all()


@both
def test_starts_that_overlap_are_no_denser(model):
    twice = mr.Starts([mr.Patch((30, 30), 10)] * 2)
    count = len(founders(mr.simulate(PLANE, model, start=twice, distance=5, seed=1)))
    assert count == pytest.approx(model.resolve(PLANE, PLANE.area).scales().density * np.pi * 11**2, rel=0.2)


@both
def test_a_front_waits_for_very_slow_ground_and_crosses_it(model):
    habitat = mr.landscape(16, 50, resolution=2).with_speed(lambda p: np.where(p[:, 1] > 12, 1e-5, 1))
    run = mr.simulate(habitat, model, distance=25e5, seed=1)
    assert run.history.stages.time[-1] == pytest.approx(25e5 / 1.35, rel=0.3)


def test_a_river_narrower_than_the_spacing_is_warned_of():
    plane = mr.landscape(30, 30, resolution=0.5)
    river = plane.with_speed(lambda p: np.where(abs(p[:, 1] - 15) < 0.5, 0.05, 1))
    with pytest.warns(mr.MeshrangeWarning, match="steps over it"):
        coarse = mr.ensemble(river, mr.SteppingStone(3), 4, seed=1, workers=1)
    mr.simulate(river, mr.SteppingStone(0.2), distance=40, seed=1)  # with no warning
    # A front of speed 1 moves 1.35 spacings in unit time.
    assert coarse.time_mean[-1] * 3 * 1.35 < 0.7 * coarse.final_distance


def test_a_distance_before_any_start_is_refused():
    with pytest.raises(mr.MeshrangeError, match="No start begins before"):
        mr.simulate(PLANE, mr.SteppingStone(1), start=mr.Starts([mr.Edge()], [10]), distance=5)


@pytest.mark.parametrize("lattice", ["uniform", "projected"])
def test_cost_follows_the_ground_within_reach(lattice):
    land = mr.landscape(400, 400, resolution=8, periodic=False)
    island = land.with_speed(lambda p: abs(np.hypot(p[:, 0] - 60, p[:, 1] - 90) - 30) > 15)
    setup = set_up(island, mr.SteppingStone(0.1, lattice=lattice), mr.Patch((60, 90)), None)
    area = island.vertex_areas[island.piece == 1].sum()
    # Refining the mainland would take over a million faces.
    assert len(setup.domain.mesh.faces) < 30_000
    assert len(setup.grow(setup.simulator(0, 0), 0, 0).time) == pytest.approx(area * 2 / np.sqrt(3) / 0.01, rel=0.03)
