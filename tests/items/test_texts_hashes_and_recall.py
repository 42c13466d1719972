"""Texts, sets, hashes, and vectors with `recall`."""

import gc
import itertools
import math

import near_duplicates
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scenes
import scipy.sparse
from folders import SHARED
from oracle import conflict_matrix, runs_of_words

from dynmis import SpacedMIS, _engine, pairs, select, thin
from dynmis._items.joins import bands, buckets, recall
from dynmis._items.measures import jaccard

ITEMS = SHARED / "items"
TEXTS = [
    "Съешь же ещё этих мягких французских булок, да выпей чаю",
    "СЪЕШЬ ЖЕ ЕЩЕ\u0308 этих мягких французских булок да выпей же чаю",
    "हिन्दी भाषा में लिखा गया एक छोटा सा वाक्य है",
    "हिन्दी भाषा में लिखी गयी एक छोटा सा वाक्य है",
    "港の近くに新しい橋を架ける予算が承認された",
    "港の近くにＮＥＷ橋を架ける予算が、承認された2024年",
    "港の近くにnew橋を架ける予算が承認された",
    "ภาษาไทยไม่มีช่องว่าง",
    "ภาษาไทยไม่มี ช่องว่าง ครับ",
    "Straße ﬁne snake_case 𝐀𝐁 x² 𠀀𠀁",
    "STRASSE fine snake case ab x2 𠀀 𠀁",
    *["", "", "...", "!!!", "...", "😀", "one", "One!", "a a a a a a a", "a a a a a", "\ud800 one"],
]


@pytest.mark.parametrize("ngram", [1, 2, 5])
def test_words_are_unicode_words(ngram):
    for threshold in 0.05, 0.3, 0.5, 0.8, 1:
        expected = np.triu(conflict_matrix(TEXTS, jaccard=threshold, ngram=ngram)[0], 1)
        assert pairs(TEXTS, jaccard=threshold, ngram=ngram).tolist() == np.argwhere(expected).tolist()


def test_long_texts_agree_with_plain_sets():
    texts = [*near_duplicates.made_up_texts(400), "la " * 3000, "la " * 2000 + "end"]
    sets = [runs_of_words(text, 3) for text in texts]
    for threshold in 0.3, 0.9:
        pairs_of_sets = itertools.combinations(enumerate(sets), 2)
        expected = [
            [i, j] for (i, a), (j, b) in pairs_of_sets if a & b and len(a & b) / len(a | b) >= threshold
        ]
        assert pairs(texts, jaccard=threshold, ngram=3).tolist() == expected


def test_every_form_of_a_set():
    sets = [{0, 1, 2}, {1, 2, 3}, set(), set(), {7}]
    matrix = scipy.sparse.csr_array([[i in tokens for i in range(8)] for tokens in sets])
    words = [[f"w{i}" for i in tokens] * 2 for tokens in sets]
    for rows in sets, matrix, matrix.tocoo(), words, pd.Series(words), pl.Series(words):
        assert pairs(rows, jaccard=0.5).tolist() == [[0, 1]]
    assert pairs(sets, matrix, jaccard=1).tolist() == [[0, 0], [1, 1], [4, 4]]


@pytest.mark.skipif(not ITEMS.exists(), reason="needs ../shared/items")
def test_the_package_descriptions():
    texts = near_duplicates.descriptions(ITEMS)
    assert [len(pairs(texts, jaccard=s)) for s in (0.8, 0.5)] == [53_049, 242_631]
    assert [thin(texts, jaccard=s, keep="first").sum() for s in (0.8, 0.5)] == [56_978, 42_518]
    assert [thin(texts, jaccard=s).sum() for s in (0.8, 0.5)] == [57_173, 43_202]


@pytest.mark.parametrize("length", [40, 200])
def test_edits_of_one_text_take_linear_work(length):
    words, steps = [f"w{i}" for i in range(length)], []
    for count in 1000, 10_000:
        kept = SpacedMIS(jaccard=0.8)
        edits = [[*words[: i % length], f"x{i}", *words[i % length + 1 :]] for i in range(count)]
        kept.add(range(count), list(map(" ".join, edits)))
        steps.append(kept._store.core.work["steps"])
    assert 0 < steps[1] < 20 * steps[0]


