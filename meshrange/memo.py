"""A small cache that an object keeps for itself, so that the cached results are freed with the object."""

from collections.abc import Callable, Hashable
from functools import cached_property
from threading import Lock
from typing import TYPE_CHECKING, Any, TypeVar

from meshrange.arrays import read_only

Value = TypeVar("Value")


class read_only_property(cached_property[Value]):
    """A `cached_property` whose arrays are locked, since a change to one would spoil all that is derived from it."""

    if not TYPE_CHECKING:  # which would lose the type of the value

        def __get__(self, instance, owner=None):
            return read_only(super().__get__(instance, owner))


class Memo:
    """A least-recently-used cache of `size` values. Threads may share one, and it is pickled empty."""

    def __init__(self, size: int) -> None:
        self._size, self._lock = size, Lock()
        self._values: dict[Hashable, Any] = {}

    def __reduce__(self) -> tuple[type["Memo"], tuple[int]]:
        return Memo, (self._size,)

    def values(self) -> list[Any]:
        """Return the cached values, from the least to the most recently used."""
        with self._lock:
            return list(self._values.values())

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Return the value for `key`, calling `make` to compute it if it is not cached.

        Nothing is locked while `make` runs. Two threads may both run it, and both get the result that was ready first.
        """
        with self._lock:
            known = self._values.get(key)
        made = make() if known is None else known
        with self._lock:
            value: Value = self._values.pop(key, made)
            self._values[key] = value
            if len(self._values) > self._size:
                del self._values[next(iter(self._values))]
        return value
