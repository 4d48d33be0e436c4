"""A fitted spread in the user's coordinates and calendar: as plain values, and in words."""

from typing import Any

import numpy as np

from meshrange import __version__
from meshrange.inference.spread.result import SpreadFit
from meshrange.inference.spread.validation import Validation
from meshrange.io.georeference import frame_of, is_terrain, length_unit, to_file_coordinates
from meshrange.io.tables.times.scale import TimeScale
from meshrange.io.terrain.crs import in_plain_degrees
from meshrange.surface.surface import Surface


def as_record(fit: SpreadFit, scale: TimeScale, checked: Validation | None) -> dict[str, Any]:
    """What fit.json holds. Times are in the calendar and unit of the table."""
    surface, records, found = fit.surface, fit.problem.records, fit.estimate
    starts = found.start_times()
    return {
        "meshrange": __version__,
        "origins": to_file_coordinates(surface, fit.origins).tolist(),
        "origins_on_surface": fit.origins.tolist(),
        "origin_radii": fit.origin_radii.tolist(),
        "start_times": [scale.stated(time) for time in starts[:, 0].tolist()],
        "start_intervals": [[scale.stated(end) for end in ends[:: scale.sign]] for ends in starts[:, 1:].tolist()],
        "speed": fit.speed,
        "speed_interval": fit.speed_interval,
        "effects": {name: [x if np.isfinite(x) else None for x in effect] for name, effect in fit.effects.items()},
        "validation": checked and {key: getattr(checked, key) for key in ("error", "circle_error", "coverage")},
        "mean_delay": found.noise.delay * found.clock.unit,
        "before_present": scale.sign < 0,
        "era": scale.era,
        "time_unit": scale.unit,
        "times_note": whole_steps(fit, scale),
        "length_unit": length_unit(surface),
        "finds": int(records.found.sum()),
        "empty": int((~records.found).sum()),
    }


def whole_steps(fit: SpreadFit, scale: TimeScale) -> str:
    """How to read decimals, if the records are dated in whole years or the like."""
    if fit.estimate.clock.step != 1 or scale.calendar:
        return ""
    first, unit = scale.in_words(zero := fit.estimate.clock.zero), scale.unit or "number"
    return f"A whole {unit} stands for its middle, so {first} ends at {scale.in_words(zero + 0.5)}."


def in_words(fit: SpreadFit, scale: TimeScale, checked: Validation | None) -> list[tuple[str, str]]:
    """Each finding as a label and a sentence. Ranges are 95% intervals."""
    surface, found, lines = fit.surface, fit.estimate, []
    for k, (start, early, late) in enumerate(found.start_times().tolist()):
        number = f" {k + 1}" * (len(fit.origins) > 1)
        within = (
            f", within {_length(surface, fit.origin_radii[k])}"
            if isinstance(fit.problem.origins, int)
            else ", as given"
        )
        when = [date_in_words(scale, time, late - early) for time in (start, early, late)]
        lines += [
            (f"Origin{number}", _place(surface, fit.origins[k]) + within),
            (f"Start{number}", "{} ({} to {})".format(*when)),
        ]
    factor, unit = length_scale(surface, fit.speed)
    low, high = (_figures(speed / factor) for speed in fit.speed_interval)
    each = f"{unit} for each {scale.unit or 'unit of time'}".strip()
    lines.append(
        ("Speed", f"{_figures(fit.speed / factor)} {each} ({low} to {high}), on average from the origin to the finds")
    )
    lines += [("Effect", sentence) for sentence in _effects(fit)]
    if checked is not None:
        verdict = "better" if checked.error < checked.circle_error else "no better"
        lines.append(
            (
                "Held out",
                f"finds were predicted to {_duration(scale, checked.error)} (root mean square), {verdict} than a "
                f"circle's {_figures(checked.circle_error)}. The 95% intervals held {checked.coverage:.0%} of them",
            )
        )
    return lines


def _effects(fit: SpreadFit) -> list[str]:
    sentences = []
    for k, column in enumerate(fit.problem.covariates.columns):
        step = 1.0 if column.is_class else float(f"{column.scale:.1g}")
        middle, low, high = fit.estimate.factors(k, step / column.scale)
        verdict = "slows it" if high < 1 else "speeds it" if low > 1 else "has no clear effect"
        where = (
            f"against {column.baseline}"
            if column.baseline
            else "within it"
            if column.is_class
            else f"for each {step:g} more"
        )
        sentences.append(f"{column.name} {verdict}: × {_figures(middle)} ({_figures(low)} to {_figures(high)}) {where}")
    return sentences


def date_in_words(scale: TimeScale, time: float, doubt: float) -> str:
    """A time, with no more digits than an interval this wide allows."""
    digits = int(np.clip(1 - np.floor(np.log10(max(doubt, 1e-9))), -6, 6))
    return scale.in_words(float(time if scale.calendar else round(time, digits)))


def length_scale(surface: Surface, length: float) -> tuple[float, str]:
    """What to divide such a length by, and its unit then."""
    return (1.0, "") if not length_unit(surface) else (1000.0, "km") if length >= 500 else (1.0, "m")


def _length(surface: Surface, length: float) -> str:
    factor, unit = length_scale(surface, length)
    return f"{_figures(length / factor, 2)} {unit}".strip()


def _duration(scale: TimeScale, time: float) -> str:
    return _figures(time) + (f" {scale.unit}s" if scale.unit else "")


def _figures(value: float, figures: int = 3) -> str:
    return f"{float(f'{value:.{figures}g}'):,.10g}"


def _place(surface: Surface, point: Any) -> str:
    place, crs = to_file_coordinates(surface, point)[0], frame_of(surface).file_crs
    if crs and in_plain_degrees(crs):
        east, digits = (place[0] + 180) % 360 - 180, int(np.clip(np.ceil(8 - np.log10(surface.diagonal)), 2, 7))
        return f"{abs(east):.{digits}f}°{'EW'[int(east < 0)]} {abs(place[1]):.{digits}f}°{'NS'[int(place[1] < 0)]}"
    digits = int(np.clip(np.ceil(3 - np.log10(surface.diagonal)), 0, 15))
    return ", ".join(
        f"{value:.{digits}f}" for value in place[: 2 if is_terrain(surface) or surface.is_height_field else 3]
    )


def arrivals(names: list[str], dates: Any, scale: TimeScale) -> list[tuple[str, str]]:
    """Each of these names with its date and interval in words, from rows (median, earliest, latest)."""
    words = []
    for name, row in zip(names, dates[: len(names)].tolist(), strict=True):
        when = (
            ["no front can reach it"]
            if np.isnan(row[0])
            else [date_in_words(scale, one, row[2] - row[1]) for one in row]
        )
        words.append((name, "{} ({} to {})".format(*when) if len(when) > 1 else when[0]))
    return words
