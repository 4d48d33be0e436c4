"""One run at an earlier moment: the time, the front and the lineages when it had made a given progress."""

import numpy as np

from meshrange import checks
from meshrange.arrays import Floats, Ints
from meshrange.errors import InputError
from meshrange.models.expansion import Expansion
from meshrange.viz.drawing.segments import draped, joined


def stage_at(run: Expansion, distance: float | None) -> float:
    """The stage of the record at a progress, with a fraction between two stages. None gives that of `run.front`."""
    if distance is None:
        return run.stage
    # The stages are even steps of progress up to run.distance. Where growth went on, so do they, about as evenly.
    later = np.maximum.accumulate(np.maximum(run.history.progress[run.stage + 1 :], run.distance))
    levels = np.concatenate([np.linspace(0, run.distance, run.stage + 1), later])
    if checks.non_negative("distance", distance) > levels[-1] * (1 + 1e-9):
        raise InputError(f"This run never went a distance of {distance:g}. Choose one up to {run.distance:g}.")
    return round(float(np.interp(min(distance, levels[-1]), levels, np.arange(len(levels)))), 9)


def time_at(run: Expansion, stage: float) -> float:
    """Return the time of a run at a stage, which may be fractional."""
    times = run.history.stages.time
    return float(np.interp(stage, np.arange(len(times)), times))


def front_at(run: Expansion, stage: float) -> Floats:
    """Return the positions (k, 3) of the individuals of the recorded front nearest to a stage."""
    history = run.history
    return history.domain.position(history.places, history.stages.front(round(stage)).place)


def tree_at(run: Expansion, stage: float) -> tuple[Floats, Floats]:
    """Return the genealogy of the front at a stage, as the segments of its trunks and of its twigs.

    Trunks are the branches from which more than a hundredth of the front, and more than two individuals, descend.

    Between two recorded fronts they are those of the earlier, with as much of the later one's as has been born.
    """
    history = run.history
    fronts = np.concatenate([history.stages.front(one).row for one in {int(stage), int(np.ceil(stage))}])
    rows, counts = history.ancestry.ancestors(fronts)
    position = history.birthplaces(rows)
    born = (history.ancestry.parent_of(rows) >= 0) & (history.time[rows] <= time_at(run, stage))
    trunk = counts > max(len(fronts) / 100, 2)
    # A particle can wander far between its own birth and its child's.
    link = draped if run.model.scales().mobile else joined

    def branches(children: Ints) -> Floats:
        parents = np.searchsorted(rows, history.ancestry.parent_of(rows[children]))
        return link(run.surface, position[parents], position[children])

    return branches(np.flatnonzero(born & trunk)), branches(np.flatnonzero(born & ~trunk))
