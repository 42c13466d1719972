"""What the name of a column says about it."""

import re
from functools import lru_cache

LONGITUDES = frozenset(
    ["lon", "long", "lng", "longitude", "decimallongitude", "locationlong", "longitudedeg"]
)
LATITUDES = frozenset(["lat", "latitude", "decimallatitude", "locationlat", "latitudedeg"])


@lru_cache(maxsize=4096)
def word(name: str) -> str:
    """`Source_ID`, `source id` and `#sourceId` are one word."""
    return re.sub(r"[\W_]", "", name.casefold())


def angle_named(name: str) -> str | None:
    """Whether a name such as `Lat_DD` or `pickupLongitude` speaks of a "longitude" or of a "latitude"."""
    parts = {word(name), *map(str.lower, re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name))}
    if bool(parts & LONGITUDES) == bool(parts & LATITUDES):
        return None
    return "longitude" if parts & LONGITUDES else "latitude"


def is_id(name: str) -> bool:
    """Whether it is a name such as `id`, `site_id` or `docId`."""
    return bool(re.search(r"(^|[_ .-])(?i:id)s?$|[a-z]I[Dd]$", name))
