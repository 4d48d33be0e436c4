"""Writing on file systems that have no locks, and on those that will not replace an open file."""

import errno
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import meshrange as mr
from meshrange.files import sole_writer, write_text


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK])
def no_locks(request, monkeypatch):
    def flock(*_):
        raise OSError(request.param, "no locks here")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)


def one_at_a_time(path):
    for _ in range(2):
        with sole_writer(path), pytest.raises(mr.MeshrangeError, match="is writing"), sole_writer(path):
            pass


def test_one_writer_at_a_time(tmp_path):
    one_at_a_time(tmp_path / "a.nc")


def test_one_writer_at_a_time_without_locks(tmp_path, no_locks):
    one_at_a_time(tmp_path / "a.nc")


def test_without_locks_a_dead_writer_is_succeeded_or_named(tmp_path, no_locks):
    with subprocess.Popen([sys.executable, "-Sc", ""]) as dead:
        pass
    marker = tmp_path / ".a.nc.writer"
    marker.write_text(f"{socket.gethostname()} {dead.pid}\n")
    with sole_writer(tmp_path / "a.nc"):
        assert str(dead.pid) not in marker.read_text().split()
    marker.write_text("node17 4242\n")
    with pytest.raises(mr.MeshrangeError, match="4242 on node17") as refusal, sole_writer(tmp_path / "a.nc"):
        pass
    assert f"delete {marker}" in str(refusal.value)


def test_a_file_that_windows_holds_open_is_not_blamed_on_space(tmp_path, monkeypatch):
    def replace(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    write_text(tmp_path / "a.nc", "old")
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(mr.MeshrangeError, match="Close it wherever it is open"):
        write_text(tmp_path / "a.nc", "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_dead_ffmpeg_on_windows_is_quoted(tmp_path):
    from meshrange.viz.scenes import movies

    class Frame:
        def tobytes(self):
            raise OSError(errno.EINVAL, "Invalid argument")

    with pytest.raises(OSError, match="ffmpeg stopped"):
        movies._encode([Frame()], tmp_path / "missing" / "a.mp4", 2, 2, 25.0)  # noqa: SLF001
