"""What meshrange raises. Every message names the cause and a remedy."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_OURS = ("meshrange", "contextlib", "functools")
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


class MeshrangeError(Exception):
    """Base of every error that meshrange raises on purpose."""


class InputError(MeshrangeError, ValueError):
    """An argument or a file that cannot be used as it is."""


class LimitError(InputError):
    """A request too large for meshrange or for this machine."""


class ResultError(MeshrangeError):
    """A result that cannot be read, written or continued."""


class OccupiedError(ResultError):
    """The place for a result holds something else, or another process is writing there."""


class ExtinctionError(MeshrangeError):
    """The population died out before it had gone the distance."""


class ConvergenceError(MeshrangeError):
    """An equation could not be solved to its tolerance."""


class MeshrangeWarning(UserWarning):
    """A result that may be less accurate than it looks, or rests on an assumption."""


def warn(message: str) -> None:
    """Give a `MeshrangeWarning` that points at the line from which meshrange was called."""
    if (held := _held.get()) is None:
        warnings.warn(message, MeshrangeWarning, stacklevel=_frames_to_caller())
    elif message not in held:
        held.append(message)


def _frames_to_caller() -> int:
    """The `stacklevel`, as seen from `warn`, of the nearest frame that is not ours or that of a decorator we use."""
    frame, level = sys._getframe(1), 1  # noqa: SLF001
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _OURS:
        frame, level = frame.f_back, level + 1
    return level


@contextmanager
def warnings_held() -> Iterator[list[str]]:
    """Yield a list that takes this thread's warnings. `warnings.catch_warnings` would take every thread's."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)
