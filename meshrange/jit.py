"""Compile kernels with numba, with a disk cache that is never stale and never required."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.event import Listener, register
from numba.extending import register_jitable
from platformdirs import user_cache_path

from meshrange.progress import doing

Function = TypeVar("Function", bound=Callable[..., Any])

# The wrappers by which C would call a kernel, or Python a helper, are a quarter of the time that compiling takes.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INLINE_OPTIONS: dict[str, Any] = _OPTIONS | {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True}
_digests: dict[str, str] = {}


class _ForgivingCache(FunctionCache):
    """Numba's disk cache, changed so that a full disk or a damaged file only causes a recompilation."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            loaded = super().load_overload(sig, target_context)
            # Two processes that save a kernel for different types at once can both choose the same file.
            return loaded if loaded is not None and loaded.signature.args == tuple(sig) else None
        except Exception:  # unpickling can raise anything
            # With an empty index, the kernel can be saved again.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            # The index is written first, and must not name a file that holds some other signature's code.
            with suppress(OSError):
                self.flush()


class _CompilationListener(Listener):
    """Shows on the status line that numba is compiling, which it does one function at a time."""

    def __init__(self) -> None:
        self._under_way: list[AbstractContextManager[None]] = []

    def on_start(self, event: Any) -> None:
        self._under_way.append(step := doing("compiling, for this first use only", aside=True))
        step.__enter__()

    def on_end(self, event: Any) -> None:
        self._under_way.pop().__exit__(None, None, None)


register("numba:compile", _CompilationListener())


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, so threads can run it side by side."""
    compiled = numba.njit(**_OPTIONS)(function)
    digest = _digest(function.__module__)
    if (root := _cache_root()) is not None:
        previous = vars(numba.config)["CACHE_DIR"]
        vars(numba.config)["CACHE_DIR"] = str(root / digest)
        try:
            # What `enable_caching` does, but with our kind of cache.
            vars(compiled)["_cache"] = _ForgivingCache(function)
        except (OSError, RuntimeError):  # no folder could be made
            pass
        finally:
            vars(numba.config)["CACHE_DIR"] = previous
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Mark a small helper of kernels, for LLVM to inline. It cannot allocate, and so needs no reference counting."""
    _digest(function.__module__)
    register_jitable(**_INLINE_OPTIONS)(function)
    return function


def helper(function: Function) -> Function:
    """As `inline`, for a helper that is too large to compile afresh at each of the places that call it."""
    _digest(function.__module__)
    register_jitable(**_INLINE_OPTIONS | {"forceinline": False})(function)
    return function


def awaits_compiling(function: Callable[..., Any]) -> bool:
    """Return whether this function's module has yet to be compiled into the disk cache; False with no cache."""
    return (root := _cache_root()) is not None and not any((root / _digest(function.__module__)).rglob("*.nbi"))


def _digest(module: str) -> str:
    """Hash of a module and of the compiled modules it imports from: numba alone watches one file only."""
    if module not in _digests:
        namespace = vars(sys.modules[module])
        homes = {getattr(value, "__module__", None) for value in list(namespace.values())}
        sources = [Path(namespace["__file__"]), Path(__file__)]
        callees = "".join(sorted(_digests[home] for home in homes if home in _digests))
        text = b"".join(source.read_bytes() for source in sources) + callees.encode()
        _digests[module] = hashlib.sha256(text).hexdigest()[:16]
    return _digests[module]


@cache
def _cache_root() -> Path | None:
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("meshrange"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return None
    return root
