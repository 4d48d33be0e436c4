"""The coarse lattice through the whole product. tests/validation/test_diversity.py sets it beside the true one."""

import json

import numpy as np
import pytest
import shapes
import xarray as xr
from accuracy.habitats import level
from matplotlib.figure import Figure

import meshrange as mr
from meshrange.cli import main
from meshrange.ensembles.job import Job
from meshrange.models.draws import stream
from meshrange.models.setup import set_up

COARSE = mr.SteppingStone(0.05, lattice="coarse", resolution=3)
PLACES = [(20, 50), (80, 50)]


@pytest.fixture(scope="module")
def cone():
    return mr.landscape(120, 100, [mr.Cone((60, 40), 20, 20)], resolution=3)


def grown(surface, replicates, **options):
    return mr.ensemble(surface, COARSE, replicates, distance=80, seed=3, samples=PLACES, endpoints=PLACES, **options)


def test_it_resumes_extends_and_replays_to_the_same_numbers(cone, tmp_path):
    whole = grown(cone, 11, workers=2)
    grown(cone, 9, out=tmp_path, workers=1)
    xr.testing.assert_equal(grown(cone, 11, out=tmp_path), whole)
    assert whole.format_version == 4 and json.loads(whole.model)["resolution"] == 3
    for number, run in {0: mr.simulate(cone, COARSE, distance=80, seed=3), 10: mr.replay(tmp_path, 10)}.items():
        assert len(set(run.founder[run.front])) == pytest.approx(int(whole.genotypes[number, -1]), abs=1)
        assert run.history.stages.time == pytest.approx(whole.time[number].values)


@pytest.mark.slow
def test_a_cluster_gives_the_same_numbers(cone):
    from distributed import Client

    with Client(n_workers=1, threads_per_worker=1, processes=False, dashboard_address=None) as client:
        xr.testing.assert_equal(grown(cone, 6, client=client), grown(cone, 6))


def test_on_a_plane_it_counts_true_individuals_and_keeps_the_true_lattices_time():
    plane, coarse = mr.landscape(200, 130, resolution=5), mr.SteppingStone(1, lattice="coarse", resolution=4)
    true, found = (mr.ensemble(plane, model, 24, distance=110, seed=1) for model in (mr.SteppingStone(1), coarse))
    behind = (plane.vertices[:, 1] > 20) & (plane.vertices[:, 1] < 90)
    assert found.time_mean[-1] == pytest.approx(float(true.time_mean[-1]), rel=0.02)
    assert found.descendants[behind].mean() == pytest.approx(float(true.descendants[behind].mean()), rel=0.06)
    assert found.survival.mean() == pytest.approx(float(true.survival.mean()), rel=0.2)
    assert abs(found.arrival - plane.vertices[:, 1])[behind].mean() < 1


def test_mean_lineages_on_a_plane_are_straight():
    plane = mr.landscape(120, 100, resolution=5)
    means = mr.mean_lineages(plane, grown(plane, 24))
    assert (abs(means.sel(xyz="x") - [[20], [80]]) < 0.5 + 4 * means.se).all()
    assert means.sel(xyz="y")[:, -1].values == pytest.approx([50, 50], abs=4)


def test_no_link_crosses_a_fold_or_a_thin_wall():
    cells = np.ones((60, 81), bool)
    cells[:, 40] = False
    run = mr.simulate(level(cells, 0.5), COARSE, start=mr.Patch((10, 5), 2), seed=1)
    assert run.position[:, 0].max() < 20 and len(run.time) > 50
    fold = shapes.folded(40, 40, 0.1)
    run = mr.simulate(fold, COARSE, start=mr.Patch(fold.vertices[0], 2), seed=1)
    arrival = mr.wavefront(fold, run.start).arrival(run.position)
    assert (run.time * 1.37 * COARSE.spacing > 0.9 * arrival - 3).all()


