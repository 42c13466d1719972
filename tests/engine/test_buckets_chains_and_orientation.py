"""The steps that the bound rests on, with the real constants. A set can be right while they are wrong."""

from itertools import count

import numpy as np
import pytest
import yardstick

from dynmis import DynamicMIS
from dynmis._engine import structure_of

ROOM = 2**17  # isolated vertices, so that the number of buckets stays the same while a test adds more


class Hubs:
    """Builds members that own their leaves. An edge points at the end that has more out-edges."""

    def __init__(self):
        self.mis = DynamicMIS(nodes=range(ROOM), effort=0)
        self.s, self.b, _ = structure_of(self.mis)
        self.labels = count(ROOM)
        for rung in range(6):  # a ladder of rising out-degrees, which gives each hub six out-edges
            self.mis.exclude(rung)
            self.mis.add_node(rung, range(rung))

    def hub(self, leaves=0):
        hub = next(self.labels)
        self.mis.add_node(hub, range(6))
        self.leaves(leaves, hub)
        return hub

    def leaves(self, number, *hubs):
        leaves = [next(self.labels) for _ in range(number)]
        for leaf in leaves:
            self.mis.add_node(leaf, hubs)
        return leaves

    def tree(self, buckets, depth):
        """A hub with so many full buckets. One leaf in its top bucket leads to three hubs with one fewer."""
        children = [self.tree(buckets - 1, depth - 1) for _ in range(3 if depth else 0)]
        hub = self.hub(self.s * (buckets - 1))
        self.leaves(1, hub, *children)
        self.leaves(self.s - 1, hub)
        return hub

    def evict(self, hub):
        change = self.mis.exclude(hub)
        self.mis.verify()
        return change

    def counted(self, *names):
        totals = self.mis._totals()
        return tuple(totals[name] for name in names)


def test_a_stack_holds_a_logarithmic_number_of_buckets():
    hubs = Hubs()
    hub = hubs.hub(hubs.s * 17)
    assert hubs.counted("residuals") == (0,)
    hubs.leaves(hubs.s * 4, hub)
    assert hubs.counted("residuals") > (0,)


def test_a_chain_of_several_epochs_goes_on_until_it_has_its_ratio():
    hubs = Hubs()
    root = hubs.tree(hubs.b, depth=3)
    hubs.leaves(1, root)
    assert hubs.counted("residuals", "out_degree_bound") == (1, 8)
    change = hubs.evict(root)
    assert hubs.counted("chains", "failed_chains", "most_epochs") == (1, 0, 4)
    assert len(change.removed) == 1 + 3 + 9 + 27


def test_a_chain_recruits_the_full_bucket_when_the_residuals_alone_would_lose():
    hubs = Hubs()
    full = [hubs.hub(hubs.s * hubs.b) for _ in range(3)]
    hubs.leaves(1, *full)
    assert hubs.evict(full[0]).removed == set(full)
    assert hubs.counted("chains", "failed_chains") == (1, 0)


def test_a_chain_brings_in_the_vertices_of_least_degree():
    hubs = Hubs()
    hub = hubs.hub(hubs.s * hubs.b)
    tips = set()
    for _ in range(20):
        centre, *points = hubs.leaves(5, hub)
        hubs.mis.apply(points, [centre] * 4)
        tips.update(points)
    assert tips <= hubs.evict(hub).added
    assert hubs.counted("chains") == (1,)


@pytest.mark.parametrize(("shared", "trades"), [(9, 1), (10, 0), (18, 0)])
def test_a_trade_must_add_twice_what_it_removes(shared, trades):
    hubs = Hubs()
    hub = hubs.hub(20 - shared)
    for _ in range(shared):
        hubs.leaves(1, hub, hubs.hub())
    hubs.evict(hub)
    assert hubs.counted("trades", "failed_trades") == (trades, 1 - trades)


def test_a_member_whose_residuals_block_a_trade_starts_a_chain():
    hubs = Hubs()
    hub, obstacle = hubs.hub(), hubs.hub(hubs.s * hubs.b + 1)
    hubs.leaves(20, hub, obstacle)
    assert hubs.evict(hub).removed == {hub, obstacle}
    assert hubs.counted("failed_trades", "chains") == (1, 1)


@pytest.mark.parametrize("effort", [0, 6])
def test_no_chain_fails_with_equal_weights(effort):
    rng = np.random.default_rng(0)
    mis = DynamicMIS(nodes=range(12), effort=effort)
    for first in range(0, 12, 3):
        hubs = range(first, first + 3)
        for hub in hubs:
            mis.add_node(hub, [f"pad{hub}.{i}" for i in range(8)])
            mis.pin(hub)
        leaves = np.arange(6000) + 6000 * first + 100
        mis.apply(leaves.repeat(2), rng.choice(hubs, 12_000), at_once=False)
        mis.apply(rng.choice(leaves, 3000), rng.choice(leaves, 3000))
        for hub in hubs:
            mis.release(hub)
        mis.add_edge(first, first + 1)
    mis.verify()
    assert mis.stats.chains >= 3
    assert mis._totals()["failed_chains"] == 0


def test_the_search_makes_no_swap_that_its_gain_does_not_rest_on():
    n, us, vs, _ = yardstick.grid(30)
    mis = DynamicMIS(np.c_[us, vs], nodes=range(n))
    mis.apply(us[:600], vs[:600] // 2)
    exchanges = idle = 0
    for u, v in sorted(mis.edges):
        change = mis.remove_edge(u, v)
        exchanges += bool(change.removed)
        idle += sum(len(mis.why(gone)) == 1 for gone in change.removed)
    assert exchanges > 20
    assert idle < exchanges / 4


def test_the_search_pays_for_its_steps():
    """Each toggle sends it through a clique, where there is nothing to gain."""
    edges = np.transpose(np.triu_indices(60, 1))
    updates = 400_000
    steps = {}
    for effort in (0, 1):
        mis = DynamicMIS(edges, effort=effort)
        for u, v in edges[:2]:
            ends = np.full((2, updates // 2), [[u], [v]])
            mis.apply(*ends, np.arange(updates // 2) % 2 == 1, at_once=False)
        ends = edges[np.arange(updates) // 2 % len(edges)]
        mis.apply(ends[:, 0], ends[:, 1], np.arange(updates) % 2 == 1, at_once=False)
        hints = 59 * mis.stats.changes if effort else 0  # a vertex that changes sides tells its neighbours
        steps[effort] = (mis.stats.steps - hints) / mis.stats.updates
    assert steps[1] <= steps[0] + 12  # the purses, the fund and failed trades
