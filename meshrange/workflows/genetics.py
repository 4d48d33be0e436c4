"""A scenario's strains, mutation and samples, brought into the coordinates of its surface."""

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.errors import InputError, warn
from meshrange.genetics.strains import Mutation, Strain, checked_genetics
from meshrange.io.georeference import from_file_coordinates, is_terrain, start_from_file_coordinates
from meshrange.io.tables.points import read_points
from meshrange.surface.starts.kinds import Patch
from meshrange.surface.surface import Surface

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class GeneticSettings:
    """Places are in the coordinates of the surface's file. Samples come from a table `file`, or from `points`."""

    strains: tuple[Strain, ...] = ()
    mutation: Mutation | None = None
    file: str | os.PathLike[str] | None = None
    points: ArrayLike | None = None
    size: int = 20

    def __post_init__(self) -> None:
        checked_genetics(self.strains, self.mutation)
        checks.whole("The size of a sample", self.size, 2)
        checks.normalise(self, points=checks.optional(checks.points))
        if self.file is not None and self.points is not None:
            raise InputError("Samples come from a file or from points. Give one or the other.")

    def sampled_at(self, file: str | os.PathLike[str] | None) -> Self:
        """With a table given as a flag in place of the scenario's own places."""
        return self if file is None else replace(self, file=file, points=None)

    def warn_of_selection(self) -> None:
        """Warn that a forecast leaves out selection, if the scenario has any."""
        if checked_genetics(self.strains, self.mutation).selects:
            warn("A forecast is of neutral founders, so it leaves out this scenario's selection. Use `meshrange run`.")

    def keywords(self, surface: Surface) -> dict[str, Any]:
        """The `strains` and `mutation` arguments of `simulate` and `ensemble`."""
        strains = [replace(one, within=one.within and _placed(surface, one.within)) for one in self.strains]
        return {"strains": strains, "mutation": self.mutation}

    def sampling(self, surface: Surface) -> dict[str, Any]:
        """The `samples` and `sample_size` arguments of `ensemble`; none if there are no places to sample."""
        if self.file is not None:
            table, points = read_points(self.file).on(surface)
            return {"samples": dict(zip(table.names, points, strict=True)), "sample_size": self.size}
        if self.points is None:
            return {}
        typed = np.asarray(self.points)[:, : 2 if is_terrain(surface) else 3]
        return {"samples": from_file_coordinates(surface, typed), "sample_size": self.size}


def _placed(surface: Surface, patch: Patch) -> Patch:
    return cast(Patch, start_from_file_coordinates(surface, patch))


def genetics_in_words(data: "xr.Dataset") -> list[str]:
    """Lines for the summary of a run."""
    final, lines = data.isel(distance=-1), []

    def mean(name: str, *at: int) -> str:
        value, error = (float(final[f"{name}_{ending}"][at]) for ending in ("mean", "se"))
        return f"{value:.3g}" if np.isnan(error) else f"{value:.3g} ± {error:.2g}"

    for strain in range(data.sizes.get("strain", 0)):
        lines.append(f"Strain {strain:<4}holds {mean('strain_share', strain)} of the front")
    if "front_fitness" in data:
        lines.append(f"Fitness    {mean('front_fitness')} at the front")
    if "samples" in data:
        fst = data.fst.values[np.triu_indices(data.sizes["sample"], 1)]
        between = f"; F_ST from {np.nanmin(fst):.2f} to {np.nanmax(fst):.2f}" if np.isfinite(fst).any() else ""
        lines.append(f"Samples    {data.attrs['sample_size']} at each of {data.sizes['sample']} places{between}")
    return lines
