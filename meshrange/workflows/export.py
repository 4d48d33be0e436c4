"""A result or a surface in the formats of other programs: VTK, CSV, GeoTIFF, tskit and VCF."""

import csv
import json
import re
from collections.abc import Callable, Mapping
from functools import cache, partial
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from meshrange.arrays import Bools, Floats, Ints
from meshrange.ensembles.replay import replay_on
from meshrange.ensembles.samples import sample_pairs
from meshrange.errors import warn
from meshrange.files import atomic
from meshrange.geodesics.arrival import ArrivalField
from meshrange.geodesics.solver import arrival_field
from meshrange.io.georeference import to_file_coordinates
from meshrange.io.geotiff import write_geotiff
from meshrange.io.tables.matrix import as_text
from meshrange.io.vtk import polydata, write_vtp
from meshrange.results.provenance import genetics_of, is_forecast, lacking_method, start_of
from meshrange.surface.starts.kinds import Start
from meshrange.surface.surface import Surface
from meshrange.workflows.arrival_rasters import arrival_rasters, has_raster

if TYPE_CHECKING:
    import tskit

Writer = Callable[[Path], None]
# msprime puts mutations at whole positions, so a genome needs many if each is to have a site of its own.
_GENOME = 1_000_000


def exports(surface: Surface, data: xr.Dataset | None, replicate: int, start: Start | None = None) -> dict[str, Writer]:
    """What can be exported, by file name. The first of each suffix is the main one.

    Travel times are from the result's start or, without a result, from `start` if there is one.
    """
    fields = {"gaussian_curvature": surface.gaussian_curvature}
    if data is not None:
        fields = {str(name): values.values for name, values in _along(data, "vertex").items()} | fields
    writers: dict[str, Writer] = {"surface.vtp": partial(_write_vtk, surface, fields)}
    fields = fields | {name: surface.mean_at_vertices(array) for name, array in surface.metric_arrays.items()}
    if data is not None:
        data = _by_strain(data)
        means = {"distance": data.distance.values, **{str(n): v.values for n, v in _along(data, "distance").items()}}
        writers["means.csv"] = partial(_write_csv, means)
    if data is not None and not is_forecast(data):
        each = _along(data, "replicate", "distance").to_dataframe().reset_index()
        survival = {name: data[name].values for name in ("survival", "survival_se", "stretch_start") if name in data}
        trees = cache(partial(_genealogy, surface, data, replicate))
        writers |= {
            "replicates.csv": partial(_write_csv, {name: each[name].to_numpy() for name in each}),
            "survival.csv": partial(_write_csv, _coordinates(surface, data.origin.values) | survival),
            f"replicate-{replicate}.trees": partial(_write_trees, trees),
        }
        if genetics_of(data).mutation is not None:
            writers[f"replicate-{replicate}.vcf"] = partial(_write_vcf, trees)
        if "samples" in data:
            within = {str(name): values.values for name, values in _along(data, "sample").items()}
            places = _coordinates(surface, data.samples.values) | within | _names(data, name=slice(None))
            writers["samples.csv"] = partial(_write_csv, places)
            writers["pairs.csv"] = partial(_write_pairs, surface, data)
        if "statistics" in data.attrs:
            writers["statistics.csv"] = partial(_write_csv, _users_columns(data))
    writers["vertices.csv"] = partial(_write_csv, _coordinates(surface, surface.vertices) | fields)
    if has_raster(surface):
        units = {} if data is None else {name: data[name].attrs.get("units", "") for name in fields if name in data}
        writers["fields.tif"] = partial(write_geotiff, surface, fields, units=units)
    if data is not None:
        writers |= arrival_rasters(surface, partial(_stored_field, surface, data))
    elif start is not None:
        writers |= arrival_rasters(surface, partial(arrival_field, surface, start))
    return writers


def _stored_field(surface: Surface, data: xr.Dataset) -> ArrivalField:
    if lacking := lacking_method(data):
        warn(f"The rasters of travel time are by marching, unlike the result. {lacking}")
    return arrival_field(surface, start_of(data), "marching" if lacking else data.attrs["geodesic_method"])


def _along(data: xr.Dataset, *dims: str) -> xr.Dataset:
    return data[[name for name, values in data.data_vars.items() if values.dims == dims]]


def _by_strain(data: xr.Dataset) -> xr.Dataset:
    """With a variable for each strain's share."""
    return data.assign(
        {
            f"strain_{strain}_share{ending}": data[f"strain_share{ending}"].isel(strain=strain)
            for strain in range(data.sizes.get("strain", 0))
            for ending in ("", "_mean", "_se")
        }
    )


def _users_columns(data: xr.Dataset) -> dict[str, Floats]:
    """A row for each replicate. An array takes a column for each of its entries, named by their indices."""
    columns = {"replicate": data.replicate.values, "batch": data.batch.values}
    for name in json.loads(data.attrs["statistics"]):
        values = data[name].values
        for at in np.ndindex(values.shape[1:]):
            columns[name + "".join(f"[{index}]" for index in at)] = values[:, *at]
    return columns


