"""`meshrange origin`: where and how fast an expansion went, from dated sites."""

from pathlib import Path
from typing import Literal

from meshrange.cli.common import Switch, say, say_sites
from meshrange.cli.flags.reading import Reading, open_scenario
from meshrange.files.claims import new_folder


def origin(
    surface: str,
    dates: Path,
    *,
    time: str | None = None,
    before_present: Switch = False,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    candidates: Path | None = None,
    out: Path | None = None,
    reading: Reading | None = None,
) -> None:
    """Quickly fit one origin and one speed to the dates at which an expansion reached some sites.

    Args:
        surface: A mesh, elevation or scenario file, or the name of a ready-made surface.
        dates: A table of sites, as for distance, with a column of times: numbers, dates, or years BP, BC or AD.
        time: The heading of that column, if it is not plain which it is.
        before_present: The times are ages, which fall as the front spreads, though their heading does not say so.
        date_order: The order of day, month and year, if the dates do not settle it.
        candidates: A table of the places to choose the origin from; by default every vertex.
        out: A new or empty folder. By default meshrange-NAME-origin.
    """
    import numpy as np

    from meshrange.inference.origin import LEFT_OUT, fit_origin
    from meshrange.io.georeference import length_unit
    from meshrange.io.tables.points import read_points
    from meshrange.io.tables.times.column import read_times
    from meshrange.workflows.fits.origin import as_record, save_fit
    from meshrange.workflows.sites import dated_sites, lay_sites

    scenario = open_scenario(surface, reading)
    ground = scenario.surface
    with new_folder(out, f"{scenario.name}-origin") as folder:
        unit = f" {length_unit(ground)}" if length_unit(ground) else ""
        times = read_times(read_points(dates), time, before_present=before_present, order=date_order)
        sites, times = dated_sites(ground, times)
        options = None if candidates is None else lay_sites(ground, read_points(candidates), for_fit=True)
        for table in filter(None, (sites, options)):
            say_sites(table, unit)
        fit = fit_origin(ground, sites.places, times.values, candidates=None if options is None else options.places)
        found, scale = as_record(ground, fit, sites, times), times.scale
        span = f"{scale.in_words(times.values.min())} to {scale.in_words(times.values.max())}"
        name = "" if options is None else f"{options.table.names[int(np.nanargmax(fit.score))]} at "
        say(f"Sites      {found['sites']:,}, dated {span}. Ranges hold 95% of the fits to sites drawn again.")
        within = "limited by the edge of the map" if fit.on_edge else f"within {fit.origin_radius:.3g}{unit}"
        within += "" if fit.on_edge else " if the speed is even"
        say(f"Origin     {name}{', '.join(f'{x:.7g}' for x in found['origin'])}, {within}")
        say(
            f"Speed      {fit.speed:.4g}{unit} for each {scale.unit or 'unit of time'} ({fit.speed_interval[0]:.4g} to "
            f"{fit.speed_interval[1]:.4g}) if it is even, and the survey outlasted the front"
        )
        early, late = map(scale.in_words, fit.start_time_interval[:: scale.sign])
        say(f"Start      {scale.in_words(fit.start_time)} ({early} to {late}) if sites were found at once")
        say(f"Fit        times and distances correlate at {fit.correlation:.3f}")
        say(f"           The ranges leave out {LEFT_OUT}. `meshrange fit` allows for those.")
        say("\n".join(f"Wrote {path}" for path in save_fit(ground, fit, sites, times, folder)))
