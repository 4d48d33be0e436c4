"""What meshrange raises. Every message names the cause and a remedy."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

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
    if (held := _held.get()) is None:
        warnings.warn(message, MeshrangeWarning, stacklevel=3)
    elif message not in held:
        held.append(message)


@contextmanager
def warnings_held() -> Iterator[list[str]]:
    """Yield a list that takes this thread's warnings. `warnings.catch_warnings` would take every thread's."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)
