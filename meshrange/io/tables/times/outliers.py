"""Times that stand apart from the rest, as a no-data marker or a slip of the finger does."""

import numpy as np

from meshrange.arrays import Bools, Floats
from meshrange.io.tables.audit import Audit


def leave_out_markers(times: Floats, suspect: Bools, certain: Bools, cells: list[str], name: str, audit: Audit) -> None:
    """Leave out the `certain` markers, and the `suspect` ones that lie well outside the other times."""
    others = times[audit.kept & ~suspect & ~certain]
    if len(others) >= 3:
        low, high = others.min(), others.max()
        certain = certain | (suspect & (np.maximum(low - times, times - high) > 2 * (high - low)) & (high > low))
    audit.leave_out(certain, f"with a no-data marker in {name}", cells)


def warn_of_outliers(times: Floats, cells: list[str], name: str, audit: Audit) -> None:
    """Warn of times so far from the rest that they would decide a fit."""
    if audit.kept.sum() < 8:
        return
    low, high = np.quantile(times[audit.kept], [0.15, 0.85])
    if high > low and (far := audit.kept & (np.maximum(low - times, times - high) > 5 * (high - low))).any():
        audit.add(
            f"Kept {far.sum():,} rows whose {name} is far from the rest, such as "
            f"{audit.cite(int(far.argmax()), cells)}. Check that, since a few such decide a fit.",
            warn=True,
        )
