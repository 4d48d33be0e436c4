"""What the paper claims, as tests whose criteria are the same at every size."""

import math

import numpy as np
import xarray as xr

import meshrange as mr
from meshrange.analytic import ConeOnPlane
from meshrange.arrays import Floats
from meshrange.studies.estimates import Estimate, estimate
from meshrange.studies.paper.runs import Runs, exact_cone
from meshrange.studies.paper.settings import CENTER, EXPERIMENTS, HEIGHTS, RADIUS, cone_name
from meshrange.studies.paper.verdicts import Claim, Test

CONE, TALL = cone_name(1), cone_name(3)
# Distances at which the front is on the cone, and well past it.
_ON, _PAST = (450, 600), (850, 1000)
# Bands beside the cone's centre, in radii from its axis: the middle, the sides, and two further out.
_BANDS = np.array([0, 0.75, 1.25, 1.75, 500 / RADIUS])
# Lineages that end nearer the axis than this many radii come round both sides, and their mean is no path.
_CLEAR = 0.5


def all_claims(runs: Runs) -> list[Claim]:
    """Test every claim of the paper, running whichever experiments are not yet stored."""
    claims = rise_and_fall, obstacle, limit, split, sides, geodesics, pit, between
    return [claim(runs) for claim in claims]


def rise_and_fall(runs: Runs) -> Claim:
    """Test that diversity exceeds the plane's while the front is on a cone, and falls below it afterwards."""
    return Claim(
        "Diversity rises and then falls",
        [
            Test("N_surv ÷ plane's, H = 3R, on the cone", _diversity(runs, TALL, "plane", _ON), low=1),
            Test("the same, past the cone", _diversity(runs, TALL, "plane", _PAST), high=1),
            Test("H = R, on the cone", _diversity(runs, CONE, "plane", _ON)),
            Test("H = R, past the cone", _diversity(runs, CONE, "plane", _PAST)),
        ],
    )


def obstacle(runs: Runs) -> Claim:
    """Test that a tall cone leaves as many genotypes as a circular obstacle of the same radius."""
    return Claim(
        "Tall cones converge to the obstacle",
        [
            Test("N_surv ÷ disc's, H = 3R, past the cone", _diversity(runs, TALL, "disc", _PAST), 0.95, 1.05),
            Test("the same, H = R/2", _diversity(runs, cone_name(0.5), "disc", _PAST)),
        ],
    )


def limit(runs: Runs) -> Claim:
    """Test that f_surv, the share of geodesics that survive, tends to 0.70 far beyond the cone."""
    last = runs.surviving(TALL).isel(distance=-1)
    # The mesh's error is its distance from the exact value.
    on_mesh = Estimate(float(last.mesh), abs(float(last.mesh - last.exact)))
    far = float(exact_cone(cone_name(min(HEIGHTS))).wavefront().surviving_fraction(1000 * RADIUS)[0])
    return Claim(
        "f_surv tends to 0.70",
        [
            Test("on the mesh, H = 3R, at distance 1000", on_mesh, 0.695, 0.705),
            Test("exact, H = R/2, at distance 1000 R", Estimate(far, 0), 0.695, 0.705),
        ],
    )


def split(runs: Runs) -> Claim:
    """Test that the front splits in two on cones steeper than H/R = √3."""

    def splits(height: float) -> bool:
        wave = ConeOnPlane(mr.Cone(CENTER, RADIUS, height * RADIUS), 1000).wavefront()
        return len(wave.contour(float(wave.arrival(CENTER)[0]) - 1e-7 * RADIUS)) > 1

    low, high = 1.0, 3.0
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (low, middle) if splits(middle) else (middle, high)

    def most_split(name: str) -> Estimate:
        table = runs.counts(name)
        return estimate(np.max, (table.pieces.values > 1).astype(float), table.batch.values)

    return Claim(
        "The front splits above H/R = √3",
        [
            Test("least H/R that splits the exact front", Estimate(high, high - low), 3**0.5 - 0.01, 3**0.5 + 0.01),
            Test("most runs in pieces at one time, H = 3R", most_split(TALL), low=0.5),
            Test("the same, H = 2R", most_split(cone_name(2))),
            Test("the same, H = R", most_split(CONE), high=0.5),
        ],
    )


