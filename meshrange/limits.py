"""How large a job may be. Each limit is checked before the memory is asked for."""

import os

import psutil

from meshrange.errors import LimitError

MAX_VERTICES = 10_000_000
MAX_RASTER_CELLS = 400_000_000
MAX_UNPACKED_BYTES = 8_000_000_000
MAX_TABLE_ROWS = 2_000_000
MAX_TABLE_CELLS = 500_000_000
MAX_TABLE_BYTES = 4_000_000_000
MAX_SITES = 200_000_000
MAX_PARTICLES = 100_000_000

# Peak memory while a mesh is read and repaired, from tests/benchmarks/bench_loading.py.
_BYTES_PER_VERTEX = 1200


def affordable(limit: int, bytes_each: float) -> int:
    """`limit`, or fewer where that many items would not fit in three quarters of this machine's memory."""
    return min(limit, int(0.75 * psutil.virtual_memory().total / bytes_each))


def most_vertices() -> int:
    """Return the most vertices that a mesh may have, given the machine's memory."""
    return affordable(MAX_VERTICES, _BYTES_PER_VERTEX)


def check_vertices(count: int) -> None:
    """Raise LimitError if a mesh with this many vertices is too large to load."""
    _check_mesh(count, most_vertices(), "vertices")


def check_faces(count: int) -> None:
    """Raise LimitError if a mesh with this many faces is too large to load."""
    _check_mesh(count, 2 * most_vertices(), "faces")


def _check_mesh(count: int, most: int, what: str) -> None:
    if count > most:
        raise LimitError(
            f"The mesh has {count:,} {what}, and the limit on this machine is {most:,}. "
            "Simplify it first, in MeshLab or with PyVista's decimate."
        )


def check_raster(rows: int, columns: int) -> None:
    """Raise LimitError if a grid of this size has too many cells to read."""
    if rows * columns > MAX_RASTER_CELLS:
        raise LimitError(
            f"The grid has {rows:,} × {columns:,} cells, and the limit is {MAX_RASTER_CELLS:,}. "
            "Read a part of it with crop, or coarsen it with gdalwarp."
        )


def check_table(rows: int = 0, cells: int = 0, size: int = 0) -> None:
    """Raise LimitError if a table of places has too many rows, cells or bytes to read."""
    for count, most, what in (
        (rows, MAX_TABLE_ROWS, "rows"),
        (cells, MAX_TABLE_CELLS, "cells"),
        (size, MAX_TABLE_BYTES, "bytes"),
    ):
        if count > most:
            raise LimitError(
                f"The table has more than {most:,} {what}, which is the limit. "
                "Keep only the columns that you need, and the first record from each place."
            )


def local_cores() -> int:
    """The cores that this process may use, which on a cluster's node may be few of those it has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
