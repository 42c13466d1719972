"""Dropping dominated items loses no best set, and brings dense data within reach of a proof."""

import numpy as np
import pytest
from folders import SHARED
from oracle import adjacency, best_weight, conflict_matrix

from dynmis import SpacedMIS
from dynmis._items import bulk, dense, search

TURTLES = SHARED / "items/caretta.csv.gz"


@pytest.fixture
def always_dense(monkeypatch):
    monkeypatch.setattr(dense, "_LEAST_DEGREE", 0)
    monkeypatch.setattr(bulk, "CROWD", (3, 3))


@pytest.mark.parametrize("kind", ["plain", "weights", "scores", "pins", "teams"])
def test_the_best_set_survives(kind, always_dense):
    for seed in range(5):
        random, count = np.random.default_rng(seed), 90
        rows = random.random((count, 2)) * 1.8
        weights = random.integers(1, 4, count) if kind == "weights" else np.ones(count, int)
        scores = random.integers(-9, 9, count) * (kind == "scores")
        teams = random.integers(40, size=count) if kind == "teams" else np.arange(count)
        kept = SpacedMIS(distance=1)
        kept.add(range(count), rows, weights=weights, scores=scores, one_of=teams)
        pinned = {seed} if kind == "pins" else set()
        for v in pinned:
            kept.pin(v)
        conflicts = conflict_matrix(rows, distance=1)[0] | (teams == teams[:, None])
        graph = adjacency(np.argwhere(np.triu(conflicts, 1)).tolist(), range(count))
        worths = dict(enumerate((1000 * weights + scores).tolist()))
        assert kept.optimize().optimal
        assert sum(worths[v] for v in kept) == best_weight(graph, worths, pinned)
        kept.verify()
        assert not kept.optimize().change


def _clusters():
    random = np.random.default_rng(0)
    kept = SpacedMIS(distance=1)
    kept.add(range(2000), random.random((8, 2)).repeat(250, axis=0) * 4 + random.normal(0, 0.2, (2000, 2)))
    return kept


def test_clustered_data_with_too_many_conflicts_is_proven(monkeypatch):
    monkeypatch.setattr(search, "WHOLE", 50_000)
    kept = _clusters()
    assert kept.optimize().ended_by == "proof"
    kept.verify()


def test_rows_beyond_the_memory_allowed_leave_the_search_to_samples(monkeypatch):
    monkeypatch.setattr(search, "WHOLE", 50_000)
    monkeypatch.setattr(search, "_ROUNDS", 1)
    monkeypatch.setattr(dense, "_MOST_WORDS", 1000)
    assert _clusters().optimize().ended_by == "size"


@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_cover_by_cliques_bounds_a_search_by_samples(is_weighted, always_dense, monkeypatch):
    monkeypatch.setattr(search, "WHOLE", 0)
    endings = set()
    for seed in range(8):
        random, kept = np.random.default_rng(seed), SpacedMIS(distance=1)
        rows, weights = random.random((90, 2)) * 2.5, random.integers(1, 2 + 3 * is_weighted, 90)
        kept.add(range(90), rows, weights=weights)
        graph = adjacency(np.argwhere(np.triu(conflict_matrix(rows, distance=1)[0], 1)).tolist(), range(90))
        result, best = kept.optimize(), best_weight(graph, dict(enumerate(weights.tolist())))
        assert best <= result.upper_bound <= 1.6 * best
        assert not result.optimal or len(kept) == best
        endings.add(result.ended_by)
    assert endings == ({"size"} if is_weighted else {"size", "proof"})


@pytest.mark.skipif(not TURTLES.exists(), reason="the real data is not here")
@pytest.mark.parametrize(("km", "most"), [(400, 24)])
def test_the_turtles_are_proven(km, most):
    rows, kept = np.loadtxt(TURTLES, delimiter=",", skiprows=1, usecols=(0, 1)), SpacedMIS(km=km)
    kept.add(range(len(rows)), rows)
    assert kept.optimize().optimal
    assert len(kept) == most