def sides(runs: Runs) -> Claim:
    """Test that the number of descendants, N_d, is greatest at the two sides of the cone."""
    bands, batch = _by_band(runs.counts(CONE)), runs.counts(CONE).batch.values
    lead = estimate(lambda mean: mean[1] / np.delete(mean, 1).max(), bands, batch)
    return Claim(
        "Descendants peak at the sides",
        [
            Test("N_d ÷ its mean, within R/4 of the rim", estimate(float, bands[:, 1], batch), low=1),
            Test("that ÷ N_d in the next best band", lead, low=1),
            Test("N_d ÷ its mean, within 3R/4 of the axis", estimate(float, bands[:, 0], batch), high=1),
        ],
    )


def geodesics(runs: Runs) -> Claim:
    """Test that mean lineages follow geodesics, for particles and on the lattice."""

    def gap(name: str, fronts: slice, to: str = "gap") -> Estimate:
        table, radius = runs.lineages(name).isel(front=fronts), EXPERIMENTS[name].cones[0].radius
        table = table.sel(offset=np.abs(table.offset) >= _CLEAR)
        # Only the two sides of the axis count as independent.
        return Estimate(float(np.abs(table[to]).mean()) / radius, float(table.se.mean()) / radius / math.sqrt(2))

    return Claim(
        "Mean lineages follow geodesics",
        [
            Test("mean gap ÷ R, particles", gap("particles", slice(None)), high=0.05),
            Test("uniform lattice, from distance 650", gap("uniform", slice(1)), high=0.05),
            Test("from distance 1000, to the forecast's", gap("uniform", slice(1, 2), "forecast_gap"), high=0.025),
            Test("the same, to the geodesics", gap("uniform", slice(1, 2))),
            Test("the paper's lattice, from distance 650", gap("projected", slice(1))),
        ],
    )


def pit(runs: Runs) -> Claim:
    """Test that a conical pit has the same effect as a cone of the same shape."""
    hollow, bump = (estimate(float, _by_band(t)[:, 1], t.batch.values) for t in map(runs.counts, ("pit", CONE)))
    return Claim(
        "A pit equals a bump",
        [
            Test("N_surv, pit ÷ cone, past them", _diversity(runs, "pit", CONE, _PAST), 0.95, 1.05),
            Test("N_d at the sides, pit ÷ cone", hollow.over(bump), 0.85, 1.15),
        ],
    )


def between(runs: Runs) -> Claim:
    """Test that old lineages pass between the six cones more often than chance would have it."""
    table, experiment = runs.counts("six-cones"), EXPERIMENTS["six-cones"]
    shares = []
    for y in table.row.values:
        cones = [cone for cone in experiment.cones if cone.center[1] == y]
        over = sum(np.abs(table.passing.sel(row=y).values - cone.center[0]) < cone.radius for cone in cones)
        shares.append(np.mean(over, axis=1) * experiment.width / sum(2 * cone.radius for cone in cones))
    rows, batch = np.transpose(shares), table.batch.values
    return Claim(
        "Old lineages pass between the cones",
        [
            Test("lineages over a cone ÷ chance, first row", estimate(float, rows[:, 0], batch), high=1),
            Test("the same, last row", estimate(float, rows[:, -1], batch)),
        ],
    )


def _diversity(runs: Runs, name: str, control: str, distances: tuple[float, float]) -> Estimate:
    """Mean N_surv over a range of distances, relative to another experiment's."""
    first, second = (
        estimate(float, table.genotypes.sel(distance=slice(*distances)).mean("distance").values, table.batch.values)
        for table in map(runs.counts, (name, control))
    )
    return first.over(second)


def _by_band(table: xr.Dataset) -> Floats:
    """Return N_d ÷ its mean (replicate, band), for the bands beside the cone's axis.

    This is the share of the final front whose lineages passed through a band ÷ the band's share of the width.
    """
    offsets = np.abs(table.passing.values[..., 0] - CENTER[0]) / RADIUS
    counts = np.array([np.histogram(one, _BANDS)[0] for one in offsets])
    return np.asarray(counts / offsets.shape[1] * _BANDS[-1] / np.diff(_BANDS))
