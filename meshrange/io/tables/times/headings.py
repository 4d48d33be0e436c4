"""What a heading, or the words in a cell, say of a time: its unit, its era and its order of day and month."""

import re
from functools import lru_cache
from typing import NamedTuple

from meshrange.io.tables.places.headings import terms_of, unglued

_YEAR = 365.25
DAYS_IN = {
    **{"second": 1 / 86400, "minute": 1 / 1440, "hour": 1 / 24, "day": 1.0, "week": 7.0, "month": _YEAR / 12},
    **{"year": _YEAR, "thousand year": 1e3 * _YEAR, "million year": 1e6 * _YEAR, "millisecond": 1 / 86400e3},
}
_UNITS = {
    word: unit
    for unit, words in {
        "millisecond": "ms msec millisecond milliseconds",
        "second": "s sec secs second seconds",
        "minute": "mins minute minutes",
        "hour": "h hr hrs hour hours",
        "day": "d day days doy",
        "week": "wk wks week weeks",
        "month": "mo month months",
        "year": "a yr yrs year years jahr jahre année annee années año años ano anos",
        "thousand year": "ka ky kyr kyrs kya",
        "million year": "ma my myr mya",
        "generation": "gen generation generations",
    }.items()
    for word in words.split()
}
_ERAS = {"bp": "BP", "ybp": "BP", "bc": "BC", "bce": "BC", "ad": "AD", "ce": "AD", "b2k": "b2k"}
_AGO = {"ago", "ka", "kya", "ma", "mya", "ya"}
_MULTIPLES = {"thousand": "thousand year", "thousands": "thousand year", "million": "million year"}
_MULTIPLES["millions"] = "million year"
_RADIOCARBON = {"c14", "radiocarbon", "uncal", "uncalibrated", "rcybp"}
# Words that may stand with a number and change nothing.
_FILLERS = {"cal", "calibrated", "c", "ca", "circa", "about", "approx", "of", *_RADIOCARBON}
_KNOWN = {*_UNITS, *_ERAS, *_AGO, *_FILLERS, *_MULTIPLES, "min"}
ORDERS = ("dmy", "mdy", "ymd")
TIME_UNITS = {*_ERAS, "yyyy", "yyyymmdd", *(word for word in _UNITS if len(word) > 1)}
TIME_WORDS = {
    *("time", "date", "dates", "datetime", "timestamp", "arrival", "age", "t", "datum", "fecha", "onset", "when"),
    *("yyyy", "yyyymmdd", "year", "years", "yr", "jahr", "month", "months", "week", "weeks", "day", "days", "doy"),
    *("hour", "hours", "generation", "generations", "ka", "kyr", "kya", "mya", *_ERAS),
}
_GLUED = re.compile(
    r"(cal|uncal|ka|ky|yrs?|years?|age|date|median|mean|event|first|obs|start)(bp|bce?|ad|date|year|time|age)"
)
_SPELLED = [
    (re.compile(pattern, re.IGNORECASE), word)
    for pattern, word in {
        r"\bv\. ?(chr\b|u\. ?z\b)|\ba\. ?(de )?c\.(?!e)|\bav(\.|ant) ?j\.?-?c\b|before[ _]christ": " bc ",
        r"\bn\. ?chr\b|\bd\. ?(de )?c\.|\bap(r?\.|r[eè]s) ?j\.?-?c\b": " ad ",
        r"\b([abc])\. ?([cdep])\b\.?(?: ?(e)\b\.?)?": r"\1\2\3",
        r"14[ _]?c(?!al|e\b)|(?<![a-z])c[ _-]?14": " radiocarbon ",
        r"before[ _](the[ _])?present|before[ _](ad[ _]?)?1950([ _]?(ad|ce)\b)?": " bp ",
        # It only says when the present is.
        r"(?<=bp)\W+((ad|ce) ?1950|1950 ?(ad|ce))\b": " ",
        r"(?<![a-z])k[ _]?(?=(cal[ _]?)?(bp|bce?|yrs?|years)(?![a-z]))": " thousand ",
        r"b2k": " btwok ",
    }.items()
]
# Words that may turn times round. "Years since arrival" count backwards, and "days since 2020" do not.
_TURNING = re.compile(r"\b(before|prior|until|till|vor|avant|antes|hace|since(?! \d)|seit|depuis|\w{2,}(bp|bce?))\b")
_FORMAT = r"(d{1,3}|m{1,4}|y{2,4}|t{1,2}|j{2,4}|a{4}|hh?|ss|z|mon)+|[xy]"
# Words in brackets that change nothing about a time.
_REMARKS = {
    *("median", "mean", "mid", "midpoint", "first", "earliest", "in", "since", "from", "after", "utc", "gmt", "local"),
    *("iso", "decimal", "est", "estimated", "ad", "min", "or", "and", "intcal", *ORDERS),
}


