"""Claims, their tests, and the rule that decides whether each holds."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from meshrange.studies.estimates import Estimate

Verdict = Literal["holds", "undecided", "FAILS"]
# A test is decided by the interval of this many standard errors to either side of its value.
_ERRORS = 2


class Test(NamedTuple):
    """A measurement that a claim puts between `low` and `high`. With neither, it is given for comparison."""

    what: str
    found: Estimate
    low: float = -math.inf
    high: float = math.inf

    @property
    def verdict(self) -> Verdict | None:
        if not self.criterion:
            return None
        least, most = (self.found.value + side * _ERRORS * self.found.error for side in (-1, 1))
        if self.low < least and most < self.high:
            return "holds"
        return "FAILS" if most <= self.low or least >= self.high else "undecided"

    @property
    def criterion(self) -> str:
        if math.isfinite(self.low):
            return f"{self.low:.4g} to {self.high:.4g}" if math.isfinite(self.high) else f"over {self.low:.4g}"
        return f"under {self.high:.4g}" if math.isfinite(self.high) else ""


class Claim(NamedTuple):
    """A statement from the paper, with the tests that decide it."""

    statement: str
    tests: Sequence[Test]

    @property
    def verdict(self) -> Verdict:
        """The verdict of the claim's worst test."""
        verdicts = {test.verdict for test in self.tests}
        return "FAILS" if "FAILS" in verdicts else "undecided" if "undecided" in verdicts else "holds"


def as_table(claims: Sequence[Claim]) -> str:
    """Format claims as a Markdown table, padded so that it reads well as plain text too."""
    rows = [("Claim and tests", "Found", "Needed", "Verdict")]
    for claim in claims:
        rows.append((f"**{claim.statement}**", "", "", f"**{claim.verdict}**"))
        rows += [(test.what, str(test.found), test.criterion, test.verdict or "") for test in claim.tests]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [[cell.ljust(width) for cell, width in zip(row, widths, strict=True)] for row in rows]
    lines.insert(1, ["-" * width for width in widths])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)
