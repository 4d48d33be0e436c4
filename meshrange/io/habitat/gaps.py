"""Give a speed to the ground that a raster misses: where it has no data, and beyond its edge."""

import numpy as np
from scipy import ndimage

from meshrange.arrays import Bools, Floats
from meshrange.errors import InputError
from meshrange.io.habitat import coverage
from meshrange.io.habitat.coverage import BARRED, NO_DATA, NOISE, OPEN
from meshrange.io.habitat.legend import Legend
from meshrange.io.habitat.overlay import Overlay
from meshrange.io.terrain.elevation import Notes
from meshrange.surface.surface import Surface

# A map that misses less of the area than this has margins and holes. One that misses more lies on a background.
_MARGIN = 0.25
# A margin that is this many times as fast as the ground along it draws paths to itself.
_ROAD = 1.25


def filled(
    surface: Surface, overlay: Overlay, legend: Legend, missing: float | None, outside: float | None, notes: Notes
) -> tuple[Floats, Bools]:
    """A speed for every cell of the overlay, and which cells lie under the surface.

    `missing` and `outside` are as the user gave them: costs, if the map holds costs.
    """
    blank = np.isnan(overlay.values)
    # Summed as if they were speeds, the three kinds of cell give their shares of each face.
    kinds = np.where(overlay.on_map, np.where(blank, np.nan, 1.0), 0.0)
    sums, under = coverage.of_pieces(overlay.pieces(surface), kinds)
    legend.review(overlay.values[under], notes)
    speeds = legend.apply(overlay.values)
    # What is no speed has been refused if it lies under the surface.
    known = (speeds >= 0) & np.isfinite(speeds)
    if not (known & under).any():
        raise InputError("It has no data anywhere on the surface. Check that it is the right map, and its crs.")

    beyond = (1 - sums[:, [OPEN, BARRED, NO_DATA]].sum(axis=1)).max() > 1000 * NOISE
    gaps = [
        ("missing", missing, "has no data on", ~known & overlay.on_map, sums[:, NO_DATA]),
        ("outside", outside, "does not cover", ~overlay.on_map, 1 - sums[:, OPEN] - sums[:, NO_DATA]),
    ]
    for name, given, fault, cells, of_faces in gaps:
        share = float(surface.face_areas @ np.where(of_faces > 1000 * NOISE, of_faces, 0)) / surface.area
        margin = share < _MARGIN and not (beyond and name == "outside")
        # Cells that the surface only grazes must not make a jump of their own.
        if cells.any() and ((margin and given is None) or not share):
            nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
            speeds[cells] = speeds[nearest[0][cells], nearest[1][cells]]
        else:
            speeds[cells] = legend.speed(1.0 if given is None else given)
        if not share:
            continue
        where, word = f"{100 * share:.3g}% of the area", legend.quantity
        if given is None:
            taken = f"the {word} of the nearest cell that has one" if margin else f"a {word} of 1"
            remedy = f"Give {name} a {word}, or {legend.barrier} to bar it."
            notes.add(f"It {fault} {where}, which takes {taken}. {remedy}", warn=True)
        else:
            notes.add(f"It {fault} {where}, which was given a {word} of {given:g}.")
        if margin != (given is None):
            _warn_of_road(overlay, speeds, cells & under, known & under, name, margin, notes)
    return speeds, under


def _warn_of_road(
    overlay: Overlay, speeds: Floats, gap: Bools, known: Bools, name: str, margin: bool, notes: Notes
) -> None:
    """Warn if a gap is quicker than the mapped ground along it, taken stretch by stretch."""
    stretch, count = ndimage.label(ndimage.binary_dilation(gap) & (gap | known))
    rim = (stretch > 0) & known & (speeds > 0)
    if not rim.any():
        return
    cells = np.bincount(stretch[rim], minlength=count + 1)
    times = np.bincount(stretch[rim], speeds[gap][0] / speeds[rim], count + 1)
    # The one along which most time is saved.
    worst = int(np.argmax(np.where(times > _ROAD * cells, times - cells, 0)))
    if worst:
        slowest = np.argmin(np.where(rim & (stretch == worst), speeds, np.inf))
        row, column = np.unravel_index(slowest, speeds.shape)
        remedy = f"Crop the surface to the map, or make {name} slower"
        notes.add(
            f"The ground that it misses is {times[worst] / cells[worst]:.3g} times as fast as the ground along it, as "
            f"near {overlay.name_places(np.array([[column + 0.5, row + 0.5]]))}, so paths will take it as a road. "
            f"{remedy}{', or leave it out to continue the nearest cells' * margin}.",
            warn=True,
        )