def test_a_road_that_it_cannot_resolve_draws_a_warning_and_the_default_resolves_it():
    plain = level(np.ones((100, 100), bool), 3)
    ground = plain.with_speed(np.where(abs(plain.centres[:, 0] - 151.5) < 1.5, 5, 1))
    with pytest.warns(mr.MeshrangeWarning, match="comes late"):
        mr.simulate(ground, mr.SteppingStone(0.1, lattice="coarse", resolution=12), seed=1)
    assert mr.simulate(ground, mr.SteppingStone(0.1, lattice="coarse"), seed=1).model.resolution < 4


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (COARSE, {"strains": [mr.Strain(1.1, share=0.5)]}, "no selection"),
        (COARSE, {"mutation": mr.Mutation(0.1)}, "no mutation"),
        (mr.SteppingStone(2, lattice="coarse", resolution=1), {}, "finer than the spacing"),
        (mr.SteppingStone(1e-5, lattice="coarse", resolution=1e-4), {}, "there is room for"),
        (mr.SteppingStone(1e-4), {}, 'lattice="coarse"'),
    ],
)
def test_what_it_cannot_do_is_refused_and_what_it_can_is_offered(cone, model, options, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        mr.simulate(cone, model, **options)


def test_a_sample_of_sites_and_a_spacing_out_of_reach_are_warned_of(cone):
    with pytest.warns(mr.MeshrangeWarning, match="stands for many individuals"):
        mr.simulate(cone, COARSE, distance=80, seed=1).sample(PLACES, 5)
    with pytest.warns(mr.MeshrangeWarning, match="cannot stand for so fine"):
        data = mr.ensemble(cone, mr.SteppingStone(1e-4, lattice="coarse", resolution=3), 8, distance=10, seed=1)
    assert data.genotypes_mean[-1] == pytest.approx(0.787 * 120 / (1e-4 * 10**2) ** (1 / 3), rel=0.1)


def test_founders_in_a_patch_all_differ_and_samples_beside_a_start_draw_a_warning(cone):
    options = {"start": mr.Patch((20, 50), 12), "distance": 20, "seed": 1}
    data = mr.ensemble(cone, COARSE, 3, samples=[(20, 50), (25, 50), (20, 78)], **options)
    assert (data.sample_heterozygosity[:, :2] == 1).all() and data.fst[0, 1] == 0 and data.fst[0, 2] > 0.3
    with pytest.warns(mr.MeshrangeWarning, match="so near a start"):
        mr.ensemble(cone, COARSE, 1, samples=[(20, 62.2)], **options)
    with pytest.warns(mr.MeshrangeWarning, match="no wider than a few coarse sites"):
        mr.simulate(cone, COARSE, distance=20, strains=[mr.Strain(1, within=mr.Patch((20, 0), 0.1))])


def test_a_front_that_stalls_a_hair_short_of_a_level_gets_past_it():
    setup = set_up(mr.landscape(60, 30, resolution=3), COARSE, None, None)
    simulator = setup.simulator(1, 0)
    furthest = simulator.run(np.linspace(0, 40, 400), stream(1)).progress.max()
    progress = simulator.run(furthest + np.array([-20, 0, 1e-13, 2e-13, 1]), stream(1)).progress
    assert 2 <= len(progress) < 5 and progress[1] == pytest.approx(furthest, abs=1.5)


def test_a_picture_of_its_sectors_has_no_gaps(cone):
    picture = mr.viz.Map(cone, Figure().subplots(), shading=False).sectors(
        mr.simulate(cone, COARSE, distance=70, seed=1)
    )
    bare = np.ptp(np.asarray(picture.ax.images[0].get_array())[..., :3], axis=2) < 25
    assert bare.mean() == pytest.approx(0.3, abs=0.03) and (bare.mean(axis=1) == 0).mean() > 0.55


@pytest.mark.slow
@pytest.mark.parametrize("lattice", ["coarse", "uniform"])
def test_run_takes_it_from_a_flag_with_a_control_and_grows_each_replicate_once(lattice, tmp_path, monkeypatch):
    scenario = tmp_path / "plain.toml"
    scenario.write_text("[landscape]\nwidth = 90\nlength = 70\nresolution = 5\n")
    numbers, grow = [], Job.grow
    monkeypatch.setattr(
        Job, "grow", lambda job, simulator, number: numbers.append(number) or grow(job, simulator, number)
    )
    flags = ["--lattice", lattice, "--spacing", "0.01" if lattice == "coarse" else "1", "--replicates", "2"]
    flags += ["--control"] * (lattice == "coarse")
    assert main(["run", str(scenario), *flags, "--no-pictures", "--out", str(tmp_path / "out")]) == 0
    assert sorted(numbers) == ([0, 0, 1, 1] if lattice == "coarse" else [0, 1])
    assert mr.replay(tmp_path / "out").model.lattice == lattice
