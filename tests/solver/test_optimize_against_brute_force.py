"""`optimize` and the constructor's first set, against brute force."""

import _thread
import itertools
import random
from fractions import Fraction

import networkx
import numpy as np
import pytest
import yardstick
from folders import CASES
from oracle import adjacency, assert_maximal_independent, best_weight

from dynmis import DynamicMIS, _solver, read
from dynmis._solver import component, heaviest, search

WEIGHTS = {
    "none": lambda rng: 1,
    "whole": lambda rng: rng.randint(1, 9),
    "fractional": lambda rng: rng.random() + 0.01,
    "tenths": lambda rng: rng.randint(1, 5) / 10,
    "a last bit apart": lambda rng: 1 + rng.randint(0, 3) * 2**-52,
    "tiny": lambda rng: rng.random() * 1e-12 + 1e-14,
    "far apart": lambda rng: 10 ** rng.randint(0, 12),
}


@pytest.mark.parametrize("seconds", [0, None])
@pytest.mark.parametrize("kind", WEIGHTS)
def test_bounds_and_optima(kind, seconds):
    for seed in range(60):
        rng = random.Random(seed)
        n, density = rng.randint(1, 22), rng.choice([0.1, 0.2, 0.35, 0.6])
        edges = [pair for pair in itertools.combinations(range(n), 2) if rng.random() < density]
        graph, weights = adjacency(edges, range(n)), {v: WEIGHTS[kind](rng) for v in range(n)}
        mis = DynamicMIS(weights=weights, effort=0)
        for edge in edges:
            mis.add_edge(*edge)
        pinned, excluded = ({0}, {n - 1} - {0}) if seed % 3 == 0 else (set(), set())
        for v in pinned | excluded:
            mis.pin(v) if v in pinned else mis.exclude(v)
        before, best = (
            mis.weight,
            best_weight(graph, {v: Fraction(w) for v, w in weights.items()}, pinned, excluded),
        )
        result = mis.optimize(seconds)
        assert_maximal_independent(graph, set(mis), excluded)
        assert pinned <= mis
        assert before <= mis.weight <= result.upper_bound
        assert result.upper_bound >= best * (1 - 1e-14)
        assert result.optimal or seconds == 0
        assert not result.optimal or sum(Fraction(weights[v]) for v in mis) == best


def test_members_stay_where_a_component_cannot_gain():
    ring = [(i, (i + 1) % 9) for i in range(9)]
    mis = DynamicMIS([*ring, ("hub", "a"), ("hub", "b")], effort=0)
    for v in (4, "hub"):
        mis.pin(v)
    mis.optimize()
    for v in (4, "hub"):
        mis.release(v)
    change = mis.optimize().change
    assert (change.added, change.removed) == ({"a", "b"}, {"hub"})


def test_a_hard_graph_gets_a_bound_but_no_claim(monkeypatch):
    monkeypatch.setattr("dynmis._solver.limit._LARGEST_BUDGET", 0.1)
    graph = networkx.random_regular_graph(8, 600, seed=1)
    mis = DynamicMIS(graph)
    before = len(mis)
    result = mis.optimize()
    assert before <= len(mis) < result.upper_bound <= 600
    assert not result.optimal
    mis.add_edge(*list(mis)[:2])
    mis.verify()


def test_the_constructor_solves_forests_exactly():
    for seed in range(20):
        tree = networkx.random_labeled_tree(200, seed=seed)
        assert len(DynamicMIS(tree, effort=0)) == 200 - len(networkx.max_weight_matching(tree))


def test_huge_whole_weights_are_compared_exactly():
    mis = DynamicMIS([(0, 1)], weights={0: 10**15, 1: 10**15 - 1}, effort=0)
    mis.set_weight(1, 10**15 + 5)
    assert mis.optimize().upper_bound == mis.weight == 10**15 + 5


@pytest.mark.parametrize("kind", ["none", "whole"])
def test_preferences_then_weight_then_scores_then_members(kind):
    for seed in range(60):
        rng = random.Random(seed)
        edges = [pair for pair in itertools.combinations(range(14), 2) if rng.random() < 0.25]
        weights = {v: WEIGHTS[kind](rng) % 2 + 1 for v in range(14)}
        scores = {v: rng.randint(-5, 5) * (seed % 3 > 0) for v in range(14)}
        mis = DynamicMIS(edges, weights=weights, scores=scores, effort=0)
        preferred = set(rng.sample(range(14), seed % 4))
        for v in preferred:
            mis.prefer(v)
        ranks = {
            v: 10**9 * (v in preferred) + 10**6 * weights[v] + 100 * scores[v] + (v in mis) for v in range(14)
        }
        result = mis.optimize()
        assert sum(ranks[v] for v in mis) == best_weight(adjacency(edges, range(14)), ranks)
        assert (result.optimal, result.upper_bound) == (True, mis.weight)


