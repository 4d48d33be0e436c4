"""No command takes another's place, and each can be repeated after it stopped."""

import errno
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import pytest
import xarray as xr
from accuracy import side_by_side

import meshrange as mr
from meshrange.cli import main
from meshrange.files import write_text
from meshrange.files.claims import new_file, new_folder, resumed_folder

RUN = ["run", "p.toml", "--spacing=3", "--replicates=2", "--no-pictures", "--workers=1"]
# Each with the name of its default folder, and the file that it writes first.
COMMANDS = {
    "p-forecast": (["forecast", "p.toml", "--spacing=1", "--no-pictures"], "forecast.nc"),
    "p-prediction": (["predict", "p.toml", "--rays=5"], "surface.vtp"),
    "p-export": (["export", "p.toml"], "surface.vtp"),
    "p-distances": (["distance", "p.toml", "../sites.csv"], "distances.csv"),
    "p-origin": (["origin", "p.toml", "../sites.csv"], "origin.json"),
    "p": (RUN, "ensemble.nc"),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "sites.csv").write_text(side_by_side.SITES)
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    Path("p.toml").write_text("[landscape]\nwidth = 60\nlength = 60\nresolution = 6\n")


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def stop_at_write(monkeypatch, number, error):
    """Have the write of that number fail, once."""
    calls = []

    def fsync(_):
        calls.append(None)
        if len(calls) == number:
            raise error

    monkeypatch.setattr(os, "fsync", fsync)


@pytest.mark.parametrize("kind", ["folder", "file"])
def test_of_many_claims_at_once_each_has_its_own_place(kind):
    together = Barrier(8)

    def work(number):
        together.wait()
        for turn in range(12):
            try:
                with new_folder(None, "a") if kind == "folder" else new_file(None, "a", ".txt") as path:
                    if turn % 2:  # Those that fail free their places while others look.
                        raise KeyError
                    write_text(path / "n.txt" if kind == "folder" else path, f"{number} {turn}")
            except KeyError:
                pass

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(work, range(8)))
    found = sorted(path.read_text() for path in Path().glob("meshrange-*/n.txt" if kind == "folder" else "*.txt"))
    assert found == sorted(f"{number} {turn}" for number in range(8) for turn in range(0, 12, 2))


@pytest.mark.slow
def test_processes_that_are_started_together_each_leave_a_result():
    assert side_by_side.results("export", Path(), count=4) == ([0] * 4, 4)


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_passes_over_a_folder_that_another_has_claimed(name, capsys):
    command, first = COMMANDS[name]
    with new_folder(None, name) as theirs:
        assert main(command) == 0
        assert main([*command, f"--out={theirs}"]) == 2
        assert "Another process is writing" in capsys.readouterr().err
        assert names(theirs) == [".meshrange.lock"]
    assert first in names(f"{theirs}-2") and not any(file.startswith(".") for file in names(f"{theirs}-2"))


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_is_repeated_after_the_disk_was_full(name, monkeypatch, capsys):
    command, first = COMMANDS[name]
    stop_at_write(monkeypatch, 1 if first.endswith(".nc") else 2, OSError(errno.ENOSPC, "No space left on device"))
    assert main([*command, "--out=again"]) == 2
    assert "run the same call again" in capsys.readouterr().err
    assert main([*command, "--out=again"]) == main([*command, "--out=clean"]) == 0
    assert names("again") == names("clean")


def test_a_repeat_replaces_only_its_own_unfinished_files():
    def stopped(out):
        with pytest.raises(KeyError), new_folder(Path(out), "job") as folder:
            write_text(folder / "a.csv", "first")
            raise KeyError

    def refused(out, job="job"):
        with pytest.raises(mr.MeshrangeError, match="already exists"), new_folder(Path(out), job):
            pass

    for out in ("added", "edited", "meshrange-job"):
        stopped(out)
    Path("added/notes.txt").write_text("mine")
    Path("edited/a.csv").write_text("mine")
    refused("added"), refused("edited"), refused("meshrange-job", "another job")
    with new_folder(None, "job") as folder:
        assert folder.name == "meshrange-job-2"
    with new_folder(Path("meshrange-job"), "job") as folder:
        write_text(folder / "b.csv", "second")
    assert names(folder) == ["b.csv"]
    refused(folder)


def test_a_command_that_was_killed_is_repeated():
    script = """
import os, pathlib
from meshrange.files import atomic, write_text
from meshrange.files.claims import new_folder
with new_folder(pathlib.Path("out"), "job") as folder:
    write_text(folder / "a.csv", "first")
    with atomic(folder / "b.csv") as scratch:
        scratch.write_text("ha")
        os._exit(9)
"""
    assert subprocess.run([sys.executable, "-Pc", script]).returncode == 9
    with new_folder(Path("out"), "job") as folder:
        for name in ("a.csv", "b.csv"):
            write_text(folder / name, "second")
    assert [(folder / name).read_text() for name in names(folder)] == ["second"] * 2


def test_a_failure_before_any_write_leaves_no_folder():
    with pytest.raises(KeyError), new_folder(Path("a/b"), "job"):
        raise KeyError
    assert names(".") == ["p.toml"]


def test_a_folder_that_was_filled_beside_this_command_is_not_resumed():
    def take(began):
        with resumed_folder(None, "a", began, lambda folder: write_text(folder / "n.txt", "")) as (folder, _):
            return folder.name

    assert [take(time.time() - 5), take(time.time() - 5), take(time.time() + 5)] == [
        f"meshrange-a{ending}" for ending in ("", "-2", "")
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "where", "message"),
    [
        (["info", "p.toml"], "meshrange.workflows.summary.summarise", ""),
        (["predict", "p.toml"], "meshrange.geodesics.wavefront.wavefront", ""),
        (["export", "p.toml", "--out=o"], "csv.writer", " o is unfinished, and holds surface.vtp. The same command"),
        (RUN, "meshrange.ensembles.job.Job.run", " No replicate was saved yet."),
        ([*RUN, "--out=o"], "meshrange.cli.run._summarise", " Replicates saved in o: 2. The same command goes on"),
    ],
)
def test_ctrl_c_says_what_this_command_saved(command, where, message, monkeypatch, capsys):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(where, interrupt)
    monkeypatch.setattr(os, "_exit", sys.exit)
    with pytest.raises(SystemExit, match="130"):
        main(command)
    assert capsys.readouterr().err.startswith("Interrupted." + (message or "\n"))
    assert names(".") == ["o", "p.toml"][("--out=o" not in command) :]
    if "Replicates saved" in message:
        assert xr.load_dataset("o/ensemble.nc").sizes["replicate"] == 2
