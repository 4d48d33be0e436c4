"""What the commands share. Nothing here is slow to import."""

import os
import sys
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from meshrange.errors import InputError
from meshrange.files import default_paths

StartText = Annotated[str | None, Parameter(allow_leading_hyphen=True)]
Switch = Annotated[bool, Parameter(negative="")]


def say(text: str, *, error: bool = False) -> None:
    """Print text as text: a file's name cannot steer the terminal, nor a narrow encoding stop the run."""
    stream = sys.stderr if error else sys.stdout
    plain = "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
    print(
        plain.encode(stream.encoding or "utf-8", "replace").decode(stream.encoding or "utf-8"), file=stream, flush=True
    )


def fresh_path(out: Path | None, name: str, suffix: str = "") -> Path:
    """A file or folder to write that holds nothing yet: `out`, or else the first free one of `default_paths`."""
    if out is None:
        return next(path for path in default_paths(name, suffix) if not path.exists())
    if out.exists() and not (out.is_dir() and not suffix and not any(out.iterdir())):
        raise InputError(f"{out} already exists, and is left as it is. Choose another --out, or remove it.")
    return out


def is_result(source: str) -> bool:
    """Whether an argument names a result, by its folder or its file, and not a surface."""
    path = Path(source).expanduser()
    return path.suffix.lower() == ".nc" or os.path.isfile(path / "ensemble.nc")  # noqa: PTH113 (never raises)
