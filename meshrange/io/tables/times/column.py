"""The times of a table's records.

Every heading and cell that bears on a time is understood, or named in a warning or a refusal.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError
from meshrange.io.tables.audit import Audit, auditing
from meshrange.io.tables.decimals import NUMBER
from meshrange.io.tables.points import PointTable
from meshrange.io.tables.sheet import Sheet
from meshrange.io.tables.times.calendar_times import read_dates
from meshrange.io.tables.times.choosing import choose_times, column_named
from meshrange.io.tables.times.counted_times import read_counts, take_apart
from meshrange.io.tables.times.dates import read_date
from meshrange.io.tables.times.headings import (
    Wording,
    eras_in,
    order_in,
    read_wording,
    strange_words,
    time_terms,
    turning_words,
)
from meshrange.io.tables.times.outliers import warn_of_outliers
from meshrange.io.tables.times.scale import TimeScale

_YEAR = r"(1[89]|20)\d\d"
_MONTH = "(0[1-9]|1[0-2])"
# Numbers that may be dates of a form that is not read, each with the form's name.
_LOOKALIKES = {
    rf"{_YEAR}([0-4]\d|5[0-3])": "years with months or weeks, or short dates",
    rf"{_YEAR}([0-2]\d\d|3[0-6]\d)": "years with days of the year",
    rf"{_YEAR}[.,]({_MONTH}|1)|{_MONTH}[.,]{_YEAR}": "years with months",
}
_SHORT_DATE = rf"\d\d?{_MONTH}\d\d|{_MONTH}[0-3]\d\d\d|[1-9][0-3]\d\d\d"
_DAY_AND_MONTH = r"(0?[1-9]|[12]\d|3[01])[.-](0?[1-9]|1[0-2])\.?|(0?[1-9]|1[0-2])[.-](0?[1-9]|[12]\d|3[01])"
# What stands among dates such as 20200223 for one that is unknown, or partly so.
_NO_DATE = re.compile(rf"(-?9{{3,}}|0+|{_YEAR}(0\d|1[0-2]|99)([0-3]\d|99))(\.0+)?")
_IN_REMARK = re.compile(r"\b(B\.?[PC]|BCE|ka|kyr|b2k|ago|before present|(thousand|million)s? (of )?years)\b")
_DATE_WORDS = {"date", "datum", "fecha", "yymmdd", "ddmmyy", "mmddyy"}
_STATUS = {"occurrencestatus", "status", "presence", "present", "detected", "occurrence", "presenceabsence", "found"}
_COUNTS = {"count", "counts", "individualcount", "individuals", "organismquantity", "abundance", "cases", "catch"}
_ABSENT = {"absent", "absence", "not detected", "not found", "undetected"}


class Times(NamedTuple):
    """The rows of a table that have a time, those times as numbers that increase, and the heading they were under.

    A row that is not `found` was surveyed at its time, and was still empty.
    """

    table: PointTable
    values: Floats
    scale: TimeScale
    heading: str
    found: Bools

    def of(self, table: PointTable) -> "Times":
        """The times of the rows that are left in this table."""
        kept = self.table.sheet.rows_in(table.sheet)
        return self._replace(table=table, values=self.values[kept], found=self.found[kept])


def read_times(
    table: PointTable,
    column: str | None = None,
    *,
    before_present: bool = False,
    order: str | None = None,
    absent: str | None = None,
) -> Times:
    """Read the times of a table's records.

    Args:
        table: The records.
        column: The heading of the times, in any letter case, if it is not plain which it is.
        before_present: Whether they are ages, where the heading does not say so.
        order: That of day, month and year, as one of `ORDERS`, where the dates do not settle it.
        absent: The heading of the times at which places were last found empty. Rows with no find are then kept.
    """
    sheet = table.sheet
    with auditing(table.path) as audit:
        audit.follow(sheet.lines, sheet.noun)
        empty = None if absent is None else column_named(sheet, absent)
        columns, cells = choose_times(sheet, [k for k in table.others if k != empty], column, audit)
        heading, name = sheet.headings[columns[0]], sheet.named(columns[:1])
        found = np.array([bool(cell) for cell in cells])
        for marker, rows in _absences(sheet):
            found &= ~rows
            audit.leave_out(rows & (empty is None), f"that {marker!r} marks as absent")
        if empty is not None:
            _refuse_other_calendar(sheet, columns[0], empty)
            if empty in columns and found[[bool(cell) for cell in cells]].all():
                raise InputError(
                    f"{name} dates both the finds and the empty surveys, but no row is marked as empty. Head the "
                    "column that tells them apart 'status', with 'absent' for those; or 'found', with 0 or 'no'."
                )
            # As one column, the two are read in one way.
            cells = [
                own if is_find else other for own, other, is_find in zip(cells, sheet.cells(empty), found, strict=True)
            ]
            name = name if empty in columns else f"{name} or {sheet.named([empty])}"
            if any(cell and not is_find for cell, is_find in zip(cells, found, strict=True)):
                audit.add(f"Rows with no find were empty at the times in {sheet.named([empty])}.")
            else:
                audit.add(f"Made no use of {sheet.named([empty])}, since every row that has it has a find.", warn=True)
        audit.leave_out(np.array([not cell for cell in cells]), f"with no {name}")
        audit.require_rows()
        wording = read_wording(heading)
        sample = _sample(cells)
        _check_heading(heading, name, audit)
        if _are_dates(sample, heading, wording, before_present):
            _refuse_misleading_dates(sample, heading, name)
            if before_present:
                raise InputError(f"{name} holds dates, which are no ages. Leave out --before-present.")
            values, scale = read_dates(cells, name, order or order_in(heading), audit)
        else:
            _refuse_lookalikes(sample, heading, name)
            wording = _with_direction(wording, sheet, columns[0], before_present, audit)
            if not wording.era and not wording.unit:
                _warn_of_serials(sample, heading, name, audit)
            values, scale = read_counts(cells, name, wording, sheet.separator, table.places.marks, audit)
        warn_of_outliers(values, cells, name, audit)
        audit.require_rows()
        audit.all.insert(0, f"Times are from {sheet.named(columns)}.")
        return Times(table.audited(audit), values[audit.kept], scale, heading, found[audit.kept])


def _refuse_other_calendar(sheet: Sheet, times: int, empty: int) -> None:
    one, other = (read_wording(sheet.headings[k]) for k in (times, empty))
    if (other.unit and one.unit and other.unit != one.unit) or (other.era or "AD") not in ("AD", one.era):
        raise InputError(f"{sheet.named([times, empty])} count time in different ways. Write both in the same way.")


def _absences(sheet: Sheet) -> Iterator[tuple[str, Bools]]:
    """A search that found nothing has a place and a date, but is no arrival: the headings that mark some, and which."""
    for k, heading in enumerate(sheet.headings):
        if (word := "".join(time_terms(heading))) in _STATUS | _COUNTS:
            absent = _ABSENT if word == "status" else {*_ABSENT, "0", "0.0", "0,0", "false", "no", "n"}
            yield heading, np.array([cell.lower() in absent for cell in sheet.typed(k)])


def _sample(cells: list[str]) -> list[str]:
    """Some cells that tell what kind of column it is. Gaps, markers and words have no say, however many there are."""
    filled = [cell for cell in cells if cell]
    some = filled[:: 1 + len(filled) // 2000]
    return [
        cell
        for cell, number in zip(some, take_apart(some).first, strict=True)
        if read_date(cell) or (re.fullmatch(NUMBER, number.lower()) and not _NO_DATE.fullmatch(cell))
    ]


def _are_dates(sample: list[str], heading: str, wording: Wording, before_present: bool) -> bool:
    """Whether most cells are dates. Years alone are plain numbers, unless there are finer dates among them."""
    dates = [cell for cell in sample if read_date(cell)]
    finer = [cell for cell in dates if not re.fullmatch(r"\d{4}(\.0+)?", cell)]
    if wording.era not in (None, "AD") or before_present or "age" in time_terms(heading):
        return 2 * sum(not cell.replace(".", "", 1).isdigit() for cell in finer) > len(sample)
    return 2 * len(finer) > len(sample) or (
        bool(finer) and 2 * len(dates) > len(sample) and wording.unit in (None, "year")
    )


def _check_heading(heading: str, name: str, audit: Audit) -> None:
    if len(eras := eras_in(heading)) > 1 and eras != {"AD", "BC"}:
        raise InputError(f"The heading {name} names {' and '.join(sorted(eras))}. Keep only the era of its numbers.")
    if words := strange_words(heading):
        audit.add(
            f"Made no use of {' '.join(words)!r} in the heading {name}. "
            "If it changes what the times mean, convert the column. If not, remove it.",
            warn=True,
        )


def _refuse_misleading_dates(sample: list[str], heading: str, name: str) -> None:
    """Refuse cells that read as dates, but not as those that were meant."""
    if (eras := eras_in(heading)) and "AD" not in eras:
        raise InputError(f"{name} holds dates such as {sample[0][:40]}, which are read as AD. Give years alone.")
    if re.search(r"(?i)yy\W?dd?\W?mm?", heading[:200]):
        raise InputError(f"{name} has the day between the year and the month. Write dates as 2020-02-23.")
    pairs = [found for cell in set(sample) if (found := re.fullmatch(r"(\d{4})[-/](\d\d)", cell))]
    if len(pairs) > 1 and all((int(found[1]) + 1) % 100 == int(found[2]) for found in pairs):
        raise InputError(
            f"The times in {name}, such as {min(found[0] for found in pairs)}, may be months or seasons that span two "
            "years. Write them as Oct 2009 or as 2009/2010."
        )


def _refuse_lookalikes(sample: list[str], heading: str, name: str) -> None:
    """Refuse numbers such as 202003. Taken as they are, they would jump at the end of each year."""
    forms = dict(_LOOKALIKES)
    if _DATE_WORDS.intersection(time_terms(heading)):
        forms[_SHORT_DATE] = "dates with years of two digits"
        forms[_DAY_AND_MONTH] = "days and months with no year"
    for form, meaning in forms.items():
        like = [cell for cell in sample if re.fullmatch(form, cell.removesuffix(".0"))]
        # Years with one decimal, and a spreadsheet's count of days, are what they seem.
        telling = [cell for cell in like if not re.fullmatch(r"\d{4}[.,]1|\d{5}(\.0)?", cell)]
        if telling and len(like) >= max(3, 0.9 * len(sample)) and read_wording(heading).era in (None, "AD"):
            raise InputError(
                f"The numbers in {name}, such as {telling[0]}, may be {meaning}. If they are, write them as "
                "2020-02-23, 2020-02 or 2020-W08. If not, count them from a nearer start."
            )


def _warn_of_serials(sample: list[str], heading: str, name: str, audit: Audit) -> None:
    """A spreadsheet counts days from 1900 or 1904, and shows that count where a date has lost its format."""
    like = [cell for cell in sample if re.fullmatch(r"[1-5]\d{4}([.,]\d+)?", cell)]
    if _DATE_WORDS.intersection(time_terms(heading)) and 2 * len(like) > len(sample):
        audit.add(
            f"Took {name} for plain numbers, such as {like[0]}. If they are a spreadsheet's count of days, format "
            "them as dates there. If not, give their unit or era in the heading.",
            warn=True,
        )


def _with_direction(wording: Wording, sheet: Sheet, column: int, before_present: bool, audit: Audit) -> Wording:
    """The heading's wording, with what a flag or the word "age" adds. Warns of what is written but not acted on."""
    heading, name = sheet.headings[column], sheet.named([column])
    terms = time_terms(heading)
    if before_present and wording.era == "AD":
        raise InputError(f"{name} counts years forwards, so it holds no ages. Leave out --before-present.")
    if factor := re.search(
        r"(?i)[x×*/] ?10+\b|\b10[\^⁰³⁴⁵⁶*]\S*|\b1e\d|\b100+s?\b|'000|centur\w*|decade\w*|millenn\w*", heading
    ):
        audit.add(f"Made no use of {factor[0]!r} in {name}, so results are in the column's own numbers.", warn=True)
        wording = Wording(None, None if wording.era in (None, "AD") else "ago", wording.radiocarbon, False)
    if said := [remark for remark in sheet.remarks if _says_more(remark, heading, wording)]:
        audit.add(f"Made no use of the remark {said[0][:100]!r}. If it holds, say so in the heading {name}.", warn=True)
    if wording.era in (None, "AD") and not before_present and (words := turning_words(heading)):
        audit.add(
            f"Assumed that {name} counts forwards, in spite of {words[0]!r}. If it counts backwards, give "
            "--before-present. If not, rename it.",
            warn=True,
        )
    if wording.era is None and not before_present and {"age", "ages"}.intersection(terms):
        if not any(read_wording(re.sub(r"[\d.,]+", " ", cell)).era for cell in sheet.sample(column)):
            audit.add(f"Assumed that {name} counts backwards. Give --before-present to confirm that.", warn=True)
        before_present = True
    return wording._replace(era="ago") if before_present and wording.era is None else wording


def _says_more(remark: str, heading: str, wording: Wording) -> bool:
    """Whether a title or a comment gives times an era or a multiple that their heading does not."""
    for found in _IN_REMARK.finditer(remark[:500]):
        said = read_wording(found[0])
        if said.unit not in (None, "year", wording.unit) or (said.era and not wording.era):
            return True
        if eras_in(found[0]) - eras_in(heading):
            return True
    return False
