"""Write files whole or not at all, and one process at a time."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from meshrange.errors import OccupiedError, ResultError


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place only once it is complete and on disk."""
    scratch = path.with_name(f".{path.stem}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise ResultError(
            f"Cannot write {path}: {error.strerror or error}. What was saved before is intact. "
            "Free some space or choose another place, and run the same call again."
        ) from error


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """The lock is the operating system's, so it ends with the process, even after kill -9."""
    from filelock import FileLock, Timeout  # slow to import, and `--help` comes through this module

    lock = FileLock(path.with_name(f".{path.name}.lock"), timeout=0)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise OccupiedError(f"Another process is writing {path}. Wait for it to end, or use another place.") from None
    except OSError as error:
        raise ResultError(f"Cannot write in {path.parent}: {error.strerror}. Use another place.") from error
    try:
        yield
    finally:
        lock.release()


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def default_paths(name: str, suffix: str = "") -> Iterator[Path]:
    """meshrange-NAME, meshrange-NAME-2 and so on, in the current folder."""
    stem = "meshrange-" + re.sub(r"[^\w.-]+", "_", name)[:100]
    return (Path(f"{stem}{f'-{number}' if number > 1 else ''}{suffix}") for number in count(1))