class Wording(NamedTuple):
    """What some words say of a time.

    Attributes:
        era: "BP", "b2k", "BC", "AD", or "ago" for an age that names no present. Both BC and AD make "AD".
        radiocarbon: Whether its years are uncalibrated.
        plain: Whether every word was understood.
    """

    unit: str | None
    era: str | None
    radiocarbon: bool
    plain: bool


@lru_cache(4096)
def time_terms(text: str) -> tuple[str, ...]:
    """As `terms_of`, with such as B.C., calBP and 14C as their words."""
    text = text[:200]
    for pattern, word in _SPELLED:
        text = pattern.sub(word, text)
    return tuple(term.replace("btwok", "b2k") for term in unglued(terms_of(text), _GLUED))


@lru_cache(4096)
def read_wording(text: str) -> Wording:
    """The unit and era in a heading, or in the words beside a number."""
    terms = time_terms(text)
    units = [_UNITS[term] for term in terms if term in _UNITS and (len(term) > 1 or term == terms[-1])]
    units += ["minute"] * ("min" in terms and {*terms} <= {"min", "time", "t", "in"})
    if multiples := [_MULTIPLES[term] for term in terms if term in _MULTIPLES]:
        units = multiples if {*units} <= {"year"} else []
    eras = eras_in(text)
    era = "AD" if eras == {"AD", "BC"} else min(eras) if eras else "ago" if _AGO.intersection(terms) else None
    radiocarbon = bool(_RADIOCARBON.intersection(terms)) and not {"cal", "calibrated"}.intersection(terms)
    # In "day of year" the first is the unit.
    unit = units[0] if units else "year" if eras or radiocarbon or "ya" in terms else None
    plain = _KNOWN.issuperset(terms) and len(eras) < 2 and len({*units}) < 2 and (bool(units) or not multiples)
    return Wording(unit, era or ("BP" if radiocarbon else None), radiocarbon, plain)


def eras_in(text: str) -> set[str]:
    """Every era that some words name."""
    return {_ERAS[term] for term in time_terms(text) if term in _ERAS}


def turning_words(heading: str) -> list[str]:
    """The words of a heading that may make its times count backwards, and are not understood."""
    words = [found[0] for found in _TURNING.finditer(" ".join(time_terms(heading)))]
    return [word for word in words if word not in _KNOWN | _RADIOCARBON]


def strange_words(heading: str) -> list[str]:
    """The words in a heading's brackets, where its unit or calendar would be, that are not understood."""
    terms = time_terms(" ".join(re.findall(r"[(\[]([^)\]]*)", heading[:200])))
    known = _KNOWN | _REMARKS | TIME_WORDS
    # Such as dd/mm/yyyy hh:mm spell a format.
    return [term for term in terms if term.isalpha() and term not in known and not re.fullmatch(_FORMAT, term)]


def order_in(heading: str) -> str | None:
    """The order of day, month and year in a heading such as "date (dd/mm/yyyy)"."""
    letters = re.sub(r"[\W_]", "", heading[:200].lower()).translate(str.maketrans("tja", "dyy"))
    for order in ORDERS:
        spelled = "".join(f"{letter}{{2,4}}" if letter == "y" else f"{letter}{{1,3}}" for letter in order)
        if re.search(spelled, letters) or order in "".join(re.findall(r"\b(?:[dmy]|dmy|mdy|ymd)\b", heading.lower())):
            return order
    return None
