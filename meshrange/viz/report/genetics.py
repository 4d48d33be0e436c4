"""The report's section on strains, fitness and samples."""

from io import BytesIO
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from meshrange.models.expansion import Expansion
from meshrange.results.provenance import genetics_of
from meshrange.viz.drawing.sectors import usual_colouring
from meshrange.viz.pages import data_url
from meshrange.viz.plots import plot_statistic

_CAPTIONS = {
    "strain_share": "The share of the front in each strain.",
    "front_fitness": "The mean fitness of the front.",
    "fst": "Hudson's F_ST by founder for each pair of sampled places, against the geodesic distance between them.",
}
_COLOURS = {
    "genotype": "Each colour is the offspring of a founder",
    "strain": "Each colour is a strain and each shade a founder, with grey for those of no strain",
    "fitness": "Colours show fitness",
}


def genetics_section(data: xr.Dataset, run: Expansion) -> dict[str, Any]:
    """For the template: what the colours of the run's picture mean, and a figure with its caption if there is one."""
    names = [name for name in _CAPTIONS if name in data]
    section: dict[str, Any] = {"colours": _COLOURS[usual_colouring(run)], "genetics": None}
    if not names:
        return section
    figure = Figure((10, 3.6), layout="constrained")
    for name, ax in zip(names, figure.subplots(1, len(names), squeeze=False)[0], strict=True):
        plot_statistic(data, name, ax).spines[["top", "right"]].set_visible(False)
    figure.savefig(encoded := BytesIO(), format="png", dpi=160, facecolor="white")
    caption = " ".join(_CAPTIONS[name] for name in names)
    return section | {"genetics": data_url("image/png", encoded.getvalue()), "genetics_caption": caption}


def genetics_settings(data: xr.Dataset) -> dict[str, str]:
    """Return the rows on strains, mutation and samples for the report's table of settings."""
    genetics = genetics_of(data)
    settings = {f"Strain {number}": repr(strain) for number, strain in enumerate(genetics.strains)}
    if genetics.mutation is not None:
        settings["Mutation"] = f"rate {genetics.mutation.rate:g}, effect {genetics.mutation.effect:g}"
    if "samples" in data:
        settings["Samples"] = f"{data.attrs['sample_size']} at each of {data.sizes['sample']} places"
    return settings
