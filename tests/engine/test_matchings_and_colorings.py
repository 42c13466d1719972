"""The matching and the colouring. test_every_call_in_every_order.py has their calls in every order."""

import random
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import yardstick
from mirror import ColoringMirror, MatchingMirror
from oracle import adjacency, assert_maximal_matching, assert_proper

from dynmis import Change, DynamicColoring, DynamicMatching, DynamicMIS
from dynmis._engine import bound_out_degrees
from dynmis._state import file

both = pytest.mark.parametrize("cls", [DynamicMatching, DynamicColoring])


def replayed(cls, stream, **options):
    kept = cls(nodes=range(stream.n), **options)
    kept.apply(*stream[1:])
    kept.verify()
    return kept


def smallest_last(edges):
    return max(nx.greedy_color(nx.Graph(list(edges)), "smallest_last").values()) + 1


@pytest.mark.parametrize("effort", [0, 6])
@pytest.mark.parametrize("leaves", [300, 30_000])
def test_a_hub_whose_leaves_are_matched_loses_its_mate_cheaply(leaves, effort):
    leaf = np.arange(2, leaves + 2)
    matching = DynamicMatching(np.c_[leaf, -leaf], effort=effort)
    matching.add_node(0, leaf.tolist())
    before, rounds = matching.stats, 4 * leaves + 30_000
    matching.apply(np.zeros(rounds, int), np.ones(rounds, int), np.arange(rounds) % 2 == 0)
    assert matching.stats.changes - before.changes == rounds
    assert (matching.stats.steps - before.steps) / rounds < 10 + 12 * effort
    assert matching.remove_node(-7).added == {(0, 7)}


@pytest.mark.parametrize("effort", [0, 2])
def test_long_walks_round_hubs(effort):
    """Hubs with over 64 in-neighbours keep lists, which flips, departures and new mates must all reach."""
    for seed, mirror in enumerate(
        [MatchingMirror(effort, 2), MatchingMirror(effort, 8), ColoringMirror(effort)]
    ):
        rng = random.Random(seed)
        mirror.apply([(v, v ^ 1, True) for v in range(4, 200)])
        mirror.apply([(v, hub, True) for v in range(4, 200) for hub in range(4) if rng.random() < 0.8])
        for _ in range(500):
            hub, leaf, roll = rng.randrange(4), rng.randrange(4, 200), rng.random()
            if roll < 0.3 and isinstance(mirror, MatchingMirror):
                mirror.remove_edge(hub, mirror.mis.mate(hub) or leaf)
            elif roll < 0.5:
                mirror.remove_edge(leaf, leaf ^ 1)
            elif roll < 0.95:
                mirror.add_edge(leaf, rng.choice([hub, leaf ^ 1, leaf ^ 1, rng.randrange(200)]))
            else:
                mirror.remove_node(leaf)


@pytest.mark.parametrize(
    "stream", [yardstick.power_law(600, 3), yardstick.grid(24)], ids=["power law", "grid"]
)
def test_the_matching_is_close_to_the_maximum(stream):
    matching = replayed(DynamicMatching, stream)
    most = len(nx.max_weight_matching(nx.Graph(list(matching.edges))))
    assert len(replayed(DynamicMatching, stream, effort=0)) < 0.97 * most
    for found in matching, DynamicMatching(matching.edges):
        assert_maximal_matching(adjacency(found.edges), set(found))
        assert len(found) >= 0.99 * most


def test_a_hub_hears_of_a_free_neighbour_whose_edge_is_flipped():
    matching, leaf = DynamicMatching(effort=0), np.arange(10, 200)
    bound_out_degrees(matching, 1)
    matching.apply(np.r_[-leaf, leaf], np.r_[leaf, 0 * leaf])
    matching.apply([1, 1, 1], [0, 0, 0], [True, False, True])  # now the hub keeps a list
    matching.apply([3, 0, 3, 4, 0], [2, 2, 2, 5, 4], [True, True, False, True, True])
    assert matching.stats.flips
    assert matching.remove_edge(0, 1).added == {(0, 2)}


def test_an_edge_between_two_pairs_can_gain_one():
    matching = DynamicMatching()
    matching.apply(list("acbd"), list("bdef"))
    assert len(matching) == 2
    matching.add_edge("a", "c")
    assert matching == {("c", "a"), ("b", "e"), ("f", "d")}


@pytest.mark.parametrize("leavers", [["a", "b"], ["b", "a"]])
def test_a_pair_that_leaves_breaks_no_other(leavers):
    matching = DynamicMatching()
    matching.apply(list("acbd"), list("bdce"))
    assert matching.remove_nodes(leavers) == Change(removed=[("a", "b")])


