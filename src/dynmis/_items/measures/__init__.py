"""The ways in which items can conflict. Each is one file, and is listed here."""

from typing import Any

from .base import Measure
from .boxes import Boxes
from .cosine import Cosine
from .distance import Distance
from .hamming import Hamming
from .intervals import Intervals
from .iou import IoU
from .jaccard import Jaccard
from .km import Globe
from .tanimoto import Tanimoto
from .within import Within

MEASURES: dict[str, type[Measure]] = {
    kind.name: kind
    for kind in (Globe, Distance, Cosine, Tanimoto, Jaccard, Hamming, Boxes, IoU, Intervals, Within)
}
KEYWORDS = (*MEASURES, *dict.fromkeys(option for kind in MEASURES.values() for option in kind.options))


def given_among(keywords: dict[str, Any]) -> dict[str, Any]:
    """Leave out the keywords that are None or False."""
    if unknown := keywords.keys() - set(KEYWORDS):
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    return {name: value for name, value in keywords.items() if value is not None and value is not False}


def chosen(keywords: dict[str, Any]) -> Measure:
    """The measure that these keywords ask for."""
    given = given_among(keywords)
    names = [name for name in given if name in MEASURES]
    if len(names) > 1 and Within.name in names:
        names.remove(Within.name)
    if len(names) != 1:
        raise TypeError(f"give exactly one of {', '.join(MEASURES)}, not {' and '.join(names) or 'none'}")
    kind = MEASURES[names[0]]
    if unwanted := given.keys() - {kind.name, Within.name, *kind.options}:
        raise ValueError(f"`{min(unwanted)}=` does not go with `{kind.name}=`")
    return kind(given)
