"""Units on a result's variables, by the CF conventions."""

import json

import xarray as xr

from meshrange import __version__
from meshrange.io.georeference import length_unit
from meshrange.results.provenance import surface_of

# By the power of length. A travel time is the length that speed 1 would cover. The model's time has no unit.
_POWERS = {
    1: "distance arrival predicted_arrival roughness position origin endpoints lineages samples sample_radius",
    0: "genotypes genotypes_sd heterozygosity pieces descendants survival speed strain_share front_fitness "
    "identity sample_heterozygosity fst",
    -1: "sector_density",
}


def with_units(data: xr.Dataset) -> xr.Dataset:
    """An ensemble or a stored forecast with `units`, if its surface has any."""
    if (unit := length_unit(surface_of(data))) is None:
        return data
    source = f"meshrange {__version__}"
    data = data.assign_attrs(Conventions="CF-1.8", source=source, history=f"Made by {source}").copy()
    for coordinate in data.coords.values():
        # CF 1.8 has no 64-bit integers, and lets no coordinate have missing values.
        coordinate.variable.encoding = {"dtype": "int32"} if coordinate.dtype.kind == "i" else {"_FillValue": None}
    for power, names in _POWERS.items():
        stems = set(names.split()) - set(json.loads(data.attrs.get("statistics", "[]")))
        for name in {stem + ending for stem in stems for ending in ("", "_mean", "_se")} & set(data.variables):
            data.variables[name].attrs["units"] = {1: unit, 0: "1", -1: f"{unit}-1"}[power]
    data.variables["distance"].attrs["long_name"] = "progress of the front"
    if "replicate" in data.coords:
        data.variables["replicate"].attrs["long_name"] = "number of the replicate"
    return data
