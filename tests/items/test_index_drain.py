"""`Index.drain` finds each held row once, so that a breadth-first search can be built on it."""

import numpy as np
import pytest
from item_model import KINDS
from oracle import conflict_matrix

from dynmis import SpacedMIS


@pytest.mark.parametrize("kind", ["plane", "intervals", "texts", "hashes", "cosine", "tanimoto"])
def test_each_round_lets_go_of_the_next_layer(kind):
    measure, make = KINDS[kind]
    rows, kept = make(np.random.default_rng(0), 120), SpacedMIS(**measure)
    kept.add(range(120), rows)
    conflicts, slots = conflict_matrix(rows, **measure)[0], np.arange(1, 121, dtype=np.int32)
    index = kept._store.scene().index_of(slots[9:].copy())
    layer, is_held = slots[:9].copy(), slots > 9
    while len(layer):
        expected = is_held & conflicts[layer - 1].any(axis=0)
        layer, is_held = index.drain(layer), is_held & ~expected
        assert sorted(layer) == slots[expected].tolist()
    assert not is_held[9:].all()
