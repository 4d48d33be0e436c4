"""`fit_spacing` on colonies of the true lattice, on a real one, and on bad input."""

import numpy as np
import pytest
from accuracy import sector_angles, spacings

import meshrange as mr

DISH = mr.landscape(24, 24, resolution=0.8, periodic=False)
DROP = mr.Patch((12, 12), 2.25)


@pytest.mark.slow
def test_the_interval_holds_the_spacing_of_simulated_colonies():
    rows = np.concatenate([*spacings.fits(spacings.dish(25, 50), (0.7, 1.3), [0.25] * 4, 50, stages=(15, 40, 100))])
    ratio, held, width, warned = rows.T
    assert held.mean() >= 0.85 and warned.mean() < 0.1 and np.median(width) < 8
    assert abs(np.log(ratio).mean()) < 0.08 + 3 * np.log(ratio).std() / np.sqrt(len(rows))


@pytest.mark.slow
def test_a_real_colony_has_a_spacing_of_many_cells():
    # Model-labelled counts, from an image of the four-colour E. coli of Weinstein et al. (2017). Lengths are in mm.
    radii, counts = np.array([3, 3.5, 4, 5, 6, 7, 8, 9]), [44, 43, 38, 26, 21, 18, 18, 18]
    fit = mr.fit_spacing(DISH, radii - 2.25, counts, start=DROP, colours=4)
    assert 0.005 < fit.interval[0] < fit.spacing < fit.interval[1] < 0.06
    assert fit.expected == pytest.approx(counts, rel=0.25)


@pytest.mark.slow
def test_counts_that_rise_draw_a_warning_and_a_missing_one_does_not_count():
    with pytest.warns(mr.MeshrangeWarning, match="do not follow the model"):
        fit = mr.fit_spacing(DISH, [0.5, 1, 2], [[12, np.nan, 40], [np.nan, -9999, np.nan]], start=DROP)
    assert fit.expected[0] > 12 and fit.expected[2] < 40


@pytest.mark.parametrize(
    ("distances", "counts", "options", "message"),
    [
        ([1, 2], [5], {}, "a column for each"),
        ([1, 2], [5, 0], {}, "1 or more"),
        ([1, 2], [np.nan, np.nan], {}, "at least one count"),
        ([2, 2], [5, 4], {}, "a row for each colony"),
        ([-1, 2], [5, 4], {}, "negative"),
        ([1, 200], [5, 4], {}, "No place"),
        ([1, 2], [5, 4], {"colours": 1}, "2 or more"),
        ([1, 2], [5, 4], {"colours": [1, 0]}, "two or more"),
        ([1, 2], [5, 4], {"start": mr.Patch((12, 12))}, "inoculum's radius"),
    ],
)
def test_bad_input_is_refused(distances, counts, options, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        mr.fit_spacing(DISH, distances, counts, **{"start": DROP} | options)


@pytest.mark.slow
def test_the_manuals_formula_turns_a_sectors_angle_into_its_fitness():
    slope, error = sector_angles.slope(0.1, 60, 30, 110, replicates=48)
    naive, found, doubled = (sector_angles.fitness(slope, 30, 110, c) - 1 for c in (0, 1.9, 3.8))
    assert naive < 0.07 and found == pytest.approx(0.1, abs=0.008 + 3 * slope * error) and doubled > 0.13
