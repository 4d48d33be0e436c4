"""A command's claim on the place for its output, which no two commands can hold at once.

If the command stops early, a note on the exception says what it left there.
"""

import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TypeVar

from meshrange.errors import OccupiedError, ResultError
from meshrange.files.journal import contents, journal_kept, left_by
from meshrange.files.locks import sole_writer

Made = TypeVar("Made")


@contextmanager
def new_folder(out: Path | None, name: str) -> Iterator[Path]:
    """Claim `out`, or else the first free one of meshrange-NAME, meshrange-NAME-2 and so on.

    `out` must be new or empty, or hold only what an unfinished command of the same `name` wrote through `atomic`.
    """

    def require_free(folder: Path) -> None:
        if os.path.lexists(folder) and not (
            folder.is_dir() and contents(folder) == (left_by(name, folder) if out else [])
        ):
            raise _taken(folder)

    with _first(out, name, "", lambda folder: _held(folder, require_free, folder=True)) as folder:
        try:
            with journal_kept(name, folder):
                yield folder
        except BaseException as error:
            with suppress(OSError):
                if saved := ", ".join(path.name for path in contents(folder)):
                    error.add_note(f"{folder} is unfinished, and holds {saved}. The same command begins anew.")
            raise


@contextmanager
def new_file(out: Path | None, name: str, suffix: str) -> Iterator[Path]:
    """Claim the name `out`, or else the first free one of meshrange-NAME.SUFFIX, meshrange-NAME-2.SUFFIX and so on."""

    def require_free(path: Path) -> None:
        if os.path.lexists(path):
            raise _taken(path)

    with _first(out, name, suffix, lambda path: _held(path, require_free, folder=False)) as path:
        yield path


@contextmanager
def resumed_folder(
    out: Path | None, name: str, began: float, fill: Callable[[Path], Made]
) -> Iterator[tuple[Path, Made]]:
    """Claim `out`, or else the first default folder that `fill` takes, and yield it with what `fill` made there.

    Args:
        out: The folder that the user asked for, if any.
        name: As for `new_folder`.
        began: When the command started, by `time.time`. A default folder that was written since then belongs to a
            command that ran beside this one, so it is not resumed.
        fill: Begins or resumes the work, or raises OccupiedError if the folder holds other work.
    """

    def require_older(folder: Path) -> None:
        if out or not os.path.lexists(folder):
            return
        if not folder.is_dir() or any(began < path.lstat().st_mtime <= time.time() for path in contents(folder)):
            raise _taken(folder)

    made: list[Made] = []

    def claim(folder: Path) -> ExitStack:
        with _held(folder, require_older, folder=True) as held:
            made.append(fill(folder))
            return held.pop_all()

    with _first(out, name, "", claim) as folder:
        yield folder, made[0]


def default_paths(name: str, suffix: str = "") -> Iterator[Path]:
    """Yield meshrange-NAME, meshrange-NAME-2 and so on: default names for output in the current folder."""
    stem = "meshrange-" + re.sub(r"[^\w.-]+", "_", name)[:100]
    return (Path(f"{stem}{f'-{number}' if number > 1 else ''}{suffix}") for number in count(1))


@contextmanager
def _first(out: Path | None, name: str, suffix: str, claim: Callable[[Path], ExitStack]) -> Iterator[Path]:
    for default in default_paths(name, suffix):
        path = Path(os.path.expanduser(out or default))  # noqa: PTH111  os.path never raises
        try:
            held = claim(path)
        except OccupiedError:
            if out:
                raise
        else:
            with held:
                yield path
            return


def _held(path: Path, require: Callable[[Path], None], *, folder: bool) -> ExitStack:
    """Lock a place that meets the requirement. That is asked first too, so that others' folders are not touched."""
    with ExitStack() as held:
        try:
            with suppress(FileNotFoundError):  # Another command is tidying up, and the second look will tell.
                require(path)
            held.enter_context(sole_writer(path, folder=folder))
            require(path)
        except OSError as error:
            if isinstance(error, PermissionError) and os.path.lexists(path):
                raise _taken(path) from error
            raise ResultError(f"Cannot write {path}: {error.strerror}. Use another place.") from error
        return held.pop_all()


def _taken(path: Path) -> OccupiedError:
    return OccupiedError(f"{path} already exists, and is left as it is. Choose another --out, or remove it.")
