"""Checks of users' arguments. Each returns the value in the form that the code works with."""

import math
from collections.abc import Callable, Collection
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError

# Values that stand for "no data" where nothing says so: rows of nines, and the ends of each type of integer.
_NINES = (9999.0, 99999.0, 999999.0, 9999999.0, 99999999.0, 9999.9, 9999.99, 99999.9, 1e10, 1e20, 9.999e20)
_ENDS = (2.0**15 - 1, 2.0**31 - 1, 2.0**63)
MARKERS = (
    *(-999.0, -999.9, -999.99, -(2.0**15), 2.0**16 - 1, -(2.0**31), 2.0**32 - 1, 2.0**64),
    *(sign * value for value in _NINES + _ENDS for sign in (-1, 1)),
)
# So does anything from this size on, such as the fill value of netCDF.
_HUGE = 1e30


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


def floats(value: Any) -> Floats:
    """Return `value` as a new array of floats, with NaN for whatever is masked. NumPy would drop the mask."""
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, floats(value.data))
    if getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M"):  # NaT would become the least integer
        return np.where(np.isnat(np.asarray(value)), np.nan, np.asarray(value).astype(float))
    if isinstance(value, list | tuple) and any(isinstance(part, np.ma.MaskedArray) for part in value):
        return np.array([floats(part) for part in value])
    return np.array(value, dtype=float)


def is_marked(values: Floats, marker: float) -> Bools:
    """Which values are a no-data value. Either may have been rounded to single precision, or printed from it."""
    if not math.isfinite(marker):
        return np.asarray(values == marker)
    return np.asarray(np.abs(values - marker) <= 1e-7 * abs(marker))


def like_markers(values: Floats) -> Bools:
    """Which finite values are customary no-data markers. Any of them may also be a true value."""
    found = np.array(np.isfinite(values) & (np.abs(values) >= _HUGE))
    large = np.abs(values) > 998
    found[large] |= np.any([is_marked(values[large], marker) for marker in MARKERS], axis=0)
    return found


def plain_markers(values: Floats) -> Bools:
    """As `like_markers`, without those such as 9999, which people also write for "very far" or "very fast"."""
    return like_markers(values) & ((values < 0) | (values > 1e19))


def no_data(values: Floats) -> Bools:
    """Which of one quantity's values are no-data markers: the customary ones that lie far outside all the others."""
    marked = like_markers(values)
    if not (others := values[np.isfinite(values) & ~marked]).size:
        return plain_markers(values)
    low, high = others.min(), others.max()
    far = np.maximum(low - values, values - high) > np.minimum(np.abs(values), 9999) / 10
    return np.asarray(marked & far & ((values < 0) | (values - high > (high - low) / 4)))


def refuse_markers(name: str, markers: Floats) -> None:
    """Raise InputError if any no-data `markers` were found in an argument that can have no missing values."""
    if markers.size:
        raise InputError(
            f"{name} must have no missing values, but {markers.flat[0]:.10g} is taken for a no-data marker. "
            "Remove or replace those."
        )


def numbers(name: str, value: ArrayLike, *, missing: bool = False) -> Floats:
    """Return `value` as a new array of finite floats, of any shape, or raise InputError. `missing` allows NaN."""
    try:
        array = floats(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers in a regular array, not {value!r:.80}.") from None
    if missing and np.isinf(array).any():
        raise InputError(f"{name} must have no infinity. Write NaN where a value is missing.")
    if not missing and not np.isfinite(array).all():
        raise InputError(
            f"{name} must be finite numbers, with no NaN or infinity, and none masked. Remove or replace those."
        )
    return array


def measurements(name: str, value: ArrayLike) -> Floats:
    """As `numbers`, for the values of one quantity, among which a no-data marker would stand out."""
    array = numbers(name, value)
    refuse_markers(name, array[no_data(array)])
    return array


def points(name: str, value: ArrayLike, *, missing: bool = False) -> Floats:
    """Return `value` as points (n, 2) or (n, 3), or raise InputError. One point alone becomes one row."""
    array = np.atleast_2d(numbers(name, value, missing=missing))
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