def test_operators_take_pairs_either_way_round():
    for pairs in DynamicMatching([(1, 2)]), DynamicMIS([(1, 2)]).edges:
        assert pairs == {(2, 1)}
        assert (pairs - {(2, 1)}, pairs ^ {(2, 1), (3, 4)}, pairs | {(2, 1)}) == (set(), {(3, 4)}, {(1, 2)})


def test_pairs_of_any_labels():
    matching = DynamicMatching([((1, 2), "x"), (9, 3), ("b", "a")])
    assert set(matching) == {("a", "b"), ("x", (1, 2)), (3, 9)}
    assert all(pair in matching for pair in [(9, 3), [3, 9], frozenset("ab")])
    assert not any(pair in matching for pair in ["ab", 3, (3, "a"), ("no", "such"), (3, 9, 3)])
    with matching.batch() as change:
        matching.remove_nodes([(1, 2), "x"])
        matching.add_edge((1, 2), "x")
    assert not change


@pytest.mark.parametrize(
    "stream", [yardstick.power_law(3000, 5), yardstick.grid(50)], ids=["power law", "grid"]
)
def test_few_colours_and_few_recolourings(stream):
    coloring = replayed(DynamicColoring, stream)
    target = smallest_last(coloring.edges)
    assert coloring.colors <= target + 3
    assert coloring.colors < replayed(DynamicColoring, stream, effort=0).colors
    assert coloring.stats.changes <= 0.3 * len(stream.u)
    coloring.optimize(0)
    assert_proper(adjacency(coloring.edges, coloring.nodes), coloring)
    assert max(coloring.colors, DynamicColoring(coloring.edges).colors) <= target


@pytest.mark.parametrize("effort", [0, 6])
def test_colours_fall_as_the_graph_thins(effort):
    u, v = np.random.default_rng(0).permutation(np.column_stack(np.triu_indices(150, 1))).T
    coloring = DynamicColoring(np.c_[u, v], effort=effort)
    assert coloring.colors == 150
    coloring.apply(u[400:], v[400:], False)
    assert coloring.colors <= smallest_last(coloring.edges) + 3
    coloring.apply(u, v, False)
    assert set(coloring.values()) == {0}


def test_hubs_that_meet_and_part_cost_the_colouring_little():
    leaves, rounds = np.arange(2, 20_000), 100_000
    coloring = DynamicColoring(np.c_[leaves % 2, leaves])
    coloring.apply(np.zeros(rounds, int), np.ones(rounds, int), np.arange(rounds) % 2 == 0)
    coloring.apply(np.zeros(rounds, int), np.full(rounds, 2), np.arange(rounds) % 2 == 1)
    assert coloring.stats.steps / (2 * rounds) < 30


def test_optimize_beats_greedy_and_moves_few():
    rng = random.Random(0)
    edges = [(u, v) for u, v in combinations(range(120), 2) if (u - v) % 4 and rng.random() < 0.12]
    far = [(v, v + 1) for v in range(1000, 1500)]
    coloring = DynamicColoring([*edges, *combinations(range(4), 2), *far])
    assert coloring.colors > 4
    moved = coloring.optimize()  # it ends when it meets the clique
    assert coloring.colors == 4
    assert max(moved) < 120
    assert not coloring.optimize()
    coloring.verify()


@both
def test_a_batch_is_the_same_as_its_calls(cls):
    stream = yardstick.power_law(500, 4)
    single = cls(nodes=range(stream.n))
    with single.batch() as change:
        for u, v, insert in zip(*stream[1:], strict=True):
            (single.add_edge if insert else single.remove_edge)(u, v)
    batched = cls(nodes=range(stream.n))
    assert batched.apply(*stream[1:]) == change
    assert (batched, batched.stats) == (single, single.stats)


@both
def test_they_show_no_calls_of_a_set(cls):
    assert not {"why", "leader", "pin", "trace", "commit"} & set(dir(cls))


@both
def test_a_saved_file_opens_in_its_own_class_only(cls, run, write):
    kept = cls(nx.petersen_graph(), effort=3)
    kept.remove_node(4)
    kept.save("s")
    assert cls.load("s") == kept == kept.copy()
    with pytest.raises(ValueError, match=f"s: was saved by {cls.__name__}"):
        DynamicMIS.load("s")
    assert cls.__name__ in run("solve --state s").refusal


@both
@pytest.mark.parametrize("values", [[-1, -1, -1], [1, 1, 1], [2, 2, 0], [1, 0, 3], [1, 0, -2], [1, 0]])
def test_a_file_with_wrong_values_is_refused(cls, values, write):
    snapshot = cls([(0, 1), (1, 2)])._snapshot()
    snapshot.columns["values"] = np.array(values, np.int32)
    file.write("s", snapshot)
    with pytest.raises(ValueError, match=r"^s: "):
        cls.load("s")
