"""A large job on long rows with few conflicts needs no `Store`, and a crowded one still gets it."""

import numpy as np
import pytest

from dynmis import select
from dynmis._items import once


@pytest.mark.parametrize(("families", "needs_a_store"), [(1500, False), (5, True)])
def test_the_heaviest_of_each_family_is_kept_either_way(families, needs_a_store, monkeypatch):
    rng, stores, make = np.random.default_rng(0), [], once.Store
    monkeypatch.setattr(once, "_MANY_ROWS", 1000)
    monkeypatch.setattr(once, "Store", lambda *arguments: stores.append(1) or make(*arguments))
    family, weights = rng.integers(families, size=3000), rng.permutation(3000) + 1
    rows = (rng.random((families, 256)) < 0.2)[family]
    mask = select(rows, tanimoto=0.8, weights=weights).mask
    assert mask.tolist() == [weights[i] == weights[family == family[i]].max() for i in range(3000)]
    assert bool(stores) == needs_a_store
