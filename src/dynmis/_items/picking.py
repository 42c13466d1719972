"""Finds the columns that a call needs, in a file or in a frame. It never guesses between two candidates."""

from collections.abc import Mapping, Sequence

from .._support.names import GEOMETRIES, LATITUDES, LONGITUDES, word
from .._support.words import shown
from .._tables.sheet import Sheet
from .._tables.text.layout import listing
from .measures.base import Measure

Names = str | Sequence[str]  # of columns: as in "x,y" or "e1..e9", or a list
Picked = dict[str, list[int]]  # by role, which is a keyword such as "by"; "columns" are the measured ones

_CONVERSATIONS = ("messages", "conversation", "conversations")  # measured where no column is named text
_ROLES_OF_SEVERAL = ("columns", "by", "times")


def _meaning(name: str) -> str:
    text = word(name)
    if text in GEOMETRIES:
        return "geometry"
    return "longitude" if text in LONGITUDES else "latitude" if text in LATITUDES else text


def has_usual_names(measure: Measure, names: Sequence[str]) -> bool:
    meanings = set(map(_meaning, names))
    if measure.cells == "a text" and not meanings.isdisjoint(_CONVERSATIONS):
        return True
    return any(meanings.issuperset(usual.split()) for usual in [*measure.usual_columns, "longitude latitude"])


def has_any(sheet: Sheet, names: Names) -> bool:
    """Return whether the sheet has any of these columns."""
    each = [names, *names.split(",")] if isinstance(names, str) else list(map(str, names))
    return each[0].isdigit() or not set(map(word, each)).isdisjoint(map(word, sheet.names))


def named_columns(sheet: Sheet, names: Names) -> list[int]:
    """Find the columns with these names. A name that a column has counts as it stands."""
    if isinstance(names, str):
        names = [names] if names in sheet.names else [name.strip() for name in names.split(",")]
    columns: list[int] = []
    for name in map(str, names):
        first, dots, last = ("", "", "") if name in sheet.names else name.partition("..")
        found = range(sheet.find(first), sheet.find(last) + 1) if dots else [sheet.find(name)]
        if not found:
            raise sheet.origin.error(f"the range {shown(name)} runs backwards; give it as FIRST..LAST")
        columns += found
    if not columns or len(set(columns)) < len(columns):
        raise sheet.origin.error("name each column once, and a range as FIRST..LAST")
    return columns


def named_roles(sheet: Sheet, roles: Mapping[str, Names]) -> Picked:
    return {
        role: named_columns(sheet, names) if role in _ROLES_OF_SEVERAL else [sheet.find(str(names))]
        for role, names in roles.items()
    }


def untaken(sheet: Sheet, picked: Picked) -> list[int]:
    """Return the columns that have no role."""
    taken = {i for some in picked.values() for i in some}
    return [i for i in range(sheet.width) if i not in taken]


def candidates(sheet: Sheet, measure: Measure, free: list[int]) -> list[list[int]]:
    """List each choice among the free columns that has the names which this measure usually takes."""
    if measure.takes_radii and sheet.geometry in free:  # beside the columns of a box, it may be its centre
        return [[sheet.geometry]]
    meanings = {i: _meaning(sheet.names[i]) for i in free if sheet.names}
    if sheet.geometry in free:
        meanings = {i: text for i, text in meanings.items() if text != "geometry"}
        meanings[sheet.geometry] = "geometry"
    found: list[list[int]] = []
    for names in map(str.split, measure.usual_columns):
        columns = [i for name in names for i, meaning in meanings.items() if meaning == name]
        if set(names) <= set(meanings.values()) and not any(set(columns) <= set(more) for more in found):
            found += [columns] if len(columns) == len(names) else [[i] for i in columns]
    if not found and measure.cells == "a text":
        return [[i] for i, meaning in meanings.items() if meaning in _CONVERSATIONS]
    return found or (_unnamed_vectors(sheet, meanings) if measure.cells == "a vector" else [])


def usual_columns(sheet: Sheet, measure: Measure, free: list[int], keyword: str = "columns") -> list[int]:
    """Return the one choice of columns to measure. `keyword` is what the user would name them with."""
    found = candidates(sheet, measure, free)
    if not found and measure.cells != "a vector":  # a coordinate may serve as a score too
        found = candidates(sheet, measure, list(range(sheet.width)))
    if len(found) == 1:
        return found[0]
    rivals = ", ".join(shown(sheet.name(i)) for some in found for i in some[:2])
    known = f"it could be {rivals}" if found else listing(sheet.names) or "they go by position"
    raise sheet.origin.error(
        f"it is not clear which columns to measure; give `{keyword}={measure.example}`; {known}"
    )


def _unnamed_vectors(sheet: Sheet, meanings: dict[int, str]) -> list[list[int]]:
    """Find the columns of lists, and a series such as e1, e2, e3."""
    lists, are_typed = sheet.vector_columns()
    found = [[i] for i in lists if meanings.get(i)]
    numbered = [i for i, text in meanings.items() if text[-1:].isdigit() and i not in lists]
    is_series = len(numbered) > 1 and len({meanings[i].rstrip("0123456789") for i in numbered}) == 1
    return [*found, numbered] if is_series and not (are_typed and len(found) == 1) else found


def is_geometry(sheet: Sheet, measure: Measure, measured: list[int]) -> bool:
    if len(measured) != 1 or "geometry" not in measure.usual_columns:
        return False
    return measured[0] == sheet.geometry or _meaning(sheet.name(measured[0])) == "geometry"


def names_of_numbers(names: list[str]) -> list[str]:
    """Name the numbers of a row. A `bbox` holds them as COCO does."""
    if len(names) > 1:
        return names
    return ["x", "y", "width", "height"] if word(names[0]) == "bbox" else []
