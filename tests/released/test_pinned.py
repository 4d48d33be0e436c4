"""The second promise, against what each release gave."""

import json
import shutil
from unittest import mock

import numpy as np
import pytest
import tskit
import xarray as xr
from matplotlib.figure import Figure
from released import pinned_1, pinned_2, pinned_3, pinned_4
from released.bits import same_bits
from released.other_processor import other_processor

import meshrange as mr
from meshrange.cli import main
from meshrange.errors import warnings_held
from meshrange.models.setup import TODAY, Rules, set_up
from meshrange.portable import numpy_rounding

# Some pins are of runs that draw a warning, such as that of a resting bulk.
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:(?!This is a valid):meshrange.errors.MeshrangeWarning"),
]

HERE = pinned_1.HERE
RELEASES = {1: pinned_1, 2: pinned_2, 3: pinned_3, 4: pinned_4}
DIGESTS = {k: v for n in RELEASES for k, v in json.loads((HERE / f"digests-{n}.json").read_text()).items()}
RUNS = {name: release for release in RELEASES.values() for name in release.RUNS}
RESULTS = {f"format-{n}-{name}": (release, name) for n, release in RELEASES.items() for name in release.RESULTS}
each_result = pytest.mark.parametrize("name", RESULTS)
each_file = pytest.mark.parametrize("name", [*RESULTS, "format-2-scenario"])


def stored(name):
    return HERE / f"{name}.nc"


def by_rules_of(release):
    """New runs on uneven ground march otherwise. With the old marching, all else must give the old bits."""
    rules = TODAY if release in (pinned_3, pinned_4) else Rules(new_marching=False)
    return mock.patch.object(set_up, "__defaults__", (*set_up.__defaults__[:-1], rules))


def digest_today(name):
    with by_rules_of(RUNS[name]):
        return RUNS[name].run_digest(name)


def made_today(name, *replicates):
    release, case = RESULTS[name]
    with by_rules_of(release):
        return release.result(case, *replicates)


def extended(name, replicates, path):
    release, case = RESULTS[name]
    return release.result(case, replicates, out=path)


def survivors(run):
    return len(set(run.founder[run.front]))


@same_bits
@pytest.mark.parametrize("name", RUNS)
def test_a_seeded_run_keeps_its_bits(name):
    assert digest_today(name) == DIGESTS[name]


@same_bits
@pytest.mark.parametrize("case", ["hills", "an even speed", "several starts"])
def test_on_even_ground_todays_rules_give_the_old_bits_too(case):
    assert pinned_2.run_digest(f"particles with {case}") == DIGESTS[f"particles with {case}"]


@same_bits
def test_seeded_runs_keep_their_bits_where_numpy_rounds_otherwise(monkeypatch):
    for release in (pinned_1, pinned_2):  # so that the surfaces are made afresh too
        monkeypatch.setattr(release, "surface", release.surface.__wrapped__)
    with other_processor():
        assert {name: digest_today(name) for name in RUNS}.items() <= DIGESTS.items()
        with numpy_rounding():
            assert pinned_1.run_digest("particles on strip") != DIGESTS["particles on strip"]


def test_particles_that_an_earlier_release_stored_with_numpys_other_rounding_replay_there():
    def grow():
        return mr.ensemble(pinned_1.surface("strip").with_speed(1), mr.Particles(1), 12, seed=7)

    pinned_1.surface("strip")

    with other_processor():
        with numpy_rounding():
            then = grow()
        differing = np.flatnonzero((then.genotypes != grow().genotypes).any("distance"))
        if not len(differing):
            pytest.skip("on this machine the rounding changes none of these counts")
        with warnings_held() as warned:
            mr.replay(then, differing[0])
    assert not [message for message in warned if "not the stored replicate" in message]


@same_bits
@pytest.mark.parametrize("method", pinned_1.METHODS)
def test_geodesics_are_as_they_were(method):
    then, now = json.loads((HERE / "geodesics-1.json").read_text())[method], pinned_1.geodesics(method)
    for name, tolerance in {"arrival": 1e-3, "distance": 1e-3, "descendants": 0.02, "rays": 0.02}.items():
        assert now[name] == pytest.approx(then[name], rel=tolerance, abs=tolerance)


@same_bits
@each_result
def test_an_ensemble_gives_what_was_stored(name):
    then, now = xr.load_dataset(stored(name)), made_today(name)
    # Counts must be equal. The stretches of a Curve are placed with LAPACK, whose last digits depend on the processor.
    xr.testing.assert_allclose(now[list(then)], then, rtol=1e-11, atol=1e-11)
    assert now.attrs.items() >= {key: value for key, value in then.attrs.items() if key != "versions"}.items()


@same_bits
def test_a_stored_scenario_gives_what_it_gave(tmp_path):
    flags = ["--replicates", "3", "--seed", "7", "--no-pictures", "--out", str(tmp_path)]
    with by_rules_of(pinned_2):
        assert main(["run", str(pinned_2.SCENARIO), *flags]) == 0
    then = xr.load_dataset(stored("format-2-scenario"))
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "ensemble.nc")[list(then)], then, rtol=1e-11, atol=1e-11)


