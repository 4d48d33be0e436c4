"""What a worker does: simulate a batch of replicates, reducing each to its statistics before the next."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from meshrange.arrays import Floats
from meshrange.ensembles.batches import Batch
from meshrange.ensembles.statistics.means import batch_sums
from meshrange.ensembles.statistics.protocol import Ratio, Replicate, Statistic, is_pooled
from meshrange.errors import InputError
from meshrange.models.protocol import Simulator
from meshrange.models.setup import Setup, final_stage

# By the name of each statistic: what a batch adds to its running sums if it is pooled, or else each replicate's values.
Outcome = dict[str, Floats]
first_wanted: ContextVar[list[Replicate] | None] = ContextVar("first_wanted", default=None)


@contextmanager
def keeping_first(kept: list[Replicate]) -> Iterator[None]:
    """Put replicate 0 in `kept`, if an ensemble that this thread calls for grows it on this machine."""
    token = first_wanted.set(kept)
    try:
        yield
    finally:
        first_wanted.reset(token)


@dataclass(eq=False, repr=False)
class Job:
    """Everything that a worker needs to simulate and measure any batch of an ensemble.

    If `first` is a list, replicate 0 is put in it once it has been measured.
    """

    setup: Setup
    seed: int
    statistics: Sequence[Statistic]
    first: list[Replicate] | None = None
    _reused: Simulator | None = None

    def run(self, batch: Batch, after_each: Callable[[], None] = lambda: None) -> Outcome:
        """Simulate and measure the replicates of a batch, calling `after_each` as each one finishes."""
        simulator = self.simulator(batch.number)
        kept: dict[str, list[Floats]] = {one.name: [] for one in self.statistics if not is_pooled(one)}
        totals: dict[str, Floats] = {}
        for number in batch.replicates:
            run = self.grow(simulator, number)
            for statistic in self.statistics:
                name, values = statistic.name, statistic(run)
                if name in kept:
                    kept[name].append(np.asarray(values))
                    require_same_shape(name, number, kept[name][0].shape, kept[name][-1].shape)
                else:
                    totals[name] = totals.get(name, 0.0) + np.array(_as_ratio(values), float)
            if number == 0 and self.first is not None:
                self.first.append(run)
            after_each()
        pooled = (one for one in self.statistics if one.name in totals)
        sums = {one.name: batch_sums(*one.of_batch(simulator, Ratio(*totals[one.name]))) for one in pooled}
        return sums | {name: np.array(rows) for name, rows in kept.items()}

    def simulator(self, batch: int) -> Simulator:
        """Return the simulator for this batch, or the earlier one if the model can reuse it."""
        simulator = self._reused or self.setup.simulator(self.seed, batch)
        if simulator.reusable:
            self._reused = simulator
        return simulator

    def grow(self, simulator: Simulator, number: int) -> Replicate:
        """Simulate the replicate with this number."""
        setup, history = self.setup, self.setup.grow(simulator, self.seed, number)
        stage = final_stage(history)
        distance = float(setup.levels[stage])
        about = setup.surface, setup.model, setup.field.source.start, distance, self.seed
        return Replicate(*about, history, stage, setup.genetics, setup, simulator, number)


def require_same_shape(name: str, replicate: int, before: tuple[int, ...], now: tuple[int, ...]) -> None:
    """Raise InputError if the shape of a statistic has changed from one replicate to another."""
    if now != before:
        raise InputError(
            f"In replicate {replicate} the statistic {name!r} has shape {now}, where it had {before}. Give it one "
            "shape, padded with NaN if need be. With out=, the batches before this one are kept."
        )


def _as_ratio(values: object) -> Ratio:
    if isinstance(values, Ratio):
        return values
    array = np.asarray(values, float)
    observed = np.isfinite(array)
    return Ratio(np.where(observed, array, 0.0), observed.astype(float))
