"""Time and memory of reading places and times, at 100,000 and a million rows.

Run as `python tests/benchmarks/bench_tables.py [KIND ...]`. Each reading has a process of its own, and its memory is
that of the whole process. Growth is the time for each row at a million over that at 100,000, so 1 is linear.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import openpyxl
from measure import cpu_time, peak_megabytes

from meshrange import limits
from meshrange.errors import LimitError
from meshrange.io.tables.points import read_points
from meshrange.io.tables.times.column import read_times

KINDS = "plain.csv", "spelled.csv", "gbif.tsv", "book.xlsx"
SIZES = 100_000, 1_000_000


def rows(kind, count):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(1, 80, (2, count)).round(6).tolist()
    when = (np.datetime64("2000-01-01T00:00:00") + rng.integers(0, 6e8, count)).tolist()
    if kind == "gbif.tsv":
        yield ["gbifID", "decimalLatitude", "decimalLongitude", "eventDate", *(f"field{k}" for k in range(46))]
        for k in range(count):
            yield [
                k,
                y[k],
                x[k],
                when[k].isoformat(),
                f"urn:{k:020}",
                *["Vespa velutina", "", "HUMAN_OBSERVATION"] * 15,
            ]
    elif kind == "spelled.csv":
        yield ["name", "lon", "lat", "date"]
        for k in range(count):
            angles = (f"{int(a)}°{a % 1 * 59:.4f}′{side}" for a, side in ((x[k], "W"), (y[k], "S")))
            yield [f"site {k // 2}", *angles, f"{when[k]:%d/%m/%Y %H:%M}"]
    else:
        yield ["name", "x", "y", "year"]
        yield from ([f"site {k}", x[k], y[k], when[k].year] for k in range(count))


def write(path, count):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in rows(path.name, count):
            sheet.append(row)
        return book.save(path)
    with path.open("w", encoding="utf-8") as file:
        separator = "\t" if path.suffix == ".tsv" else ","
        return file.writelines(separator.join(map(str, row)) + "\n" for row in rows(path.name, count))


def lengthen(path):
    """Repeat a million rows until they are beyond the limit."""
    text = path.read_bytes()
    with path.open("ab") as file:
        file.writelines([text] * (limits.MAX_TABLE_ROWS // SIZES[1]))


def read(path):
    try:
        with warnings.catch_warnings(action="ignore"):
            return len(read_times(read_points(path)).values)
    except LimitError:
        return 0


def apart(*words):
    # Files are written apart too: a child inherits its parent's peak memory.
    return json.loads(subprocess.check_output([sys.executable, __file__, *map(str, words)]))


def main(kinds):
    print(f"{'file':12} {'MB on disk':>10} {'s':>6} {'growth':>7} {'peak MB':>8} {'s to refuse':>12}")
    for kind in kinds:
        with tempfile.TemporaryDirectory() as folder:
            path, costs = Path(folder) / kind, []
            for count in SIZES:
                apart("--write", path, count)
                seconds, found, peak = apart("--measure", path)
                assert found == count
                costs.append(seconds / count)
            size, refusal = path.stat().st_size / 1e6, ""
            if path.suffix != ".xlsx":  # a sheet cannot be as long as the limit
                apart("--lengthen", path)
                refused, found, _ = apart("--measure", path)
                assert not found
                refusal = f"{refused:.2f}"
        print(f"{kind:12} {size:10.0f} {seconds:6.1f} {costs[1] / costs[0]:7.2f} {peak:8.0f} {refusal:>12}", flush=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--write", path, count]:
            print(json.dumps(write(Path(path), int(count))))
        case ["--lengthen", path]:
            print(json.dumps(lengthen(Path(path))))
        case ["--measure", path]:
            print(json.dumps([*cpu_time(lambda: read(path)), peak_megabytes()]))
        case kinds:
            main(kinds or KINDS)
