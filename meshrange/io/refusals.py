"""How every reader says that a file cannot be used."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from meshrange.errors import InputError, MeshrangeError


@contextmanager
def within(place: str) -> Iterator[None]:
    """Prefix the message of any InputError raised inside with `place`, such as a file's name."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from error.__cause__


@contextmanager
def reading_as(format_: str) -> Iterator[None]:
    """Turn whatever error a library raises on a damaged file into an InputError that names the format expected."""
    try:
        yield
    except MeshrangeError:
        raise
    except Exception as error:
        cause = " ".join(str(error.__cause__ or error).split())[:200] or type(error).__name__
        raise InputError(
            f"It is cut short, damaged or not {format_} ({cause}). Check its suffix, or get a complete copy."
        ) from error


def refuse_impostors(path: Path) -> None:
    """Refuse what a download often leaves in place of data: an empty file, archive, LFS pointer or web page."""
    with path.open("rb") as file:
        head = file.read(200)
    if not head:
        raise InputError("It is empty. Download or export it again.")
    if head.startswith((b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        raise InputError("It is a compressed archive or a workbook. Unpack it, or save the sheet as CSV.")
    if head.startswith(b"version https://git-lfs"):
        raise InputError("It is a Git LFS pointer, not the data. Run: git lfs pull")
    if head.lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise InputError("It is a web page, not the data. Download the raw file.")
