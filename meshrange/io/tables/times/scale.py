"""The calendar and unit of a user's times, so that results can be given back in them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

# The step of each calendar, as NumPy names it, and how many make one of the calendar's unit.
_STEPS: dict[str, tuple[Literal["M", "D", "m"], int]] = {
    "months": ("M", 1),
    "dates": ("D", 1),
    "timestamps": ("m", 1440),
}


@dataclass(frozen=True)
class TimeScale:
    """How times, as numbers that increase, were written.

    Attributes:
        unit: What one of them is, such as "year", if that is known.
        calendar: "dates" and "timestamps" count days from 1970, and "months" count months from then.
        era: "BP", "b2k" or "BC" for numbers that count from there, or "AD" for years in which 0 is 1 BC.
        sign: −1 where the numbers as written fall as time goes on.
        utc: Whether timestamps had zones, and were converted.
    """

    unit: str | None = None
    calendar: str | None = None
    era: str | None = None
    sign: int = 1
    utc: bool = False

    def stated(self, time: float) -> float | str:
        """A time as the table would have it: a number, or a date in ISO 8601. Under AD, −1 is 1 BC."""
        if self.calendar:
            step, each = _STEPS[self.calendar]
            return f"{np.datetime64(round(np.clip(time * each, -1e15, 1e15)), step)}{'Z' * (self.utc and step == 'm')}"
        return time - 1 if self.era == "AD" and time < 0.5 else self.sign * time + 0.0  # never −0

    def in_words(self, time: float) -> str:
        """A time for people to read, such as "2020-02-23", "9782 BP" or "AD 410"."""
        if isinstance(stated := self.stated(time), str):
            return stated
        if self.era in ("AD", "BC") and self.unit == "year":
            year = time + (self.era == "BC")
            return f"AD {year:.6g}" if year >= 0.5 else f"{1 - year:.6g} BC"
        unit = f" {self.unit}s" if self.era and self.unit not in (None, "year") else ""
        return f"{stated:.{6 if abs(stated) < 1e6 else 12}g}{unit}{f' {self.era}' if self.era else ''}"
