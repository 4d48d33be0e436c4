"""What `fit_origin` makes of dates, gaps, and places or origins that are off the map."""

import datetime

import numpy as np
import pandas as pd
import pytest

import meshrange as mr

GROUND = mr.landscape(200, 200, resolution=10, periodic=False)
SITES = np.random.default_rng(0).uniform(0, 200, (30, 2))
ORIGIN = GROUND.vertices[np.linalg.norm(GROUND.vertices[:, :2] - (60, 80), axis=1).argmin(), :2]
DAYS = np.round(np.linalg.norm(SITES - ORIGIN, axis=1) / 0.5)
START = np.datetime64("2019-10-01")
DATES = START + DAYS.astype(int)


def first_is(value, others):
    return [value, *others[1:]]


@pytest.mark.parametrize(
    ("sites", "times", "cause"),
    [
        (SITES, np.ma.masked_equal(first_is(5000, DAYS), 5000), "have no time"),
        (SITES, first_is(np.nan, DAYS), "have no time"),
        (SITES, first_is(None, DAYS), "have no time"),
        (SITES, np.array(first_is("NaT", DAYS.astype(int)), "timedelta64[D]"), "have no time"),
        (SITES, first_is(-9999, DAYS), "no-data marker"),
        (np.ma.masked_equal(first_is((7, 7), SITES), 7), DAYS, "have no place"),
        (first_is((-9999, -9999), SITES), DAYS, "have no place"),
        (first_is((900, 50), SITES), DAYS, "far off the surface"),
    ],
)
def test_a_site_that_cannot_be_used_is_left_out(sites, times, cause):
    with pytest.warns(mr.MeshrangeWarning, match=f"Left out 1 of the 30 sites, which .*{cause}"):
        fit = mr.fit_origin(GROUND, sites, times)
    assert fit.origin[:2] == pytest.approx(ORIGIN) and fit.speed == pytest.approx(0.5, rel=0.005)
    assert fit.used.tolist() == first_is(False, [True] * 30)


@pytest.mark.parametrize(
    "dates",
    [
        DATES,
        DATES.astype("datetime64[ns]"),
        DATES.tolist(),
        pd.Series(DATES),
        pd.Series(DATES).dt.tz_localize("UTC").dt.tz_convert(datetime.timezone(datetime.timedelta(hours=20))),
    ],
)
def test_dates_give_a_date_and_a_speed_for_each_day(dates):
    fit = mr.fit_origin(GROUND, SITES, dates)
    assert abs(fit.start_time - START) < np.timedelta64(12, "h") and fit.speed == pytest.approx(0.5, rel=0.005)
    assert fit.start_time_interval[0] <= fit.start_time <= fit.start_time_interval[1] and "2019-" in repr(fit)


def test_whole_years_give_a_year():
    years = np.datetime64("1600") + DAYS.astype(int)
    with pytest.warns(mr.MeshrangeWarning, match="have no time"):
        fit = mr.fit_origin(GROUND, SITES, np.array(first_is(np.datetime64("NaT", "Y"), years)))
    assert str(fit.start_time) == "1600" and fit.speed == pytest.approx(0.5, rel=0.005)


def test_times_that_would_mislead_are_refused():
    with pytest.raises(mr.MeshrangeError, match="no infinity"):
        mr.fit_origin(GROUND, SITES, first_is(np.inf, DAYS))
    with pytest.raises(mr.MeshrangeError, match="look like dates"):
        mr.fit_origin(GROUND, SITES, [int(f"{date:%Y%m%d}") for date in DATES.tolist()])


def test_a_site_on_an_island_is_left_out():
    split = GROUND.with_speed(lambda at: np.abs(at[:, 0] - 170) > 10)
    near = SITES[:, 0] < 150
    with pytest.warns(mr.MeshrangeWarning, match="Left out 1 .* no path joins"):
        fit = mr.fit_origin(split, [*SITES[near], (195, 100)], [*DAYS[near], 3])
    assert fit.speed == pytest.approx(0.5, rel=0.005) and not fit.used[-1]


def test_a_candidate_off_the_map_is_not_moved_onto_it():
    with pytest.warns(mr.MeshrangeWarning, match="Left out 1 candidates"):
        fit = mr.fit_origin(GROUND, SITES, DAYS, candidates=[(-90, 80), ORIGIN])
    assert np.isnan(fit.score[0]) and fit.origin[:2] == pytest.approx(ORIGIN)


@pytest.mark.parametrize("origin", [(-80, -80), (-150, 100)])
def test_an_origin_beyond_the_map_is_warned_of(origin):
    with pytest.warns(mr.MeshrangeWarning, match="the map limits the fit"):
        assert mr.fit_origin(GROUND, SITES, np.linalg.norm(SITES - origin, axis=1) / 2).on_edge


def test_errors_that_neighbours_share_widen_the_interval_and_finds_before_the_start_are_warned_of():
    plane, rng = mr.landscape(100, 100, resolution=5, periodic=False), np.random.default_rng(0)
    sites = rng.uniform(0, 100, (200, 2))
    gone, shared = np.hypot(*(sites - 50).T), np.sin(sites[:, 0] / 9) * np.cos(sites[:, 1] / 11)
    widths = [
        np.ptp(mr.fit_origin(plane, sites, gone + errors, candidates=[(50, 50)]).speed_interval)
        for errors in (shared, rng.permutation(shared))
    ]
    assert widths[0] > 1.5 * widths[1]
    with pytest.warns(mr.MeshrangeWarning) as caught:
        mr.fit_origin(plane, sites, np.log(gone), candidates=[(50, 50)])
    assert any("start comes after" in str(warning.message) for warning in caught)
