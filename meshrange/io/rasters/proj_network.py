"""Keep PROJ from downloading datum grids, as it does with PROJ_NETWORK=ON, which conda sets.

pyproj and rasterio's GDAL each have a PROJ of their own. Both get the user's setting back afterwards.
"""

import ctypes
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import rasterio.crs

_lock = threading.Lock()
# What each open context found. GDAL's setting is the whole process's, so the last to leave restores the first's.
_found: list[int] = []


@contextmanager
def pyproj_offline() -> Iterator[None]:
    """Within this, the transformers that this thread makes and uses take only the grids that are installed."""
    from pyproj.network import is_network_enabled, set_network_enabled  # type: ignore[attr-defined]

    if enabled := is_network_enabled():
        set_network_enabled(False)
    try:
        yield
    finally:
        if enabled:
            set_network_enabled(True)


@cache
def _gdal_switch() -> tuple[Callable[[], int], Callable[[int], object]]:
    """GDAL's functions to get and set it, which rasterio does not wrap."""
    try:
        gdal = ctypes.CDLL(rasterio.crs.__file__)  # any compiled module leads to the GDAL that it is linked to
        return gdal.OSRGetPROJEnableNetwork, gdal.OSRSetPROJEnableNetwork
    except (OSError, AttributeError):  # Windows does not look in the libraries that a module is linked to.
        return lambda: 0, lambda _: None


@contextmanager
def gdal_proj_offline() -> Iterator[None]:
    """The same for GDAL, which converts coordinates by itself when it reads a warped VRT."""
    enabled, enable = _gdal_switch()
    with _lock:
        _found.append(enabled())
        if _found[-1]:
            enable(0)
    try:
        yield
    finally:
        with _lock:
            if _found.pop():
                enable(1)
