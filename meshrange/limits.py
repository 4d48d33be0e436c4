"""How large a job may be. Each limit is checked before the memory is asked for."""

import psutil

MAX_VERTICES = 10_000_000
MAX_RASTER_CELLS = 400_000_000
MAX_SITES = 200_000_000
MAX_PARTICLES = 100_000_000


def affordable(limit: int, bytes_each: float) -> int:
    """`limit`, or fewer where that many items would not fit in three quarters of this machine's memory."""
    return min(limit, int(0.75 * psutil.virtual_memory().total / bytes_each))
