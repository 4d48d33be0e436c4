"""A column of dates as numbers. The column as a whole settles the order of day and month."""

import numpy as np

from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError
from meshrange.io.tables.audit import Audit
from meshrange.io.tables.times.dates import read_date
from meshrange.io.tables.times.headings import ORDERS
from meshrange.io.tables.times.outliers import leave_out_markers
from meshrange.io.tables.times.scale import TimeScale

_ORDER_NAMES = ("day first", "month first", "year first")
_REMEDY = "Give --date-order dmy, mdy or ymd, or write dates as 2020-02-23."
# What databases and spreadsheets show for an empty date.
_NO_DATES = np.array(
    ["0001-01-01", "1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1904-01-01", "1970-01-01", "9999-12-31"],
    "datetime64[D]",
).astype(float)
_SEPARATOR, _SHORT_YEAR, _ZONED = 4, 5, 6


def read_dates(cells: list[str], name: str, order: str | None, audit: Audit) -> tuple[Floats, TimeScale]:
    """The times in the column `name`, in days, months or years, whichever most of its dates are precise to."""
    table = np.fromiter(map(_as_numbers, cells), (float, 7), len(cells))
    length, separator = table[:, 3], table[:, _SEPARATOR]
    audit.refuse_infinities(np.isnan(length), cells)
    audit.leave_out(np.isnan(length), f"whose {name} is no date", cells, "Write it as 2020-02-23 or Feb 2020.")
    unsure = audit.kept & (separator >= 0)
    way = ORDERS.index(order) if order else _settle(table[:, :3], unsure, separator, cells, name, audit)
    days = table[:, way]
    audit.leave_out(np.isnan(days), f"whose {name} is no date with the {_ORDER_NAMES[way]}", cells)
    if unsure.any():
        audit.add(f"Dates have the {_ORDER_NAMES[way]}.")
        _warn_of_spreadsheet(days, unsure & audit.kept, audit.kept & ~unsure & (length <= 1), name, audit)
    if (short := audit.kept & (table[:, _SHORT_YEAR] > 0)).any():
        row = int(short.argmax())
        audit.add(
            f"Assumed that years of two digits are in the last hundred, so that {audit.cite(row, cells)} is "
            f"{np.datetime64(int(days[row] // 1), 'D')}. Write all four digits to confirm that.",
            warn=True,
        )
    leave_out_markers(days, np.isin(days, _NO_DATES), days == _NO_DATES[-1], cells, name, audit)
    audit.require_rows()
    usual = float(np.quantile(length[audit.kept], 0.5, method="lower"))
    take_middles(days, length, max(usual * 1.11, 1), cells, name, audit)
    zoned = table[audit.kept & (length == 0), _ZONED] > 0
    if zoned.any() and not zoned.all():
        audit.add(f"Assumed that the times in {name} that have no zone are in UTC. Give each its zone.", warn=True)
    if usual >= 28:
        return _in_steps(days, "Y" if usual >= 365 else "M")
    timed = bool((days[audit.kept & (length == 0)] % 1).any())
    return days, TimeScale("day", "timestamps" if timed else "dates", utc=bool(zoned.any()))


def _as_numbers(cell: str) -> tuple[float, ...]:
    if (date := read_date(cell)) is None:
        return np.nan, np.nan, np.nan, np.nan, -1, 0, 0
    return *date.days, date.length, -1 if date.separator is None else ord(date.separator or "0"), *date[3:]


def _settle(days: Floats, unsure: Bools, separator: Floats, cells: list[str], name: str, audit: Audit) -> int:
    """The one order in which the `unsure` rows are dates. A few that are dates only in another are mistakes."""
    fits = np.isfinite(days) & unsure[:, None]
    best = int(fits.sum(axis=0).argmax())
    for other in range(3):
        differ = fits[:, best] & fits[:, other] & (days[:, best] != days[:, other])
        ours, theirs = fits[:, best] & ~fits[:, other], fits[:, other] & ~fits[:, best]
        ways = f"the {_ORDER_NAMES[best]} or the {_ORDER_NAMES[other]}"
        if theirs.sum() > max(ours.sum() >= 3, ours.sum() / 50):
            both = " and ".join(audit.cite(int(rows.argmax()), cells) for rows in (ours, theirs))
            raise InputError(f"The dates in {name} are not all in one order of day and month: see {both}. {_REMEDY}")
        if not differ.any():
            continue
        where = audit.cite(int(differ.argmax()), cells)
        if not ours.any() and (unsure.sum() > 1 or audit.kept.sum() < 4):
            raise InputError(
                f"Nothing settles the order of day and month in {name}: {where} may have {ways}. {_REMEDY}"
            )
        if not ours.any():
            audit.leave_out(differ, f"whose {name} may have {ways}", cells, _REMEDY)
            continue
        # Dates with another separator may have been typed by someone else.
        apart = differ & ~np.isin(separator, separator[ours])
        if apart.any() or theirs.any() or (ours.sum() == 1 and differ.sum() > 5):
            where = audit.cite(int((apart if apart.any() else differ).argmax()), cells)
            audit.add(
                f"Assumed that {where} has the {_ORDER_NAMES[best]}, as {audit.cite(int(ours.argmax()), cells)} has. "
                f"{_REMEDY}",
                warn=True,
            )
    return best


def _warn_of_spreadsheet(days: Floats, as_text: Bools, as_dates: Bools, name: str, audit: Audit) -> None:
    """A spreadsheet that expects the other order swaps day and month where it can, and leaves the rest as text."""
    whole = np.floor(np.nan_to_num(days)).astype(np.int64).astype("datetime64[D]")
    late = (whole - whole.astype("datetime64[M]")).astype(int) >= 12
    if as_text.sum() >= 3 and as_dates.sum() >= 3 and late[as_text].all() and not late[as_dates].any():
        audit.add(
            f"The dates in {name} are written one way up to the 12th of a month, and another way after it. "
            "A spreadsheet may have swapped day and month in the former. Check them against their source.",
            warn=True,
        )


def take_middles(middle: Floats, length: Floats, usual: float, cells: list[str], name: str, audit: Audit) -> None:
    """Warn of times that cover more than the `usual` length. Those over a tenth of the whole period are left out."""
    vague = audit.kept & (length > usual)
    if vague.any():
        audit.leave_out(vague & (length > np.ptp(middle[audit.kept]) / 10), f"whose {name} is too vague", cells)
    if (vague := vague & audit.kept).any():
        where = audit.cite(int(vague.argmax()), cells)
        audit.add(f"Took the middle of {vague.sum():,} periods in {name}, such as {where}.", warn=True)


def _in_steps(days: Floats, step: str) -> tuple[Floats, TimeScale]:
    """Days as months or years, in which the middle of each is a whole number."""
    days = np.nan_to_num(days)
    period = np.floor(days).astype(np.int64).astype("datetime64[D]").astype(f"datetime64[{step}]")
    ends = period, period + np.array(1, f"timedelta64[{step}]")
    first, after = (end.astype("datetime64[D]").astype(float) for end in ends)
    times = period.astype(float) + (days + 0.5 - first) / (after - first) - 0.5
    return (times + 1970, TimeScale("year")) if step == "Y" else (times, TimeScale("month", "months"))
