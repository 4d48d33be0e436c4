"""Longitudes and latitudes as people write them."""

import math
import re
from functools import lru_cache

from meshrange.io.tables.places.headings import SIDES

_PART = r"(\d{1,3}(?:[.,]\d*)?|[.,]\d+)"
_SIDE = r"(north|south|east|west|[nsew])?"
_PLAIN = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?", re.ASCII)
_MINUTE, _SECOND = r"(?:['′’´]|min)", r"""(?:["″”]|['′’´]{2}|sec)"""
_FORMS = [
    re.compile(rf"{_SIDE} ?([+-]?) ?{body} ?{_SIDE}\.?", re.ASCII)
    for body in (
        # In 37d30m15s the s is for seconds, and in 37°30′15S it is for south.
        rf"{_PART} ?d ?{_PART} ?m(?: ?{_PART} ?s)?",
        rf"{_PART}(?:(?: ?(?:[°º˚:-]|deg|d) ?| ){_PART}(?:(?: ?(?:{_MINUTE}|[:-]) ?| ){_PART} ?{_SECOND}?| ?{_MINUTE})?"
        r"| ?(?:[°º˚]|deg(?:rees)?))?",
    )
]
# W.77 may be 77 or 0.77.
ABBREVIATED = re.compile(r"[a-z][.,]\d")
_SIGNS = {"E": (1, 0), "W": (-1, 0), "N": (0, 1), "S": (0, -1)}


@lru_cache(256)
def sides_in(cell: str) -> tuple[int, int]:
    """The signs that a cell such as W, South or NE gives to longitude and to latitude; 0 where it gives none."""
    word = cell.lower().strip(" .°").removesuffix("ern")
    if word in SIDES:
        return _SIGNS[SIDES[word]]
    if word in ("ne", "nw", "se", "sw"):
        return _SIGNS[word[1].upper()][0], _SIGNS[word[0].upper()][1]
    return 0, 0


def read_angle(cell: str, axis: int) -> tuple[float, bool]:
    """Degrees east or north from text such as 37,5 or 119°33′24″W, or else NaN; and whether it names its hemisphere.

    No angle has thousands, so any mark is a decimal one.
    """
    if len(cell) > 60:
        return math.nan, False
    if _PLAIN.fullmatch(text := cell.lower().lstrip("'")):
        value = float(text.replace(",", "."))
        return value if math.isfinite(value) else math.nan, False
    if ABBREVIATED.search(text) or not (found := _FORMS[0].fullmatch(text) or _FORMS[1].fullmatch(text)):
        return math.nan, False
    before, sign, *written, after = found.groups()
    parts = [float(part.replace(",", ".")) for part in written if part]
    side = sides_in(before or after or "")[axis]
    if (before and after) or ((before or after) and (not side or (sign and (sign == "-") != (side < 0)))):
        return math.nan, False
    if any(part % 1 for part in parts[:-1]) or any(part >= 60 for part in parts[1:]):
        return math.nan, False
    return sum(part / 60**k for k, part in enumerate(parts)) * (side or (-1 if sign == "-" else 1)), bool(side)
