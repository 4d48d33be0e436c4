"""Errors against their textbook values, and verdicts against their rule."""

import numpy as np
import pytest

from meshrange.studies.estimates import Estimate, estimate, exponent, jackknife
from meshrange.studies.paper import verdicts
from meshrange.studies.paper.verdicts import Claim, as_table


def test_the_jackknife_of_a_mean_is_its_standard_error():
    values = np.random.default_rng(0).normal(size=30)
    assert estimate(float, values, np.arange(30)) == pytest.approx((values.mean(), values.std(ddof=1) / 30**0.5))


@pytest.mark.parametrize("shared", [0, 0.3])
def test_errors_match_the_scatter_between_ensembles_whose_batches_differ_in_size(shared):
    rng, batch = np.random.default_rng(1), np.repeat(np.arange(16), np.arange(16) // 2 + 1)
    values = 10 + rng.normal(size=(len(batch), 4000)) + shared * rng.normal(size=(16, 4000))[batch]
    roots, errors = jackknife(np.sqrt, values, batch)
    assert np.sqrt((errors**2).mean()) == pytest.approx(roots.std(), rel=0.05)


def test_missing_values_are_left_out():
    assert estimate(float, np.array([1, np.nan, 3, 5]), np.arange(4)).value == 3


def test_exponents():
    x = np.array([1.0, 2, 8])
    assert exponent(x, 3 * x**-0.4) == pytest.approx(-0.4)
    assert np.isnan(exponent(x, x - 2))


def test_estimates_print_and_divide():
    assert str(Estimate(0.12345, 0.0123)) == "0.123 ± 0.012"
    assert str(Estimate(0.5, np.nan)) == "unresolved"
    assert Estimate(6, 0.18).over(Estimate(2, 0.08)) == pytest.approx((3, 0.15))


@pytest.mark.parametrize(
    ("value", "error", "verdict"),
    [
        (1.5, 0.2, "holds"),
        (1.5, 0.3, "undecided"),
        (0.9, 0.1, "undecided"),
        (0.7, 0.1, "FAILS"),
        (2.1, 0, "FAILS"),
        (np.nan, 0.1, "undecided"),
        (1.5, np.nan, "undecided"),
    ],
)
def test_a_verdict_needs_two_errors_of_room(value, error, verdict):
    assert verdicts.Test("", Estimate(value, error), 1, 2).verdict == verdict


def test_a_claim_is_as_good_as_its_worst_test_and_is_shown_so():
    good, unsure, bad = (verdicts.Test("t", Estimate(value, 0.1), low=1) for value in (2, 1, 0))
    aside = verdicts.Test("for comparison", Estimate(0, 0.1))
    claims = [Claim("a", [good, aside]), Claim("b", [good, unsure]), Claim("c", [unsure, bad, good])]
    shown = [line.split("|")[4].strip() for line in as_table(claims).splitlines() if "**" in line]
    assert shown == ["**holds**", "**undecided**", "**FAILS**"]
