"""The bounds, on counted work."""

import itertools

import numpy as np
import pytest
import yardstick

from dynmis import DynamicMIS, OrderedMIS
from dynmis._engine import fail_allocations_after, structure_of

efforts = pytest.mark.parametrize("effort", [0, 16])


def steps_per_update(mis, u, v, insert):
    before = mis.stats.steps
    mis.apply(u, v, insert, at_once=False)
    mis.verify()
    return (mis.stats.steps - before) / len(u)


def toggles(u, v, times):
    return np.full(2 * times, u), np.full(2 * times, v), np.arange(2 * times) % 2 == 0


def hub_owning(leaves, effort=0, edges=()):
    """The member 0, with this many leaves from 2 on, beside the member 1."""
    mis = DynamicMIS(nodes=range(leaves + 2), effort=effort)
    mis.pin(0)
    mis.add_node(0, [-k for k in range(1, 9)])  # so that the leaves' edges point at it
    mis.apply(np.arange(2, leaves + 2), np.zeros(leaves, int), at_once=False)
    for u, v in edges:
        mis.add_edge(u, v)
    return mis


def test_a_chain_reaction_with_the_real_constants():
    mis = hub_owning(5000)
    mis.release(0)
    assert 0 in mis
    assert mis._totals()["residuals"] > 0
    change = mis.add_edge(0, 1)
    assert mis.stats.chains == 1
    assert change.removed == {0}
    assert change.added >= set(range(2, 5002))
    mis.verify()


@efforts
def test_work_at_hubs_does_not_grow_with_their_size(effort):
    def cost(k):
        mis, stream = yardstick.hubs(lambda n: DynamicMIS(nodes=range(n), effort=effort), k, 5 * k)
        mis.apply(*stream[1:], at_once=False)
        mis.verify()
        return mis.stats.steps / mis.stats.updates

    assert cost(50_000) <= 1.5 * cost(500) <= 1.5 * (10 + effort)


@efforts
def test_an_edge_toggled_a_million_times_at_a_hub_stays_cheap(effort):
    mis = hub_owning(10_000, effort)
    mis.release(0)
    mis.why(0)  # in-lists exist from here on
    assert steps_per_update(mis, *toggles(2, 0, 500_000)) <= 8 + effort
    assert structure_of(mis)[2][0]["in_length"] <= 2 * len(mis.neighbors(0)) + 2


def test_a_trade_that_cannot_succeed_is_not_tried_again_and_again():
    """Each leaf has a member of its own, so the hub's leaves can never replace it."""
    leaves = np.arange(2, 802)
    mis = hub_owning(len(leaves))
    for leaf in leaves.tolist():
        mis.add_node(leaf + 1000, [-k for k in range(1, 9)])
        mis.add_edge(leaf, leaf + 1000)
    mis.release(0)
    assert steps_per_update(mis, *toggles(0, 1, 5000)) <= 10
    assert 1 <= mis._totals()["failed_trades"] <= 3


