"""Refuses ids that would split one vertex in two, or merge many into one."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._support.names import look_alikes, plain_spellings
from .._support.words import shown
from .._tables.text.values import SPREADSHEET_ERRORS
from .._tokenizer import Names
from .reader import Reader

# What tools write in place of a missing id.
_NO_ID = SPREADSHEET_ERRORS | {".", "NA", "N/A", "n/a", "<NA>", "NaN", "nan", "NULL", "null", "None", "\\N"}
_COUNTRY_CODE = 2  # letters; among such ids, NA is Namibia


def check_ids(reader: Reader, vertices: NDArray[np.integer], edges: Callable[[], NDArray[np.int32]]) -> None:
    """Look at all ids of a job. `vertices` and `edges` are codes in the reader's `names`."""
    labels = reader.names.labels
    for label in sorted(_NO_ID.intersection(labels)):
        code = labels.index(label)
        is_a_country = label == "NA" and all(
            len(other) == _COUNTRY_CODE and other.isalpha() for other in labels
        )
        if code >= reader.remembered and code in vertices and not is_a_country:
            reader.doubt(
                f"{reader.origin_of(code)}: rows without an id have {shown(label)} in its place, and would "
                "all count as one vertex; give each an id, or take those rows out"
            )
    if look_alikes(labels) and (codes := _two_spellings(reader, vertices, edges())):
        show = ascii if not (labels[codes[0]] + labels[codes[1]]).isascii() else shown
        new, old = (show(labels[code][:60]) for code in codes)
        here, there = map(reader.origin_of, codes)
        reader.doubt(
            f"{here}: the ids {new} and {old}{'' if here == there else f' of {there}'} look alike, but would "
            "count as two; spell them the same"
        )


def _two_spellings(
    reader: Reader, vertices: NDArray[np.integer], edges: NDArray[np.int32]
) -> tuple[int, int] | None:
    """Find a new id that looks like another, where either is a vertex.

    Two ids are meant to differ if they conflict, or if one file has both and they differ in leading zeros.
    """
    labels = reader.names.labels
    spellings = Names().codes(plain_spellings(labels))
    is_doubtful = (np.bincount(spellings) > 1)[spellings] & np.isin(spellings, spellings[vertices])
    is_doubtful[: reader.remembered] = False
    is_doubtful[edges[spellings[edges[:, 0]] == spellings[edges[:, 1]]]] = False
    firsts = np.unique(spellings, return_index=True)[1]
    for code in np.flatnonzero(is_doubtful).tolist():
        first = int(firsts[spellings[code]])
        is_padded = labels[code].lstrip("0") == labels[first].lstrip("0")
        if code != first and not (is_padded and reader.origin_of(code) == reader.origin_of(first)):
            return code, first
    return None
