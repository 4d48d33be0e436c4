"""One run on a lattice, as `grow_in_stages` drives it. There is a class for each of the two kernels."""

import numpy as np

from meshrange.arrays import Floats, Ints
from meshrange.errors import LimitError
from meshrange.models.draws import Word
from meshrange.models.lattice import eden, uneven
from meshrange.models.lattice.links import Lattice


class LatticeGrowth:
    """What both keep: the empty neighbours of each site, the births so far, and the fronts on record."""

    clock: eden.Clock | uneven.Clock

    def __init__(self, lattice: Lattice) -> None:
        n = len(lattice.used)
        self.lattice, self.empty = lattice, lattice.used.copy()
        self.births = eden.Births(np.empty(n, np.uint32), np.empty(n, np.int32), np.empty(n))
        self._records = [eden.Record(np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0))]

    @property
    def record(self) -> eden.Record:
        """All the fronts so far."""
        return eden.Record(*map(np.concatenate, zip(*self._records, strict=True)))


class EvenGrowth(LatticeGrowth):
    """Every mother has the same rate, and all `founders` (k,), which are sites, begin at once."""

    clock: eden.Clock

    def __init__(self, lattice: Lattice, founders: Ints, stream: Word) -> None:
        super().__init__(lattice)
        n = len(lattice.used)
        self._founders, self.clock = founders, eden.Clock(np.uint64(stream), 0.0, 0, 0)
        self._front = eden.Front(np.empty(n, np.uint32), np.empty(n, np.int32), np.empty(n, np.float32))

    def found(self, delay: float) -> None:
        """See `Growth`, for this and the rest."""
        eden.found(self.lattice, self.empty, self._founders, self.births, self._front)
        self.clock = self.clock._replace(born=len(self._founders), members=len(self._founders))

    def advance(self, levels: Floats, record: bool) -> int:
        """It always records, since no founder is waited for."""
        if not len(levels):
            return 0
        clock, passed = eden.grow(self.lattice, self.empty, levels, self.births, self._front, self.clock)
        self.clock = clock._replace(state=np.uint64(clock.state))
        self._records.append(passed)
        return len(passed.size)

    def wait(self, level: float, record: bool) -> None:
        """No founder comes late, so there is never a reason to."""
        raise NotImplementedError


class UnevenGrowth(LatticeGrowth):
    """Mothers differ in speed or fitness, or founders come late.

    Args:
        fitness: Room for that of each birth; empty if it is 1 for all.
        front_speed: The progress in each unit of time while there is no front.
    """

    clock: uneven.Clock

    def __init__(
        self,
        lattice: Lattice,
        rule: uneven.Rule,
        founders: uneven.Founders,
        fitness: Floats,
        front_speed: float,
        stream: Word,
    ) -> None:
        super().__init__(lattice)
        self._rule, self._founders, self._fitness, self._front_speed = rule, founders, fitness, front_speed
        self._front, self.clock = uneven.make_groups(4, 1000), uneven.Clock(np.uint64(stream), 0.0, 0, 0)
        # The last level that was passed, and when.
        self._level = self._time = 0.0

    def found(self, delay: float) -> None:
        """See `Growth`, for this and the rest."""
        self._front, clock = uneven.found(
            self.lattice,
            self._rule,
            self.empty,
            self._founders,
            delay,
            self.births,
            self._fitness,
            self._front,
            self.clock,
        )
        self.clock = clock._replace(state=np.uint64(clock.state))

    def advance(self, levels: Floats, record: bool) -> int:
        """Raises an error if mutations take a fitness out of range."""
        self._front, clock, passed = uneven.grow(
            self.lattice, self._rule, self.empty, levels, self.births, self._fitness, self._front, self.clock
        )
        self.clock = clock._replace(state=np.uint64(clock.state))
        if np.isnan(clock.time):
            raise LimitError(
                f"Mutations took fitness to {self._fitness[clock.born - 1]:.3g} after {clock.born:,} births, which is "
                "past what can be computed. Use a lower rate or a smaller effect, or a shorter distance."
            )
        if count := len(passed.size):
            self._level, self._time = float(levels[count - 1]), float(passed.time[-1])
        if record:
            self._records.append(passed)
        return count

    def wait(self, level: float, record: bool) -> None:
        """Only the clock moves."""
        self._time = max(self.clock.time, self._time + float(level - self._level) / self._front_speed)
        self._level, self.clock = float(level), self.clock._replace(time=self._time)
        if record:
            self._records.append(eden.Record(np.empty(0, np.int32), np.zeros(1, np.int64), np.array([self._time])))
