"""Say where a barrier, a corridor or a river of a map is not what it seems on the mesh."""

import numpy as np
from scipy import ndimage

from meshrange.arrays import Bools, Floats, Ints
from meshrange.io.habitat import follow
from meshrange.io.habitat.jumps import STEP, contrast_within
from meshrange.io.habitat.overlay import Overlay
from meshrange.io.terrain.elevation import Notes

# Slipping between cells that are this many times as slow saves more than the time to cross two fast ones.
_SLOW = 4.0


def report_averaged(overlay: Overlay, followed: follow.Followed, speeds: Floats, accepted: bool, notes: Notes) -> None:
    """Report the jumps that the budget left inside faces. `accepted` silences all but those of barriers."""
    if followed.above == 1:
        return
    low, high = followed.pieces.boxes()
    contrast = contrast_within(low, high, speeds)
    over = f"Following all its jumps would add over {follow.BUDGET:,} vertices"
    remedy = "Crop the surface, coarsen the map, or load the map itself with flat=True and enough max_vertices"
    if (shore := np.isinf(contrast)).any():
        notes.add(
            f"{over}, so barriers take or leave whole faces {_count(shore.sum())} "
            f"{overlay.name_places((low + high)[shore] / 2)}. An unbroken barrier holds, but a corridor narrower than "
            f"a face may be closed, and a speck bars nothing. {remedy}.",
            warn=True,
        )
    if (mixed := ~shore & (contrast > STEP)).any():
        worst = mixed & (contrast == contrast[mixed].max())
        kept = "" if followed.above > 1e30 else f"only those by a factor over {followed.above:g} are followed, and "
        notes.add(
            f"{over}, so {kept}speeds that differ up to {contrast[mixed].max():.3g} times are averaged in "
            f"{mixed.sum():,} faces, most at {overlay.name_places((low + high)[worst] / 2)}. A narrow river there is "
            f"crossed too soon, and a narrow road is too slow. {remedy}; or give average to accept that.",
            warn=not accepted,
        )


def report_corners(overlay: Overlay, speeds: Floats, under: Bools, accepted: bool, notes: Notes) -> None:
    """Report thin lines whose cells touch only at corners: a slow one leaks there, and one between barriers ends."""
    rivers, corridors = [], []
    first, second = (np.s_[:-1, :-1], np.s_[1:, 1:]), (np.s_[:-1, 1:], np.s_[1:, :-1])
    for (a, b), (c, d) in ((first, second), (second, first)):
        slow, fast = np.maximum(speeds[a], speeds[b]), np.minimum(speeds[c], speeds[d])
        pinched = (fast > _SLOW * slow) & under[a] & under[b] & under[c] & under[d]
        if not pinched.any():
            continue
        corner, barred = np.argwhere(pinched), slow[pinched] == 0
        # The line is whichever of the two holds less of the 4 × 4 cells about the corner.
        slow_cells = _slower_around(speeds, corner, np.sqrt(slow[pinched] * fast[pinched]))
        rivers.append(corner[~barred & (slow_cells <= 8)])
        if (barred & (slow_cells > 8)).any():
            ground = ndimage.label((speeds > 0) & under)[0]
            corridors.append(corner[barred & (slow_cells > 8) & (ground[c] != ground[d])[pinched]])
    remedy = "Draw such lines so that their cells share sides, as gdal_rasterize -at does"
    if len(places := np.concatenate([np.empty((0, 2)), *rivers])):
        notes.add(
            f"Slow cells touch only at a corner {_count(len(places))} "
            f"{overlay.name_places(places[:, ::-1] + 1)}. Paths slip between them at no cost, so a river there delays "
            f"nothing. {remedy}; or give average to accept that.",
            warn=not accepted,
        )
    if len(places := np.concatenate([np.empty((0, 2)), *corridors])):
        notes.add(
            f"Open cells between barriers touch only at a corner {_count(len(places))} "
            f"{overlay.name_places(places[:, ::-1] + 1)}. Nothing passes there, so a corridor is closed. {remedy}; or "
            "give average to accept that.",
            warn=not accepted,
        )


def _count(places: int) -> str:
    return "at" if places == 1 else f"in {places:,} places, such as"


def _slower_around(speeds: Floats, cells: Ints, limit: Floats) -> Ints:
    """(k,) how many of the 16 cells about the far corner of each cell (row, column) are no faster than its limit."""
    rows, columns = ((cells[:, k, None] + np.arange(-1, 3)).clip(0, speeds.shape[k] - 1) for k in (0, 1))
    return np.asarray((speeds[rows[:, :, None], columns[:, None]] <= limit[:, None, None]).sum(axis=(1, 2)))
