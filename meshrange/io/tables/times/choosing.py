"""Choose the column of times, and join to it those that complete it, such as a month, an hour or an era."""

import re

from meshrange.errors import InputError
from meshrange.io.tables.audit import Audit
from meshrange.io.tables.places.columns import is_darwin_core
from meshrange.io.tables.places.headings import ERRORS
from meshrange.io.tables.sheet import Sheet
from meshrange.io.tables.times.counted_times import OPEN_ENDED
from meshrange.io.tables.times.dates import month_number, read_date
from meshrange.io.tables.times.headings import TIME_WORDS, read_wording, time_terms

_PARTS = (
    {"year", "yr", "yyyy", "jahr", "año", "ano", "année", "annee"},
    {"month", "mon", "mo", "mm", "monat", "mes", "mois"},
    {"day", "dd", "dy", "tag", "dia", "día", "jour"},
)
_WITHIN_A_YEAR = {"month", "week", "day", "doy"}
_OF_CLOCK = {"time", "hour", "utc", "local", "event", "of", "day", "zeit", "uhrzeit", "hora", "heure"}
_HALF_DAY = re.compile(r"(?i)[ap]\.?m\.?")
_CLOCK = re.compile(r"(?i)\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)?(z|[+-]\d\d:?\d\d)?")


def choose_times(sheet: Sheet, free: list[int], asked: str | None, audit: Audit) -> tuple[list[int], list[str]]:
    """The columns of times among those that are `free`, and their cells joined. `asked` may name one."""
    terms = {k: {*time_terms(sheet.headings[k])} for k in free}
    errors = [k for k in free if terms[k] & ERRORS]
    parts = _parts(sheet, free)
    if asked is not None:
        first, parts = column_named(sheet, asked), []
    elif is_darwin_core(sheet) and (event := [k for k in free if terms[k] == {"event", "date"} and sheet.sample(k)]):
        cells = sheet.cells(event[0])
        if parts and not all(cells):
            return event[:1] + parts, [one or other for one, other in zip(cells, _joined(sheet, parts), strict=True)]
        return event[:1], cells
    else:
        first = _likely(sheet, [k for k in free if k not in errors and k not in parts[1:]], terms)
        if not terms[first] & TIME_WORDS:
            audit.add(
                f"Assumed that {sheet.named([first])} holds the times. Name it with --time to confirm that.", warn=True
            )
    if first in parts:
        columns, cells = parts, _joined(sheet, parts)
    else:
        columns, cells = [first], sheet.cells(first)
    if (more := _completing(sheet, [k for k in free if k not in columns], first, cells, terms)) is not None:
        columns.append(more)
        cells = [f"{cell} {rest}".strip() if cell else "" for cell, rest in zip(cells, sheet.cells(more), strict=True)]
    _account_for_others(sheet, columns, [k for k in free if k not in columns], terms, audit)
    return columns, cells


def column_named(sheet: Sheet, heading: str) -> int:
    """The one column with this heading, in any letter case."""

    def plain(text: str) -> str:
        return re.sub(r"[\W_]+", "", text).casefold()

    found = [k for k, name in enumerate(sheet.headings) if name == heading]
    found = found or [k for k, name in enumerate(sheet.headings) if plain(name) == plain(heading)]
    # A unit from the row beneath has become part of the heading.
    found = found or [k for k, name in enumerate(sheet.headings) if plain(name.partition(" (")[0]) == plain(heading)]
    if len(found) != 1:
        raise InputError(
            f"It has {len(found) or 'no'} columns named {heading!r}. "
            f"Choose one of {', '.join(map(repr, filter(None, sheet.headings))):.400}."
        )
    return found[0]


def _mostly(flags: list[bool]) -> bool:
    return 2 * sum(flags) > len(flags)


def _likely(sheet: Sheet, free: list[int], terms: dict[int, set[str]]) -> int:
    samples = {k: sheet.sample(k) for k in free}
    numeric = [k for k in free if _mostly([bool(re.search(r"\d", c)) and not _CLOCK.fullmatch(c) for c in samples[k]])]
    headed = [k for k in numeric if terms[k] & TIME_WORDS]
    dated = [k for k in numeric if _mostly([not c.isdigit() and bool(read_date(c)) for c in samples[k]])]
    likely = sorted({*headed, *dated}) or [k for k in free if terms[k] & TIME_WORDS] or numeric
    if len(likely) != 1:
        choices = sheet.named(likely) or "none besides the names and coordinates"
        parts = " If they are parts of one time, write it in one cell, as in 2020-W08." * (len(likely) > 1)
        raise InputError(f"Name the column of times with --time. The likely ones are {choices}.{parts}")
    return likely[0]


