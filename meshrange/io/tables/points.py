"""A table of named points, as people keep it.

Every heading and cell that bears on a place is understood, or named in a warning or a refusal.
"""

import os
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from itertools import compress
from typing import TYPE_CHECKING, Self

from meshrange.arrays import Floats
from meshrange.errors import InputError
from meshrange.io.georeference import is_terrain
from meshrange.io.tables.audit import Audit, auditing
from meshrange.io.tables.cells import NUMBERLIKE
from meshrange.io.tables.files.layout import COMMENT
from meshrange.io.tables.files.opening import open_sheet
from meshrange.io.tables.headings import words_of
from meshrange.io.tables.places.columns import choose_columns, is_darwin_core
from meshrange.io.tables.places.coordinates import Places, read_places
from meshrange.io.tables.places.placing import in_file_of, on_surface
from meshrange.io.tables.sheet import Sheet
from meshrange.io.tables.times.dates import read_date
from meshrange.io.vectors.kinds import is_vector_file, refuse_other_vectors, split_layer
from meshrange.surface.surface import Surface

if TYPE_CHECKING:
    from meshrange.io.vectors.points import VectorPoints

# In the order in which they are preferred.
_LABELS = ("name", "site", "label", "sample", "id", "place", "point", "population", "locality", "location", "station")


@dataclass(frozen=True)
class PointTable:
    """Named points, with the table's other columns.

    Attributes:
        names: One for each point, all different. Points that have none are numbered from 1.
        others: The columns of the `sheet` that hold no coordinates, and are not headed as names.
        account: Sentences that say which columns were taken.
        left_out: How many rows were left out for each cause.
        assumed: Whether the file has no headings, so that the order of its columns was assumed.
        vector: Where the points came from, if that is a vector file, which has its own CRS.
    """

    path: str
    names: list[str]
    places: Places
    sheet: Sheet
    others: list[int]
    account: list[str]
    left_out: Counter[str]
    assumed: bool = False
    vector: "VectorPoints | None" = None

    @property
    def coordinates(self) -> Floats:
        """(n, 2) or (n, 3), with x or longitude first, counted east and north."""
        return self.places.coordinates

    def audited(self, audit: Audit) -> Self:
        """The table with only the rows that an audit has kept, and with what it has noted."""
        audit.require_rows()
        return replace(
            self,
            names=list(compress(self.names, audit.kept)),
            places=self.places._replace(coordinates=self.coordinates[audit.kept]),
            sheet=self.sheet.take(audit.kept),
            account=self.account + [note for note in audit.all if note not in audit.caveats],
            left_out=self.left_out + audit.left_out,
        )

    def on(self, surface: Surface) -> tuple[Self, Floats]:
        """The rows that can be put in a surface's coordinates, and their points. On terrain, heights are ignored."""
        with auditing(self.path) as audit:
            audit.follow(self.sheet.lines, self.sheet.noun)
            if self.vector is None:
                typed = in_file_of(surface, self.places, audit)
            else:
                typed = self.vector.in_file_of(surface, self.coordinates, audit)
            points = on_surface(surface, typed, audit)
            if self.places.unused_in_z and typed.shape[1] == points.shape[1] == 3 and not is_terrain(surface):
                audit.add(self.places.unused_in_z, warn=True)
            return self.audited(audit), points


def read_points(path: str | os.PathLike[str]) -> PointTable:
    """Read the places in a table or a vector file. A sheet or a layer is named as in "a.xlsx|layername=sites"."""
    name = os.fsdecode(path)
    file, layer = split_layer(name)
    with auditing(name) as audit:
        if is_vector_file(file):
            return _from_vector_file(name, audit)
        try:
            refuse_other_vectors(file)
            sheet, assumed = open_sheet(file, layer, audit)
        except OSError as error:
            raise InputError(f"Cannot read it: {error.strerror or error}. Check its name and permissions.") from error
        audit.follow(sheet.lines)
        if not len(sheet.lines) and not audit.left_out:
            raise InputError("It has headings, but no table of points beneath them. Give a line for each point.")
        audit.require_rows()
        if assumed:
            order = ", ".join(sheet.headings)
            audit.add(f"Assumed that the columns are {order}. Name them in a first line to confirm that.", warn=True)
        chosen = choose_columns(sheet, audit)
        places = read_places(sheet, chosen, audit)
        taken = [k for k in chosen.columns if k != chosen.z or places.coordinates.shape[1] == 3]
        _warn_of_comments(sheet, audit)
        return _named(name, places, sheet, taken, audit, assumed=assumed)


def _from_vector_file(name: str, audit: Audit) -> PointTable:
    from meshrange.io.vectors.points import VectorPoints  # only now, since it loads a second GDAL

    points = VectorPoints(name, audit)
    audit.follow(points.attributes.lines, points.attributes.noun)
    return replace(_named(name, Places(points.coordinates), points.attributes, [], audit), vector=points)


def _named(
    path: str, places: Places, sheet: Sheet, taken: list[int], audit: Audit, assumed: bool = False
) -> PointTable:
    free = [k for k in range(len(sheet.headings)) if k not in taken]
    headed = _headed_as_names(sheet, free)
    wordy = (k for k in free if any(not NUMBERLIKE.match(cell) and not read_date(cell) for cell in sheet.sample(k)))
    label = next(wordy, None) if headed is None else headed
    typed = [""] * len(sheet.lines) if label is None else sheet.typed(label)
    names = _distinct([cell or str(number) for cell, number in zip(typed, sheet.ordinals, strict=True)])
    account = f"Places are from {sheet.named(taken) or 'its geometry'}" + f", in {places.unit}" * bool(places.unit)
    account += "." if label is None else f", and names from {sheet.named([label])}."
    others = [k for k in free if k != headed and sheet.headings[k]]
    return PointTable(path, names, places, sheet, others, [account], Counter(), assumed).audited(audit)


def _warn_of_comments(sheet: Sheet, audit: Audit) -> None:
    cells = list(sheet.typed(0))
    if marked := [row for row, cell in enumerate(cells) if COMMENT.match(cell) and audit.kept[row]]:
        where = audit.cite(marked[0], cells)
        audit.add(
            f"Kept {len(marked):,} rows that begin like comments, such as {where}. Delete any that are.", warn=True
        )


def _headed_as_names(sheet: Sheet, free: list[int]) -> int | None:
    if is_darwin_core(sheet):
        keys = [k for key in ("gbifid", "occurrenceid") for k in free if sheet.headings[k].lower() == key]
        if keys:
            return keys[0]
    words = {k: words_of(sheet.headings[k]) for k in free}
    headed = [k for label in _LABELS for k in free if words[k] == [label]]
    headed += [k for label in _LABELS for k in free if label in words[k] and words[k][-1] in _LABELS]
    return next(iter(headed), None)


def _distinct(names: list[str]) -> list[str]:
    """A name that comes again is numbered, as in "Hoca Cesme (2)"."""
    names = [unicodedata.normalize("NFC", name) for name in names]
    if len(taken := set(names)) == len(names):
        return names
    seen, distinct = Counter[str](), []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        distinct.append(f"{name} ({seen[name]})" if seen[name] > 1 else name)
    return distinct