def test_a_proof_with_huge_weights_is_true():
    graph = read(CASES / "tools/huge_weights.col")
    mis = DynamicMIS(graph.edges, weights=graph.weights)
    assert mis.optimize().optimal
    assert mis.weight == 13_000_000_000_023


def test_weights_that_preferences_would_round_get_an_exact_proof():
    mis = DynamicMIS([(0, v) for v in range(1, 20)], weights=dict.fromkeys(range(20), 10**15 + 1))
    mis.prefer(0)
    result = mis.optimize()
    assert (set(mis), result.optimal, result.upper_bound) == ({0}, True, 10**15 + 1)


def test_a_narrow_lattice_is_proven():
    """Two neighbouring rings of five hold two members at most, so 61 rings hold 61 at most."""
    mis = DynamicMIS(networkx.strong_product(networkx.cycle_graph(61), networkx.cycle_graph(5)))
    assert mis.optimize().optimal and len(mis) == 61


def test_a_bipartite_graph_of_any_size_is_proven():
    graph = networkx.bipartite.random_graph(1500, 1500, 0.004, seed=0)
    mis = DynamicMIS(graph)
    assert mis.optimize().optimal
    assert len(mis) == 3000 - len(networkx.bipartite.maximum_matching(graph, range(1500))) // 2


@pytest.mark.parametrize("cores", [1, 5])
def test_a_proof_gives_the_same_set_whatever_the_time_and_the_cores(cores, monkeypatch):
    edges = networkx.gnp_random_graph(110, 0.12, seed=3).edges
    first, second = DynamicMIS(edges), DynamicMIS(edges)
    assert first.optimize().optimal
    for module in search, component:
        monkeypatch.setattr(module, "cores", lambda: cores)
    assert second.optimize(1000).optimal
    assert first == second


@pytest.fixture
def interrupting(monkeypatch):
    """Ctrl-C comes in the search's first round."""
    review = component.Component.review_round

    def interrupt(self):
        monkeypatch.setattr(component.Component, "review_round", review)
        _thread.interrupt_main()

    monkeypatch.setattr(component.Component, "review_round", interrupt)
    return list(networkx.random_regular_graph(8, 600, seed=1).edges)


def test_ctrl_c_leaves_the_set_as_it_was(interrupting):
    mis = DynamicMIS(interrupting)
    before = set(mis)
    with pytest.raises(KeyboardInterrupt):
        mis.optimize(10_000)
    assert mis == before
    mis.verify()


def test_after_ctrl_c_the_command_writes_the_best_so_far(interrupting, run, write):
    result = run("solve --seconds 10000", write("g.txt", "".join(f"{u} {v}\n" for u, v in interrupting)))
    assert result.status == 130
    assert "Ctrl-C" in result.err
    assert_maximal_independent(adjacency(interrupting), set(map(int, result.out.split())))


def test_the_size_and_the_bound_close_in():
    edges = np.array(networkx.gnp_random_graph(110, 0.12, seed=3).edges, np.int32)
    seen = []
    answer = _solver.best_set(
        _solver.Problem(edges, np.zeros(111, np.uint8)), None, lambda *both: seen.append(both)
    )
    sizes, bounds = zip(*seen, strict=True)
    assert [*sizes, *bounds[::-1]] == sorted(sizes + bounds)
    assert sizes[-1] == bounds[-1] == answer.members.sum() < bounds[0]


def test_a_second_call_starts_where_the_graph_changed(monkeypatch):
    mis = DynamicMIS(yardstick.geometric(5000, 6), nodes=range(5000), effort=0)
    mis.optimize()
    mis.remove_node(17)
    hub = max(mis.vertex_cover, key=lambda v: len(mis.why(v)))
    mis.pin(hub)
    mis.release(hub)
    mis.add_node("new", [hub])
    sizes, solve = [], heaviest.heaviest_set
    monkeypatch.setattr(
        heaviest, "heaviest_set", lambda graph, *rest: sizes.append(len(graph)) or solve(graph, *rest)
    )
    assert mis.optimize().optimal
    assert 0 < sizes[0] < 1000
