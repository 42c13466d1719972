"""The default effort has no cliffs: hubs of any size follow what is best, in a quiet graph or a busy one."""

import numpy as np
import pytest
import yardstick

from dynmis import DynamicMIS, Window

sizes = pytest.mark.parametrize("k", [20, 500, 4000, 40_000])
OTHERS = 10**6  # the labels of the rest of the graph start here


@pytest.fixture(params=["quiet", "busy"])
def mis(request):
    """In a busy graph, a mesh has spent the search's savings."""
    mis = DynamicMIS()
    if request.param == "busy":
        pairs = yardstick.geometric(20_000, 10) + OTHERS
        mis.apply(*np.random.default_rng(0).permutation(pairs).T)
    return mis


def star(mis, leaves):
    mis.apply(np.zeros(len(leaves), int), leaves)


@sizes
def test_a_spider_that_loses_its_feet_keeps_its_legs(mis, k):
    legs = np.arange(1, k + 1)
    mis.add_node(0)
    mis.pin(0)
    mis.apply(legs, legs + k)
    star(mis, legs)
    mis.release(0)
    assert mis.mask(range(2 * k + 1)).sum() == k + 1
    for foot in (legs + k).tolist():
        mis.remove_node(foot)
    assert mis.mask(legs).all()


@sizes
def test_a_released_hub_gives_way(mis, k):
    leaves = np.arange(1, k + 1)
    star(mis, leaves)
    for _ in range(5):
        mis.pin(0)
        assert mis.release(0).removed == {0}
    assert mis.mask(leaves).all()


@sizes
def test_a_heavy_hub_returns_after_an_eviction(mis, k):
    mis.add_nodes([0, -1], weights=[100 * k, 200 * k])
    star(mis, np.arange(1, k + 1))
    for _ in range(3):
        assert 0 in mis.add_edge(0, -1).removed
        assert 0 in mis.remove_edge(0, -1).added


def test_a_window_whose_weights_follow_degree(monkeypatch):
    monkeypatch.setattr("dynmis._solver.limit._LARGEST_BUDGET", 1)
    n, u, v, _ = yardstick.power_law(20_000, 5)
    u, v = u[: len(u) // 2], v[: len(v) // 2]
    mis = DynamicMIS(nodes=range(n), weights=np.bincount(np.r_[u, v]) + 1)
    Window(mis, len(u) // 4).add(u, v, np.arange(len(u)))
    held = mis.weight
    mis.optimize()
    assert held >= 0.98 * mis.weight


@pytest.mark.parametrize("effort", [0, 6])
def test_evicting_the_member_of_a_clique_is_linear(effort):
    def steps(k):
        mis = DynamicMIS(np.c_[np.triu_indices(k, 1)], effort=effort)
        for _ in range(200):
            (member,) = mis
            mis.exclude(member)
            mis.release(member)
        return mis.stats.steps

    assert steps(1200) <= 6 * steps(300)
