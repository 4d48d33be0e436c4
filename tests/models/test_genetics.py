"""Strains, mutation and samples, in both models."""

import msprime
import numpy as np
import pytest
import trimesh
from scipy import stats

import meshrange as mr

pytestmark = pytest.mark.slow

LATTICE, PARTICLES = mr.SteppingStone(1), mr.Particles(1)
both = pytest.mark.parametrize("model", [LATTICE, PARTICLES], ids=lambda model: model.kind)
STRIP = mr.landscape(40, 40, [mr.Cone((20, 22), 8, 12)], resolution=2)


def ancestry(run, row):
    while row >= 0:
        yield row
        row = run.parent[row]


@both
def test_neutral_mutations_are_binomial_and_change_no_birth(model):
    plain = mr.simulate(STRIP, model, seed=1)
    run = mr.simulate(STRIP, model, seed=1, mutation=mr.Mutation(0.2), strains=[mr.Strain(1, share=0.5)])
    for name in ("parent", "time", "position", "front"):
        assert np.array_equal(getattr(run, name), getattr(plain, name))
    assert (run.fitness == 1).all() and (run.parent[run.mutations] >= 0).all()
    assert stats.binomtest(len(run.mutations), int((run.parent >= 0).sum()), 0.2).pvalue > 0.001
    assert (plain.strain == -1).all() and not len(plain.mutations)


def test_the_number_of_mutations_scatters_as_a_binomial():
    def score(run):
        births = (run.parent >= 0).sum()
        return (len(run.mutations) - 0.3 * births) / np.sqrt(0.21 * births)

    for effect in (0, 0.01):
        options = {"mutation": mr.Mutation(0.3, effect), "statistics": {"score": score}, "workers": 1}
        data = mr.ensemble(STRIP, LATTICE, 60, distance=20, seed=1, **options)
        assert stats.kstest(data.score, "norm").pvalue > 0.001


@both
def test_fitness_is_the_strains_times_each_mutation_on_the_way(model):
    strains = [mr.Strain(1.3, within=mr.Patch((10, 0), 5)), mr.Strain(0.9, share=0.25)]
    starts = mr.Starts([mr.Edge(), mr.Patch((5, 33), 2)], [0, 8])
    run = mr.simulate(STRIP, model, start=starts, seed=1, strains=strains, mutation=mr.Mutation(0.05, 0.04))
    founders = np.flatnonzero(run.parent < 0)
    inside = np.hypot(*(run.position[founders, :2] - (10, 0)).T) <= 5
    assert np.array_equal(run.strain[founders] == 0, inside)
    assert abs((run.strain[founders] == 1).sum() - 0.25 * (~inside).sum()) < 1
    mutated = set(run.mutations)
    for row in range(0, len(run.time), 37):
        *line, founder = ancestry(run, row)
        expected = [1.3, 0.9, 1][run.strain[founder]] * 1.04 ** len(mutated.intersection(line))
        assert run.fitness[row] == pytest.approx(expected) and run.strain[row] == run.strain[founder]


@both
def test_a_strain_of_fitness_one_keeps_its_share(model):
    """The other strain's fitness is as good as 1, but has the kernels for selection do the work."""
    strains = [mr.Strain(1, share=0.3), mr.Strain(1 + 1e-9, share=0.5)]
    replicates = 100 if model is LATTICE else 16
    data = mr.ensemble(STRIP, model, replicates, distance=15, seed=1, strains=strains, workers=1).isel(distance=-1)
    assert (abs(data.strain_share_mean - [0.3, 0.5]) < 4 * data.strain_share_se).all()
    assert (data.strain_share_se > 0).all()


def test_fit_particles_are_those_of_a_higher_birth_rate():
    """At fitness 3 the step has to be halved."""
    strip, options = mr.landscape(12, 34, resolution=3), {"distance": 26, "workers": 1}
    fit = mr.ensemble(strip, PARTICLES, 8, seed=1, strains=[mr.Strain(3, share=1)], **options)
    plain = mr.ensemble(strip, mr.Particles(1, birth_rate=3, diffusion=1, dt=0.025), 8, seed=2, **options)
    # From a distance of 8 on, since the founders differ in density.
    fit, plain = ((data.time[:, -1] - data.time[:, 30]).values for data in (fit, plain))
    assert stats.ttest_ind(fit, plain).pvalue > 0.001


