"""One date as people write it. Libraries guess at the order of day and month; here every possible order is kept."""

import datetime
import math
import re
import unicodedata
from calendar import monthrange
from functools import lru_cache
from typing import NamedTuple

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
# Each name, and each abbreviation of three letters or more. Collectors write the month in Roman numerals.
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
} | dict(zip(("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"), range(1, 13), strict=True))
_FILLER = re.compile(
    r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de|del|the|at|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?)\b|[年月日]"
)
_CLOCK = re.compile(
    r"(?:(?:^|(?<=[t ,_]))(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?|(?<=\dt)(\d\d)(\d\d)?(\d\d(?:\.\d+)?)?)"
    r" ?(?:([ap])\.?m\.?)? ?(z|utc|gmt)? ?(?:([+-])(\d\d):?(\d\d)?)?$",
    re.ASCII,
)
_RANGE = re.compile(r"(\d{4}(?:-\d\d){0,2})(?:t[\d:.z+-]+)?/(\d{4}(?:-\d\d){0,2}|\d\d(?:-\d\d)?)(?:t[\d:.z+-]+)?")
_WEEK = re.compile(r"(\d{4})-?w(\d\d)(?:-?([1-7]))?", re.ASCII)
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})", re.ASCII)
_NUMBER = re.compile(r"\d+\.\d+|\d+,\d+|\d+ \d{3,}")


class Date(NamedTuple):
    """What a cell may mean.

    Attributes:
        days: The middle of it in days from 1970, read in each of `ORDERS`; NaN in an order that gives no date.
        length: The days that it covers: 0 for a timestamp, 1 for a date, 31 for a month.
        separator: Its first one, if it is all numbers and so depends on the order; otherwise None.
        short_year: Whether its century was supplied.
        zoned: Whether it has a time zone, and is now in UTC.
    """

    days: tuple[float, ...]
    length: float = 1
    separator: str | None = None
    short_year: bool = False
    zoned: bool = False


def read_date(cell: str) -> Date | None:
    """The date in a cell, or None. A year alone is one, from 1000 on, and so is 20200223."""
    if len(cell) > 60 or not cell:
        return None
    text = cell.lower().lstrip("'")
    # 2020/03 is a month.
    if (found := _RANGE.fullmatch(text)) and (len(found[1]) > 4 or len(found[2]) >= 4):
        return _between(found[1], found[2])
    if re.fullmatch(r"[12]\d{7}(\d{4}|\d{6})", text):
        text = f"{text[:8]}t{text[8:]}"
    if not (clock := _CLOCK.search(text)):
        return _day(text)
    hour, minute, second = (float((clock[k] or clock[k + 3] or "0").replace(",", ".")) for k in (1, 2, 3))
    date = _day(text[: clock.start()].removesuffix("t").rstrip(" ,_"))
    if not date or date.length != 1 or hour > (12 if clock[7] else 24) or minute >= 60 or second >= 61:
        return None
    hour = hour % 12 + 12 * (clock[7] == "p") if clock[7] else hour
    ahead = int(f"{clock[9]}1") * (int(clock[10]) + int(clock[11] or 0) / 60) if clock[9] else 0
    part = (hour - ahead + minute / 60 + second / 3600) / 24
    return Date(tuple(day + part for day in date.days), 0, date.separator, date.short_year, bool(clock[8] or clock[9]))


def month_number(cell: str) -> int | None:
    """The month in a cell that holds only its number or its name."""
    if re.fullmatch(r"(0?[1-9]|1[0-2])(\.0)?", cell):
        return int(float(cell))
    return _MONTHS.get(_without_accents(cell.lower().rstrip(".")))


def _without_accents(text: str) -> str:
    return text if text.isascii() else re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))


