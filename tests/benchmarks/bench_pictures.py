"""What pictures cost, beside the runs that they show. Name the parts to run: report, movie (default: both).

Times are processor seconds over all threads and ffmpeg, then seconds on the clock. Run it twice: the first compiles.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import meshrange as mr
from meshrange.ensembles.replay import replay_on


def timed(label, work, baseline=None):
    began, clock = sum(os.times()[:4]), time.perf_counter()
    result = work()
    seconds = sum(os.times()[:4]) - began
    ratio = f", {seconds / baseline:.1f} times the simulation" if baseline else ""
    print(f"{label}: {seconds:.1f} s of processor, {time.perf_counter() - clock:.1f} s on the clock{ratio}", flush=True)
    return seconds, result


def report(folder):
    surface = mr.load_surface("jacksboro")
    baseline, data = timed("16 replicates on jacksboro", lambda: mr.ensemble(surface, mr.SteppingStone(), 16, seed=1))

    def pictures():
        from meshrange.viz.report.page import Report  # loading matplotlib is part of the cost

        Report(surface, data, lambda: replay_on(surface, data, 0), "jacksboro").write(folder, "")

    timed("their report", pictures, baseline)


def movie(folder):
    surface = mr.load_surface("cone")
    baseline, run = timed(
        "one run on the cone", lambda: mr.simulate(surface, mr.SteppingStone(1), distance=1000, seed=1)
    )
    timed("its movie of 200 frames", lambda: mr.viz.movie(run, folder / "cone.mp4"), baseline)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or ["report", "movie"]:
            {"report": report, "movie": movie}[part](Path(scratch))