def sector_slope(run):
    y = run.position[run.strain == 0, 1]
    counts, edges = np.histogram(y, np.linspace(100, 350, 11))
    return np.polyfit(edges[1:], counts / 25 / (2 / np.sqrt(3)) / 2, 1)[0]


@pytest.mark.parametrize(("s", "slope", "error"), [(0.05, 0.205, 0.014), (0.1, 0.406, 0.007), (0.3, 0.787, 0.005)])
def test_a_sector_opens_as_in_an_independent_prototype(s, slope, error):
    width = 160 + 800 * slope
    options = {"strains": [mr.Strain(1 + s, within=mr.Patch((width / 2, 0), 20))], "workers": 1}
    plane = mr.landscape(width, 400, resolution=7)
    data = mr.ensemble(plane, LATTICE, 8, distance=375, seed=1, statistics={"slope": sector_slope}, **options)
    assert abs(data.slope_mean - slope) < 4 * np.hypot(error, data.slope_se)
    assert data.slope_mean < np.sqrt(s * (2 + s))


def test_from_a_point_the_sides_of_a_sector_are_logarithmic_spirals():
    """The angle grows by the same each time the radius grows by 1.6. With no chance that is 2 √(s(2 + s)) ln 1.6."""

    def angles(run):
        radius = np.hypot(*(run.position[:, :2] - 215).T)
        return [2 * np.pi * np.mean(run.strain[abs(radius / r - 1) < 0.03] == 0) for r in (80, 128, 204.8)]

    options = {"start": mr.Patch((215, 215), 20), "strains": [mr.Strain(1.3, within=mr.Patch((235, 215), 8))]}
    plane = mr.landscape(430, 430, resolution=7, periodic=False)
    data = mr.ensemble(plane, LATTICE, 10, seed=1, statistics={"angle": angles}, workers=1, **options)
    slopes = np.diff(data.angle.values) / 2 / np.log(1.6)
    assert stats.ttest_rel(*slopes.T).pvalue > 0.001
    # Chance takes a twentieth off that on a plane, and more on a front that is still so curved.
    assert 0.7 < slopes.mean() / np.sqrt(0.3 * 2.3) < 1


@pytest.mark.filterwarnings("ignore:The front ran out of habitat")
def test_fitness_without_bound_finishes_or_is_refused():
    plane = mr.landscape(60, 150, resolution=5)
    run = mr.simulate(plane, LATTICE, seed=1, mutation=mr.Mutation(0.2, 0.5))
    assert run.fitness.max() > 1e20 and len(run.time) == pytest.approx(plane.area * 2 / np.sqrt(3), rel=0.03)
    assert run.to_tskit().num_sites > 100  # tskit insists that parents are older
    with pytest.raises(mr.MeshrangeError, match="Mutations took fitness"):
        mr.simulate(plane, LATTICE, seed=1, mutation=mr.Mutation(1, 100))
    with pytest.raises(mr.MeshrangeError, match="smaller dt"):
        mr.simulate(STRIP, PARTICLES, seed=1, mutation=mr.Mutation(0.5, 0.5))


@pytest.mark.parametrize("model", [LATTICE, mr.Particles(1, update_bulk=True)], ids=lambda model: model.kind)
def test_a_sample_is_the_living_nearest_within_the_surface(model):
    run = mr.simulate(STRIP.with_speed(lambda p: 1 + (p[:, 0] > 20)), model, seed=1)
    row, place = run.history.population
    now = run.history.domain.position(run.history.places, place)
    points = STRIP.project([(20, 21), (0.3, 10), (27, 22)])  # by the apex, the seam and the rim
    for point, sample in zip(points, run.sample(points, 25), strict=True):
        near = np.linalg.norm(STRIP.shortest(now - point), axis=1) < 7
        exact = dict(zip(row[near], mr.distance(STRIP, point, now[near]), strict=True))
        assert [exact[one] for one in sample] == pytest.approx(sorted(exact.values())[:25], abs=0.15)


def test_a_sample_does_not_cross_a_fold():
    slab = trimesh.creation.box((30, 30, 0.3))
    run = mr.simulate(mr.Surface(slab.vertices, slab.faces), LATTICE, start=mr.Patch((9, 9, 0.15), 2), seed=1)
    top, bottom = run.position[run.sample([(0, 0, 0.15), (0, 0, -0.15)], 40), 2]
    assert top == pytest.approx(0.15) and bottom == pytest.approx(-0.15)


