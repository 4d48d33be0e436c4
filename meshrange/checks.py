"""Checks of users' arguments. Each returns the value in the form that the code works with."""

import math
from collections.abc import Callable, Collection
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshrange.arrays import Floats
from meshrange.errors import InputError


def finite(name: str, value: object) -> float:
    """Return `value` as a float, or raise InputError unless it is a finite number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not _fits_a_float(value):
        raise InputError(f"{name} must be a finite number, such as 1, not {value!r:.80}.")
    return float(value)


def _fits_a_float(value: Real) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:
        return False


def positive(name: str, value: object) -> float:
    """Return `value` as a float, or raise InputError unless it is finite and above zero."""
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {number:g}. Try {-number or 1:g}.")
    return number


def non_negative(name: str, value: object) -> float:
    """Return `value` as a float, or raise InputError unless it is finite and zero or more."""
    number = finite(name, value)
    if number < 0:
        raise InputError(f"{name} must be zero or positive, not {number:g}. Try {-number:g}.")
    return number


def whole(name: str, value: object, least: int = 0) -> int:
    """Return `value` as an int, or raise InputError unless it is an integer of `least` or more."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def one_of(name: str, value: object, options: Collection[str]) -> str:
    """Return `value` if it is among `options`, or raise an InputError that suggests the closest."""
    if isinstance(value, str) and value in options:
        return value
    close = get_close_matches(str(value).lower(), options, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.{hint}")


def spelled(name: str, value: object, options: Collection[str]) -> str:
    """Like `one_of`, but in any letter case. It returns the option's own spelling, which the caller must use."""
    if isinstance(value, str):
        value = {option.lower(): option for option in options}.get(value.strip().lower(), value)
    return one_of(name, value, options)


def numbers(name: str, value: ArrayLike) -> Floats:
    """Return `value` as a new array of finite floats, of any shape, or raise InputError."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers in a regular array, not {value!r:.80}.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite numbers, with no NaN or infinity. Remove or replace those.")
    return array


def points(name: str, value: ArrayLike) -> Floats:
    """Return `value` as points (n, 2) or (n, 3), or raise InputError. One point alone becomes one row."""
    array = np.atleast_2d(numbers(name, value))
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise InputError(f"{name} must have shape (n, 3), or (n, 2) on a height field, not {np.shape(value)}.")
    return array


def normalise(instance: object, /, **checked: Callable[[str, Any], object]) -> None:
    """In a frozen dataclass's `__post_init__`, replace each named argument by what its check returns."""
    for name, check in checked.items():
        object.__setattr__(instance, name, check(name, getattr(instance, name)))


def optional(check: Callable[[str, Any], object]) -> Callable[[str, Any], object]:
    """Wrap a check so that it lets None through."""
    return lambda name, value: None if value is None else check(name, value)


def of(owner: str, check: Callable[[str, Any], object]) -> Callable[[str, Any], object]:
    """Wrap a check so that its message says whose argument it is, as in "Cone radius"."""
    return lambda name, value: check(f"{owner} {name}", value)
