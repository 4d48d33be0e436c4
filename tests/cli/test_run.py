import shlex
import subprocess
import sys

import numpy as np
import pytest
import pyvista as pv
import rasterio
import tskit
import xarray as xr
from distributed import LocalCluster

from meshrange.cli import main

pytestmark = pytest.mark.slow

SCENARIO = ["run", "hill.asc", "--spacing", "10", "--replicates", "3", "--no-pictures"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    y, x = np.mgrid[-1:1:40j, -1:1:50j]
    grid = {"width": 50, "height": 40, "count": 1, "dtype": "float64", "crs": "EPSG:32633"}
    with rasterio.open("hill.asc", "w", "AAIGrid", transform=rasterio.Affine(20, 0, 5e5, 0, -20, 5e6), **grid) as file:
        file.write(200 * np.exp(-8 * (x**2 + y**2)), 1)
    return tmp_path


def test_run_prints_what_it_saved(capsys):
    assert main([*SCENARIO, "--seed", "4", "--control", "--out", "result"]) == 0
    printed, data = capsys.readouterr(), xr.load_dataset("result/ensemble.nc")
    assert f"{float(data.genotypes[:, -1].mean()):.1f} ±" in printed.out
    assert "times as many as on a plane" in printed.out
    assert "simulated and predicted (exact) differ by" in printed.out
    assert "simulated and forecast counts differ by" in printed.out and printed.err == ""
    assert (data.seed, data.sizes["replicate"]) == (4, 3)
    assert xr.load_dataset("result/control.nc").distance.equals(data.distance)


def test_the_command_in_the_report_repeats_the_run(monkeypatch):
    commands = []
    monkeypatch.setattr(
        "meshrange.viz.report.page.Report.write", lambda _, folder, command, *more: commands.append(command) or []
    )
    assert main([*SCENARIO[:-1], "--start", "patch:500500,4999600:50", "--exaggeration", "2", "--out", "first"]) == 0
    assert main([*shlex.split(commands[0])[1:], "--out", "second"]) == 0
    xr.testing.assert_identical(xr.load_dataset("first/ensemble.nc"), xr.load_dataset("second/ensemble.nc"))


def test_the_default_folder_is_resumed_by_the_same_run_and_spared_by_another(folder):
    for extra in ([], [], ["--model", "particles", "--distance", "200"]):
        assert main([*SCENARIO, *extra]) == 0
    models = [xr.load_dataset(path / "ensemble.nc").model for path in sorted(folder.glob("meshrange-*"))]
    assert ["particles" in model for model in models] == [False, True]


def test_run_on_a_scheduler():
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **quiet) as cluster:
        assert main([*SCENARIO, "--seed", "1", "--scheduler", cluster.scheduler_address, "--out", "far"]) == 0
    assert main([*SCENARIO, "--seed", "1", "--workers", "1", "--out", "near"]) == 0
    xr.testing.assert_identical(xr.load_dataset("far/ensemble.nc"), xr.load_dataset("near/ensemble.nc"))


def test_export_writes_every_format_with_the_stored_numbers():
    assert main([*SCENARIO, "--out", "result"]) == 0
    assert main(["export", "result", "--replicate", "2", "--out", "all"]) == 0
    data = xr.load_dataset("result/ensemble.nc")
    assert tskit.load("all/replicate-2.trees").first().num_roots == data.genotypes[2, -1]
    assert pv.read("all/surface.vtp")["descendants"] == pytest.approx(data.descendants.values)
    assert np.genfromtxt("all/means.csv", delimiter=",", names=True)["genotypes_mean"] == pytest.approx(
        data.genotypes_mean.values
    )
    assert np.genfromtxt("all/replicates.csv", delimiter=",", names=True)["genotypes"].sum() == data.genotypes.sum()
    with rasterio.open("all/fields.tif") as exported, rasterio.open("hill.asc") as original:
        assert (exported.crs.to_epsg(), exported.shape) == (32633, original.shape)
        assert exported.transform.almost_equals(original.transform)
        arrival = exported.read(exported.descriptions.index("predicted_arrival") + 1)
    assert arrival[::-1, 0] == pytest.approx(20 * np.arange(40), abs=0.1)

    assert main(["export", "result", "--out", "one.trees"]) == 0
    assert tskit.load("one.trees").first().num_roots == data.genotypes[0, -1]
    assert main(["export", "result", "--out", "one.trees"]) == 2
    assert main(["export", "hill.asc", "--out", "two.trees"]) == 2
    assert main(["export", "hill.asc", "--out", "hill.vtp"]) == 0
    assert pv.read("hill.vtp").n_points == 2000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nowhere.obj"], "nowhere.obj"),
        (["run", "hill.asc", "--spacing", "-2"], "must be positive"),
        (["run", "hill.asc", "--spacing", "0.001"], "has room for"),
        (["run", "hill.asc", "--replicates", "0"], "replicates"),
        (["run", "hill.asc", "--replicates", "many"], "many"),
        (["run", "hill.asc", "--start", "0,0"], "off the surface"),
        (["run", "hill.asc", "--model", "particles", "--lattice", "uniform"], "no lattice"),
        ([*SCENARIO, "--out", "hill.asc"], "Cannot write"),
        (["run", "--colour"], "--colour"),
        (["export", "missing.nc"], "no result"),
    ],
)
def test_bad_input_gets_one_message_and_status_two(arguments, message, capsys, folder):
    assert main(arguments) == 2
    error = capsys.readouterr().err
    assert error.startswith("error: ")
    assert message in error
    assert not list(folder.glob("meshrange-*"))


def test_a_users_report_is_not_overwritten(folder):
    (folder / "report.html").write_text("mine")
    assert main([*SCENARIO[:-1], "--out", "."]) == 2
    assert (folder / "report.html").read_text() == "mine"


def test_help_loads_no_numerical_library():
    script = "import sys; from meshrange.cli import main; main(['--help']); sys.exit('numpy' in sys.modules)"
    done = subprocess.run([sys.executable, "-Pc", script], capture_output=True, text=True)
    assert done.returncode == 0
    assert all(name in done.stdout for name in ("run", "predict", "info", "view", "movie", "export", "paper"))


def test_run_says_what_the_start_cannot_reach(capsys, folder):
    squares = "v 0 0 0\nv 3 0 0\nv 3 3 0\nv 0 3 0\nv 5 0 0\nv 6 0 0\nv 6 1 0\nv 5 1 0\nf 1 2 3 4\nf 5 6 7 8\n"
    (folder / "islands.obj").write_text(squares)
    assert main(["run", "islands.obj", "--spacing", "0.05", "--replicates", "1", "--no-pictures"]) == 0
    assert "cannot reach 10% of the area" in capsys.readouterr().out
