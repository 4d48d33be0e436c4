"""A column of times that are numbers, such as 12 days, 9100 cal BP or AD 410."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from meshrange import checks
from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError
from meshrange.io.tables.audit import Audit
from meshrange.io.tables.decimals import NUMBER, read_numbers
from meshrange.io.tables.times.calendar_times import take_middles
from meshrange.io.tables.times.headings import DAYS_IN, Wording, read_wording
from meshrange.io.tables.times.outliers import leave_out_markers
from meshrange.io.tables.times.scale import TimeScale

_WORDS = r"((?:b2k|14c|c14|[a-z. ])*?)"
_COUNT = re.compile(
    rf"['~≈]? ?{_WORDS} ?({NUMBER})(?: ?(?:-|to|/) ?({NUMBER}))?{_WORDS}(?:\(?(?:±|\+/?-) ?{NUMBER}\)?{_WORDS})?",
    re.ASCII,
)
OPEN_ENDED = re.compile(r"(?i)[<>≤≥]|(before|after|pre|post|by)(?![a-z]| (the )?present)")
# The year, with 0 for 1 BC, from which each era counts backwards.
_PRESENTS = {"BP": 1950, "b2k": 2000, "BC": 1}
_REMEDY = "Write a time as 12.5, 1995, Apr 2015, 2015-04-23, 9100 BP or 5053-5013 BC, with years in full."
_BARE = Wording(None, None, False, True)


class Counts(NamedTuple):
    """Cells taken apart: the number, or the two ends of a range, and the words with it."""

    first: list[str]
    last: list[str]
    words: list[Wording]


def take_apart(cells: list[str]) -> Counts:
    """Split cells such as "c. 5000-4800 BC". One that cannot be read stays whole, in place of its number."""
    first, last, words = list(cells), [""] * len(cells), [_BARE] * len(cells)
    for row, cell in enumerate(cells):
        if cell.replace(".", "").isdigit() or len(cell) > 60:
            continue
        # The point in c.410 ends an abbreviation.
        if not (found := _COUNT.fullmatch(re.sub(r"(?<=[a-z])[.,](?=\d)", ". ", cell.lower()))):
            continue
        # 23/02 and 23-02 are days of a month.
        if found[3] and (re.match(r"0\d", found[3]) or ("/" in cell.replace("+/-", "") and len(found[3]) < 3)):
            continue
        # The 1990s are no seconds, and "5 c. BC" is a century.
        if re.search(r"\d\d0s\b|\d ?c\b(?!14)", cell.lower()):
            continue
        if (wording := read_wording(" ".join(filter(None, found.group(1, 4, 5))).strip())).plain:
            first[row], last[row], words[row] = found[2], found[3] or "", wording
    return Counts(first, last, words)


def read_counts(
    cells: list[str], name: str, heading: Wording, separator: str, marks: Counter[str], audit: Audit
) -> tuple[Floats, TimeScale]:
    """The times in the column `name`, in the unit and era of its `heading`, or else those that most cells have."""
    counts = take_apart(cells)
    first = read_numbers(counts.first, separator, marks, audit)
    audit.refuse_infinities(np.isnan(first), counts.first)
    last = first
    if any(counts.last):
        last = np.where([bool(end) for end in counts.last], read_numbers(counts.last, separator, marks, audit), first)
        # 1990-95 does not end in the year 95.
        last[[0 < len(end) <= len(start) - 2 for start, end in zip(counts.first, counts.last, strict=True)]] = np.nan
    audit.leave_out(np.array([bool(OPEN_ENDED.match(cell)) for cell in cells]), f"whose {name} is open-ended", cells)
    audit.leave_out(np.isnan(first + last), f"whose {name} cannot be read", cells, _REMEDY)
    numbers, kinds = (first + last) / 2, list(dict.fromkeys(counts.words))
    index = {kind: k for k, kind in enumerate(kinds)}
    kind_of = np.array([index[words] for words in counts.words])
    _leave_out_markers(numbers, kind_of == index.get(_BARE, -1), cells, name, audit)
    audit.require_rows()

    sizes = np.bincount(kind_of[audit.kept], minlength=len(kinds))
    present = [kinds[k] for k in np.argsort(-sizes, kind="stable") if sizes[k]]
    unit = heading.unit or next((kind.unit for kind in present if kind.unit), None)
    eras = [kind.era for kind in present if kind.era]
    era = heading.era if heading.era not in (None, "ago") or not eras else eras[0]
    if heading.era == "ago" and era == "AD":
        era = "BP"
    elif {"BC", "AD"} <= {era, *eras} and era in ("BC", "AD"):
        era = "AD"
    unit = unit or ("year" if era not in (None, "ago") else None)
    if heading.radiocarbon or any(kind.radiocarbon for kind in present):
        audit.add(f"{name} has radiocarbon years, which are not calendar years. Calibrate them first.", warn=True)

    if unit == "year" and era is not None:
        _warn_of_thousands(counts.first, numbers, cells, name, audit)
    if unit == "year" and era is None:
        _check_centuries(numbers, cells, name, audit)

    times, length = np.full(len(cells), np.nan), np.abs(last - first)
    for kind in present:
        rows = audit.kept & (kind_of == index[kind])
        own_unit, own_era = kind.unit or unit, kind.era or heading.era
        # Beside years BC, a bare number may be BC or AD.
        if own_era is None and len(set(eras)) == 1 and era != "BC":
            own_era = era
        if (own_era or not era) and (
            own_era != (kind.era or heading.era) or (unit and not (kind.unit or heading.unit))
        ):
            meaning = " ".join(filter(None, [unit and f"in {own_unit}s", own_era]))
            where = audit.cite(int(rows.argmax()), cells)
            audit.add(f"Assumed that {where} and its like in {name} are {meaning}. Say so in the heading.", warn=True)
        if own_era is None and era:
            audit.leave_out(rows, f"whose {name} names no era, where others do", cells)
        elif own_unit != unit and not {own_unit, unit} <= DAYS_IN.keys():
            audit.leave_out(rows, f"whose {name} is not in {unit}s", cells)
        else:
            scale = 1.0 if own_unit == unit else DAYS_IN[own_unit or ""] / DAYS_IN[unit or ""]
            own = _without_minus(numbers, rows, own_era, cells, name, audit)
            times[rows], length[rows] = _converted(own * scale, own_era, era, unit), length[rows] * scale
    audit.require_rows()
    if (ranges := length[audit.kept]).any():
        take_middles(times, length, 0 if np.median(ranges) == 0 else 3 * float(np.median(ranges)), cells, name, audit)
        audit.add("A range stands for its middle.")
    # Ages that were all given a minus sign come back with one.
    if era in (*_PRESENTS, "ago") and not eras and (numbers[audit.kept] <= 0).all():
        return times, TimeScale(unit)
    return times, TimeScale(unit, era=None if era == "ago" else era, sign=1 if era in (None, "AD") else -1)


def _leave_out_markers(numbers: Floats, bare: Bools, cells: list[str], name: str, audit: Audit) -> None:
    numbers = np.where(audit.kept, numbers, np.nan)
    negative = np.isin(numbers, (-1, -9, -99, -999, -9999))
    certain = checks.no_data(numbers) | (negative & (numbers[audit.kept & ~negative] >= 0).all())
    leave_out_markers(numbers, bare & (negative | np.isin(numbers, (0, 99, 999))), certain, cells, name, audit)
    audit.leave_out(np.abs(numbers) > 1e30, f"whose {name} is too large", cells)


def _warn_of_thousands(written: list[str], years: Floats, cells: list[str], name: str, audit: Audit) -> None:
    """Years of an era are not known to three decimals, so 6.982 BP is more likely 6982."""
    rows = [row for row in np.flatnonzero(audit.kept & (years % 1 > 0)).tolist() if "." in written[row]]
    if rows and all(re.fullmatch(r"-?[1-9]\d?\.\d{3}", written[row]) and "k" not in cells[row].lower() for row in rows):
        audit.add(
            f"Assumed that the '.' in {name} is a decimal mark, as on {audit.cite(rows[0], cells)}. "
            "If it separates thousands, remove it.",
            warn=True,
        )


def _check_centuries(years: Floats, cells: list[str], name: str, audit: Audit) -> None:
    """Years of two digits jump at the end of a century, and beside years in full."""
    short, full = (audit.kept & (years >= low) & (years < high) for low, high in ((0, 100), (1500, 2200)))
    if (audit.kept & ~short & ~full).any() or (years[short] % 1).any():
        return
    if full.any():
        audit.leave_out(short, f"whose {name} has no century, where others do", cells)
    elif (years[short] >= 80).any() and (years[short] < 20).any() and not (np.abs(years[short] - 50) < 20).any():
        late, early = (audit.cite(int((short & rows).argmax()), cells) for rows in (years >= 80, years < 20))
        if any(re.fullmatch(r"0\d", cell) for cell in cells):
            raise InputError(f"{name} has years with no century, such as {late} and {early}. Write them in full.")
        audit.add(f"Assumed that in {name} {late} is later than {early}. Write any years AD in full.", warn=True)


def _without_minus(numbers: Floats, rows: Bools, era: str | None, cells: list[str], name: str, audit: Audit) -> Floats:
    """The numbers of some rows. In an era that counts backwards, a minus sign on all of them only repeats that."""
    own = numbers[rows]
    if era in (None, "AD") or not (own < 0).any():
        return own
    where, repeats = audit.cite(int((rows & (numbers < 0)).argmax()), cells), bool((own <= 0).all())
    if repeats or era == "BC":
        meaning = "only repeats that they count backwards" if repeats else "means AD"
        audit.add(f"Assumed that a minus sign on the times in {name} {meaning}, as on {where}.", warn=True)
    elif 2 * (own < 0).sum() > len(own):
        raise InputError(f"Most ages in {name} have a minus sign, as on {where}, but some have none. Make them alike.")
    return -own if repeats else own


def _converted(numbers: Floats, own: str | None, era: str | None, unit: str | None) -> Floats:
    """Numbers in their `own` era, as times that increase from the zero of `era`."""
    if own is None or era is None:
        return numbers
    year = DAYS_IN["year"] / DAYS_IN.get(unit or "", DAYS_IN["year"])
    # An age that names no present counts from that of the other ages.
    zero = _PRESENTS.get(era, 0 if era == "AD" else 1950)
    if own == "AD":
        return np.where(numbers < 0, numbers + year, numbers) - zero * year
    return (_PRESENTS.get(own, zero if era in ("BP", "b2k") else 1950) - zero) * year - numbers
