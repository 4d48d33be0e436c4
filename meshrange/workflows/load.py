"""Load a surface from whatever the user has."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from inspect import getdoc, signature
from pathlib import Path
from typing import Any, Concatenate, ParamSpec

import numpy as np

from meshrange import limits
from meshrange.errors import InputError, LimitError, warn
from meshrange.io.formats import is_grid_folder, read_file, refuse_choice
from meshrange.io.georeference import is_terrain, start_from_file_coordinates
from meshrange.io.meshes.library_meshes import from_trimesh
from meshrange.io.meshes.mesh_surface import from_polygons, refuse_options
from meshrange.io.meshes.vtk_meshes import from_pyvista
from meshrange.io.options import Options
from meshrange.io.rasters.plain import read_jacksboro
from meshrange.io.reading import ReadingOptions
from meshrange.io.refusals import within
from meshrange.io.terrain.elevation import Notes, grid_or_points
from meshrange.io.terrain.terrain import terrain
from meshrange.io.vectors.kinds import split_layer
from meshrange.progress import doing
from meshrange.surface.starts.kinds import Start
from meshrange.surface.starts.source import resolve_start
from meshrange.surface.surface import Surface
from meshrange.workflows.genetics import GeneticSettings
from meshrange.workflows.habitat import MAPS, merged, speeds_of
from meshrange.workflows.scenario import read_scenario

Keywords = ParamSpec("Keywords")


@dataclass(frozen=True)
class Scenario:
    """A surface, with what a scenario file says should happen on it. `start` is in the surface's coordinates."""

    surface: Surface
    name: str
    start: Start | None = None
    model: dict[str, Any] | None = None
    distance: float | None = None
    genetics: GeneticSettings = field(default_factory=GeneticSettings)


def _with_keywords_of(
    declaration: Callable[Keywords, object],
) -> Callable[[Callable[..., Surface]], Callable[Concatenate[object, Keywords], Surface]]:
    """Show a dataclass's fields in place of a function's `**options`: to type checkers, editors and `help`."""

    def decorate(function: Any) -> Any:
        own, keywords = signature(function), signature(declaration).parameters.values()
        function.__signature__ = own.replace(parameters=[own.parameters["source"], *keywords])
        function.__doc__ = (getdoc(function) or "") + (getdoc(declaration) or "").partition("Args:")[2]
        return function

    return decorate


@_with_keywords_of(ReadingOptions)
def load_surface(source: object, **options: Any) -> Surface:
    """Read a mesh, elevation data, an outline or a scenario. `Surface.repairs` lists what was changed or assumed.

    Its keywords are the reading options.

    Args:
        source: The path of a file; the name of a ready-made surface, such as "cone"; a trimesh or PyVista mesh;
            an array of heights (rows, columns), northern row first; or an array of points (n, 3).
    """
    return _load(source, Options(**options), {}).surface


def load_scenario(source: object, *, speed: dict[str, Any] | None = None, **options: Any) -> Scenario:
    """As `load_surface`, with the start, model and distance of a scenario file. `speed` has keys of its [speed]."""
    return _load(source, Options(**options), speed or {})


@doing("Reading the surface")
def _load(source: object, checked: Options, speed: dict[str, Any]) -> Scenario:
    notes = Notes()
    if isinstance(source, str | os.PathLike):
        path, layer = _find(os.fsdecode(source)), split_layer(os.fsdecode(source))[1]
        with within(os.fsdecode(source)):
            scenario = _from_path(path, layer, checked, notes, speed)
    else:
        surface = _with_speeds(_from_object(source, checked, notes), speed)
        scenario = Scenario(surface, surface.provenance.get("name", "surface"))
    for caveat in notes.caveats:
        warn(caveat)
    return scenario


def ready_made() -> dict[str, Path]:
    """The scenarios that come with meshrange: inside the package in a wheel, and at the top of a checkout."""
    here = Path(__file__).parents[1]
    folder = here / "surfaces" if (here / "surfaces").is_dir() else here.parent / "surfaces"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def _find(source: str) -> Path:
    path, names = split_layer(source)[0], ready_made()
    if os.path.isfile(path):  # noqa: PTH113  Path's raises for a name that is too long
        return path
    if source.lower() in names:
        return names[source.lower()]
    if os.path.isdir(path):  # noqa: PTH112
        if is_grid_folder(path):
            return path
        raise InputError(f"{source!r} is a folder. Name the file in it that holds the surface.")
    try:
        neighbours = [str(neighbour) for neighbour in path.parent.iterdir() if neighbour.is_file()]
    except (OSError, ValueError):
        neighbours = []
    known = {Path(name).name.lower(): name for name in (*names, *neighbours)}
    close = get_close_matches(path.name.lower(), known, n=1, cutoff=0.7)
    hint = f"Did you mean {known[close[0]]!r}?" if close else f"The ready-made ones are {', '.join(names)}."
    raise InputError(f"There is no file or ready-made surface {source!r}. {hint}")


def _with_speeds(surface: Surface, table: dict[str, Any]) -> Surface:
    for speed in speeds_of(table):
        surface = surface.with_speed(speed)
    return surface


