"""format-1.nc is a result as the first release stored it. Every release must open it whole."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import meshrange as mr
from meshrange.cli import main
from meshrange.results.provenance import FORMAT_VERSION
from meshrange.results.store import read_result

STORED = Path(__file__).with_name("format-1.nc")


def test_a_result_of_format_one_opens_whole():
    data = read_result(STORED)
    xr.testing.assert_identical(data, xr.load_dataset(STORED))
    today = mr.ensemble(mr.landscape(30, 30, resolution=3), mr.SteppingStone(1), 1, distance=5, endpoints=(5, 5))
    assert {name: values.dims for name, values in today.items()}.items() >= {n: v.dims for n, v in data.items()}.items()


# Another kind of processor may round differently, and so grow another valid replicate.
@pytest.mark.filterwarnings("ignore:This is a valid expansion")
def test_a_result_of_format_one_replays_and_exports(tmp_path):
    run, data = mr.replay(STORED, 1), xr.load_dataset(STORED)
    assert (run.model, run.start, run.distance, run.seed) == (mr.SteppingStone(1), mr.Edge("south"), 20, 1)
    assert run.surface.period == 30
    assert mr.mean_lineages(run.surface, data).shape == (1, 100, 3)
    assert main(["export", str(STORED), "--out", str(tmp_path / "means.csv")]) == 0
    table = np.genfromtxt(tmp_path / "means.csv", delimiter=",", names=True)
    assert table["genotypes_mean"] == pytest.approx(data.genotypes.values.mean(axis=0))


def test_a_newer_format_is_refused(tmp_path):
    xr.load_dataset(STORED).assign_attrs(format_version=FORMAT_VERSION + 1).to_netcdf(tmp_path / "newer.nc")
    with pytest.raises(mr.MeshrangeError, match="newer meshrange"):
        mr.replay(tmp_path / "newer.nc")
