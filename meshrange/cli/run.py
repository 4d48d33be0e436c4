"""`meshrange run`: the main job."""

import math
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from meshrange.cli.common import ModelName, StartText, Switch, choose_model, default_paths, say
from meshrange.cli.reading import Reading, open_scenario
from meshrange.errors import InputError, OccupiedError, warn

if TYPE_CHECKING:
    import xarray as xr

    from meshrange.surface.surface import Surface

_REPLICATES = {"SteppingStone": 12, "Particles": 4}


def run(
    surface: str = "jacksboro",
    *,
    model: ModelName | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    spacing: float | None = None,
    lattice: Literal["uniform", "projected"] | None = None,
    distance: float | None = None,
    start: StartText = None,
    control: Switch = False,
    workers: int | None = None,
    scheduler: str | None = None,
    pictures: Annotated[bool, Parameter(show_default=False)] = True,
    out: Path | None = None,
    reading: Reading | None = None,
) -> None:
    """Grow populations over a surface and compare them with the geodesic prediction.

    Args:
        surface: A mesh, elevation or scenario file, or the name of a ready-made surface.
        model: The scenario's, or else stepping-stone.
        replicates: How many expansions; by default 12, or 4 of particles. Ask for more to extend a result.
        seed: Drawn and recorded if not given.
        spacing: The lattice's spacing or the particles' interaction range; by default 500,000 individuals fit.
        lattice: uniform, or the paper's projected lattice.
        distance: How far the front goes; by default as far as it can.
        start: south, north, east or west; X,Y; patch:X,Y:RADIUS; or 'curve:X,Y;X,Y;…'. Points are in the file's
            own coordinates, and may have a Z.
        control: Run the same on a plane too, and give diversity relative to it.
        workers: Threads; by default all cores.
        scheduler: The address of a Dask scheduler to run on.
        pictures: Whether to write report.html and its pictures.
        out: The folder for the result. The same command resumes it.
    """
    from meshrange import checks
    from meshrange.ensembles.control import against_plane
    from meshrange.ensembles.ensemble import ensemble
    from meshrange.ensembles.provenance import model_of
    from meshrange.ensembles.replay import replay_on
    from meshrange.studies.validity import geodesic_doubt
    from meshrange.viz.opengl import start_probe

    if out is not None and out.suffix.lower() == ".nc":
        raise InputError(f"--out is a folder, which will hold ensemble.nc. Try --out {out.with_suffix('')}.")
    for name, value in (("--spacing", spacing), ("--distance", distance)):
        if value is not None:
            checks.positive(name, value)
    if pictures:
        start_probe()
    scenario = open_scenario(surface, reading, start)
    chosen = choose_model(scenario.model, model, spacing, lattice)
    replicates = _REPLICATES[type(chosen).__name__] if replicates is None else replicates
    with _cluster(scheduler) as client:
        grow = partial(
            ensemble,
            scenario.surface,
            chosen,
            replicates,
            start=scenario.start,
            distance=scenario.distance if distance is None else distance,
            seed=seed,
            workers=workers,
            client=client,
        )
        folder, data = _into_folder(grow, out, scenario.name)
        ratio = against_plane(scenario.surface, data, folder, workers, client) if control else None
    _summarise(scenario.name, scenario.surface, data, ratio)
    say(f"Data       {folder / 'ensemble.nc'}")

    if doubt := geodesic_doubt(scenario.surface, model_of(data)._grain):
        warn(doubt)
    if pictures:
        from meshrange.viz.report import write_report

        given = {"model": model, "spacing": spacing, "lattice": lattice, "distance": distance, "start": start}
        given |= {"replicates": data.sizes["replicate"], "seed": data.attrs["seed"]}
        flags = [f"--{name}={value}" for name, value in given.items() if value is not None]
        words = ["meshrange", "run", surface, *flags, *["--control"] * control, *(reading or Reading()).flags()]
        first = replay_on(scenario.surface, data, 0)
        notes = write_report(
            folder, scenario.surface, data, first, name=scenario.name, command=shlex.join(words), control=ratio
        )
        say("\n".join([f"Report     {folder / 'report.html'}", *notes]))


def _into_folder(grow: Callable[..., "xr.Dataset"], out: Path | None, name: str) -> tuple[Path, "xr.Dataset"]:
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


def _summarise(name: str, surface: "Surface", data: "xr.Dataset", ratio: "xr.Dataset | None") -> None:
    from meshrange.ensembles.findings import findings
    from meshrange.ensembles.provenance import model_of, start_of
    from meshrange.readers.summary import unreachable_share

    found, distance = findings(surface, data), data.attrs["final_distance"]
    noise = "" if math.isnan(found.noise) else f"; sampling alone leaves {found.noise:.3g}"
    say(f"Surface    {name}: {len(surface.vertices):,} vertices, area {surface.area:.4g}")
    for repair in surface.repairs:
        say(f"           {repair}")
    say(f"Model      {model_of(data)}")
    say(f"Start      {start_of(data)!r:.100}")
    if share := unreachable_share(surface, start_of(data)):
        say(f"           cannot reach {100 * share:.3g}% of the area")
    say(f"Ensemble   {data.sizes['replicate']} replicates to a distance of {distance:g}, seed {data.attrs['seed']}")
    say(
        f"Genotypes  {_with_error(found.genotypes, found.genotypes_se, 1)} of {found.founders:.0f} survive at the front"
    )
    if ratio is not None:
        relative = _with_error(float(ratio.ratio[-1]), float(ratio.ratio_se[-1]), 2)
        say(f"           {relative} times as many as on a plane")
    say(
        f"Arrival    simulated and predicted ({data.attrs['geodesic_method']}) differ by {found.gap:.3g} on average, "
        f"{100 * found.gap / distance:.2g}% of the distance{noise}"
    )


def _with_error(mean: float, error: float, digits: int) -> str:
    return f"{mean:.{digits}f}" if math.isnan(error) else f"{mean:.{digits}f} ± {error:.{digits}f}"
