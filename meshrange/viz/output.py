"""Where pictures go: files and axes."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.axes import Axes

from meshrange.errors import InputError, ResultError
from meshrange.files import atomic

PathLike = str | os.PathLike[str]


def checked_path(path: PathLike, suffixes: Collection[str], overwrite: bool) -> Path:
    """Return a picture's path, after checking its suffix and, unless `overwrite`, that nothing is there yet."""
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in suffixes:
        raise InputError(f"Cannot tell what to write to {str(path)!r}. End its name in one of {', '.join(suffixes)}.")
    target = Path(path).expanduser()
    if os.path.lexists(target) and not overwrite:
        raise ResultError(f"{target} exists already. Choose another name, or ask to overwrite it.")
    return target


@contextmanager
def new_file(path: PathLike, suffixes: Collection[str], overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path, which becomes `path` once it is complete."""
    with atomic(checked_path(path, suffixes, overwrite)) as scratch:
        yield scratch


def axes_or_new(ax: Axes | None) -> Axes:
    """Return `ax` after checking it, or the axes of a new figure if it is None."""
    if ax is None:
        import matplotlib.pyplot as plt  # only now, because it chooses a backend

        return plt.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, such as plt.subplots()[1], not {ax!r:.80}.")
    return ax
