"""`meshrange paper` from end to end, at a size too small to decide most claims."""

import re
import shutil

import imageio_ffmpeg
import numpy as np
import pytest
import tskit
import xarray as xr
from PIL import Image
from scipy.spatial import KDTree

import meshrange as mr
from meshrange.cli import main
from meshrange.opengl import has_opengl
from meshrange.studies.folder import StudyFolder
from meshrange.studies.paper import claims, figures, reproduce, settings
from meshrange.studies.paper.runs import Runs

pytestmark = pytest.mark.slow

TINY = settings.Size(8, 16, 10, 2, 24, frames=3, pixels=160, dpi=40)


def run_paper(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(settings, "QUICK", TINY)
        return main(["paper", "--quick", "--workers", "1", "--out", str(folder)])


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Made in two goes, with Ctrl-C between them."""
    folder, real, calls = tmp_path_factory.mktemp("paper"), mr.ensemble, []

    def interrupted(*arguments, **options):
        calls.append(options["out"].name)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return real(*arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mr, "ensemble", interrupted)
        with pytest.raises(KeyboardInterrupt):
            reproduce.reproduce(folder, TINY, 1, lambda step: None)
        assert run_paper(folder) == 0
    assert calls.count(calls[0]) == 1
    return folder


@pytest.fixture
def copy(made, tmp_path):
    return shutil.copytree(made, tmp_path / "copy")


def test_it_makes_every_figure_and_its_data(made):
    for name in ("1", "2", "3", "4", "5", "appendix"):
        assert Image.open(made / f"figure-{name}.png").width >= 9 * TINY.dpi
    assert tskit.load(made / "data" / "gaussian.trees").num_samples > 20
    assert xr.load_dataset(made / "ensembles" / "disc" / "ensemble.nc").sizes["replicate"] == TINY.replicates
    if has_opengl():
        assert [imageio_ffmpeg.count_frames_and_secs(str(made / name))[0] for name in reproduce.VIDEOS] == [3, 3]


def drawn(ax, label):
    return next(line.get_xydata() for line in ax.lines if line.get_label() == label)


def test_the_figure_of_diversity_shows_the_ensembles(made):
    axes = {ax.get_label(): ax for ax in figures.diversity(Runs(StudyFolder(made), TINY)).axes}
    disc, plane = (xr.load_dataset(made / "ensembles" / name / "ensemble.nc") for name in ("disc", "plane"))
    expected = np.c_[disc.distance - 250, disc.genotypes.mean("replicate") / plane.genotypes.mean("replicate")]
    assert drawn(axes["A"], "disc") == pytest.approx(expected)
    assert drawn(axes["C"], "exact")[-1] == pytest.approx([750, 0.7005], abs=1e-4)


def test_the_figures_of_lineages_show_them_beside_their_geodesics(made):
    runs = Runs(StudyFolder(made), TINY)
    ax = figures.geodesics(runs).axes[3]
    gaps = KDTree(np.nan_to_num(drawn(ax, "geodesics"))).query(drawn(ax, "mean lineages"))[0]
    assert len(gaps) == 8 * 100 and gaps.mean() < 0.2 * 150
    ends = drawn(figures.single_lineages(runs).axes[2], "mean lineages")[[0, -1]]
    assert ends[:, 1] == pytest.approx([0, 650], abs=50)


def test_the_figure_of_descendants_has_a_shadow_over_the_cone(made):
    profile = figures.descendants(Runs(StudyFolder(made), TINY)).axes[2]
    for patch in profile.patches[:-1]:
        values, edges, _ = patch.get_data()
        assert values.mean() == pytest.approx(1, abs=0.15)
        assert values[abs(edges[:-1] + 15 - 500) < 75].mean() < 0.6


def test_the_figures_of_single_runs_lose_genotypes_on_the_way(made):
    for ax in figures.six_cones(Runs(StudyFolder(made), TINY)).axes:
        lineages = drawn(ax, "lineages")
        assert np.nanmin(lineages[:, 1]) < 20 and np.nanmax(lineages[:, 1]) > 1200
        assert 0 < (lineages[:, 1] < 50).sum() < (lineages[:, 1] > 1200).sum() / 3
    axes = {ax.get_label(): ax for ax in figures.gaussian_bump(Runs(StudyFolder(made), TINY)).axes}
    fronts = [np.median(drawn(axes[key], "earlier fronts")[:, 1]) for key in "ghij"]
    assert fronts == pytest.approx([250, 500, 750, 1000], rel=0.15)


def test_exact_claims_hold_and_noisy_ones_are_left_open(made):
    verdicts = dict(re.findall(r"\*\*(.+?)\*\*.*\*\*(\w+)\*\*", (made / "claims.md").read_text("utf-8")))
    assert len(verdicts) == 8
    assert verdicts["f_surv tends to 0.70"] == verdicts["The front splits above H/R = √3"] == "holds"
    assert verdicts["A pit equals a bump"] == "undecided"


def test_a_second_call_simulates_nothing_and_changes_no_picture(copy, monkeypatch, capsys):
    for name in ("ensemble", "simulate", "wavefront"):
        monkeypatch.setattr(mr, name, None)
    (copy / "figure-2.png").write_text("retouched")
    (copy / "figure-4.png").unlink()
    assert run_paper(copy) == 0
    assert (copy / "claims.md").read_text("utf-8") in capsys.readouterr().out
    assert (copy / "figure-2.png").read_text() == "retouched"
    assert (copy / "figure-4.png").exists()


def test_a_claim_fails_when_the_data_are_against_it(copy):
    shutil.copy(copy / "data" / "counts-plane.nc", copy / "data" / "counts-cone-3.nc")
    shutil.copy(copy / "data" / "surviving-cone-0.5.nc", copy / "data" / "surviving-cone-3.nc")
    runs = Runs(StudyFolder(copy), TINY)
    assert claims.split(runs).verdict == claims.limit(runs).verdict == "FAILS"


def test_without_opengl_maps_stand_in(copy, monkeypatch, capsys):
    for module in (figures, reproduce):
        monkeypatch.setattr(module, "has_opengl", lambda: False)
    monkeypatch.setattr(figures, "Scene", None)
    for name in ("figure-1.png", "figure-2.png", *reproduce.VIDEOS):
        (copy / name).unlink(missing_ok=True)
    assert run_paper(copy) == 0
    assert "Without OpenGL" in capsys.readouterr().err
    assert (copy / "figure-1.png").exists() and (copy / "figure-2.png").exists()
    assert not list(copy.glob("*.mp4"))


@pytest.mark.parametrize(("flags", "message"), [([], "another size"), (["--workers", "0"], "--workers")])
def test_bad_input_is_one_message(made, capsys, flags, message):
    assert main(["paper", "--out", str(made), *flags]) == 2
    assert message in capsys.readouterr().err
