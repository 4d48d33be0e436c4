"""A small cache that an object keeps for itself, so that the cached results are freed with the object."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar

Value = TypeVar("Value")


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
