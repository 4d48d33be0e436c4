"""The speeds that a scenario's [speed] table and the command line's flags ask for."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from meshrange import checks
from meshrange.errors import InputError
from meshrange.io.georeference import from_file_coordinates
from meshrange.io.speed_map import SpeedMap
from meshrange.surface.metric.slope import SlopeSpeed
from meshrange.surface.surface import LaidSpeeds, Speed, Surface

# The keys that name a map, of speeds or of costs, and those that say how to read it.
MAPS = ("file", "cost")
MAP_KEYS = ("classes", "unlisted", "missing", "outside", "average", "band", "variable", "crs")


@dataclass(frozen=True)
class Disc:
    """Ground of another speed within `radius` of `center`: seen from above if that is (x, y), and else in space."""

    center: tuple[float, ...]
    radius: float
    speed: float

    def __post_init__(self) -> None:
        if checks.points("center", self.center).shape[0] != 1:
            raise InputError(f"center must be one point, not {self.center!r:.80}.")
        checks.normalise(self, radius=checks.positive, speed=checks.non_negative)

    def lay(self, surface: Surface) -> LaidSpeeds:
        """The factor on each face's speed, and a sentence that says so."""
        center = from_file_coordinates(surface, self.center)[0]
        offsets = surface.shortest(surface.corners.mean(axis=1)[:, : len(center)] - center)
        if not (inside := np.linalg.norm(offsets, axis=1) <= self.radius).any():
            raise InputError(f"The disc at {self.center} holds no face. Move it onto the surface, or widen it.")
        said = f"Multiplied the speed by {self.speed:g} within {self.radius:g} of {tuple(self.center)}."
        return LaidSpeeds(surface, np.where(inside, self.speed, 1.0), [said])


def merged(table: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """A scenario's [speed] table with the flags laid over it.

    Another map sets aside all that it says of its own. Shapes join its own, and replace those from the same file.
    """
    set_aside = (*MAPS, *MAP_KEYS) if flags.keys() & MAPS else ()
    named = {os.path.realpath(one.path) for one in flags.get("shapes", ())}
    shapes = [one for one in table.get("shapes", ()) if os.path.realpath(one.path) not in named]
    kept = {key: value for key, value in table.items() if key not in set_aside}
    return kept | flags | {"shapes": [*shapes, *flags.get("shapes", ())]}


def speeds_of(table: dict[str, Any]) -> list[Speed]:
    """Arguments for `with_speed`, whose speeds multiply. Making them checks them, and reads no file."""
    reading = {key: table[key] for key in MAP_KEYS if key in table}
    if all(key in table for key in MAPS):
        raise InputError("Give one map: of speeds, with --speed or file, or of costs, with --cost or cost.")
    if reading and not table.keys() & MAPS:
        raise InputError(
            f"{next(iter(reading))} is for a map of speeds. Name one with --speed or --cost, or with file or cost "
            "in [speed]."
        )
    speeds: list[Speed] = [SpeedMap(table["file"], **reading)] if "file" in table else []
    if "cost" in table:
        speeds.append(SpeedMap(table["cost"], cost=True, **reading))
    if "slope" in table:
        speeds.append(SlopeSpeed(table["slope"]))
    # Shapes cut the mesh, so they come after whatever goes by its faces.
    return [*speeds, *table.get("discs", ()), *table.get("shapes", ()), *([table["value"]] if "value" in table else [])]