def _parts(sheet: Sheet, free: list[int]) -> list[int]:
    """The columns of year and month, and of the day if there is one; or of year and day of the year; or none."""
    found: list[int] = []
    for names in _PARTS:
        rest = {*time_terms(sheet.headings[found[0]])} - _PARTS[0] if found else None
        terms = [(k, {*time_terms(sheet.headings[k])}) for k in free]
        columns = [k for k, words in terms if words & names and rest in (None, words - names) and sheet.sample(k)]
        if len(columns) > 1:  # such as GBIF's startDayOfYear
            columns = [k for k in columns if len(time_terms(sheet.headings[k])) == 1]
        if len(columns) != 1:
            break
        found += columns
    if len(found) > 1 and _mostly([bool(month_number(cell)) for cell in sheet.sample(found[1])]):
        return found
    days = [k for k in free if _is_day_of_year(sheet.headings[k]) and sheet.sample(k)]
    years = [k for k in free if time_terms(sheet.headings[k]) in [(word,) for word in _PARTS[0]]]
    return years + days if len(years) == len(days) == 1 else []


def _is_day_of_year(heading: str) -> bool:
    return "".join(time_terms(heading)) in ("doy", "dayofyear", "yday", "julianday")


def _joined(sheet: Sheet, parts: list[int]) -> list[str]:
    """Dates in ISO 8601, from as many of year, month and day as each row has."""

    def joined(year: str, month: str, day: str = "") -> str:
        year, day = year.removesuffix(".0"), day.removesuffix(".0")
        if by_day and year and month:
            return f"{year}-{month.removesuffix('.0'):0>3}"
        # Databases write 0 for a month or a day that is unknown.
        if not year or not month.strip("0."):
            return year
        day = day if day.strip("0") else ""
        # A year of two digits would be taken for a day.
        return "-".join(
            filter(None, [year if len(year) == 4 else f"{year}?", f"{month_number(month) or month:0>2}", day])
        )

    by_day = _is_day_of_year(sheet.headings[parts[1]])
    return list(map(joined, *(sheet.cells(k) for k in parts)))


def _completing(sheet: Sheet, free: list[int], first: int, cells: list[str], terms: dict[int, set[str]]) -> int | None:
    """The column that gives the hour of each date, or the era or unit of each number."""
    dates = [read_date(cell) for cell in cells[:200] if cell]
    are_days = _mostly([bool(date and date.length == 1) for date in dates])
    for k in sorted(free, key=lambda k: abs(k - first)):
        sample = sheet.sample(k)
        if are_days:
            if terms[k] <= _OF_CLOCK and _mostly([bool(_CLOCK.fullmatch(cell)) for cell in sample]):
                return k
            continue
        words = [read_wording(cell) for cell in sample]
        headed = bool(terms[k] & {"era", "unit", "units", "scale", "calendar"}) or {"bc", "ad"} <= terms[k]
        # AD is also Andorra, and BC British Columbia. Under another heading, eras are only named.
        beside = abs(k - first) == 1 and terms[k] <= {"period", "suffix", "type", *TIME_WORDS}
        has_eras = _mostly([one.plain and bool(one.era) for one in words]) and (headed or beside)
        has_units = _mostly([one.plain and bool(one.unit) for one in words]) and headed
        if has_eras or (has_units and (k == first + 1 or terms[k] & TIME_WORDS)):
            return k
    return None


def _account_for_others(
    sheet: Sheet, used: list[int], free: list[int], terms: dict[int, set[str]], audit: Audit
) -> None:
    """Name the other columns that bear on times, with a warning where they may be part of those that were used."""
    own = {*time_terms(sheet.headings[used[0]])}
    filled = [k for k in free if terms[k] & (TIME_WORDS | ERRORS | {"era", "tz", "timezone"}) and sheet.sample(k)]
    if len(used) == 1 and own <= _WITHIN_A_YEAR | {"of", "year", "julian"} and own & _WITHIN_A_YEAR:
        doubted = [k for k in filled if terms[k] & _PARTS[0] and len(set(sheet.cells(k)) - {""}) > 1]
    else:
        doubted = [k for k in filled if terms[k] & {"era", "tz", "timezone"} or terms[k] == {"time", "zone"}]
    doubted += [k for k in free if k not in doubted and _qualifies_times(sheet.sample(k), terms[k])]
    if doubted:
        audit.add(
            f"Took times from {sheet.named(used)}, and made no use of {sheet.named(doubted)}. "
            "If that is part of them, write each time in one cell, as in 2020-02-23T14:00+01:00 or 410 BC.",
            warn=True,
        )
    if others := [k for k in filled if k not in doubted and not is_darwin_core(sheet)]:
        audit.add(f"No use is made of {sheet.named(others)}.")


def _qualifies_times(cells: list[str], terms: set[str]) -> bool:
    """Whether a column's cells are eras, units of time, halves of the day or such as "before", under any heading."""
    words = [read_wording(cell) for cell in cells]
    if _mostly([one.plain and one.era not in (None, "ago") for one in words]):
        return not terms & {"country", "state", "province"}
    if terms & {"unit", "units"} and _mostly([one.plain and bool(one.unit) for one in words]):
        return True
    return _mostly([bool(OPEN_ENDED.fullmatch(cell.rstrip("=")) or _HALF_DAY.fullmatch(cell)) for cell in cells])
