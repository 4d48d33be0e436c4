"""Run batches on threads or on a Dask cluster. Outcomes come back in order, so sums never depend on timing."""

import pickle
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from threading import Event
from typing import Any

from meshrange.ensembles.batches import Batch
from meshrange.ensembles.job import Job, Outcome
from meshrange.errors import InputError
from meshrange.limits import affordable, local_cores

Outcomes = Generator[Outcome, None, None]
Advance = Callable[[int], None]


def on_threads(job: Job, batches: Sequence[Batch], workers: int | None, advance: Advance) -> Outcomes:
    scales = job.setup.model.scales()
    threads = workers or max(
        affordable(local_cores(), scales.bytes_each * scales.density * job.setup.domain.mesh.area), 1
    )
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
    if not hasattr(client, "nthreads"):
        raise InputError(f"client must be a dask.distributed.Client, not {client!r:.80}.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # A task, not scattered data: the scheduler can then give it to new workers when all the old ones are gone.
        shared = client.submit(pickle.loads, pickle.dumps(job), pure=False)
    outcomes = _in_order(
        lambda batch: client.submit(_run, shared, batch, pure=False, priority=-batch.number),
        batches,
        lambda: max(3 * sum(client.nthreads().values()), 64),
    )
    for batch, outcome in zip(batches, outcomes, strict=True):
        advance(len(batch.replicates))
        yield outcome


def _run(job: Job, batch: Batch) -> Outcome:
    return job.run(batch)


def _in_order(submit: Callable[[Batch], Any], batches: Sequence[Batch], ahead: Callable[[], int]) -> Outcomes:
    """Only so many batches are under way at once, which bounds the outcomes that wait their turn in memory."""
    waiting, running = deque(batches), deque[Any]()
    while waiting or running:
        running.extend(submit(waiting.popleft()) for _ in range(min(ahead() - len(running), len(waiting))))
        yield running.popleft().result()
