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
    count years, months or, for both of the last two, days from 1970. A site that is not `found` was still empty at its
    time.
    """

    used: Bools
    sites: SurfacePoints
    times: Floats
    step: str | None
    found: Bools

    def as_given(self, time: float) -> Any:
        """A time as the user gave them: a float, or a datetime64."""
        return float(time) if self.step is None else as_given(np.array(time), self.step)[()]

    def take(self, rows: Bools) -> "Records":
        """Some of the sites that are used."""
        used = self.used.copy()
        used[used] = rows
        return Records(used, self.sites.take(rows), self.times[rows], self.step, self.found[rows])


def as_given(times: Floats, step: str | None) -> Any:
    """Numbers as they are, or as datetime64 with that `step`. Those that are not finite are then NaT."""
    if step is None:
        return times
    known = np.isfinite(times)
    steps = np.clip(np.where(known, times, 0) * (86400 if step == "s" else 1), -1e15, 1e15)
    return np.where(
        known, np.round(steps).astype(np.int64).astype(kind := f"datetime64[{step}]"), np.array("NaT", kind)
    )


def in_step(name: str, times: Any, step: str | None) -> Floats:
    """More times, as numbers on the scale of those that had this `step`."""
    if isinstance(times, str):
        raise InputError(f"{name} must be a number or a datetime64, as the records are, not the text {times!r:.40}.")
    numbers, own = _as_numbers(times, name)
    if own == step or np.isnan(numbers).all() or {own, step} == {"D", "s"}:
        return numbers
    if own is None or step is None:
        wanted = "numbers" if step is None else "dates, as datetime64"
        raise InputError(f"The times of the records are {wanted}, so {name} must be too.")
    dates = as_given(numbers, own).astype(f"datetime64[{step}]")
    return _as_numbers(dates, name)[0]


def usable_records(surface: Surface, points: ArrayLike, times: ArrayLike, absent: ArrayLike | None = None) -> Records:
    """Leave out, with a warning, the sites that have no place or time, lie far off, or are cut off from the rest.

    A site with no time is kept if `absent` says when it was still empty.
    """
    places, (numbers, step) = checks.points("sites", points, missing=True), _as_numbers(times, "times")
    empty = np.full(len(places), np.nan) if absent is None else in_step("absent", absent, step)
    if not empty.ndim:
        empty = np.where(np.isnan(numbers), empty, np.nan)
    for name, values in (("times", numbers), ("absent", empty)):
        if values.shape != places.shape[:1]:
            raise InputError(
                f"There are {len(places)} sites, and {name} has shape {values.shape}. Give one time for each."
            )
    found = ~np.isnan(numbers)
    numbers, used, causes = np.where(found, numbers, empty), np.ones(len(places), bool), []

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
    joined = piece == np.bincount(piece[used], found[used]).argmax()
    sites = sites.take(np.flatnonzero(joined[used]))
    leave_out(~joined, "no path joins to the rest", "To keep them, give the sea or barrier a low speed, not none.")
    for cause in causes:
        warn(cause)
    if (doubted := used & found & (empty > numbers)).any():
        warn(
            f"{doubted.sum():,} sites were empty after they were found, such as that at index {doubted.argmax()}. "
            "Their finds were kept, since a spread has no retreat. Check that times and absent are not swapped."
        )
    return Records(used, sites, numbers[used], step, found[used])


def _as_numbers(times: Any, name: str) -> tuple[Floats, str | None]:
    try:
        array = np.ma.asarray(times) if isinstance(times, np.ndarray) else np.ma.asarray(np.array(times, object))
    except ValueError:
        array = np.ma.asarray([])
    if array.dtype == object and any(isinstance(one, datetime.date | np.datetime64) for one in array.compressed()):
        array = _as_dates(array)
    if array.dtype.kind == "M":
        unit = np.datetime_data(array.dtype)[0]
        step = unit if unit in ("Y", "M", "D") else "D" if unit == "W" else "s"
        dates = array.filled(np.datetime64("NaT", "s")).astype(f"datetime64[{'us' if step == 's' else step}]")
        return checks.floats(dates) / (86400e6 if step == "s" else 1), step
    numbers = checks.numbers(name, times, missing=True)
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
