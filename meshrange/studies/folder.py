"""A study's folder, which keeps each finished step so that an interrupted study resumes where it stopped."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from meshrange import __version__
from meshrange.errors import OccupiedError, ResultError
from meshrange.files import sole_writer, write_text
from meshrange.io.netcdf import read_netcdf, write_netcdf

_SETTINGS = "settings.json"


@dataclass(frozen=True)
class StudyFolder:
    """The folder that holds a study's tables and texts. Make one with `open_study`."""

    folder: Path

    def table(self, name: str, compute: Callable[[], xr.Dataset]) -> xr.Dataset:
        """Return the table in data/NAME.nc, computing and saving it first if it is not there yet."""
        path = self.folder / "data" / f"{name}.nc"
        if not path.exists():
            write_netcdf(compute(), path)
        return read_netcdf(path, "Remove it, and it will be computed again.")

    def write(self, name: str, text: str) -> None:
        """Write a text file in the folder, atomically."""
        write_text(self.folder / name, text)


@contextmanager
def open_study(folder: Path, settings: dict[str, Any]) -> Iterator[StudyFolder]:
    """Open and lock a folder that is new, empty, or was begun with these same settings. Any other is refused."""
    wanted = json.dumps({"meshrange": __version__, **settings}, indent=1) + "\n"
    try:
        _require_free(folder, wanted)
    except OSError as error:
        raise ResultError(f"Cannot write in {folder}: {error.strerror}. Use another folder.") from error
    with sole_writer(folder / _SETTINGS):
        study = StudyFolder(folder)
        study.write(_SETTINGS, wanted)
        yield study


def _require_free(folder: Path, wanted: str) -> None:
    if (folder / _SETTINGS).is_file():
        if (folder / _SETTINGS).read_text("utf-8", "replace") != wanted:
            raise OccupiedError(
                f"{folder} was begun at another size or by another version (see its {_SETTINGS}), and is left as it "
                "is. Use another folder."
            )
    elif folder.exists() and (folder.is_file() or any(not path.name.startswith(".") for path in folder.iterdir())):
        raise OccupiedError(f"{folder} holds something else, and is left as it is. Use a new or empty folder.")
