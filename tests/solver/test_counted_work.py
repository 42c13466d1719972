"""The default search does counted work: the same set under any load, and a true word on why it ended."""

import itertools
import math
import pickle
from fractions import Fraction

import networkx
import numpy as np
import pytest

from dynmis import DynamicColoring, DynamicMIS, SpacedMIS
from dynmis._items import bulk
from dynmis._items import search as item_search
from dynmis._solver import Problem, best_set_within, component, limit, search
from dynmis._static import power
from dynmis._support.endings import end_of_search


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(limit, "_LARGEST_BUDGET", 0.1)


def _problem(*graphs):
    graph = networkx.disjoint_union_all(graphs)
    return Problem(np.array(graph.edges, np.int32), np.zeros(len(graph), np.uint8))


def _hard_graph():
    return networkx.random_regular_graph(8, 600, seed=1)


def _search_graphs():
    mesh = networkx.circulant_graph(1601, [1, 40, 41])
    bounds = limit.Limit(None)
    answer = best_set_within(_problem(_hard_graph(), mesh, networkx.gnp_random_graph(200, 0.5, 1)), bounds)
    assert answer.ended_by == "budget"
    return answer.members.tolist(), answer.gap, bounds.meter.work


def _search_samples():
    kept = SpacedMIS(distance=1)
    kept.add(range(3000), np.random.default_rng(0).random((3000, 2)) * 20)
    result = kept.optimize()
    assert result.ended_by == "size"
    assert result.change.added
    return set(kept), result.upper_bound


def _search_colors():
    colors = DynamicColoring(networkx.gnp_random_graph(200, 0.3, seed=1).edges)
    assert colors.optimize()
    return dict(colors)


@pytest.mark.parametrize("run", [_search_graphs, _search_samples, _search_colors])
def test_neither_the_clock_nor_the_cores_steer_the_default(run, small_budget, monkeypatch):
    monkeypatch.setattr(item_search, "WHOLE", 15_000)
    monkeypatch.setattr(bulk, "CROWD", (8, 8))
    monkeypatch.setattr(component, "_LONG_ROUND", 1)
    results = []
    for cores, tick in (1, 0), (7, 1000):
        monkeypatch.setattr(limit, "monotonic", itertools.count(0, tick).__next__)
        for module in search, component:
            monkeypatch.setattr(module, "cores", lambda cores=cores: cores)
        results.append(run())
    assert results[0] == results[1]


@pytest.mark.parametrize("share", [0.003, 0.02])
def test_a_search_does_its_share_of_the_budget_for_its_size(share):
    problem, bounds = _problem(_hard_graph()), limit.Limit(None, share)
    assert best_set_within(problem, bounds).ended_by == "budget"
    assert 1 <= bounds.now() / (share * limit.budget_for(len(problem.edges))) < 1.5
    assert limit.budget_for(100) < limit.budget_for(5000) < limit.budget_for(10**9) < 10


def test_the_search_ends_early_when_gains_have_stopped():
    problem, bounds = _problem(networkx.random_regular_graph(10, 150, seed=1)), limit.Limit(None)
    answer = best_set_within(problem, bounds)
    assert (answer.optimal, answer.ended_by) == (False, "stall")
    assert bounds.now() < limit.budget_for(len(problem.edges)) / 2


def test_only_a_limit_by_the_clock_is_blamed_on_the_clock(small_budget):
    assert DynamicMIS(_hard_graph()).optimize(0).ended_by == "clock"
    assert DynamicMIS(_hard_graph()).optimize().ended_by == "budget"
    assert DynamicMIS([(0, 1)]).optimize(0).ended_by == "proof"


def test_a_summary_has_a_bound_only_within_a_factor_of_two():
    assert end_of_search("proof", 5, 5) == "proven best"
    assert end_of_search("size", 1000, 2000).endswith("samples; at most 2,000 is possible")
    assert end_of_search("size", 1000, 2001).endswith("samples")
    assert "scores" in end_of_search("budget", 5, 5)


def test_a_pickle_from_before_ended_by_opens():
    result = DynamicMIS([(0, 1)]).optimize()
    del result.__dict__["ended_by"]
    assert pickle.loads(pickle.dumps(result)).ended_by is None


def _best_of_path(weights):
    without, best = 0, 0
    for weight in map(Fraction, weights):
        without, best = best, max(best, without + weight)
    return best


@pytest.mark.parametrize("unit", [10, 100, 3, 7])
def test_a_proof_with_tied_fractions_is_exact_or_is_not_claimed(unit):
    weights = (np.random.default_rng(unit).integers(1, 9, 12_000) / unit).tolist()
    mis = DynamicMIS(networkx.path_graph(len(weights)).edges, weights=dict(enumerate(weights)))
    result, best = mis.optimize(), _best_of_path(weights)
    if result.optimal:
        assert sum(Fraction(weights[v]) for v in mis) == best
    else:
        assert unit in (3, 7)
        assert result.ended_by == "precision"
        assert best <= result.upper_bound < best * (1 + 1e-9)


def test_the_portable_power_agrees_with_the_c_library():
    random = np.random.default_rng(0)
    for base, exponent in zip(10 ** random.uniform(-9, 9, 500), random.uniform(-3, 3, 500), strict=True):
        assert power(base, exponent) == pytest.approx(math.pow(base, exponent), rel=1e-11, abs=0)
