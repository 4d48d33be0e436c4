"""`meshrange info`: what a surface is, and what was done to read it."""

from typing import Annotated, Any

from cyclopts import Parameter

from meshrange.cli.flags.reading import Reading, StartTexts, open_scenario
from meshrange.progress import status_hidden


def info(
    surface: str,
    *,
    json: Annotated[bool, Parameter(negative="")] = False,
    start: StartTexts = None,
    reading: Reading | None = None,
) -> None:
    """Describe a surface, with every repair that was made to it.

    Args:
        surface: A mesh, elevation or scenario file, or the name of a ready-made surface.
        json: Print JSON.
        start: south, north, east or west; X,Y; patch:X,Y:RADIUS; or 'curve:X,Y;X,Y;…'. Points are in the file's
            own coordinates, and may have a Z. Repeat it for several starts, each with an optional @DELAY.
    """
    import warnings
    from json import dumps

    from meshrange.errors import MeshrangeWarning
    from meshrange.workflows.summary import summarise

    with warnings.catch_warnings():
        # Every assumption is printed among the repairs.
        warnings.filterwarnings("ignore", "Assumed|Resampled|Thinned", MeshrangeWarning)
        facts = summarise(open_scenario(surface, reading, start))
    if json:
        with status_hidden():
            print(dumps(facts, indent=2))
    else:
        _show(facts)


def _show(facts: dict[str, Any]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    low, high = facts["bounds"]
    unit = " m" if facts["unit"] else ""
    rows = {
        "Surface": facts["name"],
        "Mesh": f"{facts['vertices']:,} vertices, {facts['faces']:,} faces",
        "Area": f"{facts['area']:.6g}{unit and ' m²'}",
        "Extent": " × ".join(f"{length:.6g}" for length in facts["extent"]) + unit,
        "Bounds": ", ".join(f"{axis} {a:.8g} to {b:.8g}" for axis, a, b in zip("xyz", low, high, strict=True)),
        "Shape": ", ".join(
            [
                _count(facts["pieces"], "piece"),
                _count(facts["boundaries"], "boundary loop") if facts["boundaries"] else "closed",
                f"Euler characteristic {facts['euler']}",
                *(["periodic in x"] if facts["period"] else []),
                *(["on the globe"] if facts["globe"] else []),
                *(["a height field"] if facts["height_field"] else []),
            ]
        ),
        "Speed": facts["speed"] != [1, 1] and "{:.4g} to {:.4g}".format(*facts["speed"]),
        "Start": _start(facts["start"]),
        "Out of reach": f"{100 * facts['unreachable']:.3g}% of the area" if facts["unreachable"] else "nothing",
        "Model": facts["model"] and _record(facts["model"]),
        "Distance": facts["distance"] and f"{facts['distance']:g}",
        "Repairs": "\n".join(facts["repairs"]) or "none",
    }
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for label, value in rows.items():
        if value:
            table.add_row(label, Text("".join(c if c.isprintable() or c == "\n" else "?" for c in value)))
    with status_hidden():
        Console().print(table)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _start(record: dict[str, Any]) -> str:
    if record["kind"] != "starts":
        return _record(record)
    dated = zip(record["starts"], record["delays"], strict=True)
    return "\n".join(_record(start | {"delay": delay}) for start, delay in dated)


def _record(record: dict[str, Any]) -> str:
    return ", ".join(_value(value) if key == "kind" else f"{key} {_value(value)}" for key, value in record.items())


def _value(value: object) -> str:
    if isinstance(value, tuple | list):
        return f"({', '.join(map(_value, value))})"
    return f"{value:.8g}" if isinstance(value, float) else str(value)
