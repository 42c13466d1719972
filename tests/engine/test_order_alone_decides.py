"""OrderedMIS depends on the graph and the keys alone."""

import random
from datetime import date, datetime, timedelta, timezone
from fractions import Fraction

import numpy as np
import pytest
from oracle import adjacency, greedy

from dynmis import OrderedMIS


def random_edges(rng, n=40, m=90):
    return [(rng.randrange(n), rng.randrange(n)) for _ in range(m)]


@pytest.mark.parametrize("name", [int, str, lambda v: (v % 3, str(v)), lambda v: v if v % 2 else f"v{v}"])
def test_every_history_gives_the_same_set(name):
    rng = random.Random(0)
    edges = [(name(u), name(v)) for u, v in random_edges(rng)]
    expected = set(OrderedMIS(edges, seed=5))
    for _ in range(10):
        mis = OrderedMIS(seed=5)
        mis.add_node("passing", [u for u, _ in edges[:9]])
        for edge in rng.sample(edges, len(edges)):
            mis.add_edge(*rng.sample(edge, 2))
        mis.remove_node("passing")
        assert mis == expected
    assert OrderedMIS(edges, seed=6) != expected


def test_the_random_order_is_the_same_in_every_release():
    labels = [0, 1, 2, -5, 2**70, "a", "b", "é", ("a", 1), 2.5]
    mis = OrderedMIS([(u, v) for u in labels for v in labels], seed=1)
    order = []
    while mis:
        order.extend(mis)
        mis.remove_node(order[-1])
    assert order == [("a", 1), 1, "a", "b", 2.5, -5, "é", 2**70, 0, 2]


@pytest.mark.parametrize(
    "make_key",
    [
        lambda rng: rng.randrange(4),
        lambda rng: rng.choice([-0.0, 0, 1e-320, -1.5, float("inf"), Fraction(1, 3), 1 / 3]),
        lambda rng: 2**80 + rng.randrange(9),
        lambda rng: "a long prefix " + rng.choice("abé€"),
        lambda rng: rng.choice(["", "a", "a\0", "é", "z", "\U0001f600", "\uffff"]),
        lambda rng: (rng.randrange(2), -rng.random()),
        lambda rng: date(2020, 1, rng.randint(1, 9)),
        lambda rng: datetime(2020, 1, 1, 0, 0, rng.randrange(2), rng.randrange(9)),
    ],
)
def test_keys_are_ordered_as_by_sorted_and_ties_by_label(make_key):
    rng = random.Random(2)
    edges, keys = random_edges(rng), {v: make_key(rng) for v in range(40)}
    mis = OrderedMIS(edges, key=keys.__getitem__)
    for v in list(mis.nodes):
        assert mis == greedy(adjacency(edges), lambda v: (keys[v], v))
        keys[v] = make_key(rng)
        mis.set_key(v, keys[v])


@pytest.mark.parametrize(
    ("key", "error"),
    [("text", TypeError), (None, TypeError), (float("nan"), ValueError), ((1, "x"), TypeError)],
)
def test_a_key_with_no_place_in_the_order_changes_nothing(key, error):
    keys = {"a": (1, 1), "b": (1, 2), "new": key}
    mis = OrderedMIS([("a", "b")], key=keys.get)
    for call in (lambda: mis.set_key("a", key), lambda: mis.add_edge("new", "a")):
        with pytest.raises(error):
            call()
        assert (set(mis), set(mis.nodes)) == ({"a"}, {"a", "b"})
        mis.verify()


@pytest.mark.parametrize(
    "key", [float("nan"), np.datetime64("NaT", "s"), np.timedelta64("NaT", "s"), (1, float("nan"))]
)
def test_a_key_that_equals_nothing_is_refused(key):
    with pytest.raises(ValueError, match="no place in an order"):
        OrderedMIS(nodes=[1], key=lambda _: key)


def test_keys_that_compare_in_a_circle_raise_and_change_nothing():
    keys = {"a": frozenset({1, 2}), "b": frozenset({3}), "c": frozenset({1})}
    mis = OrderedMIS([("a", "b"), ("b", "c")], key=keys.get)
    with pytest.raises(ValueError, match="no consistent order"):
        mis.add_edge("a", "c")
    assert (set(mis), len(mis.edges)) == ({"a", "c"}, 2)
    mis.verify()


@pytest.mark.parametrize(
    "key",
    [
        lambda i: f"2026-01-01T00:00:{i:02}",
        lambda i: "é" * 19 + f"{i:03}",
        lambda i: ("sample number " + str(i), -i),
        lambda i: datetime(2026, 1, 1, tzinfo=timezone(timedelta(minutes=i % 7))) + timedelta(seconds=9 * i),
        lambda i: datetime(2026, 1, 1, microsecond=i),
        lambda i: np.datetime64(i * [1, 30, 720][i % 3], "MDh"[i % 3]),
        lambda i: np.datetime64(1_800_000_000 * 10**9 + i, "ns"),
    ],
    ids=["iso", "long text", "tuple", "zoned", "microseconds", "mixed units", "nanoseconds"],
)
def test_keys_that_differ_late_give_the_greedy_set(key):
    rng = np.random.default_rng(0)
    keys = [key(i) for i in rng.permutation(60).tolist()]
    mis = OrderedMIS(rng.integers(0, 60, (150, 2)), key=keys.__getitem__)
    graph = {v: set(mis.neighbors(v)) for v in mis.nodes}
    assert set(mis) == greedy(graph, lambda v: (keys[v], v))
