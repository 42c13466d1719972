"""The ways in which items can conflict. Each kind of row has a file, and each measure is listed here."""

from collections.abc import Mapping
from typing import Any

from ..keywords import MeasureKeywords
from .base import Measure
from .boxes import Boxes, IoU, Overlap
from .cosine import Cosine
from .distance import Distance
from .hamming import Hamming
from .intervals import Intervals
from .jaccard import Contains, Jaccard
from .km import Globe
from .tanimoto import Tanimoto
from .within import Within

MEASURES: dict[str, type[Measure]] = {
    kind.name: kind
    for kind in (
        Globe,
        Distance,
        Cosine,
        Tanimoto,
        Jaccard,
        Contains,
        Hamming,
        Boxes,
        IoU,
        Overlap,
        Intervals,
        Within,
    )
}
KEYWORDS = tuple(MeasureKeywords.__annotations__)


def given_among(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the keywords that are None or False. Only `contains=False` is not the default, and stays."""
    given = {name: value for name, value in keywords.items() if value is not None}
    return {name: value for name, value in given.items() if value is not False or name == Contains.name}


def chosen(keywords: Mapping[str, Any]) -> Measure:
    """Return the measure that these keywords ask for."""
    given = given_among(keywords)
    if Jaccard.name not in given and given.get(Contains.name) is False:
        del given[Contains.name]
    names = [name for name in given if name in MEASURES]
    if Contains.name in names and len({*names} - {Within.name}) > 1:
        names.remove(Contains.name)
    if len(names) > 1 and Within.name in names:
        names.remove(Within.name)
    if len(names) != 1:
        raise TypeError(f"give exactly one of {', '.join(MEASURES)}, not {' and '.join(names) or 'none'}")
    kind = MEASURES[names[0]]
    if unwanted := given.keys() - {kind.name, Within.name, *kind.options}:
        raise ValueError(f"`{min(unwanted)}=` does not go with `{kind.name}=`")
    return kind(given)


def without_contains(keywords: dict[str, Any]) -> dict[str, Any]:
    """Return the keywords for a call that has no obstacles, whose rows then need not keep their words."""
    if chosen(keywords).name == Contains.name:
        raise ValueError("`contains=` finds obstacles inside texts, so it needs `avoid=`")
    return keywords | {Contains.name: False}
