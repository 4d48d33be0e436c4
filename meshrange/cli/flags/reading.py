"""The flags that say how to read a surface and where to start on it, shared by the commands."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, make_dataclass, replace
from inspect import getdoc
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from meshrange.errors import InputError
from meshrange.io.reading import ReadingOptions

if TYPE_CHECKING:
    from meshrange.io.vectors.speed_shapes import SpeedShapes
    from meshrange.surface.starts.kinds import Single, Start
    from meshrange.workflows.load import Scenario

_Signed = Annotated[str | None, Parameter(allow_leading_hyphen=True)]
_Repeated = Annotated[list[str] | None, Parameter(negative="")]
StartTexts = Annotated[list[str] | None, Parameter(allow_leading_hyphen=True, negative="")]
_START_FORMS = "south, north, east or west; X,Y[,Z]; patch:X,Y[,Z][:RADIUS]; or 'curve:X,Y[,Z];X,Y[,Z];…'"


def _flag_type(declared: Any) -> Any:
    """A number or a switch is parsed as such. Anything else is taken as text, which may begin with a minus sign."""
    return declared if declared in (float | None, int | None, bool | None) else _Signed


if TYPE_CHECKING:
    _SurfaceFlags = object
else:
    _SurfaceFlags = make_dataclass(
        "SurfaceFlags",
        [(option.name, _flag_type(option.type), None) for option in fields(ReadingOptions)],
        frozen=True,
        kw_only=True,
    )


@Parameter(name="*", group="Reading the surface")
@dataclass(frozen=True, kw_only=True)
class Reading(_SurfaceFlags):
    """A flag for each of the reading options, and those that give the surface its speeds.

    Args:
        speed: A map of speeds or of habitat: a raster in any CRS, or a VTK or PLY file with an array.
        cost: In place of --speed, a map of costs: times for a unit of length. The --speed-… flags apply to it.
        speed_classes: The speed of each of its classes, by name or value, as in 'Water=0,4=0.5'. 0 is a barrier.
        speed_unlisted: The speed of its other classes.
        speed_missing: The speed where it has no data.
        speed_outside: The speed of ground that it does not cover.
        speed_average: How its cells are averaged over a face: harmonic or arithmetic.
        speed_band: Which of its bands to read.
        speed_variable: Which of its variables or arrays to read.
        speed_crs: Its coordinate reference system, in place of its own.
        slope_speed: Speed by steepness: tobler, or SLOPE=SPEED pairs, as in '0=1,0.5=0.4,1=0.1'.
        barrier: A vector file whose polygons and lines cannot be crossed. It may be repeated.
        shapes: A vector file with the speed on its shapes, and the width of its lines: FILE:SPEED[:WIDTH].
            It may be repeated.
    """

    speed: str | None = None
    cost: str | None = None
    speed_classes: _Signed = None
    speed_unlisted: float | None = None
    speed_missing: float | None = None
    speed_outside: float | None = None
    speed_average: str | None = None
    speed_band: str | None = None
    speed_variable: str | None = None
    speed_crs: str | None = None
    slope_speed: str | None = None
    barrier: _Repeated = None
    shapes: _Repeated = None

    def flags(self) -> list[str]:
        """The flags that were given, as words of a command line, not yet quoted for a shell."""
        given = {name.replace("_", "-"): value for name, value in vars(self).items() if value is not None}
        each = [(name, v) for name, value in given.items() for v in (value if isinstance(value, list) else [value])]
        return [f"--{'no-' * (not v)}{name}" if isinstance(v, bool) else f"--{name}={v}" for name, v in each]

    def options(self) -> dict[str, Any]:
        """The same, as arguments of `load_scenario`."""
        options = {name: value for name, value in vars(self).items() if value is not None}
        speed = {name: options.pop(name) for name in list(options) if "speed" in name or name == "cost"}
        keys = {"speed": "file", "slope_speed": "slope"}
        speed = {keys.get(name, name.removeprefix("speed_")): value for name, value in speed.items()}
        if self.speed_classes is not None:
            speed["classes"] = _pairs("--speed-classes", self.speed_classes, "Water=0,4=0.5")
        if self.slope_speed is not None and "=" in self.slope_speed:
            complaint = f"--slope-speed must be tobler, or pairs such as '0=1,1=0.1', not {self.slope_speed!r}."
            pairs = _pairs("--slope-speed", self.slope_speed, "0=1,1=0.1").items()
            speed["slope"] = [(*_numbers(slope, (1,), complaint), value) for slope, value in pairs]
        texts = [f"{file}:0" for file in options.pop("barrier", ())] + options.pop("shapes", [])
        if texts:
            speed["shapes"] = [_shapes(text) for text in texts]
        if speed:
            options["speed"] = speed
        if (crop := options.get("crop")) is not None:
            options["crop"] = _numbers(crop, (4,), f"--crop must be WEST,SOUTH,EAST,NORTH, not {crop!r}.")
        if (cell_size := options.get("cell_size")) is not None:
            complaint = f"--cell-size must be a length, such as 30, or DX,DY, not {cell_size!r}."
            options["cell_size"] = _numbers(cell_size, (1, 2), complaint)
        return options


# cyclopts takes the help of each flag from here.
Reading.__doc__ = (getdoc(Reading) or "") + (getdoc(ReadingOptions) or "").partition("Args:")[2]


def open_scenario(surface: str, reading: Reading | None = None, start: str | Sequence[str] | None = None) -> "Scenario":
    """Load a file or a ready-made surface. `start`, the text of each --start, takes the place of a scenario's own."""
    from meshrange.workflows.load import load_scenario, place_start

    typed = parse_start(start) if start or start == "" else None
    scenario = load_scenario(surface, **(reading or Reading()).options())
    return scenario if typed is None else replace(scenario, start=place_start(scenario.surface, typed))


