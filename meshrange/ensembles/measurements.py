"""What an ensemble measures, and where."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Floats
from meshrange.ensembles.statistics.coarse import CoarseArrival, CoarseDescendants
from meshrange.ensembles.statistics.front import FRONT_STATISTICS
from meshrange.ensembles.statistics.genetics import FITNESS, StrainShare, sample_statistics
from meshrange.ensembles.statistics.lineages import Lineages, place_endpoints
from meshrange.ensembles.statistics.places import Arrival, Descendants, Survival, stretch_count
from meshrange.ensembles.statistics.protocol import Statistic
from meshrange.ensembles.statistics.users import Function, users_statistics
from meshrange.errors import InputError, LimitError, warn
from meshrange.genetics.sampling import CoarseSampler, Sampler
from meshrange.io.netcdf import Variable, variable
from meshrange.limits import affordable
from meshrange.models.coarse.grading import CoarseDomain
from meshrange.models.setup import Setup
from meshrange.results.provenance import surface_variables

# For each value of `identity`, with the copies that its mean and its file take.
_BYTES_PER_IDENTITY = 50
# For each sampled individual: its row, its founder, and the sorted copies in which founders are counted.
_BYTES_PER_SAMPLED = 50
# A sample is too uniform where a coarse genotype stands for this many true ones.
_UNRESOLVED = 1.2


class Measurements(NamedTuple):
    """The statistics to take, the variables that say where, and what they add to the result's attributes."""

    statistics: list[Statistic]
    fixed: dict[str, Variable]
    attributes: dict[str, Any]


def measurements(
    setup: Setup,
    replicates: int,
    ends: Floats,
    samples: ArrayLike | Mapping[str, ArrayLike] | None,
    sample_size: int,
    functions: Mapping[str, Function] | None,
) -> Measurements:
    """What to measure in each replicate, given the arguments of `ensemble`."""
    surface, field, attributes = setup.surface, setup.field, dict[str, Any]()
    stretches = stretch_count(field, setup.model.scales().length)
    origins = field.mesh.position(field.origins(stretches))
    arrival, descendants = (CoarseArrival, CoarseDescendants) if setup.model.scales().coarse else (Arrival, Descendants)
    statistics: list[Statistic] = [*FRONT_STATISTICS, arrival(), descendants(), Survival(origins)]
    predicted = np.maximum(setup.domain.arrival[: len(surface.vertices)], 0)
    fixed = {
        "predicted_arrival": variable("vertex", predicted, "geodesic distance from the start"),
        "origin": variable("stretch xyz", origins, "middle of each stretch of the start"),
        **surface_variables(surface),
    }
    if field.source.listed:
        which = np.repeat(np.arange(len(field.parts), dtype=np.int32), field.shares(stretches))
        fixed["stretch_start"] = variable("stretch", which, "which of the starts each stretch is on")
    if len(ends):
        statistics.append(Lineages(place_endpoints(setup, ends)))
        fixed["endpoints"] = variable("endpoint xyz", ends, "where lineages end")
    if setup.genetics.strains:
        statistics.append(StrainShare())
    if setup.genetics.selects:
        statistics.append(FITNESS)
    if isinstance(samples, Mapping):
        attributes["sample_names"] = json.dumps([str(name) for name in samples])
        samples = checks.points("samples", list[Any](samples.values()))
    if samples is not None:
        sampler = _sampler(setup, replicates, samples, sample_size)
        statistics += sample_statistics(sampler)
        fixed["samples"] = variable("sample xyz", sampler.points, "where samples are taken")
        attributes["sample_size"] = sampler.size
    if own := users_statistics(functions, fixed):
        # Last, so that whatever they do to a run changes none of ours.
        statistics += own
        attributes["statistics"] = json.dumps([one.name for one in own])
    return Measurements(statistics, fixed, attributes)


def _sampler(setup: Setup, replicates: int, points: ArrayLike, size: int) -> Sampler:
    scales, size = setup.model.scales(), checks.whole("sample_size", size, 2)
    room = setup.surface.area * scales.density
    # Numbers fluctuate, and fitter particles are denser. A size that passes here is held to each replicate's census.
    if size > 100 + room * (64 if setup.genetics.selects else 2):
        raise InputError(f"sample_size is {size:,}, but the surface holds about {room:,.0f} individuals. Take fewer.")
    where = setup.surface, setup.domain, scales.density, points, size
    if isinstance(domain := setup.domain, CoarseDomain):
        sampler: Sampler = _near_starts(CoarseSampler(*where, domain.length), domain)
    else:
        sampler = Sampler(*where)
    if (taken := size * len(sampler.points)) > affordable(taken, _BYTES_PER_SAMPLED):
        raise LimitError(
            f"A sample_size of {size:,} at {len(sampler.points):,} places is more than this machine has room for. "
            "Use fewer of either."
        )
    if not setup.fills and sampler.arrival.max() > 1.1 * setup.distance + scales.front_depth / setup.domain.top_speed:
        raise InputError(
            f"Sample place {sampler.arrival.argmax()} lies {sampler.arrival.max():.4g} from the start, but the front "
            f"stops at {setup.distance:g}. Leave it out, or go further."
        )
    if (values := replicates * len(sampler.points) ** 2) > affordable(values, _BYTES_PER_IDENTITY):
        raise LimitError(
            f"{len(sampler.points):,} places and {replicates:,} replicates make {values:.3g} identities, which this "
            "machine has no room for. Use fewer of either."
        )
    return sampler


def _near_starts(sampler: CoarseSampler, domain: CoarseDomain) -> CoarseSampler:
    """Mark the samples that lie wholly inside a Patch, and warn of those where sectors are narrower than the sites."""
    lengths = np.array([domain.mesh.interpolate(np.nan_to_num(own), sampler.centres) for own in domain.beyond])
    first = np.array([[part.delay == 0] for part in domain.source.parts])
    # A late start founds only on ground that is still empty.
    sampler.founding = ((lengths < -sampler.reach) & first).any(axis=0)
    each = zip(lengths, domain.shortfall, strict=True)
    stood_for = np.max([np.interp(own, domain.shortfall_lengths, table) for own, table in each], axis=0)
    unresolved = (stood_for > _UNRESOLVED * domain.shortfall[:, -1].max()) | (lengths < 0).any(axis=0)
    if len(near := np.flatnonzero(unresolved & ~sampler.founding)):
        warn(
            f"Sample places {near.tolist()} lie so near a start that sectors there are narrower than the coarse sites. "
            "Their heterozygosity is too low, and their F_ST too high. Move them further out, or well inside a Patch."
        )
    return sampler
