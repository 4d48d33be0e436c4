"""One writer at a time, by a lock that leaves nothing behind."""

import errno
import os
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from meshrange.errors import OccupiedError, ResultError

# What flock says on a file system that has no locks, as some clusters' are.
_NO_LOCKS = {errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP}
_ATTEMPTS = 20


@contextmanager
def sole_writer(path: Path, *, folder: bool = False) -> Iterator[None]:
    """Lock a file or a `folder` against other writers, or raise OccupiedError if another process holds the lock.

    The lock is the operating system's, so it ends with the process, even after kill -9. Where the file system has no
    locks, a file that names the writer stands in for one. Folders made for the lock go with it, if they are empty.
    """
    lock = path / ".meshrange.lock" if folder else path.with_name(f".{path.name}.lock")
    with ExitStack() as held:
        try:
            for missing in reversed([*takewhile(lambda one: not one.exists(), lock.parents)]):
                held.callback(_tidy, missing.rmdir)
            held.enter_context(_locked(lock, path))
        except OSError as error:
            raise ResultError(f"Cannot write in {lock.parent}: {error.strerror}. Use another place.") from error
        yield


def _tidy(remove: Callable[[], None]) -> None:
    with suppress(OSError):
        remove()


def _locked(lock: Path, path: Path) -> ExitStack:
    """Take the lock, again if the writer before removed its file or its folder meanwhile."""
    for _ in range(_ATTEMPTS):
        with ExitStack() as held, suppress(FileNotFoundError):
            with suppress(FileExistsError):
                lock.parent.mkdir(parents=True)
            if sys.platform == "win32":
                # Windows removes no file that is open, so this waits for the closing, and spares another's lock.
                held.callback(_tidy, lock.unlink)
            file = held.enter_context(lock.open("ab")).fileno()
            if not _lock(file, path):
                held.callback(_tidy, _claim(lock.with_suffix(".writer"), path).unlink)
            elif not os.path.samestat(os.fstat(file), lock.stat()):
                continue
            held.callback(_tidy, lock.unlink)
            return held.pop_all()
    raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))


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


def _claim(marker: Path, path: Path) -> Path:
    """Create the marker file that names the writer, replacing one left by a process that died on the same host."""
    import psutil  # imported late, since `--help` loads this module and must be quick

    host = socket.gethostname()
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