def test_every_form_of_a_hash():
    numbers = [0xFF00_0000_0000_0100, 0xFF00_0000_0000_0107, 0x0F, 0]
    array = np.array(numbers, np.uint64)
    packed = array.astype(">u8").view(np.uint8).reshape(-1, 8)
    forms = [numbers, array, array.view(np.int64), pd.Series(array), pl.Series(array), packed]
    forms += [[f"{n:016X}" for n in numbers], list(map(hex, numbers)), [row.tobytes() for row in packed]]
    forms += [np.unpackbits(packed, axis=1) > 0, list(np.unpackbits(packed, axis=1).reshape(-1, 8, 8) > 0)]
    for rows in [*forms, packed.view("S8").ravel()]:
        assert pairs(rows, hamming=3).tolist() == [[0, 1]]
        assert pairs(rows, array, hamming=0).tolist() == [[i, i] for i in range(4)]
    assert pairs([2**200, 2**200 + 3, 3], hamming=2).tolist() == [[0, 1], [1, 2]]


@pytest.mark.parametrize(("distance", "words"), [(0, 1), (4, 1), (9, 1), (12, 2)])
def test_many_hashes_lose_no_pair(distance, words):
    codes = np.column_stack([scenes.hashes(6000)] * words)
    signs = np.unpackbits(codes.view(np.uint8), axis=1).astype(np.float32) * 2 - 1
    expected = np.argwhere(np.triu(signs @ signs.T >= 64 * words - 2 * distance, 1))
    assert pairs(codes, hamming=distance).tolist() == expected.tolist() != []


@pytest.mark.parametrize(
    ("measure", "good", "bad", "cause"),
    [
        ("jaccard", "a text", None, "the text is missing"),
        ("jaccard", "a text", math.nan, "the text is missing"),
        ("jaccard", "a text", 7, "neither a string"),
        ("jaccard", "a text", b"a text", "neither a string"),
        ("jaccard", "a text", "x" * 101, "more than 100 characters"),
        ("hamming", "00ff", "00fg", "not hexadecimal"),
        ("hamming", "00ff", "00ff00", "24 bits, but earlier rows have 16"),
        ("hamming", "00ff", None, "missing"),
        ("hamming", 1, 1.5, "no hash"),
    ],
)
def test_a_bad_row_is_named_and_changes_nothing(measure, good, bad, cause, monkeypatch):
    monkeypatch.setattr(jaccard, "MAX_TEXT", 100)
    kept = SpacedMIS(**{measure: 1})
    kept.add(["a"], [good])
    for ids, rows in (["b", "c"], [good, bad]), (["b"], [bad]):
        with pytest.raises(ValueError, match=f"row {len(ids) - 1}: .*{cause}"):
            kept.add(ids, rows)
    assert repr(kept) == "<SpacedMIS: 1 kept of 1>"


@pytest.fixture
def eager_bands(monkeypatch):
    monkeypatch.setattr(recall, "_LEAST_HELD", 1)
    monkeypatch.setattr(recall.RecallJoin, "_is_exact_quicker", lambda *_: False)


def planted(count, cosine):
    """Pairs of vectors, right at the threshold."""
    first, other = np.random.default_rng(0).normal(size=(2, count, 64))
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    other -= first * (first * other).sum(axis=1, keepdims=True)
    other /= np.linalg.norm(other, axis=1, keepdims=True)
    return np.concatenate([first, cosine * first + math.sqrt(1 - cosine**2) * other])


@pytest.mark.parametrize("chance", [0.9, 0.99])
def test_pairs_at_the_threshold_are_found_with_the_stated_chance(chance, eager_bands):
    found = pairs(planted(10_000, 0.900001), cosine=0.9, recall=chance)
    assert (found[:, 1] - found[:, 0] == 10_000).all()
    assert 0 < 10_000 - len(found) < 1.25 * (1 - chance) * 10_000
    assert not len(pairs(planted(10_000, 0.899999), cosine=0.9, recall=chance))


