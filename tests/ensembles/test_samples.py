"""Samples and users' own statistics in ensembles."""

import numpy as np
import pytest
import xarray as xr

import meshrange as mr

pytestmark = pytest.mark.slow

PLANE = mr.landscape(40, 40, resolution=4)
PLACES = [(5, 25), (15, 25), (28, 12)]


def grow(replicates, model=None, **more):
    return mr.ensemble(PLANE, model or mr.SteppingStone(1), replicates, seed=1, workers=1, **{"distance": 32} | more)


@pytest.mark.parametrize("model", [mr.SteppingStone(1), mr.Particles(1, update_bulk=True)], ids=lambda one: one.kind)
def test_identity_and_fst_are_those_that_tskit_finds(model):
    data, differ = grow(3, model, samples=PLACES, sample_size=12, mutation=mr.Mutation(0.1, 0.02)), []
    for replicate in range(3):
        run = mr.replay(data, replicate)
        tables = run.to_tskit(run.sample(PLACES, 12)).dump_tables()
        # One site, at which each founder has an allele of its own.
        tables.sites.clear(), tables.mutations.clear()
        site = tables.sites.add_row(0, "none")
        for root in tables.tree_sequence().first().roots:
            tables.mutations.add_row(site, root, str(root))
        tables.sort()
        trees = tables.tree_sequence()
        sets = [trees.samples(place) for place in range(3)]
        differ.append(trees.divergence(sets, list(np.ndindex(3, 3))).reshape(3, 3))
    assert 1 - data.identity.values == pytest.approx(np.array(differ))
    between = np.mean(differ, axis=0)
    assert data.sample_heterozygosity_mean.values == pytest.approx(np.diag(between))
    assert data.fst[0, 1] == pytest.approx(1 - (between[0, 0] + between[1, 1]) / 2 / between[0, 1])


def test_fst_is_higher_across_a_caustic_and_its_error_is_honest():
    surface = mr.landscape(200, 130, [mr.Cone((100, 45), 35, 70)], resolution=4)
    places = [(94, 105), (106, 105), (194, 105), (6, 105)]
    data = mr.ensemble(surface, mr.SteppingStone(1), 200, seed=1, samples=places, workers=1)
    across, in_the_open = data.fst[0, 1], data.fst[2, 3]
    assert across - in_the_open > 2 * np.hypot(data.fst_se[0, 1], data.fst_se[2, 3])
    differ = 1 - data.identity.values[np.random.default_rng(0).integers(200, size=(300, 200))].mean(axis=1)
    bootstrap = 1 - (differ[:, 2, 2] + differ[:, 3, 3]) / 2 / differ[:, 2, 3]
    assert data.fst_se[2, 3] == pytest.approx(bootstrap.std(), rel=0.5)


def test_one_place_twice_does_not_differ_from_itself():
    assert grow(4, samples=[(9, 9), (9, 9)]).fst.values == pytest.approx(0)


def test_samples_where_nobody_comes_are_refused_or_warned_of():
    with pytest.raises(mr.MeshrangeError, match="the front stops at 10"):
        grow(1, distance=10, samples=PLACES)
    with pytest.warns(mr.MeshrangeWarning, match="update_bulk"):
        grow(1, mr.Particles(1), samples=PLACES)


def births(run):
    return len(run.time)


EVERYTHING = {
    "strains": [mr.Strain(1.1, share=0.5)],
    "mutation": mr.Mutation(0.01, 0.05),
    "samples": PLACES,
    "statistics": {"births": births, "leaders": lambda run: run.position[run.front[:2]]},
}


def test_it_is_all_stored_extended_and_replayed(tmp_path):
    grow(9, out=tmp_path, **EVERYTHING)
    data = grow(11, out=tmp_path, **EVERYTHING)
    xr.testing.assert_identical(data, grow(11, **EVERYTHING))
    xr.testing.assert_identical(data, xr.load_dataset(tmp_path / "ensemble.nc"))
    run = mr.replay(tmp_path, 10)
    assert data.births[10] == len(run.time) and np.array_equal(data.leaders[10], run.position[run.front[:2]])
    assert data.strain_share[10, 0, -1] == pytest.approx(np.mean(run.strain[run.front] == 0))
    assert data.front_fitness[10, -1] == pytest.approx(run.fitness[run.front].mean())
    assert data.births_mean == pytest.approx(data.births.values.mean()) and data.leaders_se.shape == (2, 3)


@pytest.mark.parametrize("replicates", [2, 3])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"strains": [mr.Strain(1.2, share=0.5)]}, "different set of strains"),
        ({"mutation": None}, "strains or mutation"),
        ({"samples": PLACES[:2]}, "places to sample"),
        ({"sample_size": 5}, "different sample_size"),
        ({"statistics": {"births": births}}, "different set of statistics"),
        ({"statistics": EVERYTHING["statistics"] | {"births": lambda run: 1}}, "'births' the function that it had"),
    ],
)
def test_any_change_is_refused_on_resuming(tmp_path, change, message, replicates):
    grow(2, out=tmp_path, **EVERYTHING)
    before = (tmp_path / "ensemble.nc").read_bytes()
    with pytest.raises(mr.MeshrangeError, match=message):
        grow(replicates, out=tmp_path, **EVERYTHING | change)
    assert (tmp_path / "ensemble.nc").read_bytes() == before


@pytest.mark.parametrize(
    ("fault", "message"),
    [(lambda: 1 / 0, "raised ZeroDivisionError"), (lambda: [1, 2], "has shape"), (lambda: None, "returned None")],
)
def test_a_statistic_that_fails_is_named_and_finished_work_is_kept(tmp_path, fault, message):
    expected = grow(6, statistics={"mine": births})
    fifth = mr.replay(expected, 4).time[-1]
    with pytest.raises(mr.MeshrangeError, match=f"replicate 4 the statistic 'mine' {message}"):
        grow(6, out=tmp_path, statistics={"mine": lambda run: fault() if run.time[-1] == fifth else births(run)})
    assert xr.load_dataset(tmp_path / "ensemble.nc").sizes["replicate"] == 4
    xr.testing.assert_identical(grow(6, out=tmp_path, statistics={"mine": births}), expected)


def test_a_sample_far_larger_than_the_population_is_refused_by_name():
    with pytest.raises(mr.MeshrangeError, match="sample_size is 1,000,000,000,000"):
        grow(2, samples=PLACES, sample_size=10**12)


def test_no_statistic_may_take_a_name_that_a_result_uses():
    habitat = PLANE.with_speed(2)
    options = {"start": mr.Starts([mr.Edge()]), "endpoints": [(5, 5)], "seed": 1, "workers": 1} | EVERYTHING
    data = mr.ensemble(habitat, mr.SteppingStone(1), 1, **options)
    for name in {*data.variables, *data.dims, "a/b"} - {"births", "leaders"}:
        with pytest.raises(mr.MeshrangeError, match="name"):
            statistics = EVERYTHING["statistics"] | {name: births}
            mr.ensemble(habitat, mr.SteppingStone(1), 1, **options | {"statistics": statistics})
