"""Held-out error of `fit_spread` on real records: python tests/accuracy/invasions.py FOLDER [CASE…]

FOLDER has dem/, dates/ and mesh/, with the files that docs/spread-method.md credits.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.stats import norm

import meshrange as mr
from meshrange.inference.spread.validation import circle_dates
from meshrange.readers import from_file_coordinates, to_file_coordinates

CASES = ["lanternfly", "adelgid", "rabies", "farmers"]


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, comments=None, invalid_raise=False, encoding="utf-8")


def load(folder, case, empty_too=False):
    """The surface, points, times, folds and times of absence."""
    if case == "rabies":
        rows = table(folder / "dates/rabies.csv")
        surface = mr.landscape(250, 200, resolution=4, periodic=False)
        return surface, np.c_[rows["x"] + 70, rows["y"] + 50], rows["month"], rows["fold"], None
    if case == "farmers":
        import pandas as pd

        rows, surface = (
            pd.read_csv(folder / "dates/neolithic_sites.csv"),
            mr.load_surface(folder / "dem/etopo20_europe.tif"),
        )
        east, north = rows["Longitude"].to_numpy(), rows["Latitude"].to_numpy()
        points = from_file_coordinates(surface, np.c_[east, north])
        return surface, points, -rows["median_cal_BP"].to_numpy(), (east // 5 + 2 * (north // 5)) % 5, None
    rows, surface = table(folder / f"dates/{case}.csv"), mr.load_surface(folder / "dem/etopo20_east_us.tif")
    rows = rows[(rows["longitude"] > -94) & (rows["latitude"] > 31) & (empty_too | ~np.isnan(rows["first_year"]))]
    points = from_file_coordinates(surface, np.c_[rows["longitude"], rows["latitude"]])
    return surface, points, rows["first_year"], rows["fold"], rows["last_absent_year"] if empty_too else None


def rms(errors):
    return float(np.sqrt(np.nanmean(np.square(errors))))


def kriged(places, residuals, others):
    """Simple kriging with an exponential covariance and a nugget, by maximum likelihood on up to 500 of the places."""
    apart, some = cdist(places, places), slice(None, None, 1 + len(places) // 500)

    def covariance(logs, distances):
        return np.exp(logs[0]) * np.exp(-distances / np.exp(logs[1]))

    def factor(logs, distances):
        return cho_factor(covariance(logs, distances) + np.exp(logs[2]) * np.eye(len(distances)))

    def surprise(logs):
        own = factor(logs, apart[some, some])
        return residuals[some] @ cho_solve(own, residuals[some]) / 2 + np.log(own[0].diagonal()).sum()

    first = np.log([residuals.var() / 2, apart.max() / 10, residuals.var() / 2])
    logs = minimize(surprise, first, method="L-BFGS-B", bounds=[(x - 5, x + 3) for x in first]).x
    return covariance(logs, cdist(others, places)) @ cho_solve(factor(logs, apart), residuals)


def held_out(folder, case, kriging=True):
    """The errors of the fit, of a circle and of that with its residuals kriged; and the intervals' coverage."""
    surface, points, times, fold, _ = load(folder, case)
    fit = mr.fit_spread(surface, points, times)
    checked, records, errors = fit.validate(fold), fit.problem.records, []
    places = fit.surface.position(records.sites)
    for number in range(5 * kriging):
        out = fold == number
        late = times - circle_dates(fit.problem.surface, records.take(~out), records)
        errors.append(late[out] - kriged(places[~out], late[~out], places[out]))
    return checked.error, checked.circle_error, rms(np.concatenate(errors)) if kriging else np.nan, checked.coverage


def origins(folder):
    for case, empty_too in (("lanternfly", False), ("lanternfly", True), ("adelgid", False), ("farmers", False)):
        surface, points, times, _, absent = load(folder, case, empty_too)
        fit = mr.fit_spread(surface, points, times, absent=absent)
        place, first = to_file_coordinates(surface, fit.origins)[0, :2], from_file_coordinates(surface, (-75.7, 40.4))
        miss = f", {np.linalg.norm(fit.origins[0, :2] - first[0, :2]) / 1000:.0f} km from the first find" * (
            case == "lanternfly"
        )
        print(f"{case}{' with empty cells' * empty_too}: {place.round(2)}{miss}, in {fit.start_times[0]:.1f}", end=" ")
        print(
            fit.start_intervals[0].round(1),
            f"at {fit.speed / 1000:.3g} km a year",
            *(f"\n    {w}" for w in fit.warnings),
        )