def test_with_recall_and_obstacles_every_dropped_row_has_its_twin(eager_bands, monkeypatch):
    vectors = planted(1500, 0.901)
    with monkeypatch.context() as exactly:  # the search for twins then misses some of these conflicts
        exactly.setattr(recall.RecallJoin, "_is_exact_quicker", lambda *_: True)
        found = select(vectors, cosine=0.9, recall=0.5, keep="first", avoid=-vectors[:1])
    assert found.twin.tolist() == [-1] * 1500 + list(range(1500))


@pytest.mark.parametrize("keep", ["most", "first", "steady"])
def test_with_recall_every_dropped_item_has_a_real_kept_conflict(keep, eager_bands):
    vectors, kept = planted(3000, 0.901), SpacedMIS(cosine=0.9, recall=0.8, keep=keep)
    kept.add(range(5900), vectors[:5900])
    for i in range(5900, 6000):
        kept.add([i], vectors[i : i + 1])
    kept.optimize()
    first, second = kept.mask(range(6000)).reshape(2, -1)
    assert (first | second).all() and 0 < (first & second).sum() < 700
    kept.verify()
    assert kept.copy() == kept


@pytest.fixture
def searches_in_buckets(monkeypatch):
    """Small sets use buckets too. The list gets what each search in them found."""
    found, near = [], buckets.Buckets.near
    monkeypatch.setattr(bands, "_LEAST_SORTED", 1)
    monkeypatch.setattr(bands, "_SCANS_TO_SORT", 2)
    monkeypatch.setattr(buckets.Buckets, "near", lambda *given: found.append(near(*given)) or found[-1])
    return found


@pytest.mark.parametrize(("distance", "size"), [(0, 8), (4, 8), (9, 8), (3, 5), (20, 40)])
def test_single_hashes_lose_no_conflict_as_they_come_move_and_go(distance, size, searches_in_buckets):
    rng, kept = np.random.default_rng(0), SpacedMIS(hamming=distance)
    rows = rng.random((1200, 8 * size)) < 0.5
    is_held = np.arange(1200) < 1000
    kept.add(range(1000), rows[:1000])
    recent = [0]
    for step in range(400):
        own = int(rng.choice(recent[-5:]) if step % 4 == 0 else rng.integers(1200))
        if is_held[own] and step % 3 == 0:
            kept.remove([own])
            is_held[own] = False
        else:
            source = rng.choice(recent[-5:]) if step % 2 else rng.integers(1200)
            rows[own], is_held[own] = rows[source] ^ (rng.permutation(8 * size) < distance), True
            kept.add([own], rows[own : own + 1])
            recent += [own, int(source)]
        signs, members = np.where(rows, 1, -1).astype(np.float32), list(kept)
        looked_at = [i for i in recent[-20:] if is_held[i]]
        conflicts = (signs[looked_at] @ signs[members].T >= 8 * size - 2 * distance).sum(axis=1)
        assert conflicts.all() and (conflicts[kept.mask(looked_at)] == 1).all()
    assert sum(found is not None for found in searches_in_buckets) > 200


@pytest.mark.parametrize("chance", [0.9, 0.99])
def test_single_vectors_at_the_threshold_are_found_with_the_stated_chance(chance, searches_in_buckets):
    vectors, kept = planted(3000, 0.900001), SpacedMIS(cosine=0.9, recall=chance, keep="first")
    kept.add(range(3000), vectors[:3000])
    for i in range(3000, 6000):
        kept.add([i], vectors[i : i + 1])
    assert 0 < len(kept) - 3000 < 1.25 * (1 - chance) * 3000
    assert sum(found is not None for found in searches_in_buckets) > 2500


def test_a_table_in_a_cycle_does_not_free_the_rows_that_it_borrowed():
    rows, cycle = np.ones((100_000, 1)), []
    table = _engine.Table(8, 0, 0)
    table.borrow((rows, *[None] * 7))
    cycle += [cycle, table]
    del cycle, table
    gc.collect()
    assert rows.sum() == len(rows)
