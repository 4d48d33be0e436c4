"""The list of what a command has put in its folder so far, by which a repeat knows those files from the user's."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

JOURNAL = ".meshrange.unfinished"
_BOOKKEEPING = re.compile(r"\.meshrange\.(unfinished|lock|writer)|\..+\.partial(\..+)?")

# For each folder that this process is filling: the job, and the names that it has written there.
_open: dict[Path, tuple[str, list[str]]] = {}


def contents(folder: Path) -> list[Path]:
    """What a folder holds, apart from our lock, journal and scratch files."""
    return sorted(path for path in folder.iterdir() if not _BOOKKEEPING.fullmatch(path.name))


def _entry(job: str, name: str, file: Path) -> str:
    status = file.lstat()
    return json.dumps([job, name, status.st_size, status.st_mtime_ns])


def enter(path: Path, scratch: Path) -> None:
    """Record that `scratch` is about to become `path`, if that is in a folder whose journal is open."""
    if (found := _open.get(path.parent)) is not None:
        job, names = found
        with (path.parent / JOURNAL).open("a", encoding="ascii") as journal:
            # The line break comes first, since a full disk may have cut the last entry short.
            journal.write("\n" + _entry(job, path.name, scratch))
        names.append(path.name)


def left_by(job: str, folder: Path) -> list[Path]:
    """The files that an unfinished attempt at this job wrote, and that nobody has changed since."""
    try:
        entries = (folder / JOURNAL).read_text("ascii", "replace").splitlines()
    except FileNotFoundError:
        return []
    return [path for path in contents(folder) if _entry(job, path.name, path) in entries]


@contextmanager
def journal_kept(job: str, folder: Path) -> Iterator[None]:
    """List what is written in a locked folder. If all goes well, the list goes, with what an earlier attempt left."""
    written: list[str] = []
    _open[folder] = job, written
    try:
        yield
    except BaseException:
        with suppress(OSError):
            if not contents(folder):
                (folder / JOURNAL).unlink(missing_ok=True)
        raise
    finally:
        del _open[folder]
    for path in left_by(job, folder):
        if path.name not in written:
            path.unlink()
    (folder / JOURNAL).unlink(missing_ok=True)
