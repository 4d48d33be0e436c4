"""Guess whether x and y are degrees or lengths, when neither the file nor the user says."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from meshrange.arrays import Floats
from meshrange.io.options import Options
from meshrange.io.terrain.elevation import Notes, Stated

Data = TypeVar("Data", bound=Stated)

_LENGTHS = "Assumed that x and y are lengths. Give units='m' to confirm that, or units='degrees'."


def is_unstated(stated: Stated, options: Options) -> bool:
    """Return whether neither the file nor the options give a CRS or units."""
    return not (stated.crs or stated.units or options.crs or options.units)


def _in_range(xy: Floats) -> bool:
    return bool((np.abs(xy).max(axis=0) <= [360, 90]).all())


def _touches_both_axes(xy: Floats, step: float) -> bool:
    """Return whether the data reach both x = 0 and y = 0, like a function sampled on [0, 1] or [-5, 5]."""
    return bool(((xy.min(axis=0) <= step) & (xy.max(axis=0) >= -step)).all())


def with_guessed_units(stated: Data, options: Options, xy: Floats, step: float, notes: Notes) -> Data:
    """Take unstated units for degrees, with a warning, if x and y are in range, finely spaced and far from 0."""
    if not is_unstated(stated, options) or step >= 0.1 or not _in_range(xy):
        return stated
    if _touches_both_axes(xy, step):
        notes.add(_LENGTHS, warn=True)
        return stated
    notes.add(
        "Assumed that x and y are longitude and latitude (WGS 84), as no CRS is stated. "
        "Give units='degrees' to confirm that, or else units='m' or a crs.",
        warn=True,
    )
    return replace(stated, units="degrees")


def doubt_lengths(stated: Stated, options: Options, xy: Floats, step: float, heights: Floats, notes: Notes) -> None:
    """Warn if x and y were taken for lengths but may be coarsely spaced degrees.

    The signs are relief far greater than the extent, a fractional step away from the origin, or a width of 360.
    """
    if not is_unstated(stated, options) or _LENGTHS in notes.all or not _in_range(xy):
        return
    extent, relief = np.ptp(xy, axis=0), np.nanmax(heights) - np.nanmin(heights)
    towering = relief > max(100, 3 * extent.max())
    if towering or (step < 1 and not _touches_both_axes(xy, step)) or (step <= 5 and extent[0] >= 359.9 - step):
        notes.add(_LENGTHS, warn=True)
