"""What a heading, or the words in a cell, say of a time: its unit, its era and its order of day and month."""

import re
from functools import lru_cache
from typing import NamedTuple

from meshrange.io.tables.places.headings import terms_of, unglued

_YEAR = 365.25
DAYS_IN = {
    **{"second": 1 / 86400, "minute": 1 / 1440, "hour": 1 / 24, "day": 1.0, "week": 7.0, "month": _YEAR / 12},
    **{"year": _YEAR, "thousand year": 1e3 * _YEAR, "million year": 1e6 * _YEAR},
}
_UNITS = {
    word: unit
    for unit, words in {
        "second": "s sec secs second seconds",
        "minute": "mins minute minutes",
        "hour": "h hr hrs hour hours",
        "day": "d day days doy",
        "week": "wk wks week weeks",
        "month": "mo month months",
        "year": "a yr yrs year years jahr année annee año ano",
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
_FILLERS = {"cal", "calibrated", "c", "ca", "circa", "about", "approx", "of", "before", "present", *_RADIOCARBON}
ORDERS = ("dmy", "mdy", "ymd")
TIME_UNITS = {*_ERAS, "yyyy", "yyyymmdd", *(word for word in _UNITS if len(word) > 1)}
TIME_WORDS = {
    *("time", "date", "dates", "datetime", "timestamp", "arrival", "age", "t", "datum", "fecha", "onset", "when"),
    *("yyyy", "yyyymmdd", "year", "years", "yr", "jahr", "month", "months", "week", "weeks", "day", "days", "doy"),
    *("hour", "hours", "generation", "generations", "ka", "kyr", "kya", "mya", *_ERAS),
}
_GLUED = re.compile(r"(cal|uncal|ka|yrs?|years?|age|event|first|obs|start)(bp|bce?|ad|date|year|time|age)")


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
    text = re.sub(r"(?i)\b([abc])\. ?([cdep])\b\.?(?: ?(e)\b\.?)?", r"\1\2\3", text[:200])
    text = re.sub(
        r"(?i)before[ _]present", " bp ", re.sub(r"(?i)14[ _]?c(?!al|e\b)|(?<![a-z])c[ _-]?14", " radiocarbon ", text)
    )
    terms = terms_of(re.sub(r"(?i)b2k", " btwok ", text))
    return tuple(term.replace("btwok", "b2k") for term in unglued(terms, _GLUED))


@lru_cache(4096)
def read_wording(text: str) -> Wording:
    """The unit and era in a heading, or in the words beside a number."""
    terms = time_terms(text)
    units = [_UNITS[term] for term in terms if term in _UNITS and (len(term) > 1 or term == terms[-1])]
    units += ["minute"] * ("min" in terms and {*terms} <= {"min", "time", "t", "in"})
    if multiples := [_MULTIPLES[term] for term in terms if term in _MULTIPLES]:
        units = multiples if {*units} <= {"year"} else []
    eras = {_ERAS[term] for term in terms if term in _ERAS}
    era = "AD" if eras == {"AD", "BC"} else min(eras) if eras else "ago" if _AGO.intersection(terms) else None
    radiocarbon = bool(_RADIOCARBON.intersection(terms)) and not {"cal", "calibrated"}.intersection(terms)
    # In "day of year" the first is the unit.
    unit = units[0] if units else "year" if eras or radiocarbon or "ya" in terms else None
    known = all(term in _UNITS or term in _ERAS or term in _AGO | _FILLERS | {*_MULTIPLES, "min"} for term in terms)
    plain = known and len(eras) < 2 and len({*units}) < 2 and (bool(units) or not multiples)
    return Wording(unit, era or ("BP" if radiocarbon else None), radiocarbon, plain)


def order_in(heading: str) -> str | None:
    """The order of day, month and year in a heading such as "date (dd/mm/yyyy)"."""
    letters = re.sub(r"[\W_]", "", heading[:200].lower()).translate(str.maketrans("tja", "dyy"))
    for order in ORDERS:
        spelled = "".join(f"{letter}{{2,4}}" if letter == "y" else f"{letter}{{1,3}}" for letter in order)
        if re.search(spelled, letters) or order in "".join(re.findall(r"\b(?:[dmy]|dmy|mdy|ymd)\b", heading.lower())):
            return order
    return None
