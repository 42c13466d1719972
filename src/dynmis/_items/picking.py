"""Picks the columns that a measure asks for. Two candidates are refused, never guessed between."""

from collections.abc import Sequence

from .._support.names import LATITUDES, LONGITUDES, word
from .._support.words import shown
from .._tables.sheet import Sheet
from .measures.base import Measure

_GEOMETRIES = ("geometry", "geom", "thegeom", "wkt")


def _meaning(name: str) -> str:
    text = word(name)
    if text in _GEOMETRIES:
        return "geometry"
    return "longitude" if text in LONGITUDES else "latitude" if text in LATITUDES else text


def has_usual_names(measure: Measure, names: Sequence[str]) -> bool:
    meanings = set(map(_meaning, names))
    return any(meanings.issuperset(usual.split()) for usual in [*measure.usual_columns, "longitude latitude"])


def named_columns(sheet: Sheet, text: str) -> list[int]:
    """The columns of a list such as `x,y` or `e1..e9`. A name that a column has counts as it stands."""
    columns: list[int] = []
    for name in [text] if text in sheet.names else map(str.strip, text.split(",")):
        first, dots, last = ("", "", "") if name in sheet.names else name.partition("..")
        found = range(sheet.find(first), sheet.find(last) + 1) if dots else [sheet.find(name)]
        if not found:
            raise sheet.origin.error(f"the range {shown(name)} runs backwards; give it as FIRST..LAST")
        columns += found
    if len(set(columns)) < len(columns):
        raise sheet.origin.error(f"{shown(text)} must name each column once, and a range as FIRST..LAST")
    return columns


def usual_columns(sheet: Sheet, measure: Measure, taken: set[int]) -> list[int]:
    """`taken` are the columns that have another role."""
    if sheet.dialect.kind == "npy":
        return [i for i in range(sheet.width) if i not in taken]
    meanings = ["" if i in taken else _meaning(name) for i, name in enumerate(sheet.names)]
    takes_geometry = "geometry" in measure.usual_columns and sheet.geometry is not None
    if takes_geometry and sheet.geometry is not None:
        meanings = [
            "geometry" if i == sheet.geometry else text * (text != "geometry")
            for i, text in enumerate(meanings)
        ]
    choices = ["geometry"] if takes_geometry and sheet.prefers_geometry else measure.usual_columns
    usual = [names for names in map(str.split, choices) if set(names) <= set(meanings)]
    candidates = [[i for name in names for i, text in enumerate(meanings) if text == name] for names in usual]
    if measure.cells == "a vector":
        candidates = candidates or _unnamed_vectors(sheet, meanings)
    elif candidates and measure.cells != "a hash":
        candidates = candidates[:1] if len(candidates[0]) == len(usual[0]) else [[i] for i in candidates[0]]
    if len(candidates) == 1 and (not usual or len(candidates[0]) == len(usual[0])):
        return candidates[0]
    rivals = ", ".join(shown(sheet.name(i)) for some in candidates for i in some[:2])
    known = f"it could be {rivals}" if candidates else sheet.listing() or "they go by position"
    flag = "time" if measure.name == "within" else "columns"
    raise sheet.origin.error(
        f"it is not clear which columns to measure; give `{flag}={measure.example}`; {known}"
    )


def _unnamed_vectors(sheet: Sheet, meanings: list[str]) -> list[list[int]]:
    """A column of lists, or a series such as e1, e2, e3."""
    lists, are_typed = sheet.vector_columns()
    candidates = [[i] for i in lists if meanings[i]]
    numbered = [i for i, text in enumerate(meanings) if text[-1:].isdigit() and i not in lists]
    is_series = len(numbered) > 1 and len({meanings[i].rstrip("0123456789") for i in numbered}) == 1
    return candidates + [numbered] * (is_series and not (are_typed and len(candidates) == 1))