@same_bits
@each_file
def test_a_stored_result_replays_to_its_counts(name):
    data = xr.load_dataset(stored(name))
    for replicate in data.replicate.values:
        run, then = mr.replay(stored(name), replicate), data.sel(replicate=replicate)
        assert run.model.kind == json.loads(data.model)["kind"]
        assert survivors(run) == then.genotypes[then.genotypes > 0][-1]
        assert len(run.time) == then.get("births", len(run.time))


@pytest.mark.filterwarnings("ignore:This is a valid expansion")
@each_file
def test_a_stored_result_replays_to_like_expansions_whatever_the_rounding(name):
    """Other bits grow other replicates of the same process, so only what all replicates share is compared."""
    data = xr.load_dataset(stored(name))
    with other_processor(), numpy_rounding():
        runs = [mr.replay(data, replicate) for replicate in data.replicate.values]
    assert np.array_equal(runs[0].surface.vertices, data.position)
    assert np.array_equal(runs[0].surface.speed, data.get("speed", np.ones(data.sizes["face"])))
    # Counts of sectors vary less than Poisson's, which bounds the standard error of this difference.
    then = np.mean([row[row > 0][-1] for row in data.genotypes.values])
    assert np.mean([survivors(run) for run in runs]) == pytest.approx(then, abs=3 * np.sqrt(2 * then / len(runs)))


def test_a_stored_forecast_opens_whole(tmp_path):
    path = stored("format-2-forecast")
    then = xr.load_dataset(path)
    assert main(["export", str(path), "--out", str(tmp_path / "all")]) == 0
    vertices = np.genfromtxt(tmp_path / "all" / "vertices.csv", delimiter=",", names=True)
    for name in ("arrival", "predicted_arrival", "descendants", "sector_density"):
        assert vertices[name] == pytest.approx(then[name].values)
    means = np.genfromtxt(tmp_path / "all" / "means.csv", delimiter=",", names=True)
    assert means["genotypes"] == pytest.approx(then.genotypes.values)
    assert main(["view", str(path), "--out", str(tmp_path / "scene.html")]) == 0


def test_the_same_forecast_is_made_today(tmp_path):
    """Its habitat has jumps, across which the times of 0.2.0 were out by a per cent or two."""
    assert main(["forecast", str(pinned_2.SCENARIO), "--no-pictures", "--out", str(tmp_path)]) == 0
    then, now = xr.load_dataset(stored("format-2-forecast")), xr.load_dataset(tmp_path / "forecast.nc")
    assert {name: now[name].dims for name in then} == {name: then[name].dims for name in then}
    for name in ("arrival", "predicted_arrival", "descendants"):
        assert abs(now[name] - then[name]).mean() < 0.03 * then[name].mean()
    # Its diversity was wrong, so today's is held to the true lattice, and must be nearer to that.
    run = mr.replay(stored("format-2-scenario"))
    true = mr.ensemble(run.surface, run.model, 400, start=run.start, distance=now.final_distance, seed=1)
    before, after = (float(abs(one.genotypes / true.genotypes_mean.values - 1).mean()) for one in (then, now))
    assert after < min(before, 0.05)
    assert now.sector_density.mean() == pytest.approx(float(then.sector_density.mean()), rel=0.2)


@same_bits
@each_file
def test_a_stored_result_exports_and_draws(name, tmp_path):
    data = xr.load_dataset(stored(name))
    assert main(["export", str(stored(name)), "--out", str(tmp_path / "all")]) == 0
    vertices = np.genfromtxt(tmp_path / "all" / "vertices.csv", delimiter=",", names=True)
    assert vertices["descendants"] == pytest.approx(data.descendants.values)
    run = mr.replay(data)
    sampled = run.sample(data.samples.values, int(data.sample_size)) if "samples" in data else run.front
    assert tskit.load(tmp_path / "all" / "replicate-0.trees").first().num_roots == len(np.unique(run.founder[sampled]))

    picture = mr.viz.Map(run.surface, Figure().subplots(), shading=False).sectors(run)
    colours = np.unique(np.asarray(picture.ax.images[0].get_array()).view(np.uint32))
    # Besides the bare ground and the hole. With strains, those are what the colours stand for.
    assert len(colours) > (2 if "strain_share" in data else min(data.genotypes[0, -1], 10)) + 2
    assert main(["view", str(stored(name)), "--layers", "descendants", "--out", str(tmp_path / "scene.html")]) == 0


@same_bits
@each_result
def test_a_stored_result_extends_to_what_one_long_run_gives(name, tmp_path):
    xr.testing.assert_equal(extended(name, 5, shutil.copy(stored(name), tmp_path)), made_today(name, 5))


def test_a_result_that_replays_otherwise_is_not_extended(tmp_path):
    data, path = xr.load_dataset(stored("format-1-uniform")), tmp_path / "ensemble.nc"
    data.genotypes[[0, -1], 50] += 1
    data.to_netcdf(path)
    before = path.read_bytes()
    with pytest.raises(mr.MeshrangeError, match="has another"):
        extended("format-1-uniform", 10, path)
    assert path.read_bytes() == before
