"""`meshrange run`: the main job."""

import math
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from meshrange.cli.common import Switch, command_line, say, say_setting
from meshrange.cli.flags.reading import Reading, StartTexts, open_scenario
from meshrange.errors import InputError
from meshrange.opengl import start_probe

if TYPE_CHECKING:
    from meshrange.workflows.run import Run


def run(
    surface: str = "jacksboro",
    *,
    model: str | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    spacing: float | None = None,
    lattice: Literal["uniform", "projected", "coarse"] | None = None,
    distance: float | None = None,
    start: StartTexts = None,
    samples: Path | None = None,
    control: Switch = False,
    workers: int | None = None,
    scheduler: str | None = None,
    pictures: Annotated[bool, Parameter(show_default=False)] = True,
    out: Path | None = None,
    reading: Reading | None = None,
) -> None:
    """Grow populations over a surface and compare them with the forecast.

    Args:
        surface: A mesh, elevation or scenario file, or the name of a ready-made surface.
        model: stepping-stone or particles; by default the scenario's, or else the first.
        replicates: How many expansions; by default 12, or 4 of particles. Ask for more to extend a result.
        seed: Drawn and recorded if not given.
        spacing: The lattice's spacing or the particles' interaction range; by default 500,000 individuals fit.
        lattice: uniform; the paper's projected lattice; or coarse, which stands for any spacing on few sites.
        distance: How far the front goes; by default as far as it can.
        start: south, north, east or west; X,Y; patch:X,Y:RADIUS; or 'curve:X,Y;X,Y;…'. Points are in the file's
            own coordinates, and may have a Z. Repeat it for several starts, each with any @DELAY.
        samples: A table of places, as for `meshrange distance`, at which to sample the living and find F_ST.
        control: Run the same on a plane too, and give diversity relative to it.
        workers: Threads; by default all cores.
        scheduler: The address of a Dask scheduler to run on.
        pictures: Whether to write report.html and its pictures.
        out: The folder for the result. The same command resumes it.
    """
    began = time.time()
    if pictures:
        start_probe()  # on a core that would be idle while the libraries load
    from meshrange import checks
    from meshrange.models.registry import choose_model
    from meshrange.workflows.precompile import start_precompiling
    from meshrange.workflows.run import load_drawing_libraries, run_scenario

    if out is not None and out.suffix.lower() == ".nc":
        raise InputError(f"--out is a folder, which will hold ensemble.nc. Try --out {out.with_suffix('')}.")
    for name, value in (("--spacing", spacing), ("--distance", distance)):
        if value is not None:
            checks.positive(name, value)
    start_precompiling()
    scenario = open_scenario(surface, reading, start)
    if distance is not None:
        scenario = replace(scenario, distance=distance)
    scenario = replace(scenario, genetics=scenario.genetics.sampled_at(samples))
    chosen = choose_model(scenario.model, model, spacing, lattice=lattice)
    if pictures:
        load_drawing_libraries()
    with run_scenario(
        scenario,
        chosen,
        replicates,
        seed=seed,
        control=control,
        workers=workers,
        scheduler=scheduler,
        out=out,
        began=began,
    ) as done:
        finish_report = done.begin_report() if pictures else None
        _summarise(done)
        say(f"Data       {done.folder / 'ensemble.nc'}")
        if finish_report is not None:
            given: dict[str, object] = {
                "model": model,
                "spacing": spacing,
                "lattice": lattice,
                "distance": distance,
                "start": start,
                "samples": samples,
            }
            given |= {"replicates": done.data.sizes["replicate"], "seed": done.data.attrs["seed"]}
            notes = finish_report(command_line(["run", surface], given | {"control": control}, reading))
            say("\n".join([f"Report     {done.folder / 'report.html'}", *notes]))


def _summarise(done: "Run") -> None:
    from meshrange.ensembles.agreement import agreement_in_words
    from meshrange.ensembles.findings import findings
    from meshrange.results.provenance import model_of, start_of
    from meshrange.workflows.genetics import genetics_in_words

    surface, data, ratio = done.scenario.surface, done.data, done.control
    found, distance = findings(surface, data), data.attrs["final_distance"]
    noise = (
        ""
        if math.isnan(found.noise)
        else f"; with this many replicates, even a perfect prediction would differ by {found.noise:.3g}"
    )
    say_setting(done.scenario.name, surface, model_of(data), start_of(data))
    say(f"Ensemble   {data.sizes['replicate']} replicates to a distance of {distance:g}, seed {data.attrs['seed']}")
    say(
        f"Genotypes  {_with_error(found.genotypes, found.genotypes_se, 1)} of {found.founders:.0f} survive at the front"
    )
    if ratio is not None:
        relative = _with_error(float(ratio.ratio[-1]), float(ratio.ratio_se[-1]), 2)
        say(f"           {relative} times as many as on a plane")
    for line in genetics_in_words(data):
        say(line)
    if isinstance(done.forecast, str) or (agreed := done.agreement) is None:
        say(f"Forecast   none. {done.forecast}")
    else:
        say(f"Forecast   {agreed.genotypes:.1f} survive")
        say("\n".join(f"           {line}" for line in [*agreement_in_words(agreed), *done.caveats]))
    say(
        f"Arrival    simulated and predicted ({data.attrs['geodesic_method']}) differ by {found.gap:.3g} on average, "
        f"{100 * found.gap / distance:.2g}% of the distance{noise}"
    )


def _with_error(mean: float, error: float, digits: int) -> str:
    return f"{mean:.{digits}f}" if math.isnan(error) else f"{mean:.{digits}f} ± {error:.{digits}f}"
