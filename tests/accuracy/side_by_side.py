"""Start eight of each command at once, with no --out, and count the results that they leave.

python tests/accuracy/side_by_side.py [COMMAND ...]

Each of the eight is given other input, so one that is overwritten or mixed with another shows as a repeat.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

# The words after the surface, and the file that must differ. `view` has no default output, and `info` none at all.
COMMANDS = {
    "run": ("--spacing=3 --replicates=2 --seed=1 --no-pictures --workers=1", "meshrange-*/ensemble.nc"),
    "forecast": ("--spacing=1 --no-pictures", "meshrange-*/forecast.nc"),
    "predict": ("--rays=5", "meshrange-*/surface.vtp"),
    "distance": ("sites.csv", "meshrange-*/distances.csv"),
    "origin": ("sites.csv", "meshrange-*/origin.json"),
    "export": ("", "meshrange-*/vertices.csv"),
    "movie": ("--spacing=3 --seed=1 --frames=2 --size=64", "meshrange-*.mp4"),
}
SITES = "x,y,year\n" + "".join(
    f"{x},{y},{abs(complex(x - 28, y - 20)):.1f}\n" for x in (10, 30, 50) for y in (10, 25, 40, 55)
)


def results(command, folder, count=8):
    """The exit statuses of `count` of a command that are started together, and how many different results are left."""
    words, pattern = COMMANDS[command]
    (folder / "sites.csv").write_text(SITES)
    for number in range(count):
        (folder / str(number)).mkdir()
        cone = f'[[landscape.features]]\nkind = "cone"\ncenter = [30, 30]\nradius = 20\nheight = {3 + 2 * number}\n'
        (folder / f"{number}/p.toml").write_text(f"[landscape]\nwidth = 60\nlength = 60\nresolution = 6\n{cone}")
    started = [
        subprocess.Popen(
            [sys.executable, "-Pm", "meshrange", command, f"{number}/p.toml", *words.split()],
            cwd=folder,
            stdout=subprocess.DEVNULL,
        )
        for number in range(count)
    ]
    return [process.wait() for process in started], len({path.read_bytes() for path in folder.glob(pattern)})


if __name__ == "__main__":
    for name in sys.argv[1:] or COMMANDS:
        with tempfile.TemporaryDirectory() as scratch:
            statuses, found = results(name, Path(scratch))
        print(f"{name}: {statuses.count(0)} succeeded and left {found} different results", flush=True)
