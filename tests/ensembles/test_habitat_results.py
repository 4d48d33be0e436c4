"""Results with speeds and several starts: what they store, refuse, export and are compared with."""

import json

import numpy as np
import pytest
import pyvista
import xarray as xr
from distributed import Client, LocalCluster

import meshrange as mr
from meshrange.cli import main
from meshrange.models.domain import domain

pytestmark = pytest.mark.slow

PLANE = mr.landscape(60, 60, resolution=3)
HABITAT = PLANE.with_speed(lambda p: np.where(np.hypot(p[:, 0] - 5, p[:, 1] - 25) < 12, 3, 1))
STARTS = mr.Starts([mr.Edge(), mr.Patch((30, 45), 3)], [0, 12])


def grow(surface, replicates, **more):
    return mr.ensemble(surface, mr.SteppingStone(1), replicates, **{"distance": 25, "seed": 1, "workers": 1} | more)


def test_a_habitat_is_stored_extended_and_replayed(tmp_path):
    grow(HABITAT, 3, start=STARTS, out=tmp_path)
    data = grow(HABITAT, 6, start=STARTS, out=tmp_path)
    xr.testing.assert_identical(data, grow(HABITAT, 6, start=STARTS))
    run = mr.replay(tmp_path, 5)
    assert np.array_equal(run.surface.speed, HABITAT.speed) and run.start == STARTS
    assert len(set(run.founder[run.front])) == data.genotypes[5, -1]
    for other in (PLANE, HABITAT.with_speed(1.001)):
        with pytest.raises(mr.MeshrangeError, match="different speed"):
            grow(other, 7, start=STARTS, out=tmp_path)
    with pytest.raises(mr.MeshrangeError, match="different start"):
        grow(HABITAT, 7, start=mr.Starts(STARTS.starts, [0, 13]), out=tmp_path)
    with pytest.raises(mr.MeshrangeError, match="other speeds"):
        mr.mean_lineages(PLANE, data)


def test_only_what_the_first_release_reads_whole_has_its_format():
    plain = [grow(PLANE, 1), grow(PLANE.with_speed(1), 1, strains=[], statistics={})]
    news = [{"start": STARTS}, {"mutation": mr.Mutation(0.1)}, {"samples": (5, 5)}, {"statistics": {"n": lambda _: 1}}]
    assert {data.format_version for data in plain} == {1}
    assert {
        data.format_version for data in [grow(PLANE.with_speed(2), 1), *(grow(PLANE, 1, **new) for new in news)]
    } == {2}
    assert grow(HABITAT, 1).format_version == 3


def test_a_result_with_its_mainland_refined_replays_and_extends_that_way(tmp_path, monkeypatch):
    def islands():
        land = mr.landscape(200, 200, resolution=9, periodic=False)
        return land.with_speed(lambda p: abs(np.hypot(p[:, 0] - 40, p[:, 1] - 40) - 25) > 10)

    def run(replicates, **more):
        options = {"start": mr.Patch((40, 40), 2), "distance": 8, "seed": 1, "workers": 1}
        return mr.ensemble(islands(), mr.SteppingStone(0.2), replicates, **options, **more)

    assert run(1).format_version == 1
    whole = run(4)
    run(2, out=tmp_path)
    monkeypatch.setattr(domain, "_IDLE_FACES", 0)
    cropped = run(4)
    assert cropped.format_version == 2 and not cropped.genotypes.equals(whole.genotypes)
    xr.testing.assert_identical(run(4, out=tmp_path), whole)
    for data in (whole, cropped):
        again = mr.replay(data, 3)  # which warns if its counts are not those stored
        assert len(set(again.founder[again.front])) == data.genotypes[3, -1]


def test_the_control_of_an_even_speed_is_the_plain_one():
    plain, fast = (mr.relative_diversity(grow(PLANE.with_speed(c), 4, distance=24 / c), workers=1) for c in (1, 4))
    assert fast.ratio.values == pytest.approx(plain.ratio.values)


def test_several_starts_on_a_plane_are_their_own_control():
    ratio = mr.relative_diversity(grow(PLANE, 40, start=STARTS, distance=20), workers=1)
    assert ratio.plane[62] > 1.3 * ratio.plane[58]
    assert (abs(ratio.ratio - 1) < 4 * ratio.ratio_se)[::10].all()


def test_speed_is_exported(tmp_path):
    grow(HABITAT, 2, start=STARTS, out=tmp_path / "run")
    assert main(["export", str(tmp_path / "run"), "--out", str(tmp_path / "all")]) == 0
    mesh = pyvista.read(tmp_path / "all" / "surface.vtp")
    x, y, _ = mesh.cell_centers().points.T
    assert np.array_equal(mesh.cell_data["speed"], np.where(np.hypot(x - 5, y - 25) < 12, 3, 1))
    table = np.genfromtxt(tmp_path / "all" / "vertices.csv", delimiter=",", names=True)
    assert table["speed"] @ HABITAT.vertex_areas == pytest.approx(HABITAT.speed @ HABITAT.face_areas)


def test_results_carry_the_units_that_the_surface_has(tmp_path):
    (tmp_path / "hill.asc").write_text("ncols 9\nnrows 9\nxllcorner 5e5\nyllcorner 4e6\ncellsize 5\n" + "1 " * 81)
    grow(mr.load_surface(tmp_path / "hill.asc", crs="EPSG:32612"), 2, out=tmp_path)
    data = xr.load_dataset(tmp_path / "ensemble.nc")
    assert data.Conventions.startswith("CF-") and data.genotypes_mean.units == "1" and "units" not in data.time.attrs
    assert {data[name].units for name in ("distance", "arrival", "arrival_se", "roughness_mean", "position")} == {"m"}
    assert json.loads(data.surface)["crs"] and "units" not in grow(PLANE, 1).arrival.attrs
    # Sections 2.2, 2.5.1 and 3.3 of CF 1.8.
    stored = xr.load_dataset(tmp_path / "ensemble.nc", decode_cf=False)
    assert not any(values.dtype == np.int64 for values in stored.variables.values())
    assert not any("_FillValue" in values.attrs for values in stored.coords.values())
    assert all("long_name" in values.attrs for values in stored.variables.values() if values.dtype.kind in "if")


def test_dask_takes_lambdas_and_refuses_a_worker_of_another_version():
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster) as client,
    ):
        more = {"statistics": {"births": lambda run: len(run.time)}, "samples": [(5, 5), (9, 15)]}
        more |= {"strains": [mr.Strain(1.2, within=mr.Patch((9, 0), 4))], "mutation": mr.Mutation(0.01, 0.1)}
        xr.testing.assert_identical(grow(HABITAT, 3, client=client, workers=None, **more), grow(HABITAT, 3, **more))
        with pytest.raises(mr.MeshrangeError, match="'broken' raised ZeroDivisionError"):
            grow(PLANE, 1, client=client, workers=None, statistics={"broken": lambda run: 1 / 0})
        client.run(lambda: setattr(__import__("meshrange"), "__version__", "0.0.9"))
        with pytest.raises(mr.MeshrangeError, match=r"another version of meshrange \(0.0.9\)"):
            grow(PLANE, 1, client=client, workers=None)
