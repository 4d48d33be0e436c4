import json

import msprime
import numpy as np
import pytest
import shapes
import tskit

import meshrange as mr
from meshrange.errors import ExtinctionError
from meshrange.models.particles.competition import Competition, _slot, make_cell_list

MODELS = [mr.SteppingStone(1), mr.SteppingStone(1, lattice="projected"), mr.Particles(1)]


@pytest.fixture(scope="module")
def cone():
    return mr.landscape(60, 80, [mr.Cone((5, 30), 12, 12)], resolution=1.7)


@pytest.fixture(scope="module", params=MODELS, ids=["uniform", "projected", "particles"])
def run(request, cone):
    return mr.simulate(cone, request.param, distance=60, seed=3)


def test_every_birth_has_its_parent_time_and_founder(run, cone):
    child = np.flatnonzero(run.parent >= 0)
    founders = np.flatnonzero(run.parent < 0)
    assert founders.tolist() == run.founder[founders].tolist() == list(range(len(founders)))
    assert len(founders) == pytest.approx(60, abs=25)
    assert (run.time[founders] == 0).all()
    assert (run.time[child] > run.time[run.parent[child]]).all()
    assert (run.founder[child] == run.founder[run.parent[child]]).all()
    assert cone.project(run.position) == pytest.approx(run.position, abs=1e-9)
    assert np.median(np.linalg.norm(run.position[child] - run.position[run.parent[child]], axis=1)) < 2


def test_the_front_is_at_the_distance_asked_for(run, cone):
    assert run.distance == 60
    # A particle was born a little behind where it is now.
    lag = 1.5 if isinstance(run.model, mr.Particles) else 0
    assert np.median(mr.wavefront(cone).arrival(run.position[run.front])) + lag == pytest.approx(60.3, abs=1)


def test_the_same_seed_gives_the_same_run(run, cone):
    again, other = (mr.simulate(cone, run.model, distance=60, seed=seed) for seed in (3, 4))
    assert np.array_equal(again.position, run.position)
    assert np.array_equal(again.time, run.time)
    assert not np.array_equal(other.time, run.time)


def test_lineages_run_from_founders_to_the_front(run):
    lineages = run.lineages()
    assert np.array([line[-1] for line in lineages]) == pytest.approx(run.position[run.front])
    assert np.array([line[0] for line in lineages]) == pytest.approx(run.position[run.founder[run.front]])
    assert run.lineages(run.front[:1])[0][-2] == pytest.approx(run.position[run.parent[run.front[0]]])


def test_births_cross_the_seam(run):
    child = np.flatnonzero(run.parent >= 0)
    assert (np.abs(run.position[child, 0] - run.position[run.parent[child], 0]) > 50).any()


def test_the_tree_sequence_is_the_genealogy_and_msprime_completes_it(run):
    trees = run.to_tskit(sequence_length=100)
    tree, samples = trees.first(), trees.samples()
    assert trees.individuals_location[trees.nodes_individual[samples]] == pytest.approx(run.position[run.front])
    assert tree.num_roots == len(set(run.founder[run.front]))
    related = run.founder[run.front] == run.founder[run.front[0]]
    assert [tree.mrca(0, sample) != tskit.NULL for sample in samples] == related.tolist()
    tskit.validate_provenance(json.loads(trees.provenance(0).record))
    with pytest.warns(msprime.TimeUnitsMismatchWarning):
        whole = msprime.sim_ancestry(initial_state=trees, ploidy=1, population_size=100, random_seed=1)
    assert whole.first().num_roots == 1


@pytest.mark.parametrize("model", [mr.SteppingStone(1), mr.Particles(1)], ids=["lattice", "particles"])
def test_with_no_distance_a_closed_surface_fills_and_a_front_is_kept(model):
    sphere = shapes.sphere(20, 3)
    run = mr.simulate(sphere, model, seed=1)
    assert run.position[:, 1].max() > 19.5
    assert len(run.history.population.row) == pytest.approx(sphere.area * run.model.scales().density, rel=0.08)
    assert len(run.front) > 10
    assert np.median(run.position[run.front, 1]) > 15


