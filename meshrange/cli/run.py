"""`meshrange run`: the main job."""

import math
import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from meshrange.cli.common import StartText, Switch, say
from meshrange.cli.reading import Reading, open_scenario
from meshrange.errors import InputError, warn

if TYPE_CHECKING:
    import xarray as xr

    from meshrange.surface.surface import Surface


def run(
    surface: str = "jacksboro",
    *,
    model: str | None = None,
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
        model: stepping-stone or particles; by default the scenario's, or else the first.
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
    from meshrange.ensembles.provenance import model_of
    from meshrange.models.registry import choose_model
    from meshrange.surface.lensing import lensing_warning
    from meshrange.viz.scenes.opengl import start_probe
    from meshrange.workflows.run import run_scenario

    if out is not None and out.suffix.lower() == ".nc":
        raise InputError(f"--out is a folder, which will hold ensemble.nc. Try --out {out.with_suffix('')}.")
    for name, value in (("--spacing", spacing), ("--distance", distance)):
        if value is not None:
            checks.positive(name, value)
    if pictures:
        start_probe()
    scenario = open_scenario(surface, reading, start)
    if distance is not None:
        scenario = replace(scenario, distance=distance)
    chosen = choose_model(scenario.model, model, spacing, lattice=lattice)
    done = run_scenario(
        scenario, chosen, replicates, seed=seed, control=control, workers=workers, scheduler=scheduler, out=out
    )
    _summarise(scenario.name, scenario.surface, done.data, done.control)
    say(f"Data       {done.folder / 'ensemble.nc'}")
    if caveat := lensing_warning(scenario.surface, model_of(done.data).scales().length):
        warn(caveat)
    if pictures:
        given = {"model": model, "spacing": spacing, "lattice": lattice, "distance": distance, "start": start}
        given |= {"replicates": done.data.sizes["replicate"], "seed": done.data.attrs["seed"]}
        flags = [f"--{name}={value}" for name, value in given.items() if value is not None]
        words = ["meshrange", "run", surface, *flags, *["--control"] * control, *(reading or Reading()).flags()]
        notes = done.report(shlex.join(words))
        say("\n".join([f"Report     {done.folder / 'report.html'}", *notes]))


def _summarise(name: str, surface: "Surface", data: "xr.Dataset", ratio: "xr.Dataset | None") -> None:
    from meshrange.ensembles.findings import findings
    from meshrange.ensembles.provenance import model_of, start_of
    from meshrange.workflows.summary import unreachable_share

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
