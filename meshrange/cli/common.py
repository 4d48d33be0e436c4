"""What the commands share. Nothing here is slow to import."""

import os
import re
import sys
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from meshrange.errors import InputError

if TYPE_CHECKING:
    from meshrange.models.setup import Model

ModelName = Literal["stepping-stone", "particles"]
StartText = Annotated[str | None, Parameter(allow_leading_hyphen=True)]
Switch = Annotated[bool, Parameter(negative="")]


def say(text: str, *, error: bool = False) -> None:
    """Print text as text: a file's name cannot steer the terminal, nor a narrow encoding stop the run."""
    stream = sys.stderr if error else sys.stdout
    plain = "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
    print(
        plain.encode(stream.encoding or "utf-8", "replace").decode(stream.encoding or "utf-8"), file=stream, flush=True
    )


def default_paths(name: str, suffix: str = "") -> Iterator[Path]:
    """meshrange-NAME, meshrange-NAME-2 and so on, in the current folder."""
    stem = "meshrange-" + re.sub(r"[^\w.-]+", "_", name)[:100]
    return (Path(f"{stem}{f'-{number}' if number > 1 else ''}{suffix}") for number in count(1))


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


def choose_model(
    scenario: dict[str, Any] | None, kind: str | None, spacing: float | None, lattice: str | None = None
) -> "Model":
    """A scenario's model, changed by --model, --spacing and --lattice. Another kind of model keeps its length scale."""
    from meshrange.models.setup import model_from_record

    record = dict(scenario or {"kind": "stepping-stone"})
    scale = record.pop("spacing", None) or record.pop("interaction_range", None)
    if kind is not None and kind != record["kind"]:
        record = {"kind": kind}
    on_lattice = record["kind"] == "stepping-stone"
    record["spacing" if on_lattice else "interaction_range"] = scale if spacing is None else spacing
    if lattice is not None:
        if not on_lattice:
            raise InputError("Particles have no lattice. Leave out --lattice, or use --model stepping-stone.")
        record["lattice"] = lattice
    return model_from_record(record)
