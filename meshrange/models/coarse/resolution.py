"""Choose how far apart the sites of a coarse lattice may be, and say when that will not do.

Whether a lattice resolves the ground is found by trying it. With no noise its front should arrive as the geodesic one
does. It is late behind a passage that its links miss, and where relief or speeds change within a link.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshrange.arrays import Floats
from meshrange.errors import LimitError
from meshrange.geodesics.arrival import ArrivalField
from meshrange.limits import MAX_SITES, affordable
from meshrange.models.coarse.equivalence import FINEST, QUIET
from meshrange.models.coarse.grading import CoarseDomain, coarse_domain
from meshrange.models.coarse.simulator import CoarseSimulator
from meshrange.models.coarse.sites import BYTES_PER_COARSE_SITE, lay_sites
from meshrange.models.draws import stream
from meshrange.models.fluctuations import Fluctuations
from meshrange.progress import doing

# The ground that the front crosses gets this many sites, and up to the second number if it needs them.
_USUAL_SITES, _MOST_SITES = 6_000, 32_000
# A link must not reach round a periodic surface.
_PER_PERIOD = 8
# A lattice that is late anywhere is drawn this many times, since a door may be missed only now and then.
_TRIALS = 3
# The front is `late` where it takes 5% longer than the geodesic one, and `lost` where it takes 15% longer.
_LATE, _LOST = 0.05, 0.15
# The shares of the ground that may be so. Links that span a factor of two in speed excuse half their share as lost.
_MOST_LATE, _MOST_LOST = 0.25, 0.02
# Genotypes linger in slow pockets, for a time that hangs on detail finer than the sites.
_MOST_POCKETS = 0.15
# A loss of this share of the genotypes within one site's distance is mistimed, unless sites are so few spacings apart.
_SUDDEN, FOLLOWS_LOSSES = 0.3, 2.2


class _Trial(NamedTuple):
    """What a lattice makes of the ground.

    Attributes:
        late: The share of the ground where it is so, as is `lost`.
        uneven: The share of its links that span a factor of two in speed.
        pockets: The share of the front, over its whole way, at sites twice as slow as most of their neighbours.
    """

    late: float
    lost: float
    uneven: float
    pockets: float

    @property
    def passed(self) -> bool:
        return self.late <= _MOST_LATE and self.lost <= _MOST_LOST + self.uneven / 2 and self.pockets <= _MOST_POCKETS


def resolved_domain(
    field: ArrivalField, law: Fluctuations, given: float | None, distance: float, fills: bool
) -> CoarseDomain:
    """The domain for a run that goes this far, or to the end if it `fills`, at the `given` resolution or our own."""
    key = law, given, distance, fills
    domain: CoarseDomain = field.domains.get(key, lambda: _resolved(field, law, given, distance, fills))
    return domain


@doing("Choosing a coarse lattice")
def _resolved(
    field: ArrivalField, law: Fluctuations, given: float | None, distance: float, fills: bool
) -> CoarseDomain:
    mesh, arrival = field.mesh, field.values[field.mesh.faces]
    low, high = arrival.min(axis=1), arrival.max(axis=1)
    reached = np.isfinite(low)
    crossed = np.diff(np.clip([low[reached], high[reached]], 0, distance), axis=0)[0]
    # A face may be far longer than the distance, and then only a share of it is crossed.
    area = float(mesh.face_areas[reached] @ (crossed / np.maximum(high[reached] - low[reached], 1e-300)))
    if given and (sites := mesh.face_areas[reached & (fills | (low < distance))].sum() / given**2) > (
        most := affordable(MAX_SITES, BYTES_PER_COARSE_SITE)
    ):
        raise LimitError(
            f"A resolution of {given:g} makes {sites:.2g} sites, and there is room for {most:.2g}. "
            f"Use {1.1 * given * np.sqrt(sites / most):.2g} or more, or leave it out."
        )
    least = max(np.sqrt(area / _MOST_SITES), law.spacing)
    wanted = min(max(np.sqrt(area / _USUAL_SITES), FOLLOWS_LOSSES * law.spacing), (mesh.period or np.inf) / _PER_PERIOD)
    # Sites are spent on standing for the true spacing only if there can be enough of them.
    wanted = min(wanted, needed) if (needed := law.spacing / FINEST) >= least else wanted
    for resolution in [given] if given else _steps_down(wanted, least, law.spacing):
        domain = coarse_domain(field, law, resolution, np.inf if fills else distance)
        if (trial := _try(domain, distance)).passed:
            break
    return replace(domain, caveats=tuple(filter(None, [_unresolved(trial, resolution), _extrapolated(domain)])))


def _steps_down(wanted: float, least: float, spacing: float) -> list[float]:
    """Round resolutions from that `wanted` down. They are rounded down, but never to less than the spacing."""
    steps = [max(wanted, least)] + [wanted / factor for factor in (1.5, 2.2) if wanted / factor >= least]
    return [max(float(f"{0.95 * step:.2g}"), spacing) for step in steps]


def _try(domain: CoarseDomain, distance: float) -> _Trial:
    found = []
    for number in range(_TRIALS):
        sites = lay_sites(domain, stream(0, 4, number))
        simulator = CoarseSimulator(domain, sites, QUIET)
        history, time = simulator.run(np.array([0, np.inf]), stream(0)), np.full(len(sites.size), np.inf)
        time[history.born_at] = history.time * domain.front_speed
        crossed, slowness = (sites.places.arrival > 0) & (sites.places.arrival < distance), simulator.slowness
        # Even on a plane a site is reached up to about a link late.
        delay = (time - 1.5 * sites.size * slowness)[crossed] / sites.places.arrival[crossed] - 1
        areas, links = sites.size[crossed] ** 2, np.diff(sites.first)
        owner = np.repeat(np.arange(len(links)), links)
        faster = np.bincount(owner, slowness[owner] > 2 * slowness[sites.other], len(links))[crossed]
        lingering = (sites.size * np.minimum(sites.size * slowness, distance - sites.places.arrival))[crossed]
        pockets = lingering[2 * faster > links[crossed]].sum() / (lingering.sum() or 1)
        shares = [areas[delay > share].sum() / (areas.sum() or 1) for share in (_LATE, _LOST)]
        found.append([*shares, 2 * faster.sum() / max(links[crossed].sum(), 1), pockets])
        if not shares[0]:
            break
    return _Trial(*np.mean(found, axis=0))


def _unresolved(trial: _Trial, resolution: float) -> str | None:
    if trial.passed:
        return None
    remedy = 'Compare an ensemble on lattice="coarse" with a finer resolution, or on lattice="uniform".'
    if trial.pockets > _MOST_POCKETS:
        return (
            f"Speeds change within the {resolution:g} between coarse sites, and {trial.pockets:.0%} of the front is in "
            f"slow pockets that they cannot resolve. Genotypes linger there, and may be out by a fifth. {remedy}"
        )
    cause = "Speeds change" if trial.uneven > 0.1 else "Passages are narrower, or the relief or the speeds change,"
    return (
        f"{cause} within the {resolution:g} between coarse sites, so their front comes late to "
        f"{max(trial.late, trial.lost):.0%} of the ground. Genotypes may be out by a tenth or more. {remedy}"
    )


def _extrapolated(domain: CoarseDomain) -> str | None:
    if domain.stands_for == domain.spacing:
        return None
    return (
        f"Sites {domain.length:g} apart cannot stand for so fine a spacing. Counts of genotypes are scaled from a "
        f"spacing of {domain.stands_for:.2g} to {domain.spacing:.2g} as on a plane, and are too high where walls or "
        f'lenses limit them. Lineages stray too far. An ensemble on lattice="coarse" with a resolution of '
        f"{0.95 * domain.spacing / FINEST:.2g} needs no scaling, if that many sites fit."
    )


def sudden_loss(domain: CoarseDomain, levels: Floats, genotypes: Floats) -> str | None:
    """What to warn of if the mean N_surv falls faster than the lattice can follow, as against a wall."""
    if domain.law.on_lattice and domain.length <= 1.01 * FOLLOWS_LOSSES * domain.spacing:
        return None
    step = domain.length / domain.usual_speed
    after = levels[levels > step]
    # Soon after a start begins, the loss is steep on any ground, and is known.
    for part in domain.source.parts:
        after = after[(after < part.delay) | (after > part.delay + 4 * step)]
    before, left = np.interp([after - step, after], levels, genotypes)
    if not len(after) or (lost := 1 - (left + 1) / (before + 1)).max() <= _SUDDEN:
        return None
    at = lost.argmax()
    return (
        f"N_surv falls from {before[at]:.3g} to {left[at]:.3g} between distances {after[at] - step:.4g} and "
        f"{after[at]:.4g}, as much of the front ends at once. Within such a fall, coarse sites {domain.length:g} apart "
        "may miscount by a fifth. Before and after it, they are as good as ever."
    )
