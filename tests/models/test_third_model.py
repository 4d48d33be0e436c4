"""A model that the package knows nothing of goes through all of it."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar

import numpy as np
import pytest
import xarray as xr
from scipy.spatial import KDTree

import meshrange as mr
from meshrange.cli import main
from meshrange.models.history import History, Individuals, Stages
from meshrange.models.protocol import Scales
from meshrange.models.registry import MODELS, register


@dataclass(frozen=True)
class Relay:
    """Faces are settled in order of arrival, each from one of the `choices` nearest that were settled before it."""

    step: float | None = None
    choices: int = 3

    kind: ClassVar = "relay"
    length_name: ClassVar = "step"
    largest_batch: ClassVar = 1
    usual_replicates: ClassVar = 2

    def resolve(self, surface, area):
        return replace(self, step=self.step or float(surface.lengths.mean()))

    def scales(self):
        return Scales(self.step, 2.3 / self.step**2, self.step, bytes_each=100)

    def prepare(self, domain, stream):
        return RelaySimulator(domain, self.choices)


@dataclass(frozen=True)
class Backwards:
    """An ancestry with no record: a parent is drawn when it is asked for, from a stream that the child's row names."""

    simulator: "RelaySimulator"
    founders: int
    count: int
    stream: int

    @lru_cache(10_000)  # noqa: B019
    def lineage(self, row):
        if row < self.founders:
            return np.array([row])
        earlier = self.simulator.near[row][self.simulator.near[row] < row][: self.simulator.choices]
        return np.append(self.lineage(earlier[hash((self.stream, int(row))) % len(earlier)]), row)

    def _each(self, rows, pick):
        return np.vectorize(lambda row: pick(self.lineage(row)), [int])(np.arange(self.count)[rows])

    def parent_of(self, rows):
        return self._each(rows, lambda lineage: np.append(-1, lineage)[-2])

    def founder_of(self, rows):
        return self._each(rows, lambda lineage: lineage[0])

    def ancestors(self, rows):
        return np.unique(np.concatenate([self.lineage(row) for row in rows]), return_counts=True)


class RelaySimulator:
    reusable = True

    def __init__(self, domain, choices):
        def centres(faces):
            return domain.places(faces, domain.atlas.side[faces, :, :2].mean(axis=1))

        self.domain, self.choices = domain, choices
        self.places = centres(domain.open_faces[np.argsort(centres(domain.open_faces).arrival)])
        position = domain.position(self.places, np.arange(len(domain.open_faces)))
        self.near = KDTree(position).query(position, 20)[1]

    def run(self, levels, stream):
        arrival, step = self.places.arrival, self.domain.length
        rows = np.flatnonzero(arrival < levels[-1] + step)
        founder = self.domain.source.parts[0].holds(arrival[rows], step)
        ancestry = Backwards(self, int(founder.sum()), len(rows), int(stream))
        fronts = [front for level in levels if len(front := rows[abs(arrival[rows] - level) < step])]
        members = np.concatenate(fronts)
        stages = Stages(Individuals(members, members), np.cumsum([*map(len, fronts)]), levels[: len(fronts)])
        time = np.where(founder, 0, arrival[rows] - step + 1e-9 * rows).astype(float)
        return History(self.domain, self.places, rows, time, ancestry, stages)

    def colonised(self, history):
        arrival = self.domain.arrival[: self.domain.prolong.shape[1]]
        return np.where(arrival <= history.stages.time[-1], arrival, np.nan)


@pytest.fixture(autouse=True)
def registered():
    register(Relay)
    yield
    del MODELS[Relay.kind]


SURFACE = mr.landscape(40, 40, [mr.Cone((20, 15), 8, 8)], resolution=2)


def test_it_is_simulated_and_drawn():
    run = mr.simulate(SURFACE, Relay(2), distance=30, seed=1)
    survivors = np.unique(run.founder[run.front])
    assert 1 < len(survivors) < (run.parent < 0).sum() / 2
    assert mr.wavefront(SURFACE).arrival(run.position[run.front]) == pytest.approx(30, abs=2.1)
    pixels = mr.viz.Map(SURFACE, shading=False).sectors(run).lineages(run).ax.images[0].get_array()
    assert len(np.unique(pixels[int(0.7 * len(pixels))], axis=0)) >= len(survivors)


def test_its_ensemble_resumes_and_replays(tmp_path):
    def grow(replicates, out=None):
        return mr.ensemble(SURFACE, Relay(choices=4), replicates, distance=30, seed=1, endpoints=[(5, 30)], out=out)

    grow(2, tmp_path)
    data = grow(5, tmp_path)
    xr.testing.assert_identical(data, grow(5))
    assert data.genotypes[:, -1].std() > 0
    run = mr.replay(tmp_path, 3)
    assert run.model.choices == 4 and len(np.unique(run.founder[run.front])) == data.genotypes[3, -1]


@pytest.mark.slow
def test_a_scenario_names_it(tmp_path):
    scenario = tmp_path / "relay.toml"
    scenario.write_text('[landscape]\nwidth = 40\nlength = 40\nresolution = 2\n[model]\nkind = "relay"\nchoices = 2\n')
    assert main(["run", str(scenario), "--spacing", "2", "--out", str(tmp_path / "out")]) == 0
    assert mr.replay(tmp_path / "out").model == Relay(2, 2)
    assert "relay" in (tmp_path / "out" / "report.html").read_text("utf-8").lower()
