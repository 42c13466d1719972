"""The relatedness tables of KING, PLINK 1, PLINK 2 and UK Biobank, known by their headers.

KING .kin      FID ID1 ID2 ... Kinship
KING .kin0     FID1 ID1 FID2 ID2 ... Kinship
KING .seg      FID1 ID1 FID2 ID2 ... PropIBD
PLINK 1        FID1 IID1 FID2 IID2 ... PI_HAT
PLINK 2        #[FID1] IID1 [SID1] [FID2] IID2 [SID2] ... KINSHIP     (ID1 and ID2 in older releases)
UK Biobank     ID1 ID2 HetHet IBS0 Kinship
"""

import re

from . import headers
from .cutoff import KINSHIP_SCALES, Cutoff
from .layout import Layout
from .request import Request


def _measure(layout: Layout) -> tuple[int, int] | None:
    """The column that measures kinship, and its scale."""
    for name, scale in KINSHIP_SCALES.items():
        if (column := headers.position(layout.names, {headers.word(name)})) is not None:
            return column, scale
    return None


def is_kinship_table(layout: Layout) -> bool:
    return _measure(layout) is not None


def family_columns(layout: Layout, pair: tuple[int, int]) -> list[int]:
    """Those that belong to the pair's individual ids, if any do."""
    sides = [
        re.fullmatch(r"i?id([12])", headers.word(name)) for i in pair for name in layout.names[i : i + 1]
    ]
    columns = [headers.position(layout.names, {"fid", f"fid{side[1]}"}) for side in sides if side]
    found = [column for column in columns if column is not None]
    return found if len(found) == 2 else []


def condition(layout: Layout, request: Request) -> tuple[int, Cutoff] | None:
    """The column to test, and the cutoff on that column's scale."""
    cutoff, measure = request.cutoff, _measure(layout)
    if cutoff is None:
        if measure:
            raise layout.source.error(
                "a kinship table lists unrelated pairs too, so it needs a cutoff: "
                f"give --degree 2 (second-degree relatives) or --where '{layout.names[measure[0]]}>...'"
            )
        return None
    if cutoff.column is not None:
        return layout.find(cutoff.column), cutoff
    if not measure and layout.width == 2 and (request.resumed or request.several):
        layout.source.note("there is no kinship column, so every pair counts as related")
        return None
    if not measure:
        raise layout.source.error("a cutoff by --degree needs a column named Kinship, PI_HAT or PropIBD")
    column, scale = measure
    scaled = Cutoff(layout.names[column], cutoff.test, cutoff.value * scale)
    request.announce(f"{layout.source.name}: related means {scaled}")
    return column, scaled


def is_biobank_table(layout: Layout) -> bool:
    words = set(map(headers.word, layout.names))
    return {"id1", "id2", "kinship"} <= words and not {"fid", "fid1"} & words
