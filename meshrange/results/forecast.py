"""A forecast as a Dataset, laid out as an ensemble is."""

import json

import numpy as np
import xarray as xr

from meshrange.forecasts.forecast import Forecast
from meshrange.io.netcdf import variable
from meshrange.models.setup import STAGES
from meshrange.results.provenance import FORECAST, attributes, surface_variables
from meshrange.results.units import with_units


def forecast_dataset(forecast: Forecast) -> xr.Dataset:
    """What forecast.nc holds."""
    surface, field = forecast.surface, forecast.wave.field
    vertices, distances = surface.vertices, np.linspace(0, forecast.distance, STAGES + 1)
    variables = {
        "genotypes": variable("distance", forecast.genotypes(distances), "mean genotypes at the front, N_surv"),
        "genotypes_sd": variable("distance", forecast.genotypes_sd(distances), "its scatter between expansions"),
        "heterozygosity": variable(
            "distance", forecast.heterozygosity(distances), "mean chance that two members of the front differ"
        ),
        "arrival": variable("vertex", forecast.arrival(vertices), "progress when the mean front passes"),
        "predicted_arrival": variable(
            "vertex", np.maximum(field.values[: len(vertices)], 0), "geodesic distance from the start"
        ),
        "descendants": variable(
            "vertex", forecast.descendants(vertices), "final front for each unit of front here, N_d"
        ),
        "sector_density": variable("vertex", forecast.sector_density(vertices), "genotypes for each unit of front"),
        **surface_variables(surface),
    }
    about = attributes(FORECAST, surface, forecast.model, field, forecast.distance)
    data = xr.Dataset(
        variables, {"distance": distances, "xyz": list("xyz")}, about | {"warnings": json.dumps(forecast.caveats)}
    )
    return with_units(data)