def _between(first: str, last: str) -> Date | None:
    """A range in ISO 8601, whose end may leave out what it shares with its start."""
    if len(last) < len(first) and len(last.partition("-")[0]) == 2:
        last = first[: -len(last)] + last
    start, end = _day(first), _day(last)
    if not start or not end or end.days < start.days:
        return None
    low, high = start.days[0] - (start.length - 1) / 2, end.days[0] + (end.length - 1) / 2
    return _certain((low + high) / 2, high - low + 1)


def _certain(days: float, length: float = 1, short_year: bool = False) -> Date | None:
    return None if math.isnan(days) else Date((days,) * 3, length, None, short_year)


def _days(year: str, month: str | int, day: str) -> float:
    if len(year) not in (2, 4) or len(day) > 2 or len(str(month)) > 2:
        return math.nan
    full = int(year) if len(year) == 4 else (now := datetime.date.today().year) - (now - int(year)) % 100
    try:
        return datetime.date(full, int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return math.nan


def _month(year: str, month: int) -> Date | None:
    if len(year) != 4 or math.isnan(first := _days(year, month, "1")):
        return None
    length = monthrange(int(year), month)[1]
    return _certain(first + (length - 1) / 2, length)


@lru_cache(1 << 16)
def _day(text: str) -> Date | None:
    if found := _WEEK.fullmatch(text):
        try:
            day = datetime.date.fromisocalendar(int(found[1]), int(found[2]), int(found[3] or 4))
        except ValueError:
            return None
        return _certain(day.toordinal() - _EPOCH, 1 if found[3] else 7)
    if found := _DAY_OF_YEAR.fullmatch(text):
        first = _days(found[1], 1, "1")
        return (
            _certain(first + int(found[2]) - 1) if 0 <= int(found[2]) - 1 <= _days(found[1], 12, "31") - first else None
        )
    if re.fullmatch(r"[0-9]+(\.0+)?", text):
        return _run_together(text.partition(".")[0])
    text = _FILLER.sub(" ", _without_accents(text)).strip(" ,")
    if _NUMBER.fullmatch(text) or not re.fullmatch(r"[a-z0-9][a-z0-9 ./\\_,'|:·•-]*", text):
        return None
    words = re.findall(r"[0-9]+|[a-z]+", text)
    numbers, months = [word for word in words if word.isdigit()], [_MONTHS.get(w) for w in words if w.isalpha()]
    if len(months) == 1 and months[0]:
        return _with_month_name(numbers, months[0])
    if months or len(numbers) not in (2, 3) or (":" in text and len(numbers[0]) != 4 and len(numbers[-1]) != 4):
        return None
    if len(numbers) == 2:
        month, year = sorted(numbers, key=len)
        return _month(year, int(month))
    if len(numbers[0]) == 4:
        return _certain(_days(*numbers))
    return _in_any_order(numbers[0], numbers[1], numbers[2], text[len(numbers[0])])


def _in_any_order(first: str, second: str, third: str, separator: str) -> Date | None:
    days = _days(third, second, first), _days(third, first, second), _days(first, second, third)
    return None if all(map(math.isnan, days)) else Date(days, 1, separator, len(third) < 4)


def _run_together(digits: str) -> Date | None:
    if len(digits) == 4 and "1000" <= digits < "2200":
        first, last = _days(digits, 1, "1"), _days(digits, 12, "31")
        return _certain((first + last) / 2, last - first + 1)
    if (
        len(digits) == 8
        and "1300" <= digits < "2200"
        and (date := _certain(_days(digits[:4], digits[4:6], digits[6:])))
    ):
        return date
    # A spreadsheet drops the zero from 01022020.
    if len(digits) in (7, 8) and "1700" <= digits[-4:] < "2200":
        return _in_any_order(digits[:-6], digits[-6:-4], digits[-4:], "")
    return None


def _with_month_name(numbers: list[str], month: int) -> Date | None:
    if len(numbers) != 2:
        return _month(numbers[0], month) if len(numbers) == 1 else None
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return _certain(_days(year, month, day), short_year=len(year) == 2)
