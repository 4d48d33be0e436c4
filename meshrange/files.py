"""Write files atomically (whole or not at all), and from one process at a time."""

import errno
import os
import re
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

from meshrange.errors import OccupiedError, ResultError

# What flock says on a file system that has no locks, as some clusters' are.
_NO_LOCKS = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP}


@contextmanager
def atomic(path: Path, companion: str | None = None) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place only once it is complete and on disk.

    `companion` is the ending of a file that the writer may leave beside its own, and that belongs with it.
    """
    scratch = path.with_name(f".{path.stem}.partial{path.suffix}")
    extras = [file.with_name(file.name + companion) for file in (scratch, path)] if companion else []
    replacing = False
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            replacing = path.is_file()
            scratch.replace(path)
            if extras and extras[0].exists():
                extras[0].replace(extras[1])
            elif extras and replacing:  # It described the file that is gone.
                extras[1].unlink(missing_ok=True)
        finally:
            for file in (scratch, *extras[:1]):
                file.unlink(missing_ok=True)
    except OSError as error:
        remedy = "Free some space or choose another place"
        if isinstance(error, PermissionError) or error.errno in (errno.EROFS, errno.EBUSY):
            # Windows lets no one replace a file that is open.
            remedy = (
                "Close it wherever it is open, as in a viewer or in a dataset from xarray.open_dataset"
                if replacing
                else "Choose a place where you may write"
            )
        raise ResultError(
            f"Cannot write {path}: {error.strerror or error}. What was saved before is intact. "
            f"{remedy}, and run the same call again."
        ) from error


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Lock `path` against other writers, or raise OccupiedError if another process holds the lock.

    The lock is the operating system's, so it ends with the process, even after kill -9. Where the file system has no
    locks, a file that names the writer stands in for one.
    """
    with ExitStack() as held:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            lock = held.enter_context(path.with_name(f".{path.name}.lock").open("ab"))
            if not _lock(lock.fileno(), path):
                held.callback(_claim(path).unlink, missing_ok=True)
        except OSError as error:
            raise ResultError(f"Cannot write in {path.parent}: {error.strerror}. Use another place.") from error
        yield


def _lock(file: int, path: Path) -> bool:
    """Try to lock an open file, and return False if the file system has no locks.

    The filelock package is not used, because its stand-in for locks is never freed once its node is gone.
    """
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise OccupiedError(f"Another process is writing {path}. Wait for it to end, or use another place.") from None
    except OSError as error:
        if error.errno in _NO_LOCKS:
            return False
        raise
    return True


def _claim(path: Path) -> Path:
    """Create the marker file that names the writer, replacing one left by a process that died on the same host."""
    import psutil  # imported late, since `--help` loads this module and must be quick

    marker, host = path.with_name(f".{path.name}.writer"), socket.gethostname()
    try:
        owner, _, number = marker.read_text(encoding="utf-8", errors="replace").strip().rpartition(" ")
    except FileNotFoundError:
        owner = number = ""
    if owner == host and number.isdecimal() and not psutil.pid_exists(int(number)):
        marker.unlink(missing_ok=True)
    try:
        with marker.open("x", encoding="utf-8") as file:
            file.write(f"{host} {os.getpid()}\n")
    except FileExistsError:
        who = f"Process {number} on {owner}" if owner else "Another process"
        raise OccupiedError(
            f"{who} is writing {path}, or was stopped while it did: this file system has no locks that could tell. "
            f"If it has ended, delete {marker.absolute()} and run the same call again."
        ) from None
    return marker


def write_text(path: Path, text: str) -> None:
    """Write text to a file as UTF-8, atomically."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def default_paths(name: str, suffix: str = "") -> Iterator[Path]:
    """Yield meshrange-NAME, meshrange-NAME-2 and so on: default names for output in the current folder."""
    stem = "meshrange-" + re.sub(r"[^\w.-]+", "_", name)[:100]
    return (Path(f"{stem}{f'-{number}' if number > 1 else ''}{suffix}") for number in count(1))