def parse_start(texts: str | Sequence[str]) -> "Start":
    """The start that the text of each --start describes, in the coordinates that were typed."""
    from meshrange.surface.starts.kinds import Starts

    starts, delays = [], []
    for text in [texts] if isinstance(texts, str) else texts:
        place, at, delay = text.partition("@")
        starts.append(_one_start(place))
        complaint = f"The delay in --start {text!r} must be one distance, as in 'south@50'."
        delays.append(_numbers(delay, (1,), complaint)[0] if at else 0.0)
    return Starts(starts, delays) if len(starts) > 1 or delays[0] else starts[0]


def _one_start(text: str) -> "Single":
    from meshrange.surface.starts.coast import SIDES
    from meshrange.surface.starts.kinds import Curve, Edge, Patch

    complaint = f"--start must be {_START_FORMS}, not {text!r}."
    match [part.strip() for part in text.lower().split(":")]:
        case [side] | ["edge", side] if side in SIDES:
            return Edge(side)
        case ["curve", points]:
            rows = tuple(_numbers(point, (2, 3), complaint) for point in points.strip(";").split(";"))
            if len(set(map(len, rows))) > 1:
                raise InputError(f"--start mixes X,Y with X,Y,Z in {text!r}. Give every point in the same form.")
            return Curve(rows)
        case [center] | ["patch", center]:
            return Patch(_numbers(center, (2, 3), complaint))
        case ["patch", center, radius]:
            return Patch(_numbers(center, (2, 3), complaint), *_numbers(radius, (1,), complaint))
    raise InputError(complaint)


def _shapes(text: str) -> "SpeedShapes":
    """A file's name may hold colons, as in C:\\maps, so the numbers are taken from the end."""
    from meshrange.io.vectors.speed_shapes import SpeedShapes

    complaint = f"--shapes must be FILE:SPEED or FILE:SPEED:WIDTH, as in 'roads.shp:3:12.5', not {text!r}."
    if not (found := re.fullmatch(r"(.+?):([-+.\deE]+)(?::([-+.\deE]+))?", text)):
        raise InputError(complaint)
    speed, width = (None if part is None else _numbers(part, (1,), complaint)[0] for part in found.groups()[1:])
    return SpeedShapes(found[1], speed or 0.0, width=width)


def _pairs(flag: str, text: str, example: str) -> dict[str, float]:
    """A name may hold commas, as in 'Developed, Open Space=0.5,Water=0'."""
    complaint = f"{flag} must be pairs with decimal points, such as {example!r}, not {text!r}."
    pairs = re.findall(r"([^=]+)=([^,;=]+)(?:[,;]|$)", text)
    names = [name.strip(" '\"") for name, _ in pairs]
    # A decimal comma leaves its digits at the start of the next name, or on their own at the end.
    if (
        len(pairs) != text.count("=")
        or not re.search(r"=[^,;]+[,;\s]*$", text)
        or any(re.match(r"\d+[,;]", n) for n in names)
    ):
        raise InputError(complaint)
    if len(set(names)) < len(names):
        raise InputError(f"{flag} names something twice in {text!r}. Give each once.")
    return {name: _numbers(value, (1,), complaint)[0] for name, (_, value) in zip(names, pairs, strict=True)}


def _numbers(text: str, counts: tuple[int, ...], complaint: str) -> tuple[float, ...]:
    try:
        values = tuple(map(float, re.split(r"\s*,\s*|\s+", text.replace("−", "-").strip(" ()[]"))))
    except ValueError:
        raise InputError(complaint) from None
    if len(values) not in counts:
        raise InputError(complaint)
    return values
