"""The paper's experiments, each run when it is first asked for and kept in the study's folder as a small table."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

import meshrange as mr
from meshrange.analytic import ConeOnPlane
from meshrange.arrays import Floats
from meshrange.studies.cone_paths import evenly, geodesics_to, passing, strays
from meshrange.studies.folder import StudyFolder
from meshrange.studies.paper.settings import EXPERIMENTS, OFFSETS, Size

if TYPE_CHECKING:
    from meshrange.forecasts.forecast import Forecast
    from meshrange.models.expansion import Expansion

# Single lineages kept beside each mean, for the appendix figure.
_SINGLES = 24
_SIDES = [side * offset for side in (-1, 1) for offset in OFFSETS]


def exact_cone(name: str) -> ConeOnPlane:
    """Return the exact solution for the first cone of the named experiment."""
    experiment = EXPERIMENTS[name]
    return ConeOnPlane(experiment.cones[0], experiment.width, length=experiment.distance + 100)


@dataclass(frozen=True, eq=False)
class Runs:
    """Runs the paper's experiments on demand, and caches their results.

    Each method takes the name of one of `EXPERIMENTS`. `tell` is called with the name of each long step as it begins.
    """

    study: StudyFolder
    size: Size
    workers: int | None = None
    tell: Callable[[str], None] = lambda step: None
    _surfaces: dict[str, mr.Surface] = field(default_factory=dict)
    _forecasts: dict[str, "Forecast"] = field(default_factory=dict)
    _singles: dict[tuple[str, int], "Expansion"] = field(default_factory=dict)

    def surface(self, name: str) -> mr.Surface:
        """Return the experiment's meshed landscape."""
        if name not in self._surfaces:
            one = EXPERIMENTS[name]
            length = one.distance + 100
            self._surfaces[name] = mr.landscape(one.width, length, one.features, resolution=self.size.resolution)
        return self._surfaces[name]

    def single(self, name: str, number: int = 0) -> "Expansion":
        """One of any number of expansions, with all its individuals."""
        if (name, number) not in self._singles:
            one, seed = EXPERIMENTS[name], _seed(name) + 100 * number
            model = one.model(self.size, single=True)
            self._singles[name, number] = mr.simulate(self.surface(name), model, distance=one.distance, seed=seed)
        return self._singles[name, number]

    def forecast(self, name: str) -> "Forecast":
        """Return the forecast for the experiment's surface and model."""
        if name not in self._forecasts:
            one = EXPERIMENTS[name]
            self._forecasts[name] = mr.forecast(self.surface(name), one.model(self.size), distance=one.distance)
        return self._forecasts[name]

    def forecast_genotypes(self, name: str) -> xr.DataArray:
        """Return the forecast N_surv, at the same distances as `counts`."""

        def compute() -> xr.Dataset:
            distances = self.counts(name).distance.values
            return xr.Dataset(
                {"genotypes": ("distance", self.forecast(name).genotypes(distances))}, {"distance": distances}
            )

        return self.study.table(f"forecast-{name}", compute)["genotypes"]

    def ensemble(self, name: str) -> xr.Dataset:
        """Run the experiment's ensemble, or read it if it is stored.

        Its endpoints are those of the mean lineages, followed by those of the census (see `Experiment`).
        """
        one = EXPERIMENTS[name]
        ends = [path[-1, :2] for front in one.fronts for path in _geodesics(name, front)]
        ends += [np.array([(k + 0.5) * one.width / one.census, one.distance]) for k in range(one.census)]
        return mr.ensemble(
            self.surface(name),
            one.model(self.size),
            one.replicates(self.size),
            distance=one.distance,
            seed=_seed(name),
            endpoints=ends or None,
            out=self.study.folder / "ensembles" / name,
            workers=self.workers,
        )

    def counts(self, name: str) -> xr.Dataset:
        """Return a table of each replicate's genotypes and pieces of front, and of where its lineages passed.

        `genotypes` and `pieces` (replicate, distance), and `passing` (replicate, lineage, row): the x at which each
        lineage of the census passed the centres of each row of cones.
        """

        def compute() -> xr.Dataset:
            one = EXPERIMENTS[name]
            self.tell(f"{name}: {one.replicates(self.size)} replicates")
            data = self.ensemble(name)
            table = data[["genotypes", "pieces", "batch"]]
            if one.census:
                rows, census = sorted({cone.center[1] for cone in one.cones}), data.lineages.values[:, -one.census :]
                table["passing"] = ("replicate", "lineage", "row"), np.stack([passing(census, y) for y in rows], 2)
                table.coords["row"] = rows
            return table.drop_attrs(deep=False)

        return self.study.table(f"counts-{name}", compute)

    def lineages(self, name: str) -> xr.Dataset:
        """Return a table that compares the mean lineages with the exact geodesics and with the forecast.

        By front and offset: `mean` lineages with `se` and `spread`, some `single` ones, the exact `geodesic`, and the
        `gap` from mean to geodesic. Where there is a `forecast` lineage, `forecast_gap` is from the mean to that.
        """

        def compute() -> xr.Dataset:
            one, exact = EXPERIMENTS[name], exact_cone(name)
            self.tell(f"{name}: mean lineages of {one.replicates(self.size)} replicates")
            data, fronts = self.ensemble(name), []
            for number, front in enumerate(one.fronts):
                part = data.isel(endpoint=slice(number * len(_SIDES), (number + 1) * len(_SIDES)))
                means, paths = mr.mean_lineages(self.surface(name), part), _geodesics(name, front)
                gaps = [strays(exact, path, mean) for path, mean in zip(paths, means.values, strict=True)]
                columns = {
                    "mean": (("offset", "bin", "xyz"), means.values),
                    "se": (("offset", "bin"), means.se.values),
                    "spread": (("offset", "bin"), means.spread.values),
                    "gap": (("offset", "bin"), np.array(gaps)),
                    "single": (("replicate", "offset", "bin", "xyz"), part.lineages.values[:_SINGLES]),
                    "geodesic": (("offset", "point", "xyz"), paths),
                }
                if one.lattice != "projected":
                    expected = np.array(
                        [evenly(exact, self.forecast(name).mean_lineage(path[-1, :2])) for path in paths]
                    )
                    misses = [strays(exact, path, mean) for path, mean in zip(expected, means.values, strict=True)]
                    columns["forecast"] = ("offset", "point", "xyz"), expected
                    columns["forecast_gap"] = ("offset", "bin"), np.array(misses)
                fronts.append(xr.Dataset(columns, {"offset": _SIDES}))
            return xr.concat(fronts, "front").assign_coords(front=list(one.fronts))

        return self.study.table(f"lineages-{name}", compute)

    def surviving(self, name: str) -> xr.Dataset:
        """Return a table of f_surv against distance, both on the `mesh` and `exact`."""

        def compute() -> xr.Dataset:
            distances = np.linspace(0, EXPERIMENTS[name].distance, 201)
            mesh = mr.wavefront(self.surface(name)).surviving_fraction(distances)
            exact = exact_cone(name).wavefront().surviving_fraction(distances)
            return xr.Dataset({"mesh": ("distance", mesh), "exact": ("distance", exact)}, {"distance": distances})

        return self.study.table(f"surviving-{name}", compute)

    def descendants(self, name: str) -> xr.Dataset:
        """N_d at each vertex, `simulated`, `forecast` and `predicted` by geodesics, each ÷ its mean."""

        def compute() -> xr.Dataset:
            surface, distance, data = self.surface(name), EXPERIMENTS[name].distance, self.ensemble(name)
            # Further on, the front's roughness leaves some places empty.
            behind = data.predicted_arrival < 0.97 * distance
            predicted = data.descendants.copy(data=mr.wavefront(surface).descendants(surface.vertices, distance))
            table = data[["position"]]
            forecast = data.descendants.copy(data=self.forecast(name).descendants(surface.vertices))
            for key, values in {"simulated": data.descendants, "forecast": forecast, "predicted": predicted}.items():
                table[key] = values.where(behind) / np.average(values, weights=surface.vertex_areas * behind)
            return table.drop_attrs()

        return self.study.table(f"descendants-{name}", compute)


def _seed(name: str) -> int:
    return list(EXPERIMENTS).index(name)


def _geodesics(name: str, front: float) -> Floats:
    exact = exact_cone(name)
    return geodesics_to(exact, [side * exact.cone.radius for side in _SIDES], front)
