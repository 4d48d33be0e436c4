import numpy as np
import pytest
import shapes

import meshrange as mr
from meshrange.ensembles.batches import schedule
from meshrange.ensembles.statistics.means import over_replicates

MODEL = mr.SteppingStone(1)


@pytest.fixture(scope="module")
def plane():
    return mr.landscape(80, 80, resolution=2.5)


@pytest.mark.parametrize("model", [MODEL, mr.Particles(1)], ids=["lattice", "particles"])
def test_statistics_are_those_of_the_replayed_run(plane, model):
    data = mr.ensemble(plane, model, 3, distance=50, seed=5, endpoints=[(40, 50)])
    run, final = mr.replay(data, 2), data.isel(replicate=2, distance=-1)
    counts = np.unique(run.founder[run.front], return_counts=True)[1]
    n = counts.sum()
    assert final.genotypes == len(counts)
    assert final.heterozygosity == pytest.approx(1 - (counts * (counts - 1)).sum() / n / (n - 1))
    assert final.pieces == 1
    assert final.time == pytest.approx(run.time.max(), abs=0.1)
    kept = final.lineages.values[0]
    assert any(np.isin(kept[:, 0], line[:, 0]).all() for line in run.lineages())
    assert np.linalg.norm(kept[-1, :2] - (40, 50)) < 8
    if model is MODEL:
        assert final.roughness == pytest.approx(run.position[run.front, 1].std(), rel=1e-4)
    assert np.array_equal(mr.simulate(plane, model, distance=50, seed=5).time, mr.replay(data).time)


def test_descendants_and_survival_add_up(plane):
    data = mr.ensemble(plane, MODEL, 4, distance=50, seed=1)
    runs = [mr.replay(data, i) for i in range(4)]
    births = np.mean([sum(map(len, run.lineages())) for run in runs])
    assert data.descendants.values @ plane.vertex_areas * 2 / np.sqrt(3) == pytest.approx(births)
    founders = np.mean([(run.parent < 0).sum() for run in runs])
    assert float(data.survival.mean()) * founders == pytest.approx(float(data.genotypes_mean[-1]), rel=0.1)


def test_arrival_is_unknown_where_some_replicates_stopped_short(plane):
    data = mr.ensemble(plane, MODEL, 8, distance=50, seed=1)
    y = plane.vertices[:, 1]
    assert data.arrival.values[y < 40] == pytest.approx(y[y < 40], abs=4)
    assert np.isnan(data.arrival.values[y > 51]).all()


@pytest.mark.parametrize("model", [MODEL, mr.Particles(1)], ids=["lattice", "particles"])
def test_pieces_of_the_front_and_places_cut_off(model):
    sheet = shapes.rectangle(60, 90, 40)
    both = mr.Surface(np.r_[sheet.vertices, sheet.vertices / 2 + [0, 0, 0.1]], np.r_[sheet.faces, sheet.faces + 41**2])
    data = mr.ensemble(both, model, 2, start=mr.Curve([(0, 45, 0), (60, 45, 0)]), distance=25, seed=1)
    assert (data.pieces[:, -1] == 2).all()
    assert np.isnan(data.arrival[41**2 :]).all()
    assert (data.descendants[41**2 :] == 0).all()


def test_errors_allow_for_replicates_that_share_a_lattice():
    rng, batches = np.random.default_rng(0), schedule(MODEL, 200)
    batch = np.concatenate([[one.number] * len(one.replicates) for one in batches])
    values = rng.normal(size=(len(batches), 4000))[batch] + rng.normal(size=(200, 4000))
    mean, error = over_replicates(values, batch)
    assert np.sqrt(np.mean(error**2)) == pytest.approx(mean.std(), rel=0.08)
    assert mean.std() > 2 * values.std() / np.sqrt(200)
    assert over_replicates(values, np.arange(200))[1] == pytest.approx(values.std(axis=0, ddof=1) / np.sqrt(200))


def test_a_thousand_replicates_draw_many_lattices():
    batches = schedule(MODEL, 1000)
    assert len(batches) >= 16
    assert [replicate for batch in batches for replicate in batch.replicates] == list(range(1000))


@pytest.mark.slow
@pytest.mark.parametrize(
    "start", [None, mr.Patch((40, 40), 5), mr.Curve([(30, 40), (50, 40)]), mr.Curve([(0, 40), (80, 40)])]
)
def test_the_flat_control_of_a_plane_is_one(plane, start):
    relative = mr.relative_diversity(mr.ensemble(plane, MODEL, 40, start=start, distance=20, seed=1))
    late = relative.isel(distance=[30, 100])
    assert (abs(late.ratio - 1) < 3.5 * late.ratio_se).all()
    assert (late.ratio_se < 0.08).all()


def test_bad_requests_are_refused(plane):
    with pytest.raises(mr.MeshrangeError, match="replicates"):
        mr.ensemble(plane, MODEL, 0)
    with pytest.raises(mr.MeshrangeError, match="front stops at"):
        mr.ensemble(plane, MODEL, 1, distance=30, endpoints=[(5, 70)])
    data = mr.ensemble(plane, MODEL, 1, distance=30)
    with pytest.raises(mr.MeshrangeError, match="endpoints="):
        mr.mean_lineages(plane, data)
    with pytest.raises(mr.MeshrangeError, match="another surface"):
        mr.mean_lineages(shapes.sphere(), data)
    with pytest.raises(mr.MeshrangeError, match="no replicate 1"):
        mr.replay(data, 1)


def test_with_no_distance_arrival_is_known_everywhere(plane):
    data = mr.ensemble(plane, MODEL, 16, seed=1)
    assert data.arrival.values == pytest.approx(plane.vertices[:, 1], abs=4)


@pytest.mark.slow
def test_mean_lineages_on_a_plane_are_arithmetic_means_across_the_seam(plane):
    data = mr.ensemble(plane, mr.Particles(1), 8, distance=20, seed=1, endpoints=(79.5, 20))
    means = mr.mean_lineages(plane, data)[0]
    offsets = plane.shortest(data.lineages.values[:, 0])
    assert means.shape == (250, 3)
    assert plane.shortest(means.values) == pytest.approx(offsets.mean(axis=0), abs=0.02)
    assert means.spread.values == pytest.approx(np.linalg.norm(offsets.std(axis=0), axis=1), rel=0.01)
    assert means.se.values == pytest.approx(means.spread.values / np.sqrt(7))