@pytest.mark.parametrize(
    "stream", [yardstick.power_law(5000, 5), yardstick.grid(70)], ids=["power-law", "grid"]
)
class TestStreams:
    @pytest.mark.parametrize("effort", [0, 1, 16, 64])
    def test_changes_are_constant_and_the_search_keeps_to_its_credits(self, stream, effort):
        mis = DynamicMIS(nodes=range(stream.n), effort=effort)
        savings = 32768 * effort / len(stream.u)
        assert steps_per_update(mis, *stream[1:]) <= 8 + effort + savings
        assert mis.stats.changes <= 1.5 * mis.stats.updates

    @pytest.mark.parametrize("size", [100, 10**6])
    @pytest.mark.parametrize("effort", [1, 6, 64])
    def test_a_sweep_keeps_to_the_steps_that_its_batch_paid_for(self, stream, effort, size):
        mis, single = DynamicMIS(nodes=range(stream.n), effort=effort), DynamicMIS(nodes=range(stream.n))
        for start in range(0, len(stream.u), size):
            before, rows = set(mis), [column[start : start + size] for column in stream[1:]]
            change = mis.apply(*rows, at_once=True)
            assert (change.added, change.removed) == (set(mis) - before, before - set(mis))
        mis.verify()
        single.apply(*stream[1:], at_once=False)
        assert mis.edges == single.edges and (len(mis) > 0.95 * len(single) or effort == 1)
        assert mis.stats.steps <= (8 + 4 * effort) * len(stream.u)
        assert mis.stats.changes <= 2 * mis.stats.updates

    def test_a_small_batch_at_once_is_applied_as_usual(self, stream):
        mis = DynamicMIS(nodes=range(stream.n))
        mis.apply(*(column[:-100] for column in stream[1:]))
        first, second, last = mis.copy(), mis.copy(), [column[-100:] for column in stream[1:]]
        assert first.apply(*last, at_once=True) == second.apply(*last)
        assert first.stats.steps == second.stats.steps

    def test_the_search_finds_more(self, stream):
        bare, default = DynamicMIS(nodes=range(stream.n), effort=0), DynamicMIS(nodes=range(stream.n))
        bare.apply(*stream[1:])
        default.apply(*stream[1:], at_once=False)
        assert len(default) > 1.05 * len(bare)

    def test_random_order_makes_at_most_one_change_an_update(self, stream):
        mis = OrderedMIS(nodes=range(stream.n))
        mis.apply(*stream[1:])
        assert mis.stats.changes <= mis.stats.updates


@efforts
def test_a_clique_doubles_the_bound_instead_of_flipping(effort):
    edges = np.array(list(itertools.combinations(range(300), 2)))
    mis = DynamicMIS(effort=effort)
    assert steps_per_update(mis, edges[:, 0], edges[:, 1], True) <= 20 + effort
    assert len(mis) == 1
    assert 150 <= mis.stats.out_degree_bound <= 8 * 150
    assert mis.stats.flips < len(edges) / 10
    mis.apply(edges[:, 1], edges[:, 0], False)
    assert len(mis) == 300


@efforts
def test_a_long_path_needs_no_deep_stack(effort):
    n = 300_000
    mis = DynamicMIS(np.c_[np.arange(n), np.arange(1, n + 1)], effort=effort)
    assert len(mis) == n // 2 + 1
    ordered = OrderedMIS(np.c_[np.arange(n), np.arange(1, n + 1)], key=int)
    assert len(ordered.remove_edge(0, 1).added) == n // 2


def test_the_room_of_removed_vertices_is_used_again():
    mis = DynamicMIS()
    for v in range(20_000):
        mis.add_node(v, range(max(v - 3, 0), v))
        if v >= 50:
            mis.remove_node(v - 50)
    assert max(at["slot"] for at in structure_of(mis)[2].values()) < 60
    assert len(mis.nodes) == 50


@pytest.mark.parametrize("leaves", [100, 1000, 100_000])
def test_a_hub_of_any_size_follows_its_weight_and_its_release(leaves):
    mis = DynamicMIS(np.c_[np.zeros(leaves, int), np.arange(1, leaves + 1)])
    mis.pin(0)
    assert len(mis.release(0).added) == leaves
    assert mis.set_weight(0, 1e9).added == {0}
    mis.exclude(0)
    assert mis.release(0).added == {0}
    assert mis.set_weight(0, 2).removed == {0}
    mis.verify()


def test_no_removal_at_a_huge_hub_tidies_its_whole_list():
    leaves, most = 200_000, 0
    mis = DynamicMIS(np.c_[np.arange(1, leaves + 1), np.zeros(leaves, int)])
    for start in range(1, leaves, 1000):
        before = mis.stats.steps
        mis.apply(np.arange(start, start + 1000), np.zeros(1000, int), False)
        most = max(most, mis.stats.steps - before)
    assert most < leaves // 4
    mis.verify()


def test_a_batch_at_once_that_runs_out_of_memory_leaves_a_valid_set():
    stream, failures = yardstick.power_law(2000, 5), 0
    for allocations in range(0, 200, 7):
        mis = DynamicMIS(nodes=range(stream.n))
        fail_allocations_after(allocations)
        try:
            mis.apply(*stream[1:], at_once=True)
        except MemoryError:
            failures += 1
        finally:
            fail_allocations_after(-1)
        mis.verify()
        mis.apply(*stream[1:], at_once=True)
        mis.verify()
    assert failures > 5
