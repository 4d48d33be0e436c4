"""Places with several records, of which only the first is an arrival."""

import numpy as np

from meshrange.io.tables.audit import auditing
from meshrange.io.tables.places.columns import is_darwin_core
from meshrange.io.tables.times.column import Times


def first_records(times: Times) -> Times:
    """Leave out the sightings that repeat a place. In other tables they may be replicates, so they are only named."""
    # At each place the first find counts, or else the last survey that found it empty.
    table, order = times.table, np.lexsort([np.where(times.found, times.values, -times.values), ~times.found])
    _, first, place = np.unique(np.nan_to_num(table.coordinates[order]), axis=0, return_index=True, return_inverse=True)
    earliest = np.empty_like(order)
    earliest[order] = order[first][place.ravel()]
    with auditing(table.path) as audit:
        audit.follow(table.sheet.lines, table.sheet.noun)
        audit.leave_out(~times.found & (earliest != np.arange(len(order))), "whose place has a find or a later survey")
        if is_darwin_core(table.sheet):
            audit.leave_out(earliest != np.arange(len(order)), "whose place has an earlier record")
            audit.add(
                "Took each sighting for an arrival. Late ones among earlier ones distort a fit, so keep only the "
                "first from each district or cell of a grid.",
                warn=True,
            )
        elif (later := times.found & (times.values > times.values[earliest])).any():
            row = int(later.argmax())
            audit.add(
                f"Kept {later.sum():,} rows whose place has an earlier record, as {audit.cite(row)} has on "
                f"{audit.cite(earliest[row])}. A fit takes each for an arrival, so delete any that are later visits.",
                warn=True,
            )
        return times.of(table.audited(audit))
