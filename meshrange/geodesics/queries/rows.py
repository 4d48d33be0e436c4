"""Work out many rows of distances on every core. The two libraries hold the GIL, so they get processes."""

import multiprocessing
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from meshrange.arrays import Floats, Ints
from meshrange.errors import warn
from meshrange.geodesics.methods.exact import bytes_to_solve
from meshrange.geodesics.queries.between import RowSolver
from meshrange.limits import affordable
from meshrange.progress import progress_bar

# A process takes about two seconds to start, so it is worth having only if this many are left to do.
_WORTH_PROCESSES = 8.0
# What a worker process was started with.
_given: list[RowSolver] = []


def solve_rows(solver: RowSolver, rows: Sequence[tuple[int, Ints]], workers: int) -> Iterator[Floats]:
    """The distances from each source to its targets, in order. The first caveat is given at the end."""
    first_caveat = None
    with progress_bar("Distances", len(rows), shown=len(rows) > 1) as advance:
        for distances, caveat in _outcomes(solver, rows, workers):
            first_caveat = first_caveat or caveat
            advance(1)
            yield distances
    if first_caveat:
        warn(first_caveat)


def _outcomes(solver: RowSolver, rows: Sequence[tuple[int, Ints]], workers: int) -> Iterator[tuple[Floats, str | None]]:
    if solver.method == "marching" and workers > 1 < len(rows):
        yield solver.row(*rows[0])  # which makes all that the threads will share
        pool = ThreadPoolExecutor(workers)
        try:
            yield from pool.map(lambda row: solver.row(*row), rows[1:])
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        return
    # Heat keeps a second core busy with its check, and each process would factorise again.
    processes = workers // 2 if solver.method == "heat" else workers
    if multiprocessing.current_process().daemon:  # A worker of a Pool or of Dask may have no children.
        processes = 1
    for done, row in enumerate(rows, 1):
        began = time.perf_counter()
        yield solver.row(*row)
        # The first row also compiles and factorises.
        if (
            processes > 1 < done < len(rows) - 1
            and (time.perf_counter() - began) * (len(rows) - done) > _WORTH_PROCESSES
        ):
            yield from _in_processes(solver, rows[done:], processes)
            return


def _in_processes(
    solver: RowSolver, rows: Sequence[tuple[int, Ints]], count: int
) -> Iterator[tuple[Floats, str | None]]:
    # Unlike multiprocessing, loky neither forks nor runs the user's script again.
    from loky import ProcessPoolExecutor

    count = max(affordable(min(count, len(rows)), bytes_to_solve(len(solver.on.mesh.vertices))), 1)
    pool = ProcessPoolExecutor(count, initializer=_keep, initargs=(solver,))
    try:
        yield from pool.map(_row, rows)
    finally:
        pool.shutdown(kill_workers=True)


def _keep(solver: RowSolver) -> None:
    _given.append(solver)


def _row(row: tuple[int, Ints]) -> tuple[Floats, str | None]:
    return _given[0].row(*row)
