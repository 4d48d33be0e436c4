"""What `meshrange run` does: grow an ensemble into a folder, with its control and its report."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from meshrange.ensembles.control import against_plane
from meshrange.ensembles.ensemble import ensemble
from meshrange.ensembles.replay import replay_on
from meshrange.errors import InputError, OccupiedError
from meshrange.files import default_paths
from meshrange.models.protocol import Model
from meshrange.workflows.load import Scenario


@dataclass(frozen=True)
class Run:
    """A finished ensemble. `control` is its diversity relative to a plane, if that was asked for."""

    scenario: Scenario
    folder: Path
    data: xr.Dataset
    control: xr.Dataset | None

    def report(self, command: str) -> list[str]:
        """Write report.html and its pictures, and return any lines that the user should read."""
        from meshrange.viz.report.page import write_report  # matplotlib is slow to load

        surface, name = self.scenario.surface, self.scenario.name
        first = replay_on(surface, self.data, 0)
        return write_report(self.folder, surface, self.data, first, name=name, command=command, control=self.control)


def run_scenario(
    scenario: Scenario,
    model: Model,
    replicates: int | None,
    *,
    seed: int | None,
    control: bool,
    workers: int | None,
    scheduler: str | None,
    out: Path | None,
) -> Run:
    with _cluster(scheduler) as client:
        grow = partial(
            ensemble,
            scenario.surface,
            model,
            model.usual_replicates if replicates is None else replicates,
            start=scenario.start,
            distance=scenario.distance,
            seed=seed,
            workers=workers,
            client=client,
        )
        folder, data = _into_folder(grow, out, scenario.name)
        ratio = against_plane(scenario.surface, data, folder, workers, client) if control else None
    return Run(scenario, folder, data, ratio)


def _into_folder(grow: Callable[..., xr.Dataset], out: Path | None, name: str) -> tuple[Path, xr.Dataset]:
    """With no --out, the first default folder that is free or holds this very ensemble."""
    folders = default_paths(name)
    while True:
        folder = out or next(folders)
        try:
            others = [*folder.glob("*.html"), *folder.glob("*.png")]
            if others and not (folder / "ensemble.nc").exists():
                raise OccupiedError(f"{folder} holds {others[0].name} and no result. Choose an empty folder as --out.")
            return folder, grow(out=folder)
        except OccupiedError:
            if out is not None:
                raise


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check the address that it printed."
        ) from None
    with client:
        yield client
