"""pygeodesic has no wheel for Python 3.14, so all but the exact method must work without it."""

import subprocess
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from packaging.requirements import Requirement

import meshrange as mr
from meshrange.cli import main

A, B = (5, 5), (35, 45)
HOW = "pip install pygeodesic"


@contextmanager
def absent():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "pygeodesic", None)
        patch.setitem(sys.modules, "pygeodesic.geodesic", None)
        yield


def plane():
    return mr.landscape(50, 50, resolution=5, periodic=False)


def grow(replicates, out=None):
    hill = mr.landscape(50, 50, [mr.Cone((25, 20), 10, 20)], resolution=3)
    return mr.ensemble(hill, mr.SteppingStone(1), replicates, distance=35, seed=1, out=out)


def test_it_is_required_by_the_pythons_for_which_it_has_wheels():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
    (needed,) = (one for one in map(Requirement, project["dependencies"]) if one.name == "pygeodesic")
    assert [needed.marker.evaluate({"python_version": f"3.{n}"}) for n in (11, 12, 13, 14)] == [True] * 3 + [False]


@pytest.mark.slow
def test_nothing_imports_it_unasked():
    script = "import sys; sys.modules['pygeodesic'] = None; from meshrange import *; import meshrange.workflows.run"
    subprocess.run([sys.executable, "-Pc", script], check=True)


@pytest.mark.parametrize(
    "length",
    [
        lambda surface, **how: mr.distance(surface, A, B, **how)[0],
        lambda surface, **how: mr.distance_matrix(surface, [A, B], **how)[0, 1],
        lambda surface, **how: np.linalg.norm(np.diff(mr.shortest_path(surface, A, B, **how), axis=0), axis=1).sum(),
    ],
)
def test_a_distance_marches_and_says_so(length):
    with absent():
        with pytest.warns(mr.MeshrangeWarning, match=HOW):
            assert length(plane()) == pytest.approx(50, rel=2e-3)
        with pytest.raises(mr.MeshrangeError, match=HOW):
            length(plane(), method="exact")


@pytest.mark.filterwarnings("error::meshrange.errors.MeshrangeWarning")
def test_nothing_is_said_where_marching_was_to_be_expected():
    with absent():
        wave = mr.wavefront(plane(), mr.Patch(A))
        assert wave.method == "marching" and wave.arrival(B) == pytest.approx(50, rel=2e-3)
        mr.distance(plane(), A, B, method="marching")
        mr.distance(plane().with_speed(lambda at: 1 + at[:, 0] / 500), A, B)
        with pytest.raises(mr.MeshrangeError, match=HOW):
            mr.wavefront(plane(), method="exact")


@pytest.mark.slow
@pytest.mark.exact
def test_a_result_that_was_made_without_it_is_replayed_and_extended_with_it(tmp_path):
    with absent():
        begun, whole = grow(2, tmp_path), grow(3)
    assert begun.geodesic_method == "marching" and grow(1).geodesic_method == "exact"
    run = mr.replay(begun, 1)
    assert len(set(run.founder[run.front])) == begun.genotypes[1, -1]
    xr.testing.assert_equal(grow(3, tmp_path), whole)


@pytest.mark.slow
@pytest.mark.exact
def test_a_result_that_was_made_with_it_is_exported_but_not_extended_without(tmp_path, capsys):
    surface = mr.load_surface(np.zeros((20, 20)), cell_size=10)
    mr.ensemble(surface, mr.SteppingStone(10), 2, seed=1, out=tmp_path)
    before = (tmp_path / "ensemble.nc").read_bytes()
    with absent():
        with pytest.raises(mr.MeshrangeError, match=HOW):
            mr.ensemble(mr.load_surface(np.zeros((20, 20)), cell_size=10), mr.SteppingStone(10), 3, out=tmp_path)
        assert main(["export", str(tmp_path), "--out", str(tmp_path / "all")]) == 0
    assert HOW in capsys.readouterr().err and (tmp_path / "all" / "travel_time.tif").exists()
    assert (tmp_path / "ensemble.nc").read_bytes() == before
