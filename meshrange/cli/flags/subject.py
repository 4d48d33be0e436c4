"""What `view` and `movie` share: the flags that say what to show and from where."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from meshrange.cli.common import RESULT_FILES, is_result, say
from meshrange.cli.flags.reading import Reading, StartTexts, open_scenario
from meshrange.errors import InputError

if TYPE_CHECKING:
    from meshrange.models.expansion import Expansion
    from meshrange.models.protocol import Model
    from meshrange.surface.starts.kinds import Start
    from meshrange.surface.surface import Surface
    from meshrange.viz.subject import Subject

ViewText = Annotated[str, Parameter(allow_leading_hyphen=True)]


@Parameter(name="*", group="Which expansion")
@dataclass(frozen=True, kw_only=True)
class Which:
    """Which expansion to show.

    Args:
        replicate: Of a result: which one, counted from 0.
        model: On a surface: stepping-stone or particles; the first unless its scenario says otherwise.
        spacing: On a surface: the lattice's spacing, or the particles' interaction range.
        seed: On a surface: the same seed gives the same expansion. One is drawn unless given.
        distance: On a surface: how far the front goes.
        start: On a surface: south, north, east or west; X,Y; patch:X,Y:RADIUS; or 'curve:X,Y;X,Y;…'.
    """

    replicate: int | None = None
    model: str | None = None
    spacing: float | None = None
    seed: int | None = None
    distance: float | None = None
    start: StartTexts = None


def open_subject(source: str, which: Which | None, reading: Reading | None) -> tuple["Subject", str]:
    """What an argument names, and what to call it."""
    from meshrange.models.registry import choose_model
    from meshrange.models.setup import choose_seed
    from meshrange.models.simulate import simulate
    from meshrange.results.provenance import is_forecast, model_of, start_of
    from meshrange.results.store import read_result, result_path
    from meshrange.viz.subject import Subject

    which = which or Which()
    seed = choose_seed(which.seed)

    def grow(
        surface: "Surface", model: "Model", start: "Start | None", distance: float | None, **genetics: Any
    ) -> "Expansion":
        say(f"Seed       {seed}")
        return simulate(surface, model, start=start, distance=distance, seed=seed, **genetics)

    if is_result(source):
        data, path = read_result(source, forecast=True), Path(result_path(source)).resolve()
        allowed = "seed" if is_forecast(data) else "replicate"
        given = [f"--{name}" for name, value in vars(which).items() if value is not None and name != allowed]
        if given := given + [flag.partition("=")[0] for flag in (reading or Reading()).flags()]:
            raise InputError(f"A result is shown as it was run, so {given[0]} cannot apply. Leave it out.")
        name = (path.parent.name if path.name in RESULT_FILES else path.stem).removeprefix("meshrange-")
        if not is_forecast(data):
            return Subject.of_result(data, which.replicate or 0), name
        distance = float(data.attrs["final_distance"])
        return Subject.of_forecast(data, lambda on: grow(on, model_of(data), start_of(data), distance)), name
    if which.replicate is not None:
        raise InputError("Only an ensemble has replicates. On a surface, choose an expansion with --seed.")
    scenario = open_scenario(source, reading, which.start)
    model = choose_model(scenario.model, which.model, which.spacing)
    limit = scenario.distance if which.distance is None else which.distance
    surface, start = scenario.surface, scenario.start
    genetics = scenario.genetics.keywords(surface)
    return Subject(surface, start, limit, lambda: grow(surface, model, start, limit, **genetics)), scenario.name


def parse_view(text: str) -> str | tuple[float, float]:
    """The text of --view, as the name of a view or as (azimuth, elevation)."""
    if text.lower() in ("oblique", "top", "side"):
        return text.lower()
    try:
        azimuth, elevation = map(float, text.split(","))
    except ValueError:
        raise InputError(
            f"--view must be oblique, top, side or AZIMUTH,ELEVATION such as 30,40, not {text!r}."
        ) from None
    return azimuth, elevation


def parse_size(text: str) -> int | tuple[int, int]:
    """The text of --size, as a number of pixels or as (width, height)."""
    width, cross, height = text.lower().partition("x")
    try:
        return (int(width), int(height)) if cross else int(width)
    except ValueError:
        raise InputError(
            f"--size must be a number of pixels or WIDTHxHEIGHT, such as 1280x720, not {text!r}."
        ) from None
