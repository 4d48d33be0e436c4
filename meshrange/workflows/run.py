"""What `meshrange run` does: grow an ensemble into a folder, with its control and its report."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import xarray as xr

from meshrange.background import in_background
from meshrange.ensembles.agreement import Agreement, agreement
from meshrange.ensembles.control import against_plane
from meshrange.ensembles.ensemble import ensemble
from meshrange.ensembles.job import keeping_first
from meshrange.ensembles.replay import replay_on
from meshrange.ensembles.statistics.protocol import Replicate
from meshrange.errors import InputError, MeshrangeError, OccupiedError, ResultError, warnings_held
from meshrange.files.claims import resumed_folder
from meshrange.forecasts.forecast import Forecast, forecast
from meshrange.models.expansion import Expansion
from meshrange.models.protocol import Model
from meshrange.models.simulate import as_expansion
from meshrange.opengl import has_opengl
from meshrange.results.provenance import genetics_of, model_of, start_of
from meshrange.results.store import read_result
from meshrange.workflows.load import Scenario

_NOT_INDEPENDENT = (
    "This run is on a coarse lattice, whose sites each stand for many individuals. The forecast's counts come from "
    "such a lattice too, so only the maps of descendants check each other."
)


@dataclass(frozen=True)
class Run:
    """A finished ensemble. `control` is its diversity relative to a plane, if that was asked for.

    `kept` holds replicate 0 if it was grown just now, and not on a cluster.
    """

    scenario: Scenario
    folder: Path
    data: xr.Dataset
    control: xr.Dataset | None
    kept: list[Replicate]

    @cached_property
    def first(self) -> Future[Expansion]:
        """Replicate 0, which another thread begins to grow if it was not kept."""
        if self.kept:
            run = self.kept[0]
            return in_background(lambda: as_expansion(run.setup, run.seed, run.history))
        return in_background(lambda: replay_on(self.scenario.surface, self.data, 0))

    @cached_property
    def forecast(self) -> Forecast | str:
        """The forecast for the same run, or why there is none."""
        data = self.data
        if genetics_of(data).selects:
            return "A forecast is of neutral founders, and this run has selection."
        try:
            # The simulation is the check that its caveats ask for, so they are shown beside the two.
            with warnings_held():
                return forecast(
                    self.scenario.surface, model_of(data), start=start_of(data), distance=data.attrs["final_distance"]
                )
        except MeshrangeError as error:
            return str(error)

    @property
    def caveats(self) -> list[str]:
        """What to bear in mind beside the forecast, or why there is none."""
        if isinstance(self.forecast, str):
            return [self.forecast]
        return [*self.forecast.caveats, *[_NOT_INDEPENDENT] * model_of(self.data).scales().coarse]

    @cached_property
    def agreement(self) -> Agreement | None:
        """That of the forecast with the ensemble, if there is one."""
        return None if isinstance(self.forecast, str) else agreement(self.forecast, self.data, self.first.result())

    def begin_report(self) -> Callable[[str], list[str]]:
        """Returns the function that finishes it: that takes the command, and gives any lines for the user to read."""
        load_drawing_libraries().result()
        from meshrange.viz.report.page import Report

        report = Report(self.scenario.surface, self.data, self.first.result, self.scenario.name)

        def finish(command: str) -> list[str]:
            made = None if isinstance(self.forecast, str) else self.forecast
            return report.write(self.folder, command, self.control, made, self.agreement, self.caveats)

        return finish


@cache
def load_drawing_libraries() -> Future[None]:
    """Begin to import what a report needs. That holds the GIL, which replicates hardly use."""

    def load() -> None:
        import_module("meshrange.viz.report.page")
        if has_opengl():
            import_module("meshrange.viz.scenes.actors")

    return in_background(load)


@contextmanager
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
    began: float,
) -> Iterator[Run]:
    """Grow a scenario's ensemble into a folder or resume it there, and then its flat control if that is asked for.

    The folder stays claimed for as long as the context lasts. `out` and `began` are as for `resumed_folder`.
    """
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
            **scenario.genetics.keywords(scenario.surface),
            **scenario.genetics.sampling(scenario.surface),
        )
        kept = list[Replicate]()
        with (
            resumed_folder(out, scenario.name, began, partial(_grow_into, grow, kept)) as (folder, data),
            _noting_what_is_saved(folder),
        ):
            ratio = against_plane(scenario.surface, data, folder, workers, client) if control else None
            yield Run(scenario, folder, data, ratio, kept)


def _grow_into(grow: Callable[..., xr.Dataset], kept: list[Replicate], folder: Path) -> xr.Dataset:
    others = [*folder.glob("*.html"), *folder.glob("*.png")]
    if others and not (folder / "ensemble.nc").exists():
        raise OccupiedError(f"{folder} holds {others[0].name} and no result. Choose an empty folder as --out.")
    with _noting_what_is_saved(folder), keeping_first(kept):
        return grow(out=folder)


@contextmanager
def _noting_what_is_saved(folder: Path) -> Iterator[None]:
    """On Ctrl-C, count the replicates in the file. Those of a batch that was under way are not among them."""
    try:
        yield
    except (KeyboardInterrupt, SystemError) as error:
        try:
            saved = read_result(folder).sizes["replicate"]
            error.add_note(f"Replicates saved in {folder}: {saved:,}. The same command goes on from there.")
        except ResultError:
            error.add_note("No replicate was saved yet.")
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
