"""Run work in a background thread. This gains time because kernels, and most of numpy, release the GIL."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Value = TypeVar("Value")


def in_background(make: Callable[[], Value]) -> Future[Value]:
    """Start `make` in a thread of its own, and return the future of its result."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(make)
    pool.shutdown(wait=False)
    return future