def test_doubtful_samples_are_warned_of():
    with pytest.warns(mr.MeshrangeWarning, match="update_bulk=True"):
        mr.simulate(STRIP, PARTICLES, seed=1).sample((5, 5), 5)
    run = mr.simulate(STRIP, LATTICE, distance=10, seed=1)
    with pytest.warns(mr.MeshrangeWarning, match="place 1 from up to 2"):
        run.sample([(5, 5), (5, 35)], 5)
    with pytest.raises(mr.MeshrangeError, match="Take fewer"):
        run.sample((5, 5), 10_000)


@pytest.mark.filterwarnings("ignore::msprime.TimeUnitsMismatchWarning")
def test_the_tree_sequence_has_a_site_for_each_mutation_and_a_population_for_each_place():
    run = mr.simulate(STRIP, LATTICE, seed=1, mutation=mr.Mutation(0.2))
    rows = run.sample([(5, 30), (30, 30)], 10)
    trees = run.to_tskit(rows, sequence_length=10_000)
    assert [trees.samples(place).tolist() for place in (0, 1)] == np.arange(20).reshape(2, 10).tolist()
    lines = [set(ancestry(run, row)) for row in rows.ravel()]
    carriers = np.array([[mutation in line for line in lines] for mutation in run.mutations])
    assert np.array_equal(trees.genotype_matrix(), carriers[carriers.any(axis=1)])
    spectrum = trees.allele_frequency_spectrum(polarised=True, span_normalise=False)
    assert np.array_equal(spectrum[1:20], np.bincount(carriers.sum(axis=1), minlength=21)[1:20])
    demography = msprime.Demography.island_model([100] * 3, 0.1)
    assert msprime.sim_ancestry(initial_state=trees, demography=demography, ploidy=1).first().num_roots == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: {"strains": [mr.Strain(0, share=1)]}, "positive"),
        (lambda: {"strains": [mr.Strain(1.1)]}, "either within"),
        (lambda: {"strains": [mr.Strain(1.1, within=(3, 0))]}, "must be a Patch"),
        (lambda: {"strains": mr.Strain(1.1, share=1)}, "must be a list"),
        (lambda: {"strains": [mr.Strain(1.1, share=0.6)] * 2}, "add up to 1.2"),
        (lambda: {"strains": [mr.Strain(1.1, within=mr.Patch((5, 30), 3))]}, "holds no founders"),
        (lambda: {"mutation": 0.1}, "must be a Mutation"),
        (lambda: {"mutation": mr.Mutation(2)}, "from 0 to 1"),
        (lambda: {"mutation": mr.Mutation(0.1, -1)}, "more than -1"),
    ],
)
def test_bad_genetics_are_refused(make, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        mr.simulate(STRIP, LATTICE, **make())


@pytest.mark.filterwarnings("ignore::msprime.TimeUnitsMismatchWarning")
def test_msprime_completes_samples_that_hold_founders_of_several_ages():
    starts = mr.Starts([mr.Edge("south"), mr.Patch((5, 35), 2)], delays=[0, 10])
    run = mr.simulate(STRIP, LATTICE, start=starts, seed=1, mutation=mr.Mutation(0.2))
    rows = run.sample([(5, 35), (30, 0), (30, 30)], 20)
    assert len(set(run.time[rows[run.parent[rows] < 0]])) == 2
    by_place, together = run.to_tskit(rows), run.to_tskit(rows.ravel())
    assert np.array_equal(by_place.genotype_matrix(), together.genotype_matrix())
    assert by_place.nodes_time[:60] == pytest.approx(together.nodes_time[:60])
    assert by_place.first().num_roots == len(set(run.founder[rows].flat))
    demography = msprime.Demography.from_tree_sequence(by_place, initial_size=1000)
    for trees, options in ((by_place, {"demography": demography}), (together, {"population_size": 1000})):
        assert msprime.sim_ancestry(initial_state=trees, ploidy=1, random_seed=1, **options).first().num_roots == 1


@pytest.mark.parametrize(("model", "expected"), [(LATTICE, 2), (PARTICLES, 2**0.5)], ids=["lattice", "particles"])
def test_fitness_2_speeds_each_model_as_the_manual_says(model, expected):
    plane, times = mr.landscape(30, 90, resolution=5), []
    for fitness in (1, 2):
        data = mr.ensemble(plane, model, 8, seed=1, distance=70, strains=[mr.Strain(fitness, share=1)], workers=1)
        times.append(float(data.time_mean[-1] - data.time_mean[30]))
    assert times[0] / times[1] == pytest.approx(expected, rel=0.12)
