import json

import numpy as np
import pytest
import pyvista as pv
import xarray as xr
from matplotlib.figure import Figure

import meshrange as mr
from meshrange.cli import main

pytestmark = pytest.mark.slow

SCENARIO = """[landscape]
width = 200
length = 150
resolution = 3
features = [{kind = "cone", center = [100, 50], radius = 30, height = 30}]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forecast")
    (folder / "hill.toml").write_text(SCENARIO)
    assert (
        main(["forecast", str(folder / "hill.toml"), "--spacing=0.5", "--distance=130", f"--out={folder / 'out'}"]) == 0
    )
    return folder


@pytest.fixture(scope="module")
def made(folder):
    return mr.forecast(mr.load_surface(folder / "hill.toml"), mr.SteppingStone(0.5), distance=130)


def test_it_stores_and_reports_the_forecast(folder, made):
    data, vertices = xr.load_dataset(folder / "out" / "forecast.nc"), made.surface.vertices
    assert (data.final_distance, json.loads(data.model)["spacing"], json.loads(data.warnings)) == (130, 0.5, [])
    assert data.genotypes.values == pytest.approx(made.genotypes(data.distance))
    for name in ("arrival", "descendants", "sector_density"):
        assert data[name].values == pytest.approx(getattr(made, name)(vertices.copy()), abs=1e-6)
    assert f"{made.genotypes(130):.1f} remain" in (folder / "out" / "report.html").read_text("utf-8")


def test_export_and_view_take_it_and_replay_says_why_not(folder, made, tmp_path, capsys):
    assert main(["export", str(folder / "out"), "--out", str(tmp_path / "all")]) == 0
    assert pv.read(tmp_path / "all" / "surface.vtp")["descendants"].max() == pytest.approx(
        made.descendants(made.surface.vertices).max()
    )
    assert np.genfromtxt(tmp_path / "all" / "means.csv", delimiter=",", names=True)["genotypes"][-1] == pytest.approx(
        made.genotypes(130)
    )
    assert main(["view", str(folder / "out" / "forecast.nc"), "--out", str(tmp_path / "scene.html")]) == 0
    assert main(["export", str(folder / "out"), "--out", str(tmp_path / "one.trees")]) == 2
    assert main(["forecast", str(folder / "hill.toml"), "--out", str(folder / "out")]) == 2
    assert "already exists" in capsys.readouterr().err
    with pytest.raises(mr.MeshrangeError, match="is a forecast"):
        mr.replay(folder / "out")


def test_it_is_drawn_wherever_a_wave_is(folder, made):
    def picture():
        return mr.viz.Map(made.surface, Figure().subplots())

    lines = {
        line.get_label(): line.get_xydata()
        for line in picture().rays(made, 4).predicted_fronts(made, [90]).caustics(made).ax.lines
    }
    assert made.arrival(lines["predicted fronts"][np.isfinite(lines["predicted fronts"][:, 0])]) == pytest.approx(
        90, abs=0.1
    )
    assert np.nanmin(lines["forecast lineages"][:, 1]) < 1 and np.nanmax(lines["forecast lineages"][:, 1]) > 125
    assert np.nanmean(lines["caustics"][:, 0]) == pytest.approx(100, abs=2)
    stored = xr.load_dataset(folder / "out" / "forecast.nc")
    for layer in ("descendants", "arrival"):
        assert np.array_equal(*(getattr(picture(), layer)(one).ax.images[0].get_array() for one in (made, stored)))
    assert mr.viz.plot_diversity(made, Figure().subplots()).lines[0].get_ydata()[-1] == pytest.approx(
        made.genotypes(130)
    )
    assert 0.7 < mr.viz.plot_surviving_fraction(made, 130, Figure().subplots()).lines[0].get_ydata()[-1] < 1


def test_run_sets_the_simulation_beside_it_or_says_why_not(folder, made, tmp_path, capsys):
    common = ["run", str(folder / "hill.toml"), "--spacing=0.5", "--distance=130", "--replicates=4", "--no-pictures"]
    assert (
        main([*common, f"--out={tmp_path / 'a'}"])
        == main([*common, "--lattice=projected", f"--out={tmp_path / 'b'}"])
        == 0
    )
    printed = capsys.readouterr()
    assert f"Forecast   {made.genotypes(130):.1f} survive" in printed.out
    assert "with 4 replicates, even a perfect forecast would differ by" in printed.out
    assert "with 4 replicates, even a perfect forecast would correlate at only" in printed.out
    assert "Forecast   none. A forecast does not model" in printed.out and printed.err == ""