@pytest.mark.parametrize("model", [mr.SteppingStone(1), mr.Particles(1)], ids=["lattice", "particles"])
def test_starts_place_the_founders(model):
    plane = mr.landscape(60, 60, resolution=2)

    def founders(start):
        run = mr.simulate(plane, model, start=start, distance=10, seed=1)
        return run.position[run.parent < 0, :2]

    assert founders(mr.Edge("north"))[:, 1].min() > 58.9
    assert np.linalg.norm(founders(mr.Patch((30, 30))) - 30, axis=1).max() < 1.5
    disc = np.linalg.norm(founders(mr.Patch((30, 30), 8)) - 30, axis=1)
    assert disc.max() < 9.1
    assert len(disc) == pytest.approx(np.pi * 81, rel=0.25)
    line = founders(mr.Curve([(10, 20), (50, 40)]))
    assert np.abs(line[:, 1] - 15 - line[:, 0] / 2).max() < 0.8
    assert len(line) == pytest.approx(45, abs=20)


def test_particles_keep_only_births_that_matter():
    run = mr.simulate(mr.landscape(30, 100, resolution=2), mr.Particles(1, update_bulk=True), distance=80, seed=1)
    history = run.history
    needed, _ = history.ancestry.ancestors(np.concatenate([history.living.row, history.stages.members.row]))
    assert set(needed) | set(np.flatnonzero(run.parent < 0)) == set(range(len(run.parent)))
    # The population grew steadily from nothing, each giving birth at rate 1.
    assert len(run.parent) < 0.25 * len(history.living.row) * run.time.max() / 2


def test_a_population_that_dies_out_says_so():
    plane, model = mr.landscape(60, 60, resolution=2), mr.Particles(3, death_rate=20, diffusion=1e-3)
    with pytest.raises(ExtinctionError, match="died out"):
        mr.simulate(plane, model, start=mr.Patch((30, 30)), distance=20, seed=1)


def test_a_front_that_runs_out_of_habitat_says_so():
    with pytest.warns(mr.MeshrangeWarning, match="ran out of habitat"):
        run = mr.simulate(mr.landscape(40, 40, resolution=1), mr.SteppingStone(1), distance=40, seed=1)
    assert 37 < run.distance < 40
    assert len(run.front)


def test_defaults_are_chosen_from_the_surface_and_recorded():
    run = mr.simulate(shapes.rectangle(3e-6, 2e-6, 40), mr.SteppingStone())
    assert len(run.time) == pytest.approx(500_000, rel=0.03)
    assert np.array_equal(mr.simulate(run.surface, run.model, seed=run.seed).time, run.time)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: mr.SteppingStone(-1), "spacing must be positive"),
        (lambda s: mr.SteppingStone(lattice="unifrom"), "Did you mean 'uniform'"),
        (lambda s: mr.Particles(dt=0.5), "limit is 0.1"),
        (lambda s: mr.Particles(birth_rate=0), "birth_rate"),
        (lambda s: mr.simulate(s, mr.SteppingStone(1e-4)), "has room for.*Use 0"),
        (lambda s: mr.simulate(s, mr.SteppingStone(1e-300)), "has room for"),
        (lambda s: mr.simulate(s, mr.Particles(1e-4)), "has room for"),
        (lambda s: mr.simulate(s, mr.SteppingStone(100)), "holds only"),
        (lambda s: mr.simulate(s, mr.Particles(1, diffusion=1e-14)), "steps"),
        (lambda s: mr.simulate(s, mr.SteppingStone), "model must be"),
        (lambda s: mr.simulate("cone", mr.SteppingStone()), "load_surface"),
        (lambda s: mr.simulate(s, mr.SteppingStone(1), distance=500), "farthest is"),
        (lambda s: mr.simulate(s, mr.SteppingStone(1), seed=-1), "seed"),
        (lambda s: mr.simulate(s, mr.SteppingStone(1), start=mr.Patch((30, 500))), "nearest place"),
        (lambda s: mr.simulate(s, mr.SteppingStone(1), start=mr.Edge("west")), "no west edge"),
    ],
)
def test_impossible_input_is_refused(cone, call, message):
    with pytest.raises(mr.MeshrangeError, match=message):
        call(cone)


def test_cells_searched_together_never_share_a_slot():
    for columns in (3, 8193, 16385, *range(1000, 9000)):
        competition = Competition(None, None, columns, 0.5, 1.0, None, None)
        grid = make_cell_list(competition, 1)
        for i in (0, columns - 1):
            cells = [(i + di, j, k) for di in (0, 1) for j in (0, 1) for k in (0, 1)]
            assert len({_slot(competition, grid, *cell) for cell in cells}) == 8