def _doubt_heights(surface: Surface, path: Path, speed: dict[str, Any], options: Options, notes: Notes) -> None:
    """Warn if one raster is read both as heights and as a habitat, which is what forgetting `flat` does."""
    same = any(Path(os.path.expanduser(speed[key])).resolve() == path.resolve() for key in MAPS if key in speed)  # noqa: PTH111
    chosen = "band" in speed or "variable" in speed or options.band or options.variable
    if same and not (chosen or options.flat is not None or options.exaggeration == 0 or not is_terrain(surface)):
        notes.add(f"Took the values of {path.name} for heights as well. For level ground, give flat.", warn=True)


def _from_path(path: Path, layer: str | None, options: Options, notes: Notes, speed: dict[str, Any]) -> Scenario:
    try:
        if path.suffix.lower() == ".toml":
            return _from_scenario(path, options, notes, speed)
        name = Path(path.stem).stem if path.suffix.lower() in (".zip", ".gz", ".bz2", ".xz") else path.stem
        surface = read_file(path, options, notes, name, layer)
        _doubt_heights(surface, path, speed, options, notes)
        return Scenario(_with_speeds(surface, speed), name)
    except OSError as error:
        raise InputError(f"Cannot read it: {error.strerror or error}. Check its permissions.") from error


def _from_object(source: Any, options: Options, notes: Notes) -> Surface:
    if isinstance(source, Surface):
        refuse_options(options, "a Surface already")
        return source
    libraries = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if "trimesh" in libraries and not isinstance(source, np.ndarray):
        return from_polygons(from_trimesh(source), options, notes, "mesh")
    if "pyvista" in libraries and not isinstance(source, np.ndarray):
        return from_polygons(from_pyvista(source), options, notes, "mesh")
    try:
        masked = any(map(np.ma.isMaskedArray, source if isinstance(source, list | tuple) else [source]))
        array = np.ma.asarray(source) if masked else np.asarray(source)
    except ValueError:
        array = np.empty(())
    if not array.ndim:
        raise InputError(
            f"Cannot make a surface of {source!r:.80}. Give a path, a name, a trimesh or PyVista mesh, "
            "or a 2D array of heights. For vertices and faces, use Surface(vertices, faces)."
        )
    refuse_choice(options)
    return terrain(grid_or_points(array, options), options, notes, "heights")


def _from_scenario(path: Path, options: Options, notes: Notes, flags: dict[str, Any]) -> Scenario:
    source, table, start, model, distance, speed, genetics = read_scenario(path)
    if source != "surface":
        refuse_options(options, f"a {source}")
    fitted: Start | None = None
    with within(f"[{source}]"):
        if source == "landscape":
            from meshrange.surface.landscapes.landscape import landscape

            surface = landscape(**table)
        elif source == "sphere":
            surface = _sphere(**table)
        elif source == "fit":
            from meshrange.inference.spread.result import load_fit

            fit = load_fit(_beside(path, table["file"]))
            surface, fitted = fit.surface, fit.starts
        else:
            surface = _scenario_surface(path, table, options, notes)
    surface.provenance["name"] = path.stem
    speed |= {key: _beside(path, speed[key]) for key in MAPS if key in speed}
    speed["shapes"] = [replace(one, path=_beside(path, one.path)) for one in speed["shapes"]]
    speed = merged(speed, flags)
    if source == "surface" and "file" in table:
        stated = {key: table[key] for key in ("flat", "exaggeration", "band", "variable") if key in table}
        _doubt_heights(surface, Path(_beside(path, table["file"])), speed, Options(**stated | options.given()), notes)
    surface = _with_speeds(surface, speed)
    if start is not None:
        with within("[start]"):
            start = place_start(surface, start)
    if genetics.file is not None:
        genetics = replace(genetics, file=_beside(path, str(genetics.file)))
    return Scenario(surface, path.stem, start or fitted, model, distance, genetics)


def place_start(surface: Surface, typed: Start) -> Start:
    """A start that is given in the file's coordinates, in the surface's, and checked against it."""
    return resolve_start(surface, start_from_file_coordinates(surface, typed)).start


def _beside(scenario: Path, file: str) -> str:
    return str(scenario.absolute().parent / os.path.expanduser(file.replace("\\", "/")))  # noqa: PTH111


def _scenario_surface(scenario: Path, table: dict[str, Any], options: Options, notes: Notes) -> Surface:
    """Options that the caller gives win over the scenario's."""
    replaced = {"file", "sample"} | ({"crs", "units"} if options.crs or options.units else set())
    options = Options(**({key: value for key, value in table.items() if key not in replaced} | options.given()))
    if "sample" in table:
        refuse_choice(options)
        return terrain(read_jacksboro(), options, notes, scenario.stem)
    path = _find(_beside(scenario, table["file"]))
    with within(table["file"]):
        if path.suffix.lower() == ".toml":
            raise InputError("A scenario cannot include another. Name a mesh or elevation data.")
        return read_file(path, options, notes, scenario.stem, split_layer(table["file"])[1])


def _sphere(radius: float, resolution: float | None = None) -> Surface:
    """A subdivided icosahedron, whose edges are on average no longer than `resolution`."""
    from trimesh.creation import icosphere

    levels = max(math.ceil(math.log2(1.21 * radius) - math.log2(resolution or radius / 50)), 0)
    if 10 * 4**levels > limits.most_vertices():
        raise LimitError(f"A resolution of {resolution:g} needs too many vertices. Try {radius / 200:g}.")
    sphere = icosphere(levels)
    return Surface(radius * sphere.vertices, sphere.faces)
