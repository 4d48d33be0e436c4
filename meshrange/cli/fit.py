"""`meshrange fit`: where a spread began, what sets its speed and when it will arrive, from dated records."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from meshrange.cli.common import Switch, command_line, say, say_sites
from meshrange.cli.flags.reading import Reading, StartTexts, open_scenario
from meshrange.errors import InputError, warn, warnings_held
from meshrange.files.claims import new_folder

_MOST_PLACES = 20


def fit(
    surface: str,
    records: Path,
    *,
    time: str | None = None,
    absent: str | None = None,
    covariate: Annotated[list[str] | None, Parameter(negative="")] = None,
    origins: int | None = None,
    start: StartTexts = None,
    at: Path | None = None,
    folds: int = 5,
    before_present: Switch = False,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    pictures: Annotated[bool, Parameter(show_default=False)] = True,
    out: Path | None = None,
    reading: Reading | None = None,
) -> None:
    """Fit a spread to dated records: where and when it began, what sets its speed, and when it will arrive.

    Args:
        surface: A mesh, elevation or scenario file, or the name of a ready-made surface.
        records: A table of places, with a column of the times at which it was first found at each.
        time: The heading of that column, if it is not plain which it is.
        absent: The heading of the times at which places were last surveyed and found empty.
        covariate: What may set the speed: height, slope, an array of the surface's mesh, or NAME=FILE for a raster or
            polygons. Write NAME=classes:FILE if its numbers are classes, and NAME=FILE:WIDTH for lines. Repeat it.
        origins: How many introductions to seek; by default one.
        start: In place of --origins, where an introduction is known to have been, as for run. Repeat it for several.
        at: A table of places at which to predict its arrival.
        folds: How many more fits to make, each with some blocks of ground held out; 0 for none.
        before_present: The times are ages, which fall as the front spreads, though their heading does not say so.
        date_order: The order of day, month and year, if the dates do not settle it.
        pictures: Whether to write report.html.
        out: A new or empty folder. By default meshrange-NAME-fit.
    """
    from meshrange import checks
    from meshrange.inference.spread.result import SpreadFit
    from meshrange.io.georeference import length_unit
    from meshrange.io.tables.points import read_points
    from meshrange.io.tables.times.column import read_times
    from meshrange.workflows.fits import findings, spread
    from meshrange.workflows.sites import dated_sites, lay_sites

    if start and origins is not None:
        raise InputError("Give --origins to seek the introductions, or --start if they are known, but not both.")
    if folds:
        checks.whole("--folds, unless it is 0,", folds, 2)
    covariates, said = spread.parse_covariates(covariate or [], surface), list[str]()
    scenario = open_scenario(surface, reading, start)
    ground, unit = scenario.surface, " m" * bool(length_unit(scenario.surface))
    with new_folder(out, f"{scenario.name}-fit") as folder:
        try:
            with warnings_held() as said:
                table = read_points(records)
                times = read_times(table, time, before_present=before_present, order=date_order, absent=absent)
                sites, times = dated_sites(ground, times)
                say_sites(sites, unit)
                places = None if at is None else lay_sites(ground, read_points(at), for_fit=True)
                sought = scenario.start if start and scenario.start else 1 if origins is None else origins
                made, checked = spread.fit_table(ground, sites, times, covariates, sought), None
                try:
                    checked = made.validate(folds) if folds else None
                except InputError as error:
                    warn(f"The fit was not validated. {error}")
                said[:] = spread.final_warnings(said, checked)
        finally:
            for message in said:
                warn(message)
        made, scale, finds = SpreadFit(made.problem, made.estimate, said), times.scale, times.values[times.found]
        empty = f", and {(~times.found).sum():,} places still empty" * (not times.found.all())
        dated = f"{len(finds):,} finds from {scale.in_words(finds.min())} to {scale.in_words(finds.max())}{empty}"
        lines = findings.in_words(made, scale, checked)
        spread.save_fit(made, sites, scale, checked, folder)
        arrivals = []
        if places is not None:
            dates = spread.save_predictions(made, places, scale, folder / "predictions.csv")
            arrivals = findings.arrivals(places.table.names[:_MOST_PLACES], dates, scale)
        dated = f"{dated}. Ranges are 95% intervals. {findings.whole_steps(made, scale)}".strip()
        say(f"Records    {dated}")
        for label, sentence in [*lines, *(("Arrival", f"{name}: {when}") for name, when in arrivals)]:
            say(f"{label:<10} {sentence}")
        if pictures:
            from meshrange.viz.report.spread import write_spread_report  # matplotlib is slow to load

            flags: dict[str, object] = {"time": time, "absent": absent, "covariate": covariate, "origins": origins}
            flags |= {"start": start, "at": at, "folds": None if folds == 5 else folds}
            flags |= {"before-present": before_present, "date-order": date_order}
            command = command_line(["fit", surface, str(records)], flags, reading)
            words = {"name": records.stem, "command": command, "dated": dated, "findings": lines, "arrivals": arrivals}
            write_spread_report(folder, made, scale, checked, words)
        written = sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))
    say(f"Wrote      {', '.join(written)} in {folder}")
    if pictures:
        say(f"Report     {folder / 'report.html'}")
