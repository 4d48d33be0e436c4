"""Strains, mutation and samples, from a scenario to the report and the exports."""

import numpy as np
import pytest
import tskit
import xarray as xr
from matplotlib.figure import Figure

import meshrange as mr
from meshrange.cli import main

SCENARIO = """
distance = 32
[landscape]
width = 40
length = 40
resolution = 4
[model]
kind = "stepping-stone"
spacing = 1
[[strains]]
fitness = 1.3
within = { center = [20, 0], radius = 5 }
[[strains]]
fitness = 0.9
share = 0.5
[mutation]
rate = 0.1
[samples]
points = [[1, 1], [9, 9]]
size = 6
"""


@pytest.mark.slow
def test_a_scenario_is_run_reported_and_exported(tmp_path, capsys):
    (scenario := tmp_path / "sweep.toml").write_text(SCENARIO)
    (table := tmp_path / "places.csv").write_text("name,x,y\na,5,20\nb,17,20\nc,17,25\n")
    assert main(["run", str(scenario), "--samples", str(table), "--seed=1", "--control", f"--out={tmp_path}/run"]) == 0
    assert "Forecast   none" in capsys.readouterr().out
    data = xr.load_dataset(tmp_path / "run" / "ensemble.nc")
    options = {"distance": 32, "seed": 1, "samples": [(5, 20), (17, 20), (17, 25)], "sample_size": 6, "workers": 1}
    strains = [mr.Strain(1.3, within=mr.Patch((20, 0), 5)), mr.Strain(0.9, share=0.5)]
    plane = mr.landscape(40, 40, resolution=4)
    xr.testing.assert_equal(
        data, mr.ensemble(plane, mr.SteppingStone(1), 12, strains=strains, mutation=mr.Mutation(0.1), **options)
    )
    report = (tmp_path / "run" / "report.html").read_text("utf-8")
    assert "F_ST by founder" in report and "--samples=" in report

    assert main(["export", str(tmp_path / "run"), "--out", str(tmp_path / "all")]) == 0
    pairs = np.genfromtxt(tmp_path / "all" / "pairs.csv", delimiter=",", names=True)
    assert pairs["distance"] == pytest.approx([12, 13, 5]) and pairs["fst"][0] == pytest.approx(data.fst[0, 1])
    trees = tskit.load(tmp_path / "all" / "replicate-0.trees")
    rows = [line.split("\t") for line in (tmp_path / "all" / "replicate-0.vcf").read_text().splitlines()]
    calls = np.array([row[9:] for row in rows if not row[0].startswith("#")], int)
    assert calls.shape[1] == 18 and np.array_equal(calls, trees.genotype_matrix()) and calls.any(axis=1).all()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("fitness = 1.3", "fitnes = 1.3", "strain 1.*Did you mean 'fitness'"),
        ("share = 0.5", "share = 2", "strain 2.*from 0 to 1"),
        ("rate = 0.1", "effect = 0.1", r"\[mutation\].*'rate' is missing"),
        ("size = 6", 'file = "a.csv"', "one or the other"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    (tmp_path / "bad.toml").write_text(SCENARIO.replace(old, new))
    with pytest.raises(mr.MeshrangeError, match=message):
        mr.load_surface(tmp_path / "bad.toml")


@pytest.mark.slow
def test_pictures_colour_by_strain_or_fitness():
    plane = mr.landscape(40, 40, resolution=4)
    run = mr.simulate(plane, mr.SteppingStone(1), seed=1, strains=[mr.Strain(1.2, within=mr.Patch((20, 0), 6))])
    share = np.mean(run.strain[run.position[:, 1] < 20] == 0)

    def south(by):
        picture = mr.viz.Map(plane, Figure().subplots(), shading=False).sectors(run, by=by)
        pixels = np.asarray(picture.ax.images[0].get_array()).astype(int)
        return pixels[: len(pixels) // 2]

    for by in (None, "fitness"):  # red against grey, and yellow against blue
        assert np.mean(south(by)[..., 0] > south(by)[..., 2] + 40) == pytest.approx(share, abs=0.03)
