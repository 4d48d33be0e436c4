"""Scenario files: TOML that names a surface and may set its speed, the start, the model and the distance. Data only."""

import inspect
import tomllib
from collections.abc import Callable, Collection, Mapping
from contextlib import nullcontext
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from meshrange import checks
from meshrange.errors import InputError
from meshrange.genetics.strains import Mutation, Strain
from meshrange.io.options import Options
from meshrange.io.refusals import within
from meshrange.io.text import decode
from meshrange.io.vectors.speed_shapes import SpeedShapes
from meshrange.surface.landscapes.features import Cone, Feature, Gaussian, Obstacle, Rough
from meshrange.surface.starts.coast import SIDES
from meshrange.surface.starts.kinds import Curve, Edge, Patch, Single, Start, Starts
from meshrange.workflows.genetics import GeneticSettings
from meshrange.workflows.habitat import MAP_KEYS, MAPS, Disc, speeds_of

Made = TypeVar("Made")
Check = Callable[[str, Any], Any]

# Squared areas take fourth powers of lengths, which must neither overflow nor vanish.
_VAST = 1e30
_SOURCES = ("landscape", "surface", "sphere", "fit")
_FEATURES: dict[str, Callable[..., Feature]] = {
    "cone": Cone,
    "gaussian": Gaussian,
    "rough": Rough,
    "obstacle": Obstacle,
}
_STARTS: dict[str, Callable[..., Single]] = {"edge": Edge, "patch": Patch, "curve": Curve}


class Settings(NamedTuple):
    """A checked scenario file. `source` names the table that gives the surface, and `table` holds its values."""

    source: str
    table: dict[str, Any]
    start: Start | None
    model: dict[str, Any] | None
    distance: float | None
    speed: dict[str, Any]
    genetics: GeneticSettings


def _of_type(kind: type, example: str) -> Check:
    def check(name: str, value: object) -> object:
        if not isinstance(value, kind):
            raise InputError(f"{name} must be {example}, not {value!r:.80}.")
        return value

    return check


_text = _of_type(str, "text in quotes")
_flag = _of_type(bool, "true or false")
_table = _of_type(dict, "a table, which begins with its name in [brackets]")


def read_scenario(path: Path) -> Settings:
    """Read and check a scenario file, without opening any file that it names."""
    try:
        document = tomllib.loads(decode(path.read_bytes()).replace("\xa0", " "))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"It is not valid TOML: {error}. Put text in straight quotes, and write numbers like 1000.5 and paths "
            "with forward slashes."
        ) from None
    tables = dict.fromkeys((*_SOURCES, "speed", "model", "mutation", "samples"), _table)
    tables |= {"start": _tables, "strains": _tables}
    top = _checked(document, {"description": _text, "distance": checks.positive, **tables})
    sources = [name for name in _SOURCES if name in top]
    if len(sources) != 1:
        raise InputError(f"It needs exactly one of [landscape], [surface], [sphere] and [fit], and has {len(sources)}.")
    with within(f"[{sources[0]}]"):
        readers = {"landscape": _landscape, "surface": _surface, "sphere": _sphere, "fit": _fit}
        table = readers[sources[0]](top[sources[0]])
    with within("[start]"):
        start = _starts(top["start"]) if "start" in top else None
    with within("[model]"):
        model = _model(top["model"]) if "model" in top else None
    with within("[speed]"):
        speed = _speed(top.get("speed", {}))
    return Settings(sources[0], table, start, model, top.get("distance"), speed, _genetics(top))


def _tables(name: str, value: object) -> list[dict[str, Any]]:
    """One [table], or several [[tables]]."""
    return [_table(name, table) for table in (value if isinstance(value, list) and value else [value])]


def _starts(tables: list[dict[str, Any]]) -> Start:
    starts, delays = [], []
    for number, table in enumerate(tables, 1):
        with within(f"start {number}") if len(tables) > 1 else nullcontext():
            delays.append(checks.non_negative("delay", table.get("delay", 0)))
            starts.append(_make(_STARTS, table, extra=("delay",)))
    return Starts(starts, delays) if len(starts) > 1 or delays[0] else starts[0]


def _speed(table: dict[str, Any]) -> dict[str, Any]:
    keys = {**dict.fromkeys(MAPS, _text), **dict.fromkeys((*MAP_KEYS, "slope"), _plain), "value": checks.positive}
    table, discs, shapes = _checked(table, keys | {"discs": _tables, "shapes": _tables}), [], []
    for number, disc in enumerate(table.get("discs", ()), 1):
        with within(f"disc {number}"):
            names = ("center", "radius", "speed")
            discs.append(Disc(**_checked(disc, dict.fromkeys(names, _plain), names)))
    for number, one in enumerate(table.get("shapes", ()), 1):
        with within(f"shapes {number}"):
            one = _checked(one, {"file": _text, "speed": _plain, "width": _plain}, ("file", "speed"))
            shapes.append(SpeedShapes(one["file"], one["speed"], width=one.get("width")))
    speeds_of(table := table | {"discs": discs, "shapes": shapes})
    return table


