"""`meshrange forecast`: the mean of many expansions, with no simulation."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from meshrange.cli.common import command_line, say, say_setting
from meshrange.cli.flags.reading import Reading, StartTexts, open_scenario
from meshrange.errors import InputError
from meshrange.files.claims import new_folder


def forecast(
    surface: str = "jacksboro",
    *,
    model: str | None = None,
    spacing: float | None = None,
    distance: float | None = None,
    start: StartTexts = None,
    pictures: Annotated[bool, Parameter(show_default=False)] = True,
    out: Path | None = None,
    reading: Reading | None = None,
) -> None:
    """Forecast descendants, diversity and lineages, chance included, without simulating.

    Args:
        surface: A mesh, elevation or scenario file, or the name of a ready-made surface.
        model: stepping-stone or particles; by default the scenario's, or else the first.
        spacing: The lattice's spacing or the particles' interaction range, however fine; by default as for run.
        distance: How far the front goes; by default as far as it can.
        start: south, north, east or west; X,Y; patch:X,Y:RADIUS; or 'curve:X,Y;X,Y;…'. Points are in the file's
            own coordinates, and may have a Z. Repeat it for several starts, each with any @DELAY.
        pictures: Whether to write report.html.
        out: A new or empty folder. By default meshrange-NAME-forecast.
    """
    from meshrange import checks
    from meshrange.forecasts.forecast import Forecast
    from meshrange.models.registry import choose_model
    from meshrange.workflows.forecast import save_forecast

    if out is not None and out.suffix.lower() == ".nc":
        raise InputError(f"--out is a folder, which will hold forecast.nc. Try --out {out.with_suffix('')}.")
    for name, value in (("--spacing", spacing), ("--distance", distance)):
        if value is not None:
            checks.positive(name, value)
    scenario = open_scenario(surface, reading, start)
    scenario.genetics.warn_of_selection()
    chosen = choose_model(scenario.model, model, spacing)
    with new_folder(out, f"{scenario.name}-forecast") as folder:
        made = Forecast(scenario.surface, chosen, scenario.start, distance or scenario.distance)
        first, last = made.genotypes([0, made.distance])
        say_setting(scenario.name, made.surface, made.model, made.start)
        say(f"Genotypes  {last:.1f} of {first:.0f} survive at the front on average, at a distance of {made.distance:g}")
        given: dict[str, object] = {"model": model, "spacing": spacing, "distance": distance, "start": start}
        save_forecast(
            made, folder, scenario.name, command_line(["forecast", surface], given, reading) if pictures else None
        )
    say(f"Data       {folder / 'forecast.nc'}")
    if pictures:
        say(f"Report     {folder / 'report.html'}")
