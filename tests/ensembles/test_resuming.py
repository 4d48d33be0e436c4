"""One seed gives one result, however the work is shared out or cut short."""

import errno
import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
import xarray as xr
from distributed import Client, LocalCluster

import meshrange as mr
from meshrange.ensembles.job import Job

pytestmark = pytest.mark.slow

RUN = "mr.ensemble(mr.landscape(150, 150, [mr.Cone((70, 50), 25, 25)], resolution=3), mr.SteppingStone(1), {}, {})"
OPTIONS = {"distance": 120, "seed": 7, "endpoints": [(20, 120)]}
REPLICATES = 70


@pytest.fixture(scope="module")
def run():
    surface = mr.landscape(150, 150, [mr.Cone((70, 50), 25, 25)], resolution=3)
    return lambda replicates=REPLICATES, on=surface, model=None, **more: mr.ensemble(
        on, model or mr.SteppingStone(1), replicates, **(OPTIONS | more)
    )


@pytest.fixture(scope="module")
def expected(run):
    return run(workers=1)


def test_threads_change_nothing(run, expected):
    xr.testing.assert_identical(run(workers=2), expected)
    assert not run(seed=8).genotypes.equals(expected.genotypes)


def test_particles_on_threads(run):
    one, two = (run(3, model=mr.Particles(3), workers=workers, distance=100, endpoints=None) for workers in (1, 2))
    xr.testing.assert_identical(one, two)


def test_plain_xarray_opens_the_result_and_it_replays(run, expected, tmp_path):
    run(out=tmp_path)
    stored = xr.load_dataset(tmp_path / "ensemble.nc")
    xr.testing.assert_identical(stored, expected)
    assert json.loads(stored.model) == {"kind": "stepping-stone", "spacing": 1.0, "lattice": "uniform"}
    again = mr.replay(tmp_path, 69)
    assert len(set(again.founder[again.front])) == stored.genotypes[69, -1]
    assert again.surface.period == 150


def test_an_extension_is_the_larger_ensemble(run, expected, tmp_path):
    for replicates in (1, 9, 41, 42):
        run(replicates, out=tmp_path)
    xr.testing.assert_identical(run(out=tmp_path, seed=None), expected)
    with pytest.warns(mr.MeshrangeWarning, match="already holds 70"):
        xr.testing.assert_identical(run(5, out=tmp_path), expected)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 8}, "seed"),
        ({"model": mr.SteppingStone(2)}, "model"),
        ({"distance": 121}, "distance"),
        ({"endpoints": None}, "endpoints"),
        ({"start": mr.Edge("north")}, "start"),
        ({"on": mr.landscape(150, 150, resolution=4)}, "surface"),
    ],
)
def test_another_ensemble_in_the_same_place_is_refused(run, tmp_path, change, named):
    run(2, out=tmp_path)
    before = (tmp_path / "ensemble.nc").read_bytes()
    with pytest.raises(mr.MeshrangeError, match=f"different.*{named}"):
        run(4, out=tmp_path, **change)
    assert (tmp_path / "ensemble.nc").read_bytes() == before


def test_a_file_that_is_no_result_is_left_alone(run, tmp_path):
    (tmp_path / "notes.nc").write_text("mine")
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "other.nc")
    for name, message in (("notes.nc", "damaged"), ("other.nc", "no meshrange result")):
        with pytest.raises(mr.MeshrangeError, match=message):
            run(1, out=tmp_path / name)
    assert (tmp_path / "notes.nc").read_text() == "mine"


def test_a_full_disk_loses_nothing(run, expected, tmp_path, monkeypatch):
    def half_written(path, data):
        with path.open("wb") as file:
            file.write(data[: len(data) // 2])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    run(10, out=tmp_path)
    with monkeypatch.context() as patch, pytest.raises(mr.MeshrangeError, match="No space left"):
        patch.setattr(Path, "write_bytes", half_written)
        run(out=tmp_path)
    assert [path.name for path in tmp_path.glob("*.nc")] == ["ensemble.nc"]
    xr.testing.assert_identical(run(out=tmp_path), expected)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_process_is_resumed_and_excludes_others_while_it_lives(run, expected, tmp_path, stop, monkeypatch):
    # The child dawdles, so that it is certain to be stopped midway.
    script = f"""
import signal, time, meshrange as mr
from meshrange.ensembles.job import Job
signal.signal(signal.SIGINT, signal.default_int_handler)
work = Job.run
Job.run = lambda *arguments: time.sleep(1.5) or work(*arguments)
{RUN.format(REPLICATES, f"out={str(tmp_path)!r}, workers=1, **{OPTIONS}")}
"""
    with subprocess.Popen([sys.executable, "-Pc", script], stderr=subprocess.DEVNULL) as child:
        while child.poll() is None and not (tmp_path / "ensemble.nc").exists():
            time.sleep(0.05)
        with pytest.raises(mr.MeshrangeError, match="Another process"):
            run(out=tmp_path)
        child.send_signal(stop)
    saved = xr.load_dataset(tmp_path / "ensemble.nc").sizes["replicate"]
    assert 0 < saved < REPLICATES

    redone, work = [], Job.run
    monkeypatch.setattr(
        Job, "run", lambda job, batch, *more: redone.extend(batch.replicates) or work(job, batch, *more)
    )
    xr.testing.assert_identical(run(out=tmp_path), expected)
    assert sorted(redone) == list(range(saved, REPLICATES))


def test_dask_gives_the_same_though_a_worker_is_killed(run, expected, tmp_path):
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster) as client,
    ):
        pids, killed, finished = client.run(os.getpid), [], threading.Event()

        def kill_one_midway():
            while not finished.wait(0.005):
                done = {task.prefix.name for task in [*cluster.scheduler.tasks.values()] if task.state == "memory"}
                busy = [address for address, tasks in client.processing().items() if tasks]
                if "run" in {name.strip("_") for name in done} and busy:
                    os.kill(pids[busy[0]], signal.SIGKILL)
                    return killed.append(busy[0])

        killer = threading.Thread(target=kill_one_midway)
        killer.start()
        try:
            data = run(client=client, out=tmp_path)
        finally:
            finished.set()
            killer.join()
    assert killed
    xr.testing.assert_identical(data, expected)