def _coordinates(surface: Surface, points: Floats) -> dict[str, Floats]:
    """Columns for the points in the surface's coordinates and, where they differ, in its file's."""
    columns = dict(zip("xyz", points.T, strict=True))
    if not np.array_equal(in_file := to_file_coordinates(surface, points), points):
        columns |= dict(zip(("file_x", "file_y", "file_z"), in_file.T, strict=True))
    return columns


def _place_names(data: xr.Dataset) -> list[str]:
    """Of the sampled places; none if they were given without."""
    return list(json.loads(data.attrs.get("sample_names", "[]")))


def _names(data: xr.Dataset, **columns: Ints | slice) -> dict[str, NDArray[Any]]:
    """Columns with the names of these sampled places, if they have names."""
    names = np.array(_place_names(data), object)
    return {heading: names[places] for heading, places in columns.items() if len(names)}


def _write_pairs(surface: Surface, data: xr.Dataset, path: Path) -> None:
    pairs = sample_pairs(surface, data)
    first, second = (pairs[column].astype(int) for column in ("sample", "other_sample"))
    _write_csv(pairs | _names(data, name=first, other_name=second), path)


def _write_csv(columns: Mapping[str, NDArray[Any]], path: Path) -> None:
    """Columns of numbers or, with the type object, of names."""
    named = [values.dtype == object for values in columns.values()]
    cells = (map(as_text if text else "{:.12g}".format, one) for text, one in zip(named, columns.values(), strict=True))
    # Without the byte-order mark, Excel reads UTF-8 as a Western encoding. Some programs trip over it, so it is rare.
    plain = all(name.isascii() for values in compress(columns.values(), named) for name in values)
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*cells, strict=True))


def _write_vtk(surface: Surface, fields: dict[str, Floats], path: Path) -> None:
    data = polydata(surface, fields)
    for name, array in surface.metric_arrays.items():
        # Cutting a seam open puts the faces in another order.
        moved = surface.period is not None
        data.cell_data[name] = array[
            surface.locator.nearest(data.cell_centers().points)[0].face if moved else ...
        ].copy()
    write_vtp(path, data)


def _genealogy(surface: Surface, data: xr.Dataset, replicate: int) -> "tskit.TreeSequence":
    """Of the result's samples if it has any, and otherwise of the front."""
    run, rows = replay_on(surface, data, replicate), None
    if "samples" in data:
        taken = run.sample(data.samples.values, int(data.attrs["sample_size"]))
        # One who is in the samples of two places stays with the first.
        first = np.zeros(taken.shape, bool)
        first.flat[np.unique(taken, return_index=True)[1]] = True
        rows = [sample[keep] for sample, keep in zip(taken, first, strict=True)]
        _warn_of_overlap(_place_names(data), first)
    tables = run.to_tskit(rows, sequence_length=max(_GENOME, len(run.mutations) + 1)).dump_tables()
    for number, name in enumerate(_place_names(data)):
        population = tables.populations[number]
        tables.populations[number] = population.replace(metadata=population.metadata | {"place": name})
    return tables.tree_sequence()


def _warn_of_overlap(names: list[str], kept: Bools) -> None:
    """`kept` (place, individual) is False for those who are also in the sample of an earlier place."""
    counts, size = kept.sum(axis=1), kept.shape[1]
    if short := [f"{names[k] if names else k!r} has {counts[k]}" for k in np.flatnonzero(counts < size).tolist()]:
        warn(
            f"Some samples overlap, and an individual is exported only with the first of its places. So in place of "
            f"{size}, {', '.join(short[:10])}{', and so on' * (len(short) > 10)}. Merge those places, or run again "
            "with smaller samples or a smaller spacing; on a coarse lattice, a finer resolution."
        )


def _write_trees(trees: Callable[[], "tskit.TreeSequence"], path: Path) -> None:
    with atomic(path) as scratch:
        trees().dump(scratch)


def _write_vcf(genealogy: Callable[[], "tskit.TreeSequence"], path: Path) -> None:
    """PLINK splits a name at its one underscore into a family and an individual, which must not be 0."""
    trees = genealogy()
    samples = trees.samples()
    if not trees.num_sites:
        warn(f"{path.name} has no variants, since no sample carries a mutation. Run again with a higher mutation rate.")
    families = _families([population.metadata.get("place", "") for population in trees.populations()])
    names = [f"{families[place]}_{number}" for number, place in enumerate(trees.nodes_population[samples], 1)]
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as file:
        trees.write_vcf(file, individuals=trees.nodes_individual[samples], individual_names=names)


def _families(places: list[str]) -> list[str]:
    """A word for each place, all different, with hyphens for whatever is no letter or digit."""
    words = ["-".join(re.findall(r"[^\W_]+", place)) for place in places]
    # PLINK 2 takes a family of 0 to be none.
    return [
        word if word not in ("", "0") and words.count(word) == 1 else f"pop.{number}.{word}".rstrip(".")
        for number, word in enumerate(words)
    ]
