"""Work that goes on beside the main thread's. Kernels, and most of numpy, release the GIL."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Value = TypeVar("Value")


def in_background(make: Callable[[], Value]) -> Future[Value]:
    pool = ThreadPoolExecutor(1)
    future = pool.submit(make)
    pool.shutdown(wait=False)
    return future
