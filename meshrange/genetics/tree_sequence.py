"""A genealogy as a tskit tree sequence (Kelleher et al. 2018)."""

import json
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from meshrange import __version__, checks
from meshrange.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    import tskit


class Genealogy(NamedTuple):
    """Samples and then their ancestors: the row of each and of its parent, its birth, and whether it mutated."""

    row: Ints
    parent: Ints
    time: Floats
    position: Floats
    mutated: Bools


def tree_sequence(
    genealogy: Genealogy, sizes: list[int], by_place: bool, length: float, about: dict[str, Any]
) -> "tskit.TreeSequence":
    """A node and an individual for each row. `sizes` are those of the groups of samples.

    With `by_place`, population i is group i, and one more holds the ancestors. Otherwise one holds everybody.
    """
    import tskit

    tables = tskit.TableCollection(checks.positive("sequence_length", length))
    # Both models give about one birth per individual in their unit of time, but it is not a generation.
    tables.time_units = "model time"
    tables.populations.metadata_schema = tskit.MetadataSchema.permissive_json()
    samples = sum(sizes)
    if by_place or genealogy.mutated.any():
        genealogy = _with_roots_apart(genealogy, samples)
    rows, parent, time, position, mutated = genealogy
    nodes = np.arange(len(rows), dtype=np.int32)
    descriptions = ["A range expansion simulated by meshrange"]
    population = np.zeros_like(nodes)
    if by_place:
        descriptions = [*(f"The samples of place {place}" for place in range(len(sizes))), "Their ancestors"]
        population = np.repeat(np.arange(len(descriptions), dtype=np.int32), [*sizes, len(rows) - samples])
    for number, description in enumerate(descriptions):
        # The names are those that msprime's default demographies insist on.
        tables.populations.add_row({"name": f"pop_{number}", "description": description})
    tables.individuals.set_columns(
        flags=np.zeros(len(rows), np.uint32),
        location=position.ravel(),
        location_offset=np.arange(0, position.size + 1, 3, dtype=np.uint64),
    )
    tables.nodes.set_columns(
        flags=np.where(nodes < samples, tskit.NODE_IS_SAMPLE, 0).astype(np.uint32),
        time=_ages(time),
        population=population,
        individual=nodes,
    )
    order, children = np.argsort(rows), nodes[parent >= 0]
    parents = nodes[order[np.searchsorted(rows[order], parent[children])]]
    tables.edges.set_columns(np.zeros(len(children)), np.full(len(children), float(length)), parents, children)
    _add_sites(tables, nodes[mutated][np.argsort(rows[mutated])])
    record = {
        "schema_version": "1.0.0",
        "software": {"name": "meshrange", "version": __version__},
        "parameters": {"command": "simulate", **about},
        "environment": tskit.provenance.get_environment(),
    }
    tables.provenances.add_row(json.dumps(record))
    tables.sort()
    return tables.tree_sequence()


def _with_roots_apart(genealogy: Genealogy, samples: int) -> Genealogy:
    """Give each sampled founder a parent among the ancestors, born at its place an instant before it.

    A root in a place's own population could never meet the other roots, and msprime would wait for ever. And
    tskit takes a sample with neither parent nor child to be missing at every site.
    """
    rows, parent, time, position, _ = genealogy
    founders = np.flatnonzero(parent[:samples] < 0)
    new, parent = rows.max() + 1 + np.arange(len(founders)), parent.astype(np.int64)
    parent[founders] = new
    added = Genealogy(
        new,
        np.full(len(new), -1),
        np.nextafter(time[founders], -np.inf),
        position[founders],
        np.zeros(len(new), bool),
    )
    return Genealogy._make(map(np.concatenate, zip(genealogy._replace(parent=parent), added, strict=True)))


def _ages(time: Floats) -> Floats:
    """Time before the last birth. Where subtracting would merge two times, they are kept a last digit apart."""
    distinct, which = np.unique(-time, return_inverse=True)
    # Positive floats are in the order of their bits.
    bits, steps = (distinct - distinct[0]).view(np.int64), np.arange(len(distinct))
    return np.asarray((np.maximum.accumulate(bits - steps) + steps).view(np.float64)[which])


def _add_sites(tables: "tskit.TableCollection", nodes: Ints) -> None:
    """One for each node, at which its A became a T."""
    count, length = len(nodes), tables.sequence_length
    position = np.arange(1, count + 1) * (length / (count + 1))
    if length > count and float(length).is_integer():
        position = np.arange(1, count + 1) * float(length // (count + 1))
    offsets = np.arange(count + 1, dtype=np.uint64)
    tables.sites.set_columns(position, np.full(count, ord("A"), np.int8), offsets)
    tables.mutations.set_columns(
        site=np.arange(count, dtype=np.int32),
        node=nodes,
        time=tables.nodes.time[nodes],
        derived_state=np.full(count, ord("T"), np.int8),
        derived_state_offset=offsets,
    )
