"""Run batches on threads or on a Dask cluster. Outcomes come back in order, so sums never depend on timing."""

import pickle
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from importlib import import_module
from threading import Event
from typing import Any

from meshrange import __version__
from meshrange.ensembles.batches import Batch
from meshrange.ensembles.job import Job, Outcome
from meshrange.ensembles.statistics.users import UsersStatistic
from meshrange.errors import InputError
from meshrange.limits import affordable, local_cores
from meshrange.models.setup import reachable_area

Outcomes = Generator[Outcome, None, None]
Advance = Callable[[int], None]


def on_threads(job: Job, batches: Sequence[Batch], workers: int | None, advance: Advance) -> Outcomes:
    """Run batches on local threads, and yield their outcomes in order.

    Without `workers`, there is a thread for each core, or fewer if memory is short. `advance` is told of each replicate
    that finishes.
    """
    scales = job.setup.model.scales()
    area = reachable_area(job.setup.field)
    threads = workers or max(affordable(local_cores(), scales.bytes_each * scales.density * area), 1)
    pool, stop = ThreadPoolExecutor(threads), Event()

    def after_each() -> None:
        if stop.is_set():
            raise CancelledError
        advance(1)

    try:
        yield from _in_order(lambda batch: pool.submit(job.run, batch, after_each), batches, lambda: 2 * threads)
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)


def on_cluster(job: Job, batches: Sequence[Batch], client: Any, advance: Advance) -> Outcomes:
    """Run batches on a Dask cluster, and yield their outcomes in order.

    Every worker must have this version of meshrange. `advance` is told how many replicates each batch has finished.
    """
    if not hasattr(client, "nthreads"):
        raise InputError(f"client must be a dask.distributed.Client, not {client!r:.80}.")
    wanted = __version__

    # Nested functions travel as code, so these work whatever meshrange a worker has, and however late it joins.
    def version() -> str:
        try:
            return str(__import__("meshrange").__version__)
        except ImportError:
            return "none"

    def load(packed: bytes) -> Any:
        return pickle.loads(packed) if version() == wanted else version()

    def run(job: Any, batch: tuple[Any, ...]) -> Any:
        if isinstance(job, str) or version() != wanted:
            return job if isinstance(job, str) else version()
        return job.run(batch)

    def require_ours(found: object) -> None:
        if isinstance(found, str) and found != wanted:
            raise InputError(
                f"A Dask worker has another version of meshrange ({found}), whose numbers may differ from those of "
                f"{wanted}. Install meshrange=={wanted} on every worker, and restart them."
            )

    for found in client.run(version, on_error="ignore").values():
        require_ours(found)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # A task, not scattered data: the scheduler can then give it to new workers when all the old ones are gone.
        shared = client.submit(load, _packed(job), pure=False)
    outcomes = _in_order(
        lambda batch: client.submit(run, shared, batch, pure=False, priority=-batch.number),
        batches,
        lambda: max(3 * sum(client.nthreads().values()), 64),
    )
    for batch, outcome in zip(batches, outcomes, strict=True):
        require_ours(outcome)
        advance(len(batch.replicates))
        yield outcome


def _packed(job: Job) -> bytes:
    """Pickle a job for the workers, naming any user's statistic that cannot be pickled."""
    dumps = import_module("cloudpickle").dumps  # it comes with Dask, and takes lambdas

    for statistic in job.statistics:
        if isinstance(statistic, UsersStatistic):
            try:
                dumps(statistic)
            except Exception as error:
                raise InputError(
                    f"The statistic {statistic.name!r} cannot be sent to the workers ({error}). Make it a function "
                    "that refers to no open file, lock or connection."
                ) from error
    return bytes(dumps(job))


def _in_order(submit: Callable[[Batch], Any], batches: Sequence[Batch], ahead: Callable[[], int]) -> Outcomes:
    """Submit batches and yield their outcomes in order.

    At most `ahead()` batches are under way at once, which bounds the outcomes that wait their turn in memory.
    """
    waiting, running = deque(batches), deque[Any]()
    while waiting or running:
        running.extend(submit(waiting.popleft()) for _ in range(min(ahead() - len(running), len(waiting))))
        yield running.popleft().result()
