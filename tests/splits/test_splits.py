"""No conflict joins two parts, few rows are left out, and the shares are met."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_val_score

from dynmis import folds, groups, pairs, split
from dynmis._splits.levels import Level
from dynmis._support.threads import on_one_core


def clumps(*sizes):
    return np.repeat(10.0 * np.arange(len(sizes)), sizes)


def scenes():
    rng = np.random.default_rng(0)
    near, some = rng.random((300, 2)) ** 3, rng.integers(0, 3, 300)
    words = [" ".join(f"w{k}" for k in range(i, i + 30)) for i in rng.integers(0, 90, 200) ** 2 // 20]
    yield near, {"distance": 0.05}
    yield near, {"distance": 0.1, "by": some, "one_of": rng.integers(0, 3000, 300)}
    yield near, {"distance": 0.1, "within": 2, "times": 2 * some, "pairs": rng.integers(0, 300, (9, 2))}
    yield [*words, [], []], {"jaccard": 0.5}
    yield rng.normal(size=(400, 3)) * [1, 1, 0.1], {"cosine": 0.995}
    yield rng.random((300, 12)) < 0.3, {"tanimoto": 0.7}
    yield rng.integers(0, 2**12, 400) * (rng.random(400) < 0.8), {"hamming": 1}
    yield np.c_[near[:, 0], near[:, 0] + 0.02 * some], {"intervals": True}


@pytest.mark.parametrize(("rows", "given"), list(scenes()))
def test_every_measure_keeps_conflicts_within_parts(rows, given):
    edges, count = pairs(rows, **given), len(rows)
    expected = connected_components(coo_array((np.ones(len(edges)), edges.T), shape=(count, count)), False)[1]
    assert groups(rows, **given).tolist() == expected.tolist()
    arcs = np.concatenate([edges, edges[:, ::-1]])
    with warnings.catch_warnings(action="ignore"):
        parts, found = split(rows, (0.5, 0.3, 0.2), **given), folds(rows, 3, **given)
    for row in range(count):
        near = set(parts[arcs[arcs[:, 0] == row, 1]]) - {-1}
        assert len(near) > 1 if parts[row] < 0 else near <= {parts[row]}
    assert sorted(np.concatenate([test for _, test in found])) == list(range(count))
    for train, test in found:
        assert set(train) == set(range(count)) - set(test) - set(arcs[np.isin(arcs[:, 0], test), 1])


def fewest_left_out(count, edges, shares):
    """Try every way. Return None if none meets the shares."""
    ways = np.array(list(itertools.product((-1, 0, 1), repeat=count)))
    near = np.zeros((count, count), int)
    near[edges[:, 0], edges[:, 1]] = near[edges[:, 1], edges[:, 0]] = 1
    touches = [(ways == part) @ near > 0 for part in (0, 1)]
    is_valid = np.choose(ways + 1, [touches[0] & touches[1], ~touches[1], ~touches[0]]).all(axis=1)
    sizes = np.column_stack([(ways == part).sum(axis=1) for part in (0, 1)])
    is_valid &= (abs(sizes - np.outer(sizes.sum(axis=1), shares)) <= 1 + 1e-9).all(axis=1) & sizes.all(axis=1)
    return (ways[is_valid] < 0).sum(axis=1).min() if is_valid.any() else None


def test_small_graphs_lose_the_fewest_rows():
    rng, tried = np.random.default_rng(0), 0
    for _ in range(25):
        edges = np.argwhere(np.triu(rng.random((9, 9)) < rng.uniform(0.15, 0.5), 1))
        if (fewest := fewest_left_out(9, edges, (0.6, 0.4))) is not None:
            assert (split(range(9), (0.6, 0.4), pairs=edges) < 0).sum() == fewest
            tried += fewest > 0
    assert tried > 10


def has_folds(near, k):
    """Try every way. `near` marks each row and those that it conflicts with."""
    tests = np.array(list(itertools.product(range(k), repeat=len(near))))[:, None] == np.arange(k)[:, None]
    return (tests.any(axis=2) & ~(tests @ near).all(axis=2)).all(axis=1).any()


@pytest.mark.filterwarnings("ignore:the folds have")
@pytest.mark.parametrize("k", [2, 3, 4])
def test_folds_are_refused_only_where_there_are_none(k, monkeypatch):
    monkeypatch.setattr("dynmis._splits.cutting._STARTS", (1, 1))
    rng, refused = np.random.default_rng(k), 0
    for _ in range(15):
        upper = np.triu(rng.random((7, 7)) < rng.uniform(0.5, 0.85), 1)
        near, edges = upper | upper.T | np.eye(7, dtype=bool), np.argwhere(upper)
        if has_folds(near, k):
            found = folds(range(7), k, pairs=edges)
            assert sorted(np.concatenate([test for _, test in found])) == list(range(7))
            for train, test in found:
                assert len(train) and len(test) and set(train) == set(np.flatnonzero(~near[test].any(axis=0)))
        else:
            refused += 1
            with pytest.raises(ValueError, match="would be empty"):
                folds(range(7), k, pairs=edges)
    assert 0 < refused < 15


def test_copies_are_tested_in_several_folds_rather_than_leave_one_empty():
    with pytest.warns(UserWarning, match="the folds have 1, 5, 5|the folds have 5, 5, 1"):
        found = folds(clumps(10, 1), 3, distance=1)
    assert sorted(len(train) for train, _ in found) == [1, 1, 10]


def test_whole_groups_come_as_near_to_the_shares_as_they_can():
    rng = np.random.default_rng(0)
    for sizes in rng.integers(1, 30, (20, 8)):
        sums = np.array(list(itertools.product((0, 1), repeat=8)))[1:-1] @ sizes
        with warnings.catch_warnings(action="ignore"):
            parts = split(clumps(*sizes), (0.7, 0.3), distance=1)
        assert abs((parts == 1).sum() - 0.3 * sizes.sum()) == pytest.approx(
            abs(sums - 0.3 * sizes.sum()).min()
        )


def test_copies_are_never_lost_to_meet_a_share():
    with pytest.warns(UserWarning, match=r"the parts have (10, 20|20, 10) rows"):
        split(clumps(10, 10, 10) + np.arange(30) / 100, (0.5, 0.5), distance=1)
    with pytest.raises(ValueError, match=r"would be empty: the largest group.* has 9 of the 9"):
        split(clumps(9), (0.5, 0.5), distance=1)
    with pytest.raises(ValueError, match="would be empty"):
        folds(np.arange(9) / 100, 3, distance=1)


def test_a_seed_gives_one_split_on_any_number_of_cores():
    rows = np.random.default_rng(0).random((400, 2))
    first = split(rows, (0.8, 0.2), distance=0.1, seed=1)
    with on_one_core():
        assert (split(rows, (0.8, 0.2), distance=0.1, seed=1) == first).all()
    assert 0 < (first < 0).sum() < 15 and abs((first == 1).sum() / (first >= 0).sum() - 0.2) < 0.005
    assert (
        len({tuple(split(clumps(6, 2, 1, 1), (0.8, 0.2), distance=1, seed=seed)) for seed in range(9)}) == 2
    )


def test_classes_are_shared_out_in_whole_groups_and_across_a_cut():
    table = pd.DataFrame({"x": clumps(*[2] * 50), "kind": np.where(np.arange(100) < 10, "rare", "usual")})
    for seed in range(5):
        parts = split(table, (0.8, 0.2), distance=1, stratify="kind", seed=seed)
        assert np.bincount(parts[:10]).tolist() == [8, 2] and np.bincount(parts).tolist() == [80, 20]
    is_rare = abs(np.arange(1000) - 500) < 100
    parts = split(np.arange(1000), (0.8, 0.2), distance=1.5, stratify=is_rare)
    assert 35 <= (parts[is_rare] == 1).sum() <= 45 and (parts < 0).sum() <= 3


def test_folds_serve_scikit_learn():
    rows, labels = np.random.default_rng(0).random((500, 2)), np.arange(500) % 2
    cv, model = folds(rows, 5, distance=0.08), DummyClassifier()
    assert all(abs(len(test) - 100) <= 2 and len(train) > 330 for train, test in cv)
    assert len(cross_val_score(model, rows, labels, cv=cv)) == 5
    assert len(cross_val_predict(model, rows, labels, cv=cv)) == 500
    assert GridSearchCV(model, {"strategy": ["prior"]}, cv=cv).fit(rows, labels).n_splits_ == 5


def test_a_crowd_is_not_listed_pair_by_pair():
    """Its five billion pairs would not fit in memory."""
    assert not groups(np.random.default_rng(0).random((100_000, 2)), distance=2).any()
    assert np.bincount(groups(["one text"] * 50_000 + ["another"], jaccard=0.8)).tolist() == [50_000, 1]


@pytest.mark.parametrize(
    ("call", "argument", "more", "cause"),
    [
        (split, (0.8, 0.3), {}, "add up to 1"),
        (split, (1.2, -0.2), {}, "above 0"),
        (split, (0.5, np.nan), {}, "add up to 1"),
        (split, (0.5, 0.5), {"stratify": ["a", None, "b"]}, "row 1: the value of stratify is missing"),
        (split, (0.5, 0.5), {"stratify": ["a"]}, "one entry for each"),
        (folds, 4, {}, "4 folds, but only 3 rows"),
        (folds, 1, {}, "k must be"),
    ],
)
def test_refusals(call, argument, more, cause):
    with pytest.raises(ValueError, match=cause):
        call([0, 5, 9], argument, distance=1, **more)


def test_a_crowd_of_near_copies_is_cut_as_a_few_vertices(monkeypatch):
    sizes, level_of = [], Level.of
    monkeypatch.setattr(Level, "of", lambda edges, *more: sizes.append(len(edges)) or level_of(edges, *more))
    rows = np.r_[np.random.default_rng(0).random(760) / 100, np.arange(1, 242)]
    parts = split(rows, (0.8, 0.2), distance=1.5)
    assert (parts == -1).sum() == 1 and len(set(parts[:761])) == 1
    assert sizes == [241]


def test_folds_keep_a_crowd_whole_rather_than_have_nothing_to_train_on():
    rows = np.r_[np.arange(30) / 100, np.arange(1, 11)]
    with pytest.warns(UserWarning, match="misses their shares"):
        found = folds(rows, 2, distance=1.5)
    for train, test in found:
        assert len(train) and abs(rows[train][:, None] - rows[test]).min() >= 1.5


def test_only_the_groups_that_fit_in_no_part_are_cut_where_that_is_enough():
    rows = np.random.default_rng(3).random((1000, 2))
    labels, parts = groups(rows, distance=0.033), split(rows, [0.05] * 20, distance=0.033)
    assert np.bincount(labels)[labels[parts == -1]].min() > 50
