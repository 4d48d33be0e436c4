"""The report's words: what was found, and how it was run."""

import json
import math
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from meshrange.ensembles.agreement import Agreement, agreement_in_words
from meshrange.ensembles.findings import findings
from meshrange.geodesics.wavefront import Wavefront
from meshrange.io.georeference import length_unit
from meshrange.results.provenance import is_forecast
from meshrange.surface.surface import Surface


def summary(surface: Surface, data: xr.Dataset, agreed: Agreement | None, control: xr.Dataset | None) -> list[str]:
    """Sum up an ensemble in a few sentences, comparing it with the flat control, the forecast and geodesics."""
    found, replicates = findings(surface, data), data.sizes["replicate"]
    distance, unit = float(data.attrs["final_distance"]), " m" if length_unit(surface) else ""
    sentences = [
        f"The front set out with {found.founders:,.0f} genotype{'s' * (round(found.founders) != 1)}, and "
        f"{with_error(found.genotypes, found.genotypes_se)} remained after a distance of {rounded(distance, 4)}{unit} "
        + (f"(mean ± standard error of {replicates:,} expansions)." if replicates > 1 else "in a single expansion.")
    ]
    if control is not None:
        final = control.isel(distance=-1)
        ratio, error = float(final.ratio), float(final.ratio_se)
        # Errors come from the scatter between batches, of which there may be few.
        verdict = (
            f": {'fewer' if ratio < 1 else 'more'} survive here"
            if abs(ratio - 1) > stdtrit(len(np.unique(data.batch)) - 1, 0.975) * error > 0
            else ", which these replicates cannot tell from 1"
        )
        plane = with_error(float(final.plane), float(final.plane_se))
        sentences.append(f"A plane keeps {plane}, so the ratio is {with_error(ratio, error)}{verdict}.")
    if agreed is not None:
        sentences.append(f"The forecast is {agreed.genotypes:,.1f} genotypes.")
        sentences += [f"{sentence[0].upper()}{sentence[1:]}." for sentence in agreement_in_words(agreed)]
    if math.isfinite(found.gap):
        noise = (
            f"; even a perfect prediction would differ by {rounded(found.noise, 2)}{unit}"
            if math.isfinite(found.noise)
            else ""
        )
        sentences.append(
            f"Arrival differs from the geodesic prediction by {rounded(found.gap, 2)}{unit} on average, "
            f"{rounded(100 * found.gap / distance, 2)}% of the distance{noise}."
        )
    return sentences


def rays_that_survive(wave: Wavefront, distance: float) -> str:
    """Say in a sentence what share of the geodesic rays go the whole `distance`."""
    share = float(wave.surviving_fraction(distance))
    # The share comes from a finite number of rays, so a count of zero does not prove that none survive.
    percent = f"{rounded(100 * share, 2 + (share > 0.1))}%" if share >= 0.001 else "less than 0.1%"
    ending = "; the others end on a caustic or a boundary" if share < 1 else ""
    return f"Geodesic rays from {percent} of the start go the whole distance{ending}."


def settings(surface: Surface, data: xr.Dataset) -> dict[str, str]:
    """Return the rows of the report's table of settings: surface, model, start, replicates, method and versions."""
    extent = " × ".join(rounded(side, 4) for side in np.diff(surface.bounds, axis=0)[0])
    return {
        "Surface": f"{len(surface.vertices):,} vertices, {extent}{' m' if length_unit(surface) else ''}"
        + ", periodic in x" * bool(surface.period),
        "Model": _record(data.attrs["model"]),
        "Start": _record(data.attrs["start"]),
        **({} if is_forecast(data) else {"Replicates": f"{data.sizes['replicate']:,}, from seed {data.attrs['seed']}"}),
        "Geodesics": str(data.attrs["geodesic_method"]),
        "Versions": _record(data.attrs["versions"]),
    }


def with_error(value: float, error: float) -> str:
    """Format a value ± its standard error, to the second significant figure of that error."""
    if not error > 0:
        return rounded(value, 3) + " ± 0" * (error == 0)
    decimals = max(1 - math.floor(math.log10(error)), 0)
    return f"{value:,.{decimals}f} ± {error:,.{decimals}f}"


def rounded(value: float, figures: int) -> str:
    """Format a number to so many significant figures, with commas between thousands."""
    return f"{float(f'{value:.{figures}g}'):,.10g}"


def _record(text: str) -> str:
    return _value(json.loads(text))


def _fields(record: dict[str, Any]) -> str:
    items = record.items()
    return ", ".join(
        _value(value) if key == "kind" else f"{key.replace('_', ' ')} {_value(value)}" for key, value in items
    )


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return _fields(value)
    if isinstance(value, list):
        return f"({', '.join(map(_value, value[:12]))}{', …' * (len(value) > 12)})"
    return f"{value:.8g}" if isinstance(value, float) else str(value)
