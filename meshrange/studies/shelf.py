"""A study's folder. Each finished step is kept there, so that the same call goes on where it stopped."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr
from filelock import FileLock, Timeout

from meshrange import __version__
from meshrange.ensembles.store import write_result
from meshrange.errors import OccupiedError, ResultError
from meshrange.files import atomic

_SETTINGS, _LOCK = "settings.json", ".lock"


@dataclass(frozen=True)
class Shelf:
    """Make one with `open_shelf`."""

    folder: Path

    def table(self, name: str, compute: Callable[[], xr.Dataset]) -> xr.Dataset:
        """data/NAME.nc, which is computed and saved unless it is there already."""
        path = self.folder / "data" / f"{name}.nc"
        if not path.exists():
            write_result(compute(), path)
        try:
            return xr.load_dataset(path, engine="h5netcdf")
        except (OSError, ValueError, KeyError, RuntimeError) as error:
            raise ResultError(f"{path} is damaged ({error}). Remove it, and it will be computed again.") from error

    def write(self, name: str, text: str) -> None:
        with atomic(self.folder / name) as scratch:
            scratch.write_text(text, encoding="utf-8")


@contextmanager
def open_shelf(folder: Path, settings: dict[str, Any]) -> Iterator[Shelf]:
    """Take a folder that is new, empty, or was begun with these very settings. Any other is refused."""
    wanted = json.dumps({"meshrange": __version__, **settings}, indent=1) + "\n"
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        _require_free(folder, wanted)
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise OccupiedError(f"Another process is writing in {folder}. Wait for it, or use another folder.") from None
    except OSError as error:
        raise ResultError(f"Cannot write in {folder}: {error.strerror}. Use another folder.") from error
    try:
        shelf = Shelf(folder)
        shelf.write(_SETTINGS, wanted)
        yield shelf
    finally:
        lock.release()


def _require_free(folder: Path, wanted: str) -> None:
    if (folder / _SETTINGS).is_file():
        if (folder / _SETTINGS).read_text("utf-8", "replace") != wanted:
            raise OccupiedError(
                f"{folder} was begun at another size or by another version (see its {_SETTINGS}), and is left as it "
                "is. Use another folder."
            )
    elif folder.exists() and (folder.is_file() or any(not path.name.startswith(".") for path in folder.iterdir())):
        raise OccupiedError(f"{folder} holds something else, and is left as it is. Use a new or empty folder.")
