"""What the name of a column says about it, and which labels look alike."""

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from unicodedata import normalize

from .words import shown

LONGITUDES = frozenset(
    ["lon", "long", "lng", "longitude", "decimallongitude", "locationlong", "longitudedeg"]
)
GEOMETRIES = frozenset(["geometry", "geom", "thegeom", "wkt", "wkbgeometry"])
LATITUDES = frozenset(["lat", "latitude", "decimallatitude", "locationlat", "latitudedeg"])
_LOW_FIRST = re.compile(
    r"(?i)p|(.*[_ .-])?(p.?val(ue)?|rank|order|pos|position|index|key|time|timestamp|date|year"
    r"|uncertainty.*|errors?|cost|contamination|f.miss)"
)

# These work on many labels at once, each of which stands between two NUL characters.
_PADDED = re.compile(r"\0 ++|(?<! ) ++\0")
_EXPONENT = re.compile(r"\0(-?[1-9](?:\.[0-9]++)?e\+[0-9]{2})(?=\0)")  # R writes 100000 as 1e+05
_POINT_ZERO = re.compile(r"\0(-?[0-9]++)\.0++(?=\0)")
_LEADING_ZEROS = re.compile(r"\x000+(?=[0-9]++\0)")


@lru_cache(maxsize=4096)
def word(name: str) -> str:
    """Return a name without case or punctuation, so that `Source_ID` and `#sourceId` are one word."""
    return re.sub(r"[\W_]", "", name.casefold())


def angle_named(name: str) -> str | None:
    """Return "longitude" or "latitude" if a name such as `Lat_DD` speaks of just one of them."""
    parts = {word(name), *map(str.lower, re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name))}
    if bool(parts & LONGITUDES) == bool(parts & LATITUDES):
        return None
    return "longitude" if parts & LONGITUDES else "latitude"


def is_id(name: str) -> bool:
    """Return whether it is a name such as `id`, `site_id` or `docId`."""
    return bool(re.search(r"(^|[_ .-])(?i:id)s?$|[a-z]I[Dd]$", name))


def winning_end(keyword: str, column: str | None, end: str | None, is_dated: bool) -> int:
    """Return 1 if the highest value of a column wins under `order` or `tie_break`, and -1 if the lowest does.

    `end` is what the user added: "low", "high" or None. Without it, `order` starts low and `tie_break` ends
    high. So that the two never disagree on one column, `order` then takes only dates, ranks and the like,
    and `tie_break` only the others. A column without a name goes either way.
    """
    starts_low = keyword == "order"
    if end is None and column and starts_low != (is_dated or bool(_LOW_FIRST.fullmatch(column))):
        raise ValueError(
            f"`{keyword}=` cannot tell which end of {shown(column)} is best; add :low or :high to the column"
        )
    return 1 if end == "high" or (end is None and not starts_low) else -1


def doubt_about_a_move(old: str, new: str, names: Sequence[str]) -> str | None:
    """Doubt a column that takes the place which another of these names had in the file before.

    A position or a range does that when the columns have moved. A column that was renamed passes.
    """
    if old == new or old not in names:
        return None
    return f"{shown(new)} would be read as {shown(old)} was before; name the columns"


def _joined(labels: Sequence[str]) -> str:
    text = "\0".join(labels)
    if text.count("\0") >= len(labels):
        text = "\0".join(label.replace("\0", "\1") for label in labels)
    return f"\0{text}\0"


def _plain(text: str) -> str:
    text = normalize("NFKC", text).casefold()
    if "\0 " in text or " \0" in text:
        text = _PADDED.sub("\0", _PADDED.sub("\0", text))  # twice, since neighbours share a NUL
    if "e+" in text:
        text = _EXPONENT.sub(lambda number: f"\0{Decimal(number[1]):f}", text)
    if ".0" in text:
        text = _POINT_ZERO.sub("\0\\1", text)
    return _LEADING_ZEROS.sub("\0", text)


def plain_spellings(labels: Sequence[str]) -> list[str]:
    """Return each label in a spelling that it shares with all that look like it."""
    return _plain(_joined(labels)).split("\0")[1 : len(labels) + 1]


def respelled(new: Sequence[str], known: Sequence[str]) -> list[tuple[str, str]]:
    """Return each new label that looks like a known one, with that one."""
    spelled = dict(zip(plain_spellings(known), known, strict=True)) if new else {}
    pairs = zip(new, plain_spellings(new), strict=True) if spelled else ()
    return [(label, spelled[plain]) for label, plain in pairs if plain in spelled]


def look_alikes(labels: Sequence[str]) -> tuple[str, str] | None:
    """Return two of these distinct labels that may be one name in two spellings, if there are any.

    They differ only in case, in Unicode form or in padding, or as `12`, `0012` and `12.0` do.
    """
    text = _joined(labels)
    plain = _plain(text)
    if plain == text or plain.upper() == text:
        return None
    spellings = plain.split("\0")[1:-1]
    if len(set(spellings)) == len(labels):
        return None
    first: dict[str, str] = {}
    for label, spelling in zip(labels, spellings, strict=True):
        if first.setdefault(spelling, label) != label:
            return first[spelling], label
    return None
