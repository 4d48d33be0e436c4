"""What people call the columns that hold coordinates."""

import re

from meshrange.io.options import unit_named

LONGITUDE = {"lon", "long", "lng", "longitude", "longitud"}
LATITUDE = {"lat", "latitude", "latitud"}
AXES = (
    {"x", "east", "easting", "e", "rechtswert", *LONGITUDE},
    {"y", "north", "northing", "n", "hochwert", *LATITUDE},
    {"z", "h", "height", "elevation", "elev", "ele", "altitude", "alt", "höhe", "hoehe", "elevación", "altura"},
)
SUMMARY = re.compile(r"(?i)(grand )?(totals?|sum|summe|gesamt|mean|average)\W*")


def words_of(name: str) -> list[str]:
    """Split a heading into lower-case words, at anything but a letter and within camelCase. ° counts as a word."""
    return re.findall(r"[^\W\d_]+|°", re.sub(r"([a-z])([A-Z])", r"\1 \2", name).lower())


def columns_named(words: list[list[str]], names: set[str]) -> list[int]:
    """The columns that have one of the names alone or with a unit; failing that, anywhere, as in POINT_X."""
    bare = [[word for word in name if not unit_named(word)] for name in words]
    exact = [k for k, name in enumerate(bare) if len(name) == 1 and name[0] in names]
    # A single letter may name something else, such as a count.
    clear = names - {"e", "n", "h"}
    return [k for k in exact if bare[k][0] in clear] or exact or [k for k, name in enumerate(words) if clear & {*name}]
