"""Dated sites as a fit takes them: those that have a place on the surface and a time."""

import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from meshrange import checks
from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError, warn
from meshrange.io.tables.times.dates import read_date
from meshrange.surface.mesh.mesh import SurfacePoints
from meshrange.surface.surface import Surface


class Records(NamedTuple):
    """The sites that can be used, which are those of the rows `used`, and their times as numbers.

    Where the times were given as dates, `step` is NumPy's name for their unit: "Y", "M", "D" or "s". The numbers then
    count years, months or, for both of the last two, days from 1970.
    """

    used: Bools
    sites: SurfacePoints
    times: Floats
    step: str | None

    def as_given(self, time: float) -> Any:
        """A time as the user gave them: a float, or a datetime64."""
        if self.step is None:
            return float(time)
        steps = np.clip(time * (86400 if self.step == "s" else 1), -1e15, 1e15)
        return np.array(round(steps)).astype(f"datetime64[{self.step}]")[()]


def usable_records(surface: Surface, points: ArrayLike, times: ArrayLike) -> Records:
    """Leave out, with a warning, the sites that have no place or time, lie far off, or are cut off from the rest."""
    places, (numbers, step) = checks.points("sites", points, missing=True), _as_numbers(times)
    if numbers.shape != places.shape[:1]:
        raise InputError(f"There are {len(places)} sites, and times has shape {numbers.shape}. Give one time for each.")
    used, causes = np.ones(len(places), bool), []

    def leave_out(rows: Bools, cause: str, remedy: str = "") -> None:
        if (rows := rows & used).any():
            used[rows] = False
            causes.append(
                f"Left out {rows.sum():,} of the {len(rows):,} sites, which {cause}, such as that at index "
                f"{rows.argmax()}. {remedy}".strip()
            )

    leave_out(np.isnan(numbers), "have no time")
    if step is None:
        leave_out(checks.no_data(numbers), "have a no-data marker for a time", "Write NaN for those.")
    marked = [checks.no_data(axis) & checks.plain_markers(axis) for axis in places.T]
    leave_out(np.isnan(places).any(axis=1) | np.any(marked, axis=0), "have no place")
    if used.any():
        far = np.zeros_like(used)
        far[used] = surface.lacks(places[used], "sites")
        leave_out(far, "lie far off the surface", "They must be in its coordinates: see from_file_coordinates.")
    if not used.any():
        raise InputError(f"No site can be used. {' '.join(causes)}")
    sites, piece = surface.locate(places[used], "sites")[0], np.full(len(used), -1)
    piece[used] = surface.piece[surface.faces[sites.face, 0]]
    joined = piece == np.bincount(piece[used]).argmax()
    sites = sites.take(np.flatnonzero(joined[used]))
    leave_out(~joined, "no path joins to the rest", "To keep them, give the sea or barrier a low speed, not none.")
    for cause in causes:
        warn(cause)
    return Records(used, sites, numbers[used], step)


def _as_numbers(times: Any) -> tuple[Floats, str | None]:
    try:
        array = np.ma.asarray(times) if isinstance(times, np.ndarray) else np.ma.asarray(np.array(times, object))
    except ValueError:
        array = np.ma.asarray([])
    if array.dtype == object and any(isinstance(one, datetime.date | np.datetime64) for one in array.compressed()):
        array = _as_dates(array)
    if array.dtype.kind == "M":
        unit = np.datetime_data(array.dtype)[0]
        step = unit if unit in ("Y", "M", "D") else "D" if unit == "W" else "s"
        dates = array.filled(np.datetime64("NaT")).astype(f"datetime64[{'us' if step == 's' else step}]")
        return checks.floats(dates) / (86400e6 if step == "s" else 1), step
    numbers = checks.numbers("times", times, missing=True)
    some = numbers[np.isfinite(numbers)][:100]
    if some.size and all(time > 1e7 and time % 1 == 0 and read_date(f"{time:.0f}") for time in some):
        raise InputError(
            f"Times such as {some[0]:.0f} look like dates, which as numbers jump at the end of each month. "
            "Give them as datetime64, or count them from a nearer start."
        )
    return numbers, None


def _as_dates(objects: Any) -> Any:
    """Python's or pandas' dates as datetime64, in UTC if they have a zone."""

    def plain(one: Any) -> Any:
        if one is None or one != one:  # NaN and NaT
            return None
        if not isinstance(one, datetime.date | np.datetime64):
            raise InputError(f"times must be all numbers or all dates, but have {one!r:.40} among dates.")
        if isinstance(one, datetime.datetime) and one.tzinfo:
            return one.astimezone(datetime.UTC).replace(tzinfo=None)
        return one

    cells = zip(objects.data.flat, np.ma.getmaskarray(objects).flat, strict=True)
    return np.ma.array([None if masked else plain(one) for one, masked in cells], "datetime64").reshape(objects.shape)
