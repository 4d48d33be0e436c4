"""`meshrange origin`: where and how fast an expansion went, from dated sites."""

from pathlib import Path

from meshrange.cli.common import Switch, say, say_moves
from meshrange.cli.flags.reading import Reading, open_scenario
from meshrange.files.claims import new_folder


def origin(
    surface: str,
    dates: Path,
    *,
    time: str | None = None,
    before_present: Switch = False,
    candidates: Path | None = None,
    out: Path | None = None,
    reading: Reading | None = None,
) -> None:
    """Fit the origin and speed of an expansion to the dates at which it reached some sites.

    Args:
        surface: A mesh, elevation or scenario file, or the name of a ready-made surface.
        dates: A table of sites, as for distance, with a column of times.
        time: The heading of that column, if it is not plain which it is.
        before_present: The times are ages, which fall as the front spreads.
        candidates: A table of the places to choose the origin from; by default every vertex.
        out: A new or empty folder. By default meshrange-NAME-origin.
    """
    import numpy as np

    from meshrange.inference.origin import fit_origin
    from meshrange.io.georeference import length_unit
    from meshrange.workflows.origin import as_record, read_times, save_fit
    from meshrange.workflows.sites import read_sites

    scenario = open_scenario(surface, reading)
    ground = scenario.surface
    with new_folder(out, f"{scenario.name}-origin") as folder:
        sites, unit = read_sites(ground, dates), f" {length_unit(ground)}" if length_unit(ground) else ""
        (heading, times), sign = read_times(sites.table, time), -1 if before_present else 1
        options = None if candidates is None else read_sites(ground, candidates)
        for table in filter(None, (sites, options)):
            say_moves(table, unit)
        places, times = sites.places[np.isfinite(times)], sign * times[np.isfinite(times)]
        fit = fit_origin(ground, places, times, candidates=None if options is None else options.places)
        found = as_record(ground, fit, sign)
        name = "" if options is None else f"{options.table.names[int(np.nanargmax(fit.score))]} at "
        say(f"Sites      {len(times):,}, dated by {heading}. Ranges hold 95% of the fits to sites drawn again.")
        say(f"Origin     {name}{', '.join(f'{x:.7g}' for x in found['origin'])}, within {fit.origin_radius:.3g}{unit}")
        say(
            f"Speed      {fit.speed:.4g}{unit} for each unit of time ({fit.speed_interval[0]:.4g} to "
            f"{fit.speed_interval[1]:.4g})"
        )
        say("Start      {:.6g} ({:.6g} to {:.6g})".format(found["start_time"], *found["start_time_interval"]))
        say(f"Fit        times and distances correlate at {fit.correlation:.3f}")
        say("\n".join(f"Wrote {path}" for path in save_fit(ground, fit, places, times, sign, heading, folder)))
