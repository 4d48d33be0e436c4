"""Random places and times, in any mixture of spellings, give the clean result or a message that names the cause.

For a longer run: python tests/io/test_spellings.py COUNT
"""

import csv
import datetime
import random
import re
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import meshrange as mr
from meshrange.io.tables.points import read_points
from meshrange.io.tables.times.column import read_times

EPOCH = datetime.datetime(1970, 1, 1)
MONTHS = ["Januar", "février", "marzo", "April", "mai", "Juni", "juillet", "agosto", "Sept.", "Okt", "XI", "dic"]


def angle_columns(rng, axis, seconds, number):
    """Headings, and cells for each row, of angles that are whole `seconds` of arc."""
    name, sides = rng.choice([["lon", "Longitude", "LONG"], ["lat", "Latitude", "LAT"]][axis]), ["EW", "NS"][axis]
    parts = [
        (sides[s < 0], "-" * (s < 0), abs(s) // 3600, abs(s) // 60 % 60, abs(s) % 60, abs(s) / 3600) for s in seconds
    ]
    ways = [
        lambda side, minus, d, m, s, size: minus + number(size, 8),
        lambda side, minus, d, m, s, size: f"{number(size, 8)}{rng.choice(['', ' ', '°', '° '])}{side}",
        lambda side, minus, d, m, s, size: f"{side}{number(size, 8)}",
        lambda side, minus, d, m, s, size: f"{d}°{m}′{s}″{side}",
        lambda side, minus, d, m, s, size: f"{minus}{d}° {m:02}' {s:02}\"",
        lambda side, minus, d, m, s, size: f"{side} {d}°{number(m + s / 60, 6)}'",
        lambda side, minus, d, m, s, size: f"{d} {m} {s} {side.lower()}",
        lambda side, minus, d, m, s, size: f"{minus}{d}:{m:02}:{s:02}",
    ]
    match rng.randrange(5):
        case 0:
            return [name, rng.choice([sides, "/".join(sides), f"{name}_hem"])], [[number(p[5], 8), p[0]] for p in parts]
        case 1:
            headings = [f"{name}_{part}" for part in ("deg", "min", "sec")]
            return headings, [[f"{minus}{d}", str(m), str(s)] for _, minus, d, m, s, _ in parts]
        case 2 if len({p[0] for p in parts}) == 1:
            heading = rng.choice(["{} (°{})", "{}_{}", "{} [deg {}]"]).format(name, parts[0][0])
            return [heading], [[number(p[5], 8)] for p in parts]
    ways = rng.sample(ways, rng.choice([1, 2, 8]))
    return [name], [[rng.choice(ways)(*p)] for p in parts]


def places(rng, count, number):
    """Headings, cells, and the true degrees or metres."""
    if (kind := rng.randrange(4)) < 2:
        middles = rng.randint(-170, 170), rng.randint(-80, 80)
        true = [[3600 * middle + rng.randint(-30_000, 30_000) for _ in range(count)] for middle in middles]
        (x, east), (y, north) = (angle_columns(rng, axis, true[axis], number) for axis in (0, 1))
        return [(x, east), (y, north)], np.transpose(true) / 3600
    true = np.array([[rng.randint(1, 900_000) / 10 for _ in "xy"] for _ in range(count)])
    if kind == 2:
        return [([rng.choice(["WKT", "geometry"])], [[f"POINT ({x} {y})"] for x, y in true])], true
    columns = []
    for name, values in zip(rng.choice([("x", "y"), ("Easting", "Northing")]), true.T, strict=True):
        unit, size, digits = rng.choice([("m", 1, 1), ("km", 1000, 4)])
        heading, cell = rng.choice([("{} ({})", "{}"), ("{}_{}", "{}"), ("{}", "{} {}")])
        columns.append(([heading.format(name, unit)], [[cell.format(number(v / size, digits), unit)] for v in values]))
    return columns, true


def dates(rng, count):
    """As `places`, with the true days from 1970."""
    first, span = datetime.datetime(rng.randint(1905, 2020), 1, 1), rng.choice([12, 400, 3000])
    when = [first + datetime.timedelta(rng.randrange(span)) for _ in range(count)]
    mark, heading = rng.choice("/.- _"), rng.choice(["date", "Datum", "first seen (date)", "eventDate"])
    numeric = mark.join(rng.choice([["%d", "%m", "%Y"], ["%m", "%d", "%Y"]]))
    ways = [numeric, numeric, "%Y-%m-%d", "%Y%m%d", f"%Y{mark}%m{mark}%d", "%d %b %Y", "%B %d, %Y", "%d {} %Y"]
    if (kind := rng.randrange(5)) == 0:
        when = [one + datetime.timedelta(minutes=rng.randrange(1440)) for one in when]
        ways = ["%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M", f"{numeric} %I:%M %p", "%Y%m%dT%H%M%S"]
    ways = rng.sample(ways, rng.choice([1, 1, 2, 4]))
    cells = [[one.strftime(rng.choice(ways)).format(MONTHS[one.month - 1])] for one in when]
    if kind == 1:
        return (["year", "month", "day"], [[f"{one.year}", f"{one.month}", f"{one.day}"] for one in when]), when
    return ([heading], cells), when


def years(rng, count, number):
    """As `places`, with the true years, in which 0 is 1 BC."""
    latest = rng.choice([1900, 0, -3000])
    true = [latest - rng.randint(1, 3000) for _ in range(count)]
    ways = [
        lambda year: f"{1950 - year} {rng.choice(['BP', 'cal BP', 'cal. B.P.', '± 40 BP'])}",
        lambda year: f"{number((1950 - year) / 1000, 4)} ka BP",
        lambda year: rng.choice(
            ["AD {}", "A.D.{}", "{} CE"] if year > 0 else ["{} BC", "c.{} BC", "{} cal BCE"]
        ).format(max(year, 1 - year)),
    ]
    heading, bare = rng.choice(
        [("cal BP", lambda y: f"{1950 - y}"), ("BC/AD", lambda y: f"{y - (y <= 0)}"), ("date", None)]
        + [("cal BC", lambda y: f"{1 - y}")] * (latest <= 0)
    )
    ways = rng.sample(ways, rng.randrange(bare is None, 4)) + [bare] * 2 * bool(bare)
    return ([heading], [[rng.choice(ways)(year)] for year in true]), true


def as_years(times):
    size = {"year": 1, "thousand year": 1000}[times.scale.unit]
    return times.values * size + {"BP": 1950, "BC": 1, "AD": 0}[times.scale.era]


def write(rng, folder, rows, comma):
    if rng.random() < 0.05:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([float(cell) if re.fullmatch(r"-?[1-9]\d*(\.\d+)?", cell) else cell for cell in row])
        book.save(folder / "a.xlsx")
        return folder / "a.xlsx"
    with (folder / "a.csv").open("w", encoding=rng.choice(["utf-8", "utf-8-sig", "utf-16"]), newline="") as file:
        style = {
            "lineterminator": rng.choice(["\n", "\r\n"]),
            "quoting": rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        }
        csv.writer(file, delimiter=rng.choice(";;\t," if comma else ",,\t;|"), **style).writerows(rows)
    return folder / "a.csv"


def check(seed, folder):
    """Write a table and read it. Returns how that ended, unless it gave a wrong number or lost a row in silence."""
    rng = random.Random(seed)
    count, comma = rng.choice([4, 12, 40]), rng.random() < 0.4

    def number(value, digits):
        return f"{value:.{digits}f}".replace(".", "," if comma else ".")

    columns, true_places = places(rng, count, number)
    time_column, true_times = dates(rng, count) if rng.random() < 0.6 else years(rng, count, number)
    names = [rng.choice(["s{}", "#{}", "Höyük, {}", 'the "{}"', "{} N"]).format(k) for k in range(count)]
    bearing = [*columns, time_column]
    broken = set(rng.sample(range(count), rng.choice([0, 1, count // 4])))
    for row in broken:
        cells = rng.choice(bearing)[1][row]
        cells[0] = rng.choice(["", "NA", "?", "-9999", "lost", ">40000", "before 1998", "23/02", "#VALUE!"])
    remarks = [[rng.choice(["", "ok", "a; b, c", "two\nlines"])] for _ in range(count)]
    columns = [*bearing, (["site"], [[name] for name in names]), (["remarks"], remarks)]
    rng.shuffle(columns)
    rows = [[cell for _, cells in columns for cell in cells[row]] for row in range(count)]
    for _ in range(rng.randrange(3)):
        rows.insert(rng.randrange(len(rows) + 1), rng.choice([[], [""] * len(rows[0]), ["# checked"], ["cut", "1"]]))
    titles = rng.choice([[], [["Finds by latitude, longitude"], []], [["Survey of 3 May 2024", "", ""]]])
    path = write(rng, folder, [*titles, [name for headings, _ in columns for name in headings], *rows], comma)

    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            times = read_times(read_points(path))
        except mr.MeshrangeError as error:
            # It may be refused only if no date that is left, and has its year last, has a day beyond the 12th.
            assert "order of day and month" in str(error), (seed, error)
            left = [(cells[0], true_times[k]) for k, cells in enumerate(time_column[1]) if k not in broken]
            assert not any(re.match(r"\d\d[\W_]\d\d[\W_]\d{4}", cell) and one.day > 12 for cell, one in left), seed
            return "refused"
    table, said = times.table, " ".join(str(warning.message) for warning in caught)
    kept = [names.index(name) for name in table.names]
    size = {"km": 1000}.get(table.places.unit, 1)
    assert table.coordinates * size == pytest.approx(true_places[kept], abs=1e-6), seed
    if times.scale.calendar:
        assert times.values == pytest.approx(
            [(true_times[k] - EPOCH).total_seconds() / 86400 for k in kept], abs=1e-6
        ), seed
    else:
        assert as_years(times) == pytest.approx([true_times[k] for k in kept], abs=1e-6), seed
    lost = count - len(kept)
    assert not broken.intersection(kept), seed
    assert sum(map(int, re.findall(r"Left out (\d+) row", said))) == table.left_out.total() >= lost, seed
    if lost > len(broken):
        assert re.search("may have the day first|no-data marker in", said), (seed, said)
        return "a sound row left out"
    return "clean"


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_any_spelling_gives_the_clean_result_or_names_the_cause(tmp_path, first):
    assert Counter(check(seed, tmp_path) for seed in range(first, first + 100))["clean"] >= 80


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(Counter(check(seed, Path(scratch)) for seed in range(int(sys.argv[1]))))
