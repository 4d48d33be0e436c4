"""Write a file atomically: whole or not at all."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from meshrange.errors import ResultError
from meshrange.files.journal import enter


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
            enter(path, scratch)
            scratch.replace(path)
            if extras and extras[0].exists():
                enter(extras[1], extras[0])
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


def write_text(path: Path, text: str) -> None:
    """Write text to a file as UTF-8, atomically."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
