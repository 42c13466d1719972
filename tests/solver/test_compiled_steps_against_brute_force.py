"""Each compiled step of the static solver on its own, against brute force."""

import itertools
import random

import networkx
import numpy as np
import pytest
from oracle import adjacency, best_weight

from dynmis._solver.limit import Limit, unlimited
from dynmis._solver.local import HOT, WARM, anchored, annealed, mixture, patched
from dynmis._solver.shrinking import greedy_set
from dynmis._static import Graph, Relaxation, solve_bipartite, solve_by_branching, solve_by_elimination

GO_ON = unlimited()


class Case:
    def __init__(self, seed, allowed=lambda u, v: True):
        rng = random.Random(seed)
        self.n, density = rng.randint(2, 18), rng.choice([0.15, 0.25, 0.4, 0.6])
        least, most = rng.choice([(1, 1), (1, 3), (1, 100), (10**15, 10**15 + 3)])
        self.weights = [rng.randint(least, most) for _ in range(self.n)]
        pairs = itertools.combinations(range(self.n), 2)
        self.edges = [pair for pair in pairs if rng.random() < density and allowed(*pair)]
        self.best = best_weight(adjacency(self.edges, range(self.n)), dict(enumerate(self.weights)))

    def graph(self):
        return Graph.of(np.array(self.weights), np.array(self.edges, np.int32).reshape(-1, 2))

    def weigh(self, chosen):
        assert not any(chosen[u] and chosen[v] for u, v in self.edges)
        return sum(itertools.compress(self.weights, chosen))


CASES = [Case(seed) for seed in range(300)]
RULES = {
    "folding and neighbourhoods": (0, 0, 0),
    "domination": (1, 0, 0),
    "unconfined": (16, 0, 0),
    "struction": (16, 0, 1.5),
    "growing struction": (16, 30, 5),
}


def left_by(rules):
    """Checks each case on the way."""
    left = 0
    for case in CASES:
        graph = case.graph()
        graph.reconsider()
        graph.reduce(*rules, 10**6)
        nodes, _ = graph.walk()
        chosen = np.zeros(len(graph), bool)
        kernel = graph.part(nodes)
        chosen[nodes], proven = solve_by_branching(kernel, 0, 10**9, GO_ON)
        assert proven
        assert graph.secured + kernel.weight_of(chosen[nodes]) == case.best
        graph.go_back(chosen)
        assert case.weigh(chosen) == case.best
        left += len(nodes)
    return left


def test_each_reduction_keeps_a_best_set_and_finds_its_way_back():
    left = [sum(case.n for case in CASES), *map(left_by, RULES.values())]
    assert all(before > after for before, after in itertools.pairwise(left)), left


def test_elimination_and_branching():
    for case in CASES:
        assert case.weigh(solve_by_elimination(case.graph(), 10**7, GO_ON)) == case.best
        chosen, proven = solve_by_branching(case.graph(), 0, 10**7, GO_ON)
        assert (case.weigh(chosen), proven) == (case.best, True)
        assert (solve_by_branching(case.graph(), case.best, 10**7, GO_ON)[0] == chosen).all()


@pytest.mark.parametrize("nodes", [51, 52, 53, 64, 65, 4095, 4096])
def test_elimination_is_right_or_gives_up_at_the_limits_of_its_keys(nodes):
    path = np.array(list(itertools.pairwise(range(nodes))), np.int32)
    ring = np.vstack([path, np.array([[0, nodes - 1]], np.int32)])
    for edges, best, most in (path, (nodes + 1) // 2, 4095), (ring, nodes // 2, 52):
        graph = Graph.of(np.ones(nodes, np.int64), edges)
        chosen = solve_by_elimination(graph, 10**6, GO_ON)
        assert (chosen is not None) == (nodes <= most)
        assert chosen is None or (graph.is_independent(chosen) and chosen.sum() == best)


def test_a_spent_budget_claims_nothing():
    for case, budget in itertools.product(CASES, [0, 10, 40, 150]):
        chosen = solve_by_elimination(case.graph(), budget, GO_ON)
        assert chosen is None or case.weigh(chosen) == case.best
        chosen, proven = solve_by_branching(case.graph(), 0, budget, GO_ON)
        assert not proven or case.weigh(chosen) == case.best


def test_the_minimum_cut():
    for seed in range(300):
        case = Case(seed, lambda u, v: (u + v) % 2)
        assert case.weigh(solve_bipartite(case.graph(), np.arange(case.n) % 2 == 1, GO_ON)) == case.best


def test_bounds_hold_at_every_step_and_the_relaxation_is_the_tighter():
    covers = relaxed = 0
    for case in CASES:
        graph = case.graph()
        relaxation = Relaxation(graph)
        heats = np.geomspace(0.25, 0.001, 40) * graph.total / case.n
        bounds = [relaxation.improve(heat, 8, GO_ON) for heat in heats]
        assert min(*bounds, graph.cover_bound()) >= case.best
        covers += graph.cover_bound() / case.best
        relaxed += min(bounds) / case.best
    assert relaxed < min(1.02 * len(CASES), covers)


@pytest.fixture(scope="module")
def regular():
    edges = np.array(networkx.random_regular_graph(5, 2000, seed=1).edges, np.int32)
    return Graph.of(np.random.default_rng(0).integers(50, 100, 2000), edges)


def test_annealing_patches_and_mixtures_beat_the_greedy_set(regular):
    greedy, limit = greedy_set(regular.copy()), Limit(np.inf)
    cooled = annealed(regular, WARM, 3000, 2, 0, limit)
    improved, _ = patched(regular, greedy, 200, 100_000, 0, limit)
    mixed = mixture(regular, cooled, improved, limit)
    assert all(map(regular.is_independent, (cooled, improved, mixed)))
    weights = [regular.weight_of(chosen) for chosen in (cooled, improved)]
    assert 1.002 * regular.weight_of(greedy) < min(weights) <= max(weights) <= regular.weight_of(mixed)


def test_a_dense_graph_is_solved_round_anchors():
    edges = np.array(networkx.gnp_random_graph(200, 0.6, seed=1).edges, np.int32)
    graph, limit = Graph.of(np.random.default_rng(0).integers(1, 100, 200), edges), Limit(np.inf)
    best = graph.weight_of(solve_by_branching(graph, 0, 10**9, GO_ON)[0])
    found = anchored(graph, annealed(graph, HOT, 1, 1, 0, limit), 10, 0, limit)
    assert graph.is_independent(found)
    assert graph.weight_of(found) == best
