"""Reproduce the paper in a folder, making only the tables, figures and videos that are not there yet."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import meshrange as mr
from meshrange.errors import warn
from meshrange.files import atomic
from meshrange.opengl import REMEDY, has_opengl
from meshrange.studies.folder import open_study
from meshrange.studies.paper.claims import all_claims
from meshrange.studies.paper.figures import FIGURES
from meshrange.studies.paper.runs import Runs
from meshrange.studies.paper.settings import Size
from meshrange.studies.paper.verdicts import as_table

VIDEOS = {"video-1.mp4": "genotypes", "video-2.mp4": "lineages"}


def reproduce(folder: Path, size: Size, workers: int | None, tell: Callable[[str], None]) -> str:
    """Fill `folder`, and return the table of claims. A picture that is there already is left as it is."""
    with open_study(folder, asdict(size)) as study:
        runs = Runs(study, size, workers, tell)
        table = as_table(all_claims(runs))
        study.write("claims.md", table)
        for name, draw in FIGURES.items():
            if not (path := folder / f"{name}.png").exists():
                tell(path.name)
                figure = draw(runs)
                with atomic(path) as scratch:
                    figure.savefig(scratch, dpi=size.dpi)
        if not (path := folder / "data" / "gaussian.trees").exists():
            with atomic(path) as scratch:
                runs.single("gaussian").to_tskit().dump(scratch)
        _film(runs)
    return table


def _film(runs: Runs) -> None:
    missing = [name for name in VIDEOS if not (runs.study.folder / name).exists()]
    if missing and not has_opengl():
        warn(f"Without OpenGL the videos are left out, and maps stand in for the 3D views. {REMEDY}")
        return
    for name in missing:
        runs.tell(name)
        path, size = runs.study.folder / name, runs.size
        mr.viz.movie(runs.single("gaussian"), path, VIDEOS[name], frames=size.frames, fps=15, size=size.pixels)
