"""What the commands share. Nothing here is slow to import."""

import os
import shlex
import sys
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from meshrange.progress import status_hidden

if TYPE_CHECKING:
    from meshrange.cli.flags.reading import Reading
    from meshrange.models.protocol import Model
    from meshrange.surface.starts.kinds import Start
    from meshrange.surface.surface import Surface
    from meshrange.workflows.sites import Sites

RESULT_FILES = ("ensemble.nc", "forecast.nc")
_MOST_MOVES = 50
Switch = Annotated[bool, Parameter(negative="")]


def say(text: str, *, error: bool = False) -> None:
    """Print text as text: a file's name cannot steer the terminal, nor a narrow encoding stop the run."""
    stream = sys.stderr if error else sys.stdout
    plain = "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
    encoding = stream.encoding or "utf-8"
    with status_hidden():
        print(plain.encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def is_interrupt(error: BaseException | None) -> bool:
    """Whether an exception came of Ctrl-C, which inside a compiled kernel surfaces as the cause of a SystemError."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__
    return error is not None


def is_result(source: str) -> bool:
    """Whether an argument names a result, by its folder or its file, and not a surface."""
    path = Path(os.path.expanduser(source))  # noqa: PTH111  os.path never raises
    if path.suffix.lower() != ".nc":
        return any(os.path.isfile(path / name) for name in RESULT_FILES)  # noqa: PTH113
    from meshrange.io.netcdf import is_foreign

    return not is_foreign(path)


def command_line(words: list[str], flags: dict[str, object], reading: "Reading | None") -> str:
    """The command that repeats a run, quoted for a shell."""
    for name, value in flags.items():
        values = value if isinstance(value, list) else [value]
        words = words + [
            f"--{name}" if one is True else f"--{name}={one}" for one in values if one is not None and one is not False
        ]
    return shlex.join(["meshrange", *words, *(reading.flags() if reading else [])])


def say_setting(name: str, surface: "Surface", model: "Model", start: "Start") -> None:
    """Print the surface, the model and the start."""
    from meshrange.workflows.summary import unreachable_share

    say(f"Surface    {name}: {len(surface.vertices):,} vertices, area {surface.area:.4g}")
    for repair in surface.repairs:
        say(f"           {repair}")
    say(f"Model      {model}")
    say(f"Start      {shorten(repr(start), 200, placeholder=' …')}")
    if share := unreachable_share(surface, start):
        say(f"           cannot reach {100 * share:.3g}% of the area")


def say_sites(sites: "Sites", unit: str) -> None:
    """Print what was read from a table and what was left out, and which points had to be moved onto the surface."""
    table, rows = sites.table, len(sites.places) + sites.table.left_out.total()
    say(f"Read       {len(sites.places):,} of the {rows:,} rows of {Path(table.path).name}")
    left_out = (f"Left out {count:,} row{'s' * (count > 1)} {cause}." for cause, count in table.left_out.items())
    for line in [*table.account, *left_out]:
        say(f"           {line}")
    if moves := sites.moves():
        say(f"Moved      {len(moves):,} of {len(sites.places):,} points onto the surface:")
        say("\n".join(f"           {name} by {gap:.4g}{unit}" for name, gap in moves[:_MOST_MOVES]))
        if len(moves) > _MOST_MOVES:
            say(f"           and {len(moves) - _MOST_MOVES:,} by less")
