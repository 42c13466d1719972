"""The promise, checked with a new index and none of what the updates keep."""

import numpy as np
from numpy.typing import NDArray

from .index import Index
from .records import EXCLUDED, PINNED, Ids
from .store import Store


def verify(store: Store) -> None:
    def refuse(faulty: NDArray[np.bool_], fault: str, *items: Ids) -> None:
        if faulty.any():
            labels = store.labels(np.array([some[faulty.argmax()] for some in items]))
            raise AssertionError(fault.format(*map(repr, labels)))

    engine, items = store.crowds().engine, store.items()
    engine.mis.verify()
    if not len(items):
        return
    records, kept = store.records[items], store.roster._are_members(items)
    refuse(kept & (records["rule"] == EXCLUDED), "{} is excluded, and is kept", items)
    refuse(~kept & (records["rule"] == PINNED), "{} is pinned, and is not kept", items)
    holder = np.zeros(store.sites.end, np.int32)
    holder[records["site"][kept]] = items[kept]
    sites = records["site"].copy()
    refuse(kept & (holder[sites] != items), "{} and its copy {} are both kept", items, holder[sites])
    index = Index.of(store.sites, sites[kept])
    for part, positions, members in index.conflicts(sites):
        block, rivals = items[part], holder[members]
        refuse(kept[part][positions], "{} and {} are both kept, and conflict", block[positions], rivals)
        copies = np.flatnonzero(holder[sites[part]]).astype(np.int32)
        positions, rivals = np.r_[positions, copies], np.r_[rivals, holder[sites[part]][copies]]
        covered = kept[part] | (records["rule"][part] == EXCLUDED)
        covered[positions[engine.keep_out(store.records, block, positions, rivals, False)]] = True
        refuse(~covered, "{} is not kept, and no kept item rules it out", block)