def _genetics(top: dict[str, Any]) -> GeneticSettings:
    strains, mutation = [], None
    for number, table in enumerate(top.get("strains", ()), 1):
        with within(f"strain {number}"):
            table = _checked(table, {"fitness": _plain, "share": _plain, "within": _table}, ("fitness",))
            if "within" in table:
                table["within"] = _make({"patch": Patch}, {"kind": "patch"} | table["within"])
            strains.append(Strain(**table))
    if "mutation" in top:
        with within("[mutation]"):
            mutation = Mutation(**_checked(top["mutation"], dict.fromkeys(("rate", "effect"), _plain), ("rate",)))
    with within("[samples]"):
        samples = _checked(top.get("samples", {}), {"file": _text, "points": _plain, "size": _plain})
    return GeneticSettings(tuple(strains), mutation, **samples)


def _length(name: str, value: object) -> float:
    if not 1 / _VAST <= (length := checks.positive(name, value)) <= _VAST:
        raise InputError(f"{name} must be between {1 / _VAST:g} and {_VAST:g}, not {length:g}. Use another unit.")
    return length


def _landscape(table: dict[str, Any]) -> dict[str, Any]:
    lengths = dict.fromkeys(("width", "length", "resolution"), _length)
    tables = _of_type(list, "a list of tables, each headed [[landscape.features]]")
    table = _checked(table, {**lengths, "periodic": _flag, "features": tables}, ("width", "length"))
    features = []
    for number, feature in enumerate(table.get("features", ()), 1):
        with within(f"feature {number}"):
            features.append(_make(_FEATURES, _table("it", feature)))
    return table | {"features": features}


def _surface(table: dict[str, Any]) -> dict[str, Any]:
    plain = dict.fromkeys(vars(Options()), _plain) | {"globe": _flag, "flat": _flag}
    table = _checked(table, {"file": _text, "sample": partial(checks.spelled, options=("jacksboro",)), **plain})
    if ("file" in table) == ("sample" in table):
        raise InputError('Give either a file, such as file = "terrain.tif", or a sample.')
    Options(**{key: value for key, value in table.items() if key in plain})
    return table


def _sphere(table: dict[str, Any]) -> dict[str, Any]:
    return _checked(table, {"radius": _length, "resolution": _length}, ("radius",))


def _fit(table: dict[str, Any]) -> dict[str, Any]:
    return _checked(table, {"file": _text}, ("file",))


def _model(table: dict[str, Any]) -> dict[str, Any]:
    from meshrange.models.registry import MODELS  # only now, since it loads every kernel

    # Every word in a model's table is a choice from a list.
    table = {key: value.lower() if isinstance(value, str) else value for key, value in table.items()}
    _make(MODELS, table)
    return table | {"kind": _kind(table, MODELS)}


def _kind(table: dict[str, Any], kinds: Collection[str]) -> str:
    if "kind" not in table:
        typed = get_close_matches("kind", [key.lower() for key in table], n=1)
        hint = f" Did you mean 'kind' for {typed[0]!r}?" if typed else ""
        raise InputError(f"The key 'kind' is missing. Set it to one of {', '.join(map(repr, kinds))}.{hint}")
    return checks.spelled("kind", table["kind"], kinds)


def _make(kinds: Mapping[str, Callable[..., Made]], table: dict[str, Any], extra: tuple[str, ...] = ()) -> Made:
    """A feature, a start or a model. Its keys are the arguments of its class, which checks them, and `extra`."""
    make = kinds[_kind(table, kinds)]
    arguments = inspect.signature(make).parameters
    required = [name for name, argument in arguments.items() if argument.default is argument.empty]
    keys = {name: _flag if isinstance(argument.default, bool) else _plain for name, argument in arguments.items()}
    table = _checked(table, {"kind": _text, **keys, **dict.fromkeys(extra, _plain)}, required)
    if "side" in table:
        table["side"] = checks.spelled("side", table["side"], SIDES)
    return make(**{key: value for key, value in table.items() if key in keys})


def _plain(name: str, value: object) -> object:
    """Refuse booleans, and text within lists, which NumPy would take for numbers."""
    if isinstance(value, list):
        for item in value:
            _plain(name, item) if isinstance(item, list) else checks.finite(f"Each value of {name}", item)
    elif isinstance(value, bool):
        raise InputError(f"{name} cannot be true or false. Give it a value, or leave it out.")
    return value


def _checked(table: dict[str, Any], keys: Mapping[str, Check], required: Collection[str] = ()) -> dict[str, Any]:
    for key in table:
        if key not in keys:
            close = get_close_matches(key.lower(), keys, n=1)
            hint = f"Did you mean {close[0]!r}?" if close else f"The keys here are {', '.join(keys)}."
            if key in ("distance", "description"):
                hint = "Move it to the top of the file, above the first table."
            raise InputError(f"Unknown key {key!r}. {hint}")
    for key in required:
        if key not in table:
            raise InputError(f"The key {key!r} is missing. Add it.")
    return {key: keys[key](key, value) for key, value in table.items()}
