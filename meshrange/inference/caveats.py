"""The warnings that both `fit_origin` and `fit_spread` give."""

import numpy as np
from scipy.special import ndtr

from meshrange.arrays import Floats
from meshrange.errors import InputError, warn

ON_EDGE = (
    "The origin is at or near the edge of the surface, so the map limits the fit. The true origin may lie beyond it, "
    "with an earlier start and another speed than the intervals allow. Unless nothing could have come from there, use "
    "a larger map."
)
# A survey was cut short if this share of such finds would have come after its end. With few, the last alone does that.
_MISSED, _FEW = 0.04, 30
# Half as much will do if the last fifth of the time has over this share of the finds.
_LATE = 0.28
# Scatter does not excuse more than this share of the finds for coming before the start.
_EARLY = 0.05


def require_spreading(correlations: Floats) -> None:
    """Refuse or warn if the times, which correlate so with the distances from some candidates, run backwards."""
    most, least = np.nanmax(correlations), np.nanmin(correlations)
    if most <= 0:
        raise InputError(
            "From every candidate, times fall with distance. They must increase as the front spreads: "
            "give ages a minus sign, or use --before-present."
        )
    if least < -most - 0.05:
        warn(
            f"These times fit a front that closes in (r = {least:.2f}) better than one that spreads "
            f"(r = {most:.2f}). If they are ages, give them a minus sign, or use --before-present."
        )


def warn_of_early_finds(times: Floats, start: float, scatter: float, remedy: str) -> None:
    """Warn of finds before the fitted start, unless they are as few and as close as `scatter` alone makes them."""
    early = times < start
    if times.min() < start - 3 * scatter or early.sum() > max(_EARLY * len(times), 3):
        warn(
            f"The fitted start comes after {early.sum():,} of the {len(times):,} finds, by up to "
            f"{start - times.min():.3g} in their unit of time, so it is too late or they are wrong. {remedy}"
        )


def warn_if_cut_short(times: Floats, fitted: Floats, remedy: str) -> None:
    """Warn if finds, with no empty places beside them, end while many like them were still to come."""
    scatter = max(float(np.quantile(np.abs(times - fitted), 0.68)), 1e-9 * float(np.ptp(times)))
    late = np.mean(times > times.max() - np.ptp(times) / 5) > _LATE
    if len(times) >= _FEW and ndtr((fitted - times.max()) / scatter).mean() > (_MISSED / 2 if late else _MISSED):
        warn(
            "The finds end while the front still moves, so far places show only their earliest dates and the speed "
            f"comes out too high. {remedy}"
        )