def forecast(folder):
    """Fit the lanternfly up to 2021, and score the cells that were surveyed in 2022 and 2023."""
    surface, points, times, _, absent = load(folder, "lanternfly", empty_too=True)
    # The table keeps only a cell's last empty survey. So one that was empty later counts as empty in 2021, although
    # nobody may have looked by then; and so does one that was found later, if it had been surveyed before.
    known = np.where(times <= 2021, times, np.nan)
    empty = np.where(np.isnan(known), np.minimum(absent, 2021), np.nan)
    new, open_ = (times == 2022) | (times == 2023), (times >= 2022) | (np.isnan(times) & (absent >= 2023))
    for name, given in (("finds alone", None), ("with empty cells", empty)):
        fit = mr.fit_spread(surface, points, known, absent=given)
        records, sites = fit.problem.records, surface.locate(points, quietly=True)[0]
        finds = records.take(records.found)
        circle = circle_dates(surface, finds, records._replace(sites=sites))
        scatter = rms(finds.times - circle_dates(surface, finds, finds))
        later = norm.sf(2023.5, circle, scatter) / np.maximum(norm.sf(2021.5, circle, scatter), 1e-300)
        by = [fit.predictor.arrived(sites, np.array(year), recorded=True) for year in (2021.0, 2023.0)]
        chance = (by[1] - by[0]) / np.maximum(1 - by[0], 1e-9)
        low, high = fit.interval(points[new]).T
        print(f"{name}: {new.sum()} new finds among {open_.sum()} cells")
        print(
            f"    error of their dates {rms(fit.predict(points[new]) - times[new]):.2f},"
            f" circle {rms((circle - times)[new]):.2f}"
        )
        print(f"    intervals hold {np.mean((low <= times[new]) & (times[new] <= high)):.0%}")
        for label, guess in (
            ("fit", chance),
            ("circle", 1 - later),
            ("one chance for all", np.full(len(new), new[open_].mean())),
        ):
            ranked = (
                np.mean(guess[new][:, None] > guess[open_ & ~new])
                + np.mean(guess[new][:, None] == guess[open_ & ~new]) / 2
            )
            print(
                f"    {label}: Brier {np.mean((guess - new)[open_] ** 2):.3f}, AUC {ranked:.2f},"
                f" expects {guess[open_].sum():.0f}"
            )


def heart(folder, seed):
    """The errors of the fit and of one speed where 200 random sites predict the rest, and the intervals' coverage."""
    import pyvista as pv

    mesh, surface = pv.read(folder / "mesh/activation_map.vtk"), mr.load_surface(folder / "mesh/activation_map.vtk")
    known = np.random.default_rng(seed).permutation(
        np.flatnonzero(np.isfinite(mesh["LAT"]) & (surface.vertex_map >= 0))
    )
    points, times = np.array(mesh.points[known], float), np.array(mesh["LAT"][known], float)
    fit, quick = (method(surface, points[:200], times[:200]) for method in (mr.fit_spread, mr.fit_origin))
    even = quick.start_time + mr.distance(surface, quick.origin, points[200:], method="marching") / quick.speed
    low, high = fit.interval(points[200:]).T
    inside = np.mean((low <= times[200:]) & (times[200:] <= high))
    return rms(fit.predict(points[200:]) - times[200:]), rms(even - times[200:]), float(inside)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mr.MeshrangeWarning)
    data = Path(sys.argv[1])
    for case in sys.argv[2:] or [*CASES, "origins", "forecast", "heart"]:
        if case in CASES:
            scores = held_out(data, case)
            print(
                "{}: fit {:.3f}, circle {:.3f}, kriging {:.3f}; intervals hold {:.1%}".format(case, *scores), flush=True
            )
        elif case == "heart":
            for seed in range(5):
                print("heart: fit {:.2f}, one speed {:.2f}; intervals hold {:.1%}".format(*heart(data, seed)))
        else:
            {"origins": origins, "forecast": forecast}[case](data)
